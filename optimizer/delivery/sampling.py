"""The sampled days of a scenario, and what a plan comes to on them."""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.delivery.arrays import OrderArrays, Starts
from optimizer.delivery.simulation.dispatch import (
    DELIVERED,
    ON_TIME,
    PROFIT,
    DeliveryDays,
    mean_totals,
    new_dispatch_state,
)
from optimizer.sampling import Resources, SampledDays, factors, with_breakdowns
from scenarios.delivery.problem import PLANT, DeliveryProblem
from scenarios.scenario import Scenario

# More days give a steadier mean, and a slower search.
MAX_DAYS, MIN_DAYS = 256, 8
MAX_DRAWS = 150_000  # days times orders
SEED = 2002
ACTIVITIES = ("producing", "travel", "unloading", "travel")
CAN_BREAK_DOWN = (True, True, False, True)  # nothing breaks down during unloading


class DeliverySamples:
    """The sampled days. Day 0 is nominal, and days 1 to `count` are for searching.

    As many further days evaluate the results, so that a plan gains nothing by overfitting.
    """

    def __init__(self, orders: OrderArrays, scenario: Scenario) -> None:
        problem, settings = orders.problem, orders.problem.settings
        count = min(max(MAX_DRAWS // max(len(orders), 1), MIN_DAYS), MAX_DAYS)
        self.count = count if scenario.is_random else 1
        days = SampledDays(scenario.randomness, 2 * self.count + 1, np.random.default_rng(SEED))
        stages = np.column_stack(
            [orders.column(s) for s in ("production", "travel", "unload", "back")]
        )
        minutes = _lengths(stages, days, days.any_of(problem.fleet, len(orders)))
        minutes[:, :, 2] += minutes[:, :, 3]
        latest = orders.column("latest") + problem.tolerance
        window = (orders.column("earliest"), orders.column("ideal"), latest, latest - orders.lead)
        terms = np.column_stack([*window, orders.value, orders.early_penalty, orders.late_penalty])
        mixers, vehicles, self._started = _history(problem, days)
        # More mixers or vehicles than orders change nothing, but would slow each day down.
        needed = len(orders) + 1
        tables = (terms, minutes[:, :, :3], mixers[:, :needed], vehicles[:, :needed])
        terms, minutes, mixers, vehicles = map(np.ascontiguousarray, tables)
        self.days = DeliveryDays(terms, minutes, mixers, vehicles, settings.accept_late)

    def totals(self, starts: Starts) -> Floats:
        """The mean totals over the days kept for evaluating, with the orders that have started."""
        orders = np.argsort(starts, kind="stable")[: np.sum(~np.isnan(starts))].astype(np.int32)
        low, high, state = self.count + 1, 2 * self.count + 1, new_dispatch_state(self.days)
        return mean_totals(self.days, low, high, orders, starts[orders], state) + self._started


def lengths_by_stage(minutes: Floats, days: SampledDays, vehicles: Resources) -> list[Floats]:
    """Producing, travel, unloading and the return, by day and order, from a row for each order."""
    resources = (Resources([PLANT]), vehicles, vehicles, vehicles)
    stages = zip(minutes.T, ACTIVITIES, resources, CAN_BREAK_DOWN, strict=True)
    return [days.lengths(*stage) for stage in stages]


def _lengths(minutes: Floats, days: SampledDays, vehicles: Resources) -> Floats:
    """The same in one array, by day, order and stage. The first day is nominal."""
    randomness = days.randomness
    if randomness.has_tables:
        return np.stack(lengths_by_stage(minutes, days, vehicles), axis=2)
    drawn = factors(days.rng, randomness.settings.variability, (days.count, *minutes.shape))
    real = with_breakdowns(minutes * drawn, randomness, days.rng, CAN_BREAK_DOWN)
    real[0] = minutes
    return real


def _history(problem: DeliveryProblem, days: SampledDays) -> tuple[Floats, Floats, Floats]:
    """By day, when mixers and vehicles are done with what has started; and its mean totals."""
    now, trips = problem.now, list(problem.started.values())
    left = np.array([trip.minutes_left(now) for trip in trips]).reshape(-1, 4)
    drivers = Resources([*(trip.vehicle or "" for trip in trips), ""], np.arange(len(trips)))
    minutes = _lengths(left, days, drivers)
    capacity = problem.settings.plant_capacity
    mixers = np.sort(np.hstack([np.zeros((days.count, capacity)), minutes[:, :, 0]]))[:, -capacity:]
    vehicles = np.full((days.count, len(problem.fleet)), now)
    place = {name: index for index, name in enumerate(problem.fleet)}
    totals = np.zeros(4)
    for index, trip in enumerate(trips):
        mixing, travel, unload, back = minutes[:, index].T
        arrivals = [trip.arrival]
        if trip.arrival > now:
            arrivals = np.maximum(now + mixing + travel, trip.order.earliest).tolist()
        if trip.vehicle in place:
            own = vehicles[:, place[trip.vehicle]]
            np.maximum(own, np.maximum(arrivals, now) + unload + back, out=own)
        totals[PROFIT] += np.mean([problem.earned(trip.order, time) for time in arrivals])
        totals[ON_TIME] += np.mean([problem.on_time(trip.order, time) for time in arrivals])
        totals[DELIVERED] += 1
    return now + mixers, np.sort(vehicles), totals
