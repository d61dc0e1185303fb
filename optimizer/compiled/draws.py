"""Cheap random draws for kernels. `Generator.integers` allocates on each call; these do not."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.jit import compiled


@compiled
def below(rng: np.random.Generator, count: int) -> int:
    """An integer from 0 to count - 1."""
    return int(rng.random() * count)


@compiled
def shuffle(rng: np.random.Generator, values: NDArray[Any]) -> None:
    """Shuffle in place, by the method of Fisher and Yates."""
    for last in range(len(values) - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]


@compiled
def linear_rank(rng: np.random.Generator, size: int, bias: float) -> int:
    """A rank below `size`, by Whitley's linear ranking selection.

    Rank 0 is `bias` times as likely as the median rank. `bias` is above 1 and at most 2.
    """
    root = math.sqrt(bias * bias - 4.0 * (bias - 1.0) * rng.random())
    return min(size - 1, int(size * (bias - root) / (2.0 * (bias - 1.0))))
