"""Compiled helpers that never allocate, and so need no reference counts.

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


def lean(function: F) -> F:
    """Given a compiled method, this makes a lean copy, whose hooks are lean too."""
    plain = getattr(function, "py_func", function)
    return cast(F, numba.njit(forceinline=False, **_OPTIONS)(plain))


def lean_inlined(function: F) -> F:
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


@lean_inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """As target[:] = source, which takes far longer to compile."""
    for index in range(len(source)):
        target[index] = source[index]
