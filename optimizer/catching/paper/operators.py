"""The crossovers of both stages, whose genes are not one permutation.

Selection and ranking are GENITOR's, from `optimizer.search.genetic`.
"""

import numpy as np

from optimizer.catching.records import Indices
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount

# The paper's figures: the population's size, and the chance that a gene mutates.
POPULATION = 100
MUTATION = 0.02


@no_refcount
def cut_points(rng: np.random.Generator, first: int, last: int) -> tuple[int, int]:
    """Two random cuts from `first` to `last`, in rising order."""
    one, other = first + below(rng, last - first + 1), first + below(rng, last - first + 1)
    return min(one, other), max(one, other)


@no_refcount
def two_point(child: Indices, father: Indices, low: int, high: int) -> None:
    """Two-point crossover: copy the father's segment into `child`, a copy of the mother."""
    for locus in range(low, high):
        child[locus] = father[locus]


@no_refcount
def pmx(child: Indices, father: Indices, low: int, high: int) -> None:
    """Partially mapped crossover, as swaps that bring the father's segment into place."""
    for locus in range(low, high):
        other = 0
        while child[other] != father[locus]:
            other += 1
        child[other], child[locus] = child[locus], child[other]
