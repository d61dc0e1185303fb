"""Plans with their cost and time, and two sets of those that no other plan dominates.

`Front` holds any plans, in Python. `Archive` is its counterpart for the kernels: it has a fixed
size, and holds only plans that split no customer.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optimizer.allocation.arrays import Flags, Flows, Indices, LaneNetwork
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import copy, inlined, no_refcount
from optimizer.compiled.jit import kernel
from scenarios.allocation.problem import tolerance

# A larger archive keeps a finer front, but takes more memory and is slower to insert into.
MAX_ARCHIVED, MIN_ARCHIVED = 1000, 64
MAX_CELLS = 1_000_000
# Totals that are kept up move by move drift. Within this share they count as equal.
EQUAL = 1e-10


class Weights(NamedTuple):
    """What a unit of cost and a minute count for."""

    cost: float
    time: float


LEAST_COST, LEAST_TIME = Weights(1.0, 0.0), Weights(0.0, 1.0)


class Point(NamedTuple):
    """A plan with its figures."""

    overload: float  # summed over the warehouses; 0 for a feasible plan
    cost: float
    time: float
    flows: Flows

    def score(self, weights: Weights) -> float:
        """The weighted sum of cost and time."""
        return weights.cost * self.cost + weights.time * self.time

    def rank(self, weights: Weights) -> tuple[float, float, float, float]:
        """A key to sort by: the least overload first, and then the best score."""
        return self.overload, rounded(self.score(weights)), self.cost, self.time


def rounded(total: float) -> float:
    """Without the last digits, which depend on the order of summing."""
    return float(f"{total:.12g}")


def overloads(network: LaneNetwork, flows: Flows) -> Floats:
    """By warehouse: the load beyond its limit."""
    taken = network.usage[flows.customer, flows.warehouse] * flows.share
    over = np.bincount(flows.warehouse, taken, len(network.limit)) - network.limit
    for site in np.flatnonzero(over > 0):
        # Half of what the checker allows, which leaves the rest for writing the plan down.
        if over[site] <= tolerance(network.limit[site]) / 2:
            over[site] = 0
    return np.maximum(over, 0.0)


def point_of(network: LaneNetwork, flows: Flows) -> Point:
    """Work out a plan's overload, cost and time."""
    lanes = flows.customer, flows.warehouse
    used = np.bincount(flows.warehouse, minlength=len(network.limit)) > 0
    cost = (network.cost[lanes] * flows.share).sum() + network.opening[used].sum()
    overload = overloads(network, flows).sum()
    return Point(rounded(overload), rounded(cost), rounded(network.time[lanes].sum()), flows)


class Front:
    """The feasible plans that nothing dominates, cheapest first.

    Until there is one, it holds the plan that overloads least.
    """

    def __init__(self, points: Iterable[Point]) -> None:
        self.points: list[Point] = []
        self.add(points)

    @property
    def feasible(self) -> bool:
        """Whether a feasible plan is known."""
        return self.points[0].overload == 0

    def add(self, points: Iterable[Point]) -> None:
        """Take in these plans, and drop all that are dominated."""
        ranked = sorted([*self.points, *points], key=lambda point: point[:3])
        kept = ranked[:1]
        for point in ranked:
            if point.overload == 0 and point.time < kept[-1].time:
                kept.append(point)
        self.points = kept

    def best(self, weights: Weights) -> Point:
        """The plan with the best score at these weights."""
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


class Archive(NamedTuple):
    """Feasible plans that nothing dominates. When it is full, the least useful is dropped."""

    size: Indices  # size[0] places are in use, cheapest first
    cost: Floats  # by place
    time: Floats  # by place, in minutes
    row: Indices  # by place: its row of `sites`
    sites: Indices  # by row and customer: the warehouse
    explored: Flags  # by row: the plan's neighbours have been tried

    def plans(self) -> Indices:
        """Each plan's warehouse for each customer, cheapest plan first."""
        return self.sites[self.row[: self.size[0]]]


def new_archive(customers: int) -> Archive:
    """An empty archive, with one spare place for the plan that is being inserted."""
    places = 1 + min(max(MAX_CELLS // customers, MIN_ARCHIVED), MAX_ARCHIVED)
    return Archive(
        size=np.zeros(1, np.int32),
        cost=np.zeros(places),
        time=np.zeros(places),
        row=np.arange(places, dtype=np.int32),
        sites=np.zeros((places, customers), np.int32),
        explored=np.zeros(places, np.bool_),
    )


@inlined
def is_dominated(archive: Archive, cost: float, time: float) -> bool:
    """Whether a plan in the archive is as good in both."""
    low, high = 0, int(archive.size[0])
    while low < high:
        middle = (low + high) // 2
        if archive.cost[middle] <= cost + EQUAL * abs(cost):
            low = middle + 1
        else:
            high = middle
    return low > 0 and archive.time[low - 1] <= time + EQUAL * abs(time)


@kernel
def offer(archive: Archive, cost: float, time: float, sites: Indices) -> None:
    """Keep a feasible plan unless it is dominated, and drop those that it dominates."""
    if is_dominated(archive, cost, time):
        return
    place = int(archive.size[0])
    row = archive.row[place]
    while place > 0 and archive.cost[place - 1] >= cost - EQUAL * abs(cost):
        _shift(archive, place - 1, place)
        place -= 1
    archive.cost[place], archive.time[place], archive.row[place] = cost, time, row
    archive.size[0] += 1
    while place + 1 < archive.size[0] and archive.time[place + 1] >= time - EQUAL * abs(time):
        _remove(archive, place + 1)
    if archive.size[0] == len(archive.row):
        least = _least_useful(archive)
        _remove(archive, least)
        if least == place:
            return
    copy(sites, archive.sites[row])
    archive.explored[row] = False


@inlined
def _shift(archive: Archive, source: int, target: int) -> None:
    archive.cost[target] = archive.cost[source]
    archive.time[target] = archive.time[source]
    archive.row[target] = archive.row[source]


@no_refcount
def _remove(archive: Archive, place: int) -> None:
    freed = archive.row[place]
    archive.size[0] -= 1
    for later in range(place, archive.size[0]):
        _shift(archive, later + 1, later)
    archive.row[archive.size[0]] = freed


@no_refcount
def _least_useful(archive: Archive) -> int:
    """The place, not an end, that adds least hypervolume."""
    cost, time = archive.cost, archive.time
    least, least_area = 1, np.inf
    for place in range(1, archive.size[0] - 1):
        area = (cost[place + 1] - cost[place]) * (time[place - 1] - time[place])
        if area < least_area:
            least, least_area = place, area
    return least
