"""Decorators for compiled helpers that never allocate, and so need no reference counts.

numba counts references to each array of a tuple that is passed on, which can cost more than the
work in a hot loop, and much of the time to compile. Only compiled code can call these helpers.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def no_refcount(function: F) -> F:
    """Compile without reference counts. Given a compiled function, this makes such a copy of it."""
    plain = getattr(function, "py_func", function)
    return cast(F, numba.njit(forceinline=False, **_OPTIONS)(plain))


def inlined(function: F) -> F:
    """As `no_refcount`, and inlined at each call, which runs faster and takes longer to compile."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """As target[:] = source, which takes far longer to compile."""
    for index in range(len(source)):
        target[index] = source[index]
