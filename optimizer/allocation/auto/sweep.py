"""The front between its ends: annealing at many weights, each followed by Pareto local search."""

import math

import numpy as np

from optimizer.allocation.arrays import DRIFT, Indices, LaneNetwork
from optimizer.allocation.auto.annealer import FIRST_EFFORT, MAX_EFFORT, AllocationAnnealer
from optimizer.allocation.bounds import WeightedObjective
from optimizer.allocation.front import (
    Archive,
    Front,
    Point,
    Weights,
    is_dominated,
    new_archive,
    offer,
)
from optimizer.allocation.rounds import Island, SearchRounds, archived
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend

# Multiples of this, modulo 1, spread evenly however many are taken.
GOLDEN = (math.sqrt(5) - 1) / 2
# After so many weights on an island, runs are twice as long.
PASS = 16
# After each run, local search tries about this many neighbours. More fill in the front, and leave
# time for fewer weights.
NEIGHBOURS = 2_000_000

# With more customers than this, each is tried in exchange with only so many.
MAX_PARTNERS = 200


class WeightSweep:
    """Anneals at weights that spread evenly, and explores the archive after each run.

    Pareto local search finds the plans that no weighted sum favours.
    """

    def __init__(self, rounds: SearchRounds) -> None:
        self.rounds, self.network = rounds, rounds.network
        self._visits: dict[int, int] = {}  # by island

    def one_pass(self, island: Island) -> list[Point]:
        """Visit the next PASS weights."""
        return self.resume(island, PASS)

    def resume(self, island: Island, max_weights: float = math.inf) -> list[Point]:
        """Go on from this island's last weights, for up to `max_weights` more."""
        front, archive = Front(self.rounds.front.points), self._archive()
        rate = front.exchange_rate() or self.rounds.coarse.free_exchange_rate
        customers = len(self.network.cost)
        plans = math.ceil(NEIGHBOURS / (customers * min(customers, MAX_PARTNERS)))
        first = visit = self._visits.get(island.index, 0)
        while not island.over and visit - first < max_weights:
            part = (0.5 + GOLDEN * (visit * self.rounds.search.islands + island.index)) % 1
            weights = Weights(1 - part, part * rate)
            effort = min(FIRST_EFFORT << visit // PASS, MAX_EFFORT)
            annealer = AllocationAnnealer(
                WeightedObjective(self.network, weights), front.best(weights), archive, effort
            )
            front.add(annealer.run(island))
            if annealer.objective.opening.any() and not island.over:
                front.add(annealer.perturb(island))
            explore(self.network, archive, plans, island.rng, island.meter)
            visit += 1
        self._visits[island.index] = visit
        return front.points + archived(self.network, archive)

    def _archive(self) -> Archive:
        """Holds the front's plans that split no customer."""
        customers = len(self.network.cost)
        archive = new_archive(customers)
        for point in self.rounds.front.points:
            if point.overload == 0 and len(point.flows.share) == customers:
                offer(archive, point.cost, point.time, point.flows.warehouse)
        return archive


@kernel
def explore(
    network: LaneNetwork, archive: Archive, max_plans: int, rng: np.random.Generator, meter: Meter
) -> None:
    """Pareto local search: offer the archive the neighbours of up to `max_plans` unexplored plans.

    A neighbour moves one customer, or exchanges two.
    """
    customers, warehouses = network.cost.shape
    sites, served = np.empty(customers, np.int32), np.empty(warehouses, np.int32)
    room = np.empty(warehouses)
    for _ in range(max_plans):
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
            spend(meter, min(1.0, MAX_PARTNERS / customers))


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
    network: LaneNetwork,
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
    network: LaneNetwork,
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
    begin = below(rng, max(0, one - MAX_PARTNERS) + 1)
    for other in range(begin, min(one, begin + MAX_PARTNERS)):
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
            and not is_dominated(archive, cost + dearer, time + slower)
        ):
            sites[one], sites[other] = there, here
            offer(archive, cost + dearer, time + slower, sites)
            sites[one], sites[other] = here, there
