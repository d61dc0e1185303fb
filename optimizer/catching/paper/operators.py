"""Crossover and mutation, and the steady-state population that both stages use."""

import numpy as np

from optimizer.catching.records import Indices, Table
from optimizer.search.draws import below, linear_rank
from optimizer.search.lean import lean

POPULATION = 100
MUTATION = 0.02
BIAS = 1.5


@lean
def cut_points(rng: np.random.Generator, first: int, last: int) -> tuple[int, int]:
    one, other = first + below(rng, last - first + 1), first + below(rng, last - first + 1)
    return min(one, other), max(one, other)


@lean
def two_point(child: Indices, father: Indices, low: int, high: int) -> None:
    """`child` comes as a copy of the mother."""
    for locus in range(low, high):
        child[locus] = father[locus]


@lean
def pmx(child: Indices, father: Indices, low: int, high: int) -> None:
    """Partially mapped crossover, as swaps that bring the father's segment into place."""
    for locus in range(low, high):
        other = 0
        while child[other] != father[locus]:
            other += 1
        child[other], child[locus] = child[locus], child[other]


@lean
def parent(rng: np.random.Generator, ranking: Indices) -> int:
    return int(ranking[linear_rank(rng, len(ranking), BIAS)])


@lean
def settle(ranking: Indices, penalties: Table, rank: int) -> None:
    """Move the member at `rank` ahead of all that are no better."""
    member = ranking[rank]
    while rank > 0 and penalties[ranking[rank - 1]] >= penalties[member]:
        ranking[rank] = ranking[rank - 1]
        rank -= 1
    ranking[rank] = member
