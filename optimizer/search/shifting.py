"""Annealing's moves for a permutation: move or swap an element, mostly over a short way."""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import signed
from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.search import annealing
from optimizer.search.permutation import Sequence, Values, adopt, measure, weigh

# The share of moves that swap. A swap disturbs two positions, and an insertion all between them.
SWAP_SHARE = 0.5
# The cells of `Shifting.move`.
FROM, TO, IS_SWAP = range(3)


class Shifting(NamedTuple):
    """Makes a model with the permutation hooks one that `anneal` takes."""

    model: Any
    factors: Values  # by criterion: its weight in the cost
    offset: float  # added to the cost
    groups: Sequence  # by element; swaps look for a partner of the same group
    sequence: Sequence  # by position: the element, in the current solution
    best: Sequence  # the same for the best solution so far
    values: Values  # by criterion: its value in the solution that was measured last
    move: Sequence  # the last move, so that it can be undone


def new_shifting(
    model: Any, factors: Values, offset: float, groups: Sequence, start: Sequence
) -> Shifting:
    """The state for annealing a permutation from `start`."""
    room = np.zeros(len(factors)), np.zeros(3, np.int32)
    return Shifting(model, factors, offset, groups, start.copy(), start.copy(), *room)


@no_refcount
def shift(sequence: Sequence, source: int, target: int, swap: bool) -> None:
    """Move an element to `target`, or swap it with the one there. Trading the ends undoes it."""
    element = sequence[source]
    if swap:
        sequence[source] = sequence[target]
    else:
        step = 1 if target > source else -1
        for position in range(source, target, step):
            sequence[position] = sequence[position + step]
    sequence[target] = element


@implements(annealing.propose, Shifting)
def _propose(model: Shifting, rng: np.random.Generator, ceiling: float) -> float:
    sequence, size = model.sequence, len(model.sequence)
    # Every doubling of the distance is equally likely.
    distance = min(size - 1, int(float(size) ** rng.random()))
    source = below(rng, size - distance)
    target = source + distance
    swap = rng.random() < SWAP_SHARE
    if swap:
        while (
            target < size - 1 and model.groups[sequence[target]] != model.groups[sequence[source]]
        ):
            target += 1
    elif rng.random() < 0.5:
        source, target = target, source
    model.move[FROM], model.move[TO], model.move[IS_SWAP] = source, target, swap
    shift(sequence, source, target, swap)
    measure(model.model, sequence, model.values)
    return model.offset + weigh(model.factors, model.values)


@implements(annealing.accept, Shifting)
def _accept(model: Shifting) -> None:
    adopt(model.model)


@implements(annealing.reject, Shifting)
def _reject(model: Shifting) -> None:
    move = model.move
    shift(model.sequence, signed(move[TO]), signed(move[FROM]), move[IS_SWAP] != 0)


@implements(annealing.keep_best, Shifting)
def _keep_best(model: Shifting) -> None:
    copy(model.sequence, model.best)
