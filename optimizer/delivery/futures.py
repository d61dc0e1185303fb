"""Sampled futures of a scenario, and what a plan comes to in them."""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.delivery.dispatch import DELIVERED, ON_TIME, PROFIT, Days, mean_tally, new_bench
from optimizer.delivery.orders import Orders, Starts
from optimizer.sampling import Resources, SampledDays, factors, with_breakdowns
from scenarios.delivery.activities import PLANT
from scenarios.delivery.problem import Problem
from scenarios.scenario import Scenario

MOST_DAYS, FEWEST_DAYS = 256, 8
MOST_DRAWS = 150_000  # days times orders
SEED = 2002
ACTIVITIES = ("producing", "travel", "unloading", "travel")
WEARS = (True, True, False, True)  # nothing breaks down during unloading


class Futures:
    """Days 1 to `count` are for searching. As many others judge, so overfitting does not count."""

    def __init__(self, orders: Orders, scenario: Scenario) -> None:
        problem, settings = orders.problem, orders.problem.settings
        count = min(max(MOST_DRAWS // max(len(orders), 1), FEWEST_DAYS), MOST_DAYS)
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
        most = len(orders) + 1
        tables = (terms, minutes[:, :, :3], mixers[:, :most], vehicles[:, :most])
        terms, minutes, mixers, vehicles = map(np.ascontiguousarray, tables)
        self.days = Days(terms, minutes, mixers, vehicles, settings.accept_late)

    def tally(self, starts: Starts) -> Floats:
        """The mean tally over the judging days, with the orders that have started."""
        orders = np.argsort(starts, kind="stable")[: np.sum(~np.isnan(starts))].astype(np.int32)
        low, high, bench = self.count + 1, 2 * self.count + 1, new_bench(self.days)
        return mean_tally(self.days, low, high, orders, starts[orders], bench) + self._started


def lengths_by_stage(minutes: Floats, days: SampledDays, vehicles: Resources) -> list[Floats]:
    """Producing, travel, unloading and the return, by day and order, from a row for each order."""
    resources = (Resources([PLANT]), vehicles, vehicles, vehicles)
    stages = zip(minutes.T, ACTIVITIES, resources, WEARS, strict=True)
    return [days.lengths(*stage) for stage in stages]


def _lengths(minutes: Floats, days: SampledDays, vehicles: Resources) -> Floats:
    """The same in one array, by day, order and stage. The first day is nominal."""
    randomness = days.randomness
    if randomness.has_tables:
        return np.stack(lengths_by_stage(minutes, days, vehicles), axis=2)
    drawn = factors(days.rng, randomness.settings.variability, (days.count, *minutes.shape))
    real = with_breakdowns(minutes * drawn, randomness, days.rng, WEARS)
    real[0] = minutes
    return real


def _history(problem: Problem, days: SampledDays) -> tuple[Floats, Floats, Floats]:
    """By day, when mixers and vehicles are done with what has started; and its mean tally."""
    now, trips = problem.now, list(problem.started.values())
    left = np.array([trip.minutes_left(now) for trip in trips]).reshape(-1, 4)
    drivers = Resources([*(trip.vehicle or "" for trip in trips), ""], np.arange(len(trips)))
    minutes = _lengths(left, days, drivers)
    capacity = problem.settings.plant_capacity
    mixers = np.sort(np.hstack([np.zeros((days.count, capacity)), minutes[:, :, 0]]))[:, -capacity:]
    vehicles = np.full((days.count, len(problem.fleet)), now)
    place = {name: index for index, name in enumerate(problem.fleet)}
    tally = np.zeros(4)
    for index, trip in enumerate(trips):
        mixing, travel, unload, back = minutes[:, index].T
        arrivals = [trip.arrival]
        if trip.arrival > now:
            arrivals = np.maximum(now + mixing + travel, trip.order.earliest).tolist()
        if trip.vehicle in place:
            own = vehicles[:, place[trip.vehicle]]
            np.maximum(own, np.maximum(arrivals, now) + unload + back, out=own)
        tally[PROFIT] += np.mean([problem.earned(trip.order, time) for time in arrivals])
        tally[ON_TIME] += np.mean([problem.on_time(trip.order, time) for time in arrivals])
        tally[DELIVERED] += 1
    return now + mixers, np.sort(vehicles), tally
