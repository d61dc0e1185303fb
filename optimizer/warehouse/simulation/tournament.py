"""A tournament tree: a priority queue with one time for each of a fixed set of sources."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.arrays import INDEX


class TournamentTree(NamedTuple):
    """Each node holds the smallest key below it, so an update needs no unpredictable branch.

    Floats from 0 up sort as their bits do. A key is a time's bits, with the last few replaced by
    the number of its source.
    """

    keys: NDArray[np.int64]  # the root is node 1, and node n has the children 2n and 2n + 1
    times: Floats  # by source; a power of two of them


def new_tree(sources: int) -> TournamentTree:
    """A tree for this many sources. Call `clear` before using it."""
    leaves = 1 << max(0, sources - 1).bit_length()
    return TournamentTree(np.zeros(2 * leaves, np.int64), np.zeros(leaves))


@no_refcount
def clear(tree: TournamentTree) -> None:
    """Set every source's time to inf."""
    for node in range(len(tree.keys)):
        tree.keys[node] = np.float64(math.inf).view(np.int64)
    for source in range(len(tree.times)):
        tree.times[source] = math.inf


@inlined
def schedule(tree: TournamentTree, source: int, time: float) -> None:
    """Replace the source's time, and update the nodes from its leaf to the root."""
    leaves = len(tree.times)
    tree.times[INDEX(source)] = time
    key = (np.float64(time).view(np.int64) & -leaves) | source
    node = leaves + source
    while node > 1:
        tree.keys[INDEX(node)] = key
        key = min(key, tree.keys[INDEX(node ^ 1)])
        node >>= 1
    tree.keys[1] = key


@inlined
def earliest(tree: TournamentTree) -> tuple[int, float]:
    """The source and its time. Among equal times the lowest source comes first."""
    source = tree.keys[1] & (len(tree.times) - 1)
    return source, tree.times[INDEX(source)]
