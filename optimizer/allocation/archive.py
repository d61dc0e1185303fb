"""The kernels' archive of plans that nothing beats. When it is full, the least useful goes."""

from typing import NamedTuple

import numpy as np

from optimizer.allocation.network import Flags, Indices
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import copy, inlined, no_refcount
from optimizer.compiled.jit import kernel

MOST_PLANS, FEWEST_PLANS = 1000, 64
MOST_CELLS = 1_000_000
# Totals that are kept up move by move drift. Within this share they count as equal.
EQUAL = 1e-10


class Archive(NamedTuple):
    # The first size[0] places are in use, cheapest first. A place holds a row of `sites`.
    size: Indices
    cost: Floats
    time: Floats
    row: Indices
    sites: Indices
    explored: Flags  # by row: the plan's neighbours have been tried

    def plans(self) -> Indices:
        return self.sites[self.row[: self.size[0]]]


def new_archive(customers: int) -> Archive:
    places = 1 + min(max(MOST_CELLS // customers, FEWEST_PLANS), MOST_PLANS)
    return Archive(
        size=np.zeros(1, np.int32),
        cost=np.zeros(places),
        time=np.zeros(places),
        row=np.arange(places, dtype=np.int32),
        sites=np.zeros((places, customers), np.int32),
        explored=np.zeros(places, np.bool_),
    )


@inlined
def is_beaten(archive: Archive, cost: float, time: float) -> bool:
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
    """Keep a feasible plan unless it is beaten, and drop those that it beats."""
    if is_beaten(archive, cost, time):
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
