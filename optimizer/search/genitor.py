"""GENITOR, Whitley's steady-state genetic algorithm, with Syswerda's order crossover."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.jit import compiled
from optimizer.search.draws import linear_rank
from optimizer.search.lean import copy
from optimizer.search.meter import Meter, report, running, spend
from optimizer.search.permutation import (
    Scoring,
    Sequence,
    Values,
    construct,
    frozen_score,
    measure,
    rescale,
    weigh,
)

POPULATION = 500
BIAS = 1.5
# A random float has 53 random bits.
_FLIPS = 52


@compiled
def order_crossover(
    first: Sequence, second: Sequence, chosen: NDArray[np.uint8], child: Sequence, spare: Sequence
) -> None:
    """Copy `first`, with the `chosen` elements put in the order that they have in `second`.

    `spare` is one longer than the parents. The loops do not branch on `chosen`, which is random.
    """
    count = 0
    for element in second:
        spare[count] = element
        count += chosen[element]
    count = 0
    for position in range(len(first)):
        element = first[position]
        child[position] = element + chosen[element] * (spare[count] - element)
        count += chosen[element]


@compiled
def _toss(rng: np.random.Generator, coins: NDArray[np.uint8]) -> None:
    for start in range(0, len(coins), _FLIPS):
        bits = int(rng.random() * 2.0**_FLIPS)
        for index in range(start, min(start + _FLIPS, len(coins))):
            coins[index] = bits & 1
            bits >>= 1


@compiled
def _settle(ranking: Sequence, scores: Values, rank: int) -> None:
    """Move the member at `rank` ahead of those that score worse."""
    member = ranking[rank]
    while rank > 0 and scores[ranking[rank - 1]] > scores[member]:
        ranking[rank] = ranking[rank - 1]
        rank -= 1
    ranking[rank] = member


@compiled
def _rerank(scoring: Scoring, values: Values, ranking: Sequence, scores: Values) -> None:
    """Under a moving objective, score the population by its own deviations."""
    if rescale(scoring, values):
        for member in range(len(values)):
            scores[member] = weigh(scoring.factors, values[member])
        for rank in range(len(values)):
            _settle(ranking, scores, rank)


@compiled
def evolve(
    model: Any, scoring: Scoring, best: Sequence, size: int, rng: np.random.Generator, meter: Meter
) -> None:
    """Breed one child at a time, which replaces the worst of `size`. Leaves the best in `best`."""
    members = np.zeros((size, len(best)), np.int32)
    values, scores = np.zeros((size, len(scoring.frozen))), np.zeros(size)
    ranking = np.zeros(size, np.int32)
    child, spare = best.copy(), np.zeros(len(best) + 1, np.int32)
    chosen = np.zeros(len(best), np.uint8)
    count = 0
    while running(meter):
        if count < size:
            spend(meter, construct(model, rng, child))
            ranking[count] = count
            count += 1
        else:
            mother = father = linear_rank(rng, size, BIAS)
            while father == mother:
                father = linear_rank(rng, size, BIAS)
            _toss(rng, chosen)
            order_crossover(
                members[ranking[mother]], members[ranking[father]], chosen, child, spare
            )
            spend(meter, 1.0)
        worst = ranking[count - 1]
        copy(child, members[worst])
        measure(model, child, values[worst])
        scores[worst] = weigh(scoring.factors, values[worst])
        _settle(ranking, scores, count - 1)
        _rerank(scoring, values[:count], ranking, scores)
        report(meter, frozen_score(scoring, values[ranking[0]]))
    if count:
        copy(members[ranking[0]], best)
