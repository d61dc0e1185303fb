"""Cheap random draws for kernels. `Generator.integers` allocates on each call; these do not."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.jit import compiled


@compiled
def below(rng: np.random.Generator, count: int) -> int:
    """An integer from 0 to count - 1."""
    return int(rng.random() * count)


@compiled
def shuffle(rng: np.random.Generator, values: NDArray[Any]) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]


@compiled
def linear_rank(rng: np.random.Generator, size: int, bias: float) -> int:
    """GENITOR's choice of a parent: rank 0 is `bias` (above 1, up to 2) times the median's odds."""
    root = math.sqrt(bias * bias - 4.0 * (bias - 1.0) * rng.random())
    return min(size - 1, int(size * (bias - root) / (2.0 * (bias - 1.0))))
