"""The paths of Limited Discrepancy Search (Harvey and Ginsberg, 1995).

A discrepancy is a step at which a construction heuristic passes over its best choice.
"""

from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np
from numpy.typing import NDArray


def discrepancy_paths(depth: int, children: int, max_paths: int) -> NDArray[np.int32]:
    """Up to `max_paths` paths: by path and step, how many of the best choices to pass over.

    The heuristic's own path comes first, and fewer discrepancies come before more. Where not even
    all single discrepancies fit, they are spread evenly over the steps and take the ranks in
    turn. In order of depth, 30 children a step would use up 100 paths within four steps.
    """
    if children < 2:
        return np.zeros((1, depth), np.int32)
    if depth * (children - 1) >= max_paths > 1:
        spread, single = np.zeros((max_paths, depth), np.int32), np.arange(max_paths - 1)
        spread[1 + single, single * depth // len(single)] = 1 + single % (children - 1)
        return spread

    def paths() -> Iterator[NDArray[np.int32]]:
        for count in range(depth + 1):
            for steps in combinations(range(depth), count):
                for skips in product(range(1, children), repeat=count):
                    path = np.zeros(depth, np.int32)
                    path[list(steps)] = skips
                    yield path

    return np.array(list(islice(paths(), max_paths)), np.int32)
