"""The steady-state genetic algorithm of Garcia et al. A gene is the option that an order takes.

It does not use the shared GENITOR: parents are drawn uniformly, and rank decides who is replaced.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import compiled, kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.delivery.arrays import (
    MIX_FROM,
    MIXERS,
    REJECTED,
    TRIP_FROM,
    VEHICLES,
    Ints,
    OptionTable,
)
from optimizer.delivery.paper.flows import FlowNetwork, best_intervals, new_flow_network

# The paper's figures: members, the odds of a mutation, and the odds in `member_to_replace`.
POPULATION, MUTATION, DELETION = 20, 0.4, 0.2
MAX_TRIES = 20  # for a child that is not a copy of a member


class FlowDecoder(NamedTuple):
    """Working space for turning genes into a feasible solution."""

    network: FlowNetwork
    fleet_from: int  # the table's first point that is the vehicles'
    reserved: Ints  # by point: how many are taken already
    machines: tuple[int, int]  # how many mixers and vehicles there are
    spans: Ints  # by resource, order and side: the points from and up to which it is held
    values: Floats  # by resource and order: the gain, or 0 if it is barred
    is_on: NDArray[np.bool_]  # by resource and order: whether the flow picked it


def new_decoder(table: OptionTable, fleet_from: int, capacity: tuple[int, int]) -> FlowDecoder:
    """A decoder for this table. `capacity` counts the mixers and the vehicles."""
    orders, points = len(table.first) - 1, len(table.room)
    reserved = (np.where(np.arange(points) < fleet_from, *capacity) - table.room).astype(np.int32)
    spaces = np.zeros((2, orders, 2), np.int32), np.zeros((2, orders)), np.zeros((2, orders), bool)
    return FlowDecoder(new_flow_network(orders, points), fleet_from, reserved, capacity, *spaces)


@compiled
def decode(table: OptionTable, decoder: FlowDecoder, genes: Ints, meter: Meter) -> float:
    """Leave the orders to serve in `is_on[MIXERS]`. Gives their gain, or -1 when stopped.

    The vehicles pick their best orders, and the mixers their best of those. Any that the mixers
    leave out are barred, and the vehicles pick again.
    """
    network, split, reserved, machines, spans, values, is_on = decoder
    for order in range(len(genes)):
        option = genes[order]
        values[VEHICLES, order] = 0.0 if option == REJECTED else table.gain[option]
        for side in range(0 if option == REJECTED else 2):
            spans[MIXERS, order, side] = table.takes[option, MIX_FROM + side]
            spans[VEHICLES, order, side] = table.takes[option, TRIP_FROM + side] - split
    while True:
        for which in range(VEHICLES, MIXERS - 1, -1):
            taken = reserved[split:] if which == VEHICLES else reserved[:split]
            own = (spans[which], values[which], taken, machines[which], is_on[which])
            if not best_intervals(network, *own, meter):
                return -1.0
            for order in range(len(genes)):
                values[MIXERS, order] = values[VEHICLES, order] * is_on[VEHICLES, order]
        gain, is_feasible = 0.0, True
        for order in range(len(genes)):
            gain += values[MIXERS, order]
            if is_on[VEHICLES, order] and not is_on[MIXERS, order]:
                values[VEHICLES, order], is_feasible = 0.0, False
        if is_feasible:
            return gain


@no_refcount
def _any_option(table: OptionTable, order: int, rng: np.random.Generator) -> int:
    count = table.first[order + 1] - table.first[order]
    return table.first[order] + below(rng, count) if count else REJECTED


@no_refcount
def breed(table: OptionTable, members: Ints, child: Ints, rng: np.random.Generator) -> None:
    """Mutate one gene of a member, or draw each gene from between those of two."""
    mother = father = below(rng, len(members))
    is_mutation = rng.random() < MUTATION
    if not is_mutation:
        father = (mother + 1 + below(rng, len(members) - 1)) % len(members)
    for order in range(len(child)):
        one, other = members[mother, order], members[father, order]
        child[order] = min(one, other) + below(rng, abs(one - other) + 1)
    if is_mutation:
        order = below(rng, len(child))
        child[order] = _any_option(table, order, rng)


@no_refcount
def _is_member(members: Ints, child: Ints) -> bool:
    for member in range(len(members)):
        same = 0
        while same < len(child) and members[member, same] == child[same]:
            same += 1
        if same == len(child):
            return True
    return False


@no_refcount
def member_to_replace(fitness: Floats, rng: np.random.Generator) -> int:
    """Exponential ranking: from the worst up, each member is deleted with the same chance."""
    rank = 0
    while rng.random() >= DELETION:
        rank = (rank + 1) % len(fitness)
    for member in range(len(fitness)):
        worse = 0
        for other in range(len(fitness)):
            is_tie = fitness[other] == fitness[member]
            worse += fitness[other] < fitness[member] or (is_tie and other < member)
        if worse == rank:
            return member
    return 0


@kernel
def evolve(
    table: OptionTable,
    decoder: FlowDecoder,
    best: Ints,
    idle: float,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leave the best choice that was seen in `best`. `idle` is the objective at no gain."""
    members, fitness = np.zeros((POPULATION, len(best)), np.int32), np.zeros(POPULATION)
    child, best_gain, born = np.zeros(len(best), np.int32), 0.0, 0
    while running(meter):
        if born < POPULATION:
            for order in range(len(child)):
                child[order] = _any_option(table, order, rng)
        else:
            for _ in range(MAX_TRIES):
                breed(table, members, child, rng)
                if not _is_member(members, child):
                    break
        gain = decode(table, decoder, child, meter)
        spend(meter, 1.0)
        place = born if born < POPULATION else member_to_replace(fitness, rng)
        born += 1
        fitness[place] = gain
        for order in range(len(child)):
            members[place, order] = child[order]
            if gain > best_gain:
                best[order] = child[order] if decoder.is_on[MIXERS, order] else REJECTED
        best_gain = max(best_gain, gain)
        report(meter, idle - best_gain)
