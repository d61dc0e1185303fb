"""The steady-state genetic algorithm of Garcia et al. A gene is the option that an order takes.

It is not the shared GENITOR: parents are drawn uniformly, a child's genes lie between theirs, and
the member that it replaces is drawn by exponential ranking.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import compiled, kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.delivery.board import MIX_FROM, REJECTED, TRIP_FROM, Board, Ints
from optimizer.delivery.flows import Network, best_intervals, new_network

POPULATION, MUTATION, DELETION = 20, 0.4, 0.2
MOST_TRIES = 20  # for a child that is not a copy of a member
PLANT, FLEET = 0, 1


class Decoder(NamedTuple):
    network: Network
    fleet_from: int  # the board's first point that is the vehicles'
    due: Ints  # by point: how many are taken already
    machines: tuple[int, int]
    spans: Ints  # by resource and order
    values: Floats
    is_on: NDArray[np.bool_]


def new_decoder(board: Board, fleet_from: int, capacity: tuple[int, int]) -> Decoder:
    orders, points = len(board.first) - 1, len(board.room)
    due = (np.where(np.arange(points) < fleet_from, *capacity) - board.room).astype(np.int32)
    spaces = np.zeros((2, orders, 2), np.int32), np.zeros((2, orders)), np.zeros((2, orders), bool)
    return Decoder(new_network(orders, points), fleet_from, due, capacity, *spaces)


@compiled
def decode(board: Board, decoder: Decoder, genes: Ints, meter: Meter) -> float:
    """Leave the orders to serve in `is_on[PLANT]`. Gives their gain, or -1 when stopped.

    The vehicles pick their best orders, and the mixers their best of those. Any that the mixers
    leave out are barred, and the vehicles pick again.
    """
    network, split, due, machines, spans, values, is_on = decoder
    for order in range(len(genes)):
        option = genes[order]
        values[FLEET, order] = 0.0 if option == REJECTED else board.gain[option]
        for side in range(0 if option == REJECTED else 2):
            spans[PLANT, order, side] = board.takes[option, MIX_FROM + side]
            spans[FLEET, order, side] = board.takes[option, TRIP_FROM + side] - split
    while True:
        for which in range(FLEET, PLANT - 1, -1):
            taken = due[split:] if which == FLEET else due[:split]
            own = (spans[which], values[which], taken, machines[which], is_on[which])
            if not best_intervals(network, *own, meter):
                return -1.0
            for order in range(len(genes)):
                values[PLANT, order] = values[FLEET, order] * is_on[FLEET, order]
        gain, is_feasible = 0.0, True
        for order in range(len(genes)):
            gain += values[PLANT, order]
            if is_on[FLEET, order] and not is_on[PLANT, order]:
                values[FLEET, order], is_feasible = 0.0, False
        if is_feasible:
            return gain


@no_refcount
def _any_option(board: Board, order: int, rng: np.random.Generator) -> int:
    count = board.first[order + 1] - board.first[order]
    return board.first[order] + below(rng, count) if count else REJECTED


@no_refcount
def breed(board: Board, members: Ints, child: Ints, rng: np.random.Generator) -> None:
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
        child[order] = _any_option(board, order, rng)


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
def victim(fitness: Floats, rng: np.random.Generator) -> int:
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
    board: Board, decoder: Decoder, best: Ints, idle: float, rng: np.random.Generator, meter: Meter
) -> None:
    """Leave the best choice that was seen in `best`. `idle` is the objective at no gain."""
    members, fitness = np.zeros((POPULATION, len(best)), np.int32), np.zeros(POPULATION)
    child, record, born = np.zeros(len(best), np.int32), 0.0, 0
    while running(meter):
        if born < POPULATION:
            for order in range(len(child)):
                child[order] = _any_option(board, order, rng)
        else:
            for _ in range(MOST_TRIES):
                breed(board, members, child, rng)
                if not _is_member(members, child):
                    break
        gain = decode(board, decoder, child, meter)
        spend(meter, 1.0)
        place = born if born < POPULATION else victim(fitness, rng)
        born += 1
        fitness[place] = gain
        for order in range(len(child)):
            members[place, order] = child[order]
            if gain > record:
                best[order] = child[order] if decoder.is_on[PLANT, order] else REJECTED
        record = max(record, gain)
        report(meter, idle - record)
