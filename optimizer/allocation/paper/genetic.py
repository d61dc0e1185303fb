"""Atoum and Al Rababaa's two genetic algorithms. A gene is a customer's warehouse.

Their GENITOR is not the shared one. It always mates the two fittest, and its weights change with
each child, so there is no lasting ranking to select from.
"""

from typing import NamedTuple

import numpy as np

from optimizer.allocation.arrays import DRIFT, Flows, Indices, LaneNetwork
from optimizer.allocation.construction import fill
from optimizer.allocation.front import Archive, offer
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend

# The paper's figures. Where it gives a range, this is the first of its two ends.
POPULATION = 200
CROSSOVER_RATE, MUTATION_RATE = 0.4, 0.6
OVERLOAD_PENALTY = 1.6

# The columns of `AllocationPopulation.figures`.
COST, TIME, PENALTY = range(3)


class AllocationPopulation(NamedTuple):
    """Parents and children. `order` lists the rows, the parents first."""

    genes: Indices  # by row and customer: the warehouse
    figures: Floats  # by row: cost, time and penalty
    fitness: Floats  # by row; lower is better
    order: Indices  # by place: the row
    born: Indices  # born[0]: how many of the first parents there are yet
    # Room for the plan that is being evaluated.
    flows: Flows
    room: Floats  # by warehouse: its spare capacity
    used: Floats  # by warehouse: 1 if it serves a customer


def new_population(network: LaneNetwork, flows: Flows) -> AllocationPopulation:
    """An empty population. `flows` is working space from `new_flows`."""
    rows, (customers, warehouses) = 2 * POPULATION, network.cost.shape
    return AllocationPopulation(
        genes=np.zeros((rows, customers), np.int32),
        figures=np.zeros((rows, 3)),
        fitness=np.zeros(rows),
        order=np.arange(rows, dtype=np.int32),
        born=np.zeros(1, np.int32),
        flows=flows,
        room=np.zeros(warehouses),
        used=np.zeros(warehouses),
    )


@kernel
def evaluate(
    network: LaneNetwork, population: AllocationPopulation, row: int, archive: Archive
) -> None:
    """Work out a row's figures, and offer it to the archive if it is feasible.

    With `split`, a short customer's remainder goes elsewhere before the penalty is counted.
    """
    genes, flows = population.genes[row], population.flows
    room, used = population.room, population.used
    if network.split:
        count = fill(network, genes, room, flows)
    else:
        count = len(genes)
        for customer, site in enumerate(genes):
            flows.customer[customer], flows.warehouse[customer] = customer, site
            flows.share[customer] = 1.0
    for site in range(len(room)):
        room[site], used[site] = network.limit[site], 0.0
    cost = time = overload = 0.0
    for flow in range(count):
        customer, site, share = flows.customer[flow], flows.warehouse[flow], flows.share[flow]
        cost += share * network.cost[customer, site]
        time += network.time[customer, site]
        room[site] -= share * network.usage[customer, site]
        used[site] = 1.0
    for site in range(len(room)):
        cost += used[site] * network.opening[site]
        if room[site] < -2 * DRIFT * network.limit[site]:
            overload -= room[site] / (network.limit[site] or -room[site])
    figures = population.figures[row]
    figures[COST], figures[TIME] = cost, time
    figures[PENALTY] = OVERLOAD_PENALTY + overload if overload > 0 else 1.0
    if overload == 0:
        offer(archive, cost, time, genes)


@kernel
def set_fitness(
    population: AllocationPopulation, count: int, ideal_point: bool, weight: float
) -> None:
    """Set the fitness of the first `count`, with cost and time scaled to their ranges among them.

    `weight` is that of cost. With `ideal_point` each member has its own instead, which goes by
    how far it is from the best cost and from the best time.
    """
    figures = population.figures
    min_cost = min_time = np.inf
    max_cost = max_time = 0.0
    for row in population.order[:count]:
        cost, time = figures[row, COST], figures[row, TIME]
        min_cost, max_cost = min(min_cost, cost), max(max_cost, cost)
        min_time, max_time = min(min_time, time), max(max_time, time)
    for row in population.order[:count]:
        cost = (figures[row, COST] - min_cost) / (max_cost - min_cost or 1.0)
        time = (figures[row, TIME] - min_time) / (max_time - min_time or 1.0)
        if ideal_point:
            weight = cost / (cost + time or 1.0)
        # Without the 1, the penalty would multiply 0 for the member that is best in both.
        population.fitness[row] = figures[row, PENALTY] * (1 + weight * cost + (1 - weight) * time)


@no_refcount
def _bring_forward(population: AllocationPopulation, places: int, count: int) -> None:
    """Put the fittest of the first `count` in the first `places`."""
    order, fitness = population.order, population.fitness
    for place in range(places):
        fittest = place
        for other in range(place + 1, count):
            if fitness[order[other]] < fitness[order[fittest]]:
                fittest = other
        order[place], order[fittest] = order[fittest], order[place]


@no_refcount
def _any_lane(network: LaneNetwork, customer: int, rng: np.random.Generator) -> int:
    begin = network.first[customer]
    return int(network.choices[begin + below(rng, network.first[customer + 1] - begin)])


@no_refcount
def _breed(
    network: LaneNetwork,
    mother: Indices,
    father: Indices,
    child: Indices,
    crossover_rate: float,
    rng: np.random.Generator,
) -> None:
    """Uniform crossover; a mutation gives one customer any of its lanes."""
    copy(mother, child)
    if rng.random() < crossover_rate:
        for customer in range(len(child)):
            if rng.random() < 0.5:
                child[customer] = father[customer]
    if rng.random() < MUTATION_RATE:
        customer = below(rng, len(child))
        child[customer] = _any_lane(network, customer, rng)


@kernel
def evolve(
    network: LaneNetwork,
    population: AllocationPopulation,
    steady: bool,
    ideal_point: bool,
    archive: Archive,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """GENITOR if `steady`: the two fittest have a child, which replaces the least fit.

    Otherwise a generation has as many children as parents, and the fitter half of all lives on.
    """
    genes, order, born = population.genes, population.order, population.born
    size = len(order) // 2
    while born[0] < size and running(meter):
        for customer in range(genes.shape[1]):
            genes[order[born[0]], customer] = _any_lane(network, customer, rng)
        evaluate(network, population, order[born[0]], archive)
        spend(meter, 1.0)
        born[0] += 1
    leaders, children = (2, 1) if steady else (0, size)
    while running(meter):
        weight = rng.random()
        if steady:
            set_fitness(population, size, ideal_point, weight)
            _bring_forward(population, leaders, size)
        count = size
        while count < size + children and running(meter):
            mother, father = (0, 1) if steady else (below(rng, size), below(rng, size))
            child, rate = order[count], 1.0 if steady else CROSSOVER_RATE
            _breed(network, genes[order[mother]], genes[order[father]], genes[child], rate, rng)
            evaluate(network, population, child, archive)
            spend(meter, 1.0)
            count += 1
        if not steady:
            set_fitness(population, count, ideal_point, weight)
            _bring_forward(population, size, count)
        elif count > size:
            _replace_least_fit(population, size)


@no_refcount
def _replace_least_fit(population: AllocationPopulation, size: int) -> None:
    order, fitness = population.order, population.fitness
    worst = size - 1
    for place in range(size):
        if fitness[order[place]] > fitness[order[worst]]:
            worst = place
    order[worst], order[size] = order[size], order[worst]
