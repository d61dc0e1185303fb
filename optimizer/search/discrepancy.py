"""The paths of Limited Discrepancy Search, for a heuristic that can pass over its best choices."""

from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np
from numpy.typing import NDArray


def discrepancy_paths(depth: int, children: int, most: int) -> NDArray[np.int32]:
    """By path and step, how many choices to pass over. Fewer and earlier discrepancies lead."""

    def paths() -> Iterator[NDArray[np.int32]]:
        for count in range(depth + 1):
            for steps in combinations(range(depth), count):
                for skips in product(range(1, children), repeat=count):
                    path = np.zeros(depth, np.int32)
                    path[list(steps)] = skips
                    yield path

    return np.array(list(islice(paths(), most if children > 1 else 1)), np.int32)
