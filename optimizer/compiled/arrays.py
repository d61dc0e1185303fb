"""The types of the arrays that kernels work on."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# numba compiles a helper again for a literal or an unsigned argument. These make plain values.
signed = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)
# An unsigned index spares numba its test for a negative one, which shows in the hottest loops.
unsigned = cast(Callable[[Any], int], np.uint64)


def record(
    *, floats: str = "", ints: str = "", indices: str = "", flags: str = ""
) -> np.dtype[Any]:
    """A record type from its field names, which are separated by spaces.

    Indices are unsigned, which spares numba a test for a negative index at each use.
    """
    groups = ((floats, np.float64), (ints, np.int64), (indices, np.uint32), (flags, np.bool_))
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))
