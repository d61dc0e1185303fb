"""Decorators for compiled code that allocates nothing and so need not count references.

With a model of twenty arrays, counting them costs more than a small function's own work.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def lean(function: F) -> F:
    """Only compiled code may call it, and it may neither make nor return an array."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def lean_inlined(function: F) -> F:
    """As `lean`, for a helper in a hot loop."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))
