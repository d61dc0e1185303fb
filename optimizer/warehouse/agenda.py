"""The earliest of a fixed set of times, kept in a tournament tree that never branches."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.plant import INDEX


class Agenda(NamedTuple):
    """Times from 0 up order as their bits do. A key is a time with its source as the last bits."""

    keys: NDArray[np.int64]  # node n has the children 2n and 2n + 1
    times: Floats  # by source; a power of two of them


def new_agenda(sources: int) -> Agenda:
    leaves = 1 << max(0, sources - 1).bit_length()
    return Agenda(np.zeros(2 * leaves, np.int64), np.zeros(leaves))


@no_refcount
def clear(agenda: Agenda) -> None:
    for node in range(len(agenda.keys)):
        agenda.keys[node] = np.float64(math.inf).view(np.int64)
    for source in range(len(agenda.times)):
        agenda.times[source] = math.inf


@inlined
def schedule(agenda: Agenda, source: int, time: float) -> None:
    leaves = len(agenda.times)
    agenda.times[INDEX(source)] = time
    key = (np.float64(time).view(np.int64) & -leaves) | source
    node = leaves + source
    while node > 1:
        agenda.keys[INDEX(node)] = key
        key = min(key, agenda.keys[INDEX(node ^ 1)])
        node >>= 1
    agenda.keys[1] = key


@inlined
def earliest(agenda: Agenda) -> tuple[int, float]:
    """The source and its time. Among equal times the lowest source comes first."""
    source = agenda.keys[1] & (len(agenda.times) - 1)
    return source, agenda.times[INDEX(source)]
