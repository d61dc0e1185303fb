"""What the permutation methods ask of a model, and the z-score objective that they share.

The objective is that of Whitley, Howe, Rana, Watson and Barbulescu, "Comparing Heuristic Search
Methods and Genetic Algorithms for Warehouse Scheduling".
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import compiled

Sequence = NDArray[np.int32]
Values = NDArray[np.float64]

# Methods without a population take their moving deviations from this many recent solutions.
# More give a steadier scale, which follows the search more slowly.
WINDOW = 100


def construct(model: Any, rng: np.random.Generator, sequence: Sequence) -> float:
    """Hook: write a new solution to start from. Gives what it and measuring it cost."""
    raise NotImplementedError


def measure(model: Any, sequence: Sequence, values: Values) -> None:
    """Hook: write a solution's criteria into `values`."""
    raise NotImplementedError


def adopt(model: Any) -> None:
    """Hook: the next solutions will be neighbours of the one that was measured last."""
    raise NotImplementedError


class Scoring(NamedTuple):
    """A weighted sum of z-scores. Means shift all scores alike, so only deviations are kept."""

    frozen: Values  # weight over deviation, by criterion
    offset: float  # makes the frozen score a sum of z-scores
    moving: Values  # the weight of each criterion whose deviation follows the search, else 0
    factors: Values  # what the search goes by now
    recent: Values  # solution by criterion
    seen: NDArray[np.int64]  # one counter


def new_scoring(frozen: Values, offset: float, moving: Values) -> Scoring:
    """A scoring for one search. Moving deviations start at 1."""
    factors = np.where(moving > 0, moving, frozen)
    recent = np.zeros((WINDOW, len(frozen)))
    return Scoring(frozen, offset, moving, factors, recent, np.zeros(1, np.int64))


@compiled
def weigh(factors: Values, values: Values) -> float:
    """The sum of the criteria's values times their factors."""
    total = 0.0
    for criterion in range(len(factors)):
        total += factors[criterion] * values[criterion]
    return total


@compiled
def frozen_score(scoring: Scoring, values: Values) -> float:
    """The objective with fixed deviations, by which solutions of different searches compare."""
    return scoring.offset + weigh(scoring.frozen, values)


@compiled
def rescale(scoring: Scoring, sample: Values) -> bool:
    """Take the moving deviations from the rows of `sample`. Gives whether there are any."""
    changed = False
    for criterion in range(len(scoring.moving)):
        if scoring.moving[criterion] == 0:
            continue
        total = squares = 0.0
        for row in range(len(sample)):
            gap = sample[row, criterion] - sample[0, criterion]
            total += gap
            squares += gap * gap
        variance = squares / len(sample) - (total / len(sample)) ** 2
        if variance > 0:
            scoring.factors[criterion] = scoring.moving[criterion] / math.sqrt(variance)
            changed = True
    return changed


@compiled
def beats(scoring: Scoring, values: Values, held: Values) -> bool:
    """Count a new solution among the recent ones, and say whether it is better than `held`."""
    copy(values, scoring.recent[scoring.seen[0] % WINDOW])
    scoring.seen[0] += 1
    if scoring.seen[0] % WINDOW == 0:
        rescale(scoring, scoring.recent)
    return weigh(scoring.factors, values) < weigh(scoring.factors, held)
