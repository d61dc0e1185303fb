"""Pareto local search: the neighbours of each archived plan are offered to the archive."""

import numpy as np

from optimizer.allocation.archive import Archive, is_beaten, offer
from optimizer.allocation.network import DRIFT, Indices, Network
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend

# With more customers than this, each is tried in exchange with only so many.
MOST_PARTNERS = 200


@kernel
def explore(
    network: Network, archive: Archive, most_plans: int, rng: np.random.Generator, meter: Meter
) -> None:
    """Try the moves and exchanges of up to `most_plans` plans that have not had their turn."""
    customers, warehouses = network.cost.shape
    sites, served = np.empty(customers, np.int32), np.empty(warehouses, np.int32)
    room = np.empty(warehouses)
    for _ in range(most_plans):
        place = _unexplored(archive, rng)
        if place < 0:
            return
        archive.explored[archive.row[place]] = True
        cost, time = archive.cost[place], archive.time[place]
        copy(archive.sites[archive.row[place]], sites)
        for site in range(warehouses):
            room[site], served[site] = network.limit[site] * (1 + DRIFT), 0
        for customer, own in enumerate(sites):
            room[own] -= network.usage[customer, own]
            served[own] += 1
        for customer in range(customers):
            if not running(meter):
                return
            _try_moves(network, archive, sites, room, served, cost, time, customer)
            _try_exchanges(network, archive, sites, room, cost, time, customer, rng)
            spend(meter, min(1.0, MOST_PARTNERS / customers))


@no_refcount
def _unexplored(archive: Archive, rng: np.random.Generator) -> int:
    size = archive.size[0]
    start = below(rng, size)
    for step in range(size):
        if not archive.explored[archive.row[(start + step) % size]]:
            return int((start + step) % size)
    return -1


@no_refcount
def _try_moves(
    network: Network,
    archive: Archive,
    sites: Indices,
    room: Floats,
    served: Indices,
    cost: float,
    time: float,
    customer: int,
) -> None:
    source = sites[customer]
    cost -= network.cost[customer, source] + network.opening[source] * (served[source] == 1)
    time -= network.time[customer, source]
    for choice in range(network.first[customer], network.first[customer + 1]):
        target = network.choices[choice]
        if target == source or network.usage[customer, target] > room[target]:
            continue
        added = network.cost[customer, target] + network.opening[target] * (served[target] == 0)
        sites[customer] = target
        offer(archive, cost + added, time + network.time[customer, target], sites)
    sites[customer] = source


@no_refcount
def _try_exchanges(
    network: Network,
    archive: Archive,
    sites: Indices,
    room: Floats,
    cost: float,
    time: float,
    one: int,
    rng: np.random.Generator,
) -> None:
    costs, times, usage = network.cost, network.time, network.usage
    here = sites[one]
    begin = below(rng, max(0, one - MOST_PARTNERS) + 1)
    for other in range(begin, min(one, begin + MOST_PARTNERS)):
        there = sites[other]
        dearer = costs[one, there] + costs[other, here] - costs[one, here] - costs[other, there]
        slower = times[one, there] + times[other, here] - times[one, here] - times[other, there]
        if (
            here != there
            and (dearer < 0 or slower < 0)
            and network.exists[one, there]
            and network.exists[other, here]
            and usage[one, there] - usage[other, there] <= room[there]
            and usage[other, here] - usage[one, here] <= room[here]
            and not is_beaten(archive, cost + dearer, time + slower)
        ):
            sites[one], sites[other] = there, here
            offer(archive, cost + dearer, time + slower, sites)
            sites[one], sites[other] = here, there
