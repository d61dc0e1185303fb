"""Sampled futures of a scenario, and what a plan comes to in them."""

import numpy as np

from optimizer.arrays import Floats
from optimizer.delivery.dispatch import DELIVERED, ON_TIME, PROFIT, Days, mean_tally, new_bench
from optimizer.delivery.orders import Orders, Starts
from optimizer.luck import lengths
from scenarios.delivery.problem import Problem

MOST_DAYS, FEWEST_DAYS = 256, 8
MOST_DRAWS = 150_000  # days times orders
SEED = 2002
WEARS = (True, True, False, True)  # nothing breaks down during unloading


class Futures:
    """Days 1 to `count` are for searching. As many others judge, so overfitting does not count."""

    def __init__(self, orders: Orders) -> None:
        problem, settings = orders.problem, orders.problem.settings
        count = min(max(MOST_DRAWS // max(len(orders), 1), FEWEST_DAYS), MOST_DAYS)
        self.count = count if settings.is_random else 1
        rng = np.random.default_rng(SEED)
        stages = np.column_stack(
            [orders.column(s) for s in ("production", "travel", "unload", "back")]
        )
        minutes = lengths(stages, settings, 2 * self.count + 1, rng, WEARS)
        minutes[:, :, 2] += minutes[:, :, 3]
        latest = orders.column("latest") + problem.tolerance
        window = (orders.column("earliest"), orders.column("ideal"), latest, latest - orders.lead)
        terms = np.column_stack([*window, orders.value, orders.early_penalty, orders.late_penalty])
        mixers, vehicles, self._started = _history(problem, 2 * self.count, rng)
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


def _history(
    problem: Problem, days: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """By day, when mixers and vehicles are done with what has started; and its mean tally."""
    now, trips = problem.now, list(problem.started.values())
    left = np.array([trip.minutes_left(now) for trip in trips]).reshape(-1, 4)
    minutes = lengths(left, problem.settings, days + 1, rng, WEARS)
    capacity = problem.settings.plant_capacity
    mixers = np.sort(np.hstack([np.zeros((days + 1, capacity)), minutes[:, :, 0]]))[:, -capacity:]
    vehicles = np.full((days + 1, len(problem.fleet)), now)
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
