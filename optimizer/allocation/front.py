"""Plans with their figures, and the set of those that nothing beats."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optimizer.allocation.network import Flows, Network
from optimizer.compiled.arrays import Floats
from scenarios.allocation.problem import tolerance


class Weights(NamedTuple):
    """What a unit of cost and a minute count for."""

    cost: float
    time: float


LEAST_COST, LEAST_TIME = Weights(1.0, 0.0), Weights(0.0, 1.0)


class Point(NamedTuple):
    overload: float  # summed over the warehouses; 0 for a feasible plan
    cost: float
    time: float
    flows: Flows

    def score(self, weights: Weights) -> float:
        return weights.cost * self.cost + weights.time * self.time

    def rank(self, weights: Weights) -> tuple[float, float, float, float]:
        return self.overload, tidy(self.score(weights)), self.cost, self.time


def tidy(total: float) -> float:
    """Without the last digits, which depend on the order of summing."""
    return float(f"{total:.12g}")


def overloads(network: Network, flows: Flows) -> Floats:
    taken = network.usage[flows.customer, flows.warehouse] * flows.share
    over = np.bincount(flows.warehouse, taken, len(network.limit)) - network.limit
    for site in np.flatnonzero(over > 0):
        # Half of what the checker allows, which leaves the rest for writing the plan down.
        if over[site] <= tolerance(network.limit[site]) / 2:
            over[site] = 0
    return np.maximum(over, 0.0)


def point_of(network: Network, flows: Flows) -> Point:
    lanes = flows.customer, flows.warehouse
    used = np.bincount(flows.warehouse, minlength=len(network.limit)) > 0
    cost = (network.cost[lanes] * flows.share).sum() + network.opening[used].sum()
    overload = overloads(network, flows).sum()
    return Point(tidy(overload), tidy(cost), tidy(network.time[lanes].sum()), flows)


class Front:
    """The feasible plans that nothing beats, cheapest first; until there is one, the closest."""

    def __init__(self, points: Iterable[Point]) -> None:
        self.points: list[Point] = []
        self.add(points)

    @property
    def feasible(self) -> bool:
        return self.points[0].overload == 0

    def add(self, points: Iterable[Point]) -> None:
        ranked = sorted([*self.points, *points], key=lambda point: point[:3])
        kept = ranked[:1]
        for point in ranked:
            if point.overload == 0 and point.time < kept[-1].time:
                kept.append(point)
        self.points = kept

    def best(self, weights: Weights) -> Point:
        return min(self.points, key=lambda point: point.rank(weights))

    def exchange_rate(self) -> float | None:
        """The cost of a minute along the straight line between the ends."""
        cheapest, fastest = self.points[0], self.points[-1]
        if cheapest is fastest:
            return None
        return (fastest.cost - cheapest.cost) / (cheapest.time - fastest.time)

    def thinned(self, size: int, keep: Point) -> list[Point]:
        """Both ends, `keep`, and of the rest those that add most hypervolume."""
        points = list(self.points)
        figures = np.array([(point.cost, point.time) for point in points])
        while len(points) > size:
            cost, time = figures.T
            area = (cost[2:] - cost[1:-1]) * (time[:-2] - time[1:-1])
            area[cost[1:-1] == keep.cost] = np.inf
            least = 1 + int(area.argmin())
            del points[least]
            figures = np.delete(figures, least, axis=0)
        return points
