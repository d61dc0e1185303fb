"""GENITOR, the steady-state genetic algorithm of Whitley (1989).

`evolve` runs it on permutations, with the order crossover of Syswerda (1991). A genetic algorithm
with another encoding shares its ranked population: `select_parent` and `promote`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.draws import linear_rank
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import compiled
from optimizer.compiled.meter import Meter, report, running, spend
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

# A larger population stays varied for longer, and needs more evaluations to converge.
POPULATION = 500
# How much likelier the best member is to breed than the median. More converges sooner, and worse.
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
    """Fill `coins` with fair bits, many from each random number."""
    for start in range(0, len(coins), _FLIPS):
        bits = int(rng.random() * 2.0**_FLIPS)
        for index in range(start, min(start + _FLIPS, len(coins))):
            coins[index] = bits & 1
            bits >>= 1


@no_refcount
def select_parent(rng: np.random.Generator, ranking: NDArray[Any]) -> int:
    """A member by linear ranking selection. `ranking` lists the members, best first."""
    return int(ranking[linear_rank(rng, len(ranking), BIAS)])


@no_refcount
def promote(ranking: NDArray[Any], scores: Values, rank: int, wins_ties: bool) -> None:
    """Move the member at `rank` ahead of higher scores, and with `wins_ties` of equal ones."""
    member = ranking[rank]
    while rank > 0:
        ahead = scores[ranking[rank - 1]]
        if not (ahead > scores[member] or (wins_ties and ahead == scores[member])):
            break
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
            promote(ranking, scores, rank, False)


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
            mother = father = select_parent(rng, ranking)
            while father == mother:
                father = select_parent(rng, ranking)
            _toss(rng, chosen)
            order_crossover(members[mother], members[father], chosen, child, spare)
            spend(meter, 1.0)
        worst = ranking[count - 1]
        copy(child, members[worst])
        measure(model, child, values[worst])
        scores[worst] = weigh(scoring.factors, values[worst])
        promote(ranking, scores, count - 1, False)
        _rerank(scoring, values[:count], ranking, scores)
        report(meter, frozen_score(scoring, values[ranking[0]]))
    if count:
        copy(members[ranking[0]], best)
