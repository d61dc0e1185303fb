"""Lets a compiled method be written once: it calls hooks, and a kind's model implements them.

A model is a NamedTuple of arrays. numba picks the implementation by the model's class while it
compiles, which keeps the disk cache that passing functions as arguments would lose.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])


def implements(hook: Callable[..., Any], model: type, inline: bool = False) -> Callable[[F], F]:
    """Make a plain function the `hook` for first arguments of class `model`.

    A call copies every field of the model. `inline` spares that, which counts where a model has
    dozens of arrays and a move takes a microsecond.
    """

    def register(function: F) -> F:
        @wraps(function)
        def choose(*argument_types: Any) -> F | None:
            is_ours = getattr(argument_types[0], "instance_class", None) is model
            return function if is_ours else None

        overload(hook, {"forceinline": True} if inline else {}, strict=False)(choose)
        return function

    return register
