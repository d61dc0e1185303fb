"""A SIMD vector of floats for kernels, so that one pass of a simulator runs many sampled days.

numba's own vectorizer keeps such values in memory between loops; these stay in registers. LLVM
splits them to suit the processor. Arithmetic works between two vectors, or a vector and a number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

# Sampled days in a vector. 16 fill a cache line; more share the cost of a pass's branches among
# more days, but no longer fit the registers.
SIMD_WIDTH = 16
_BYTES = 4 * SIMD_WIDTH
_VECTOR = ir.VectorType(ir.FloatType(), SIMD_WIDTH)

Vector = Any
Table = NDArray[np.float32]  # rows of SIMD_WIDTH


def new_table(rows: int) -> Table:
    """Rows of zeros, none of which straddles a cache line."""
    room = np.zeros((rows + 1) * SIMD_WIDTH, np.float32)
    skip = -room.ctypes.data % _BYTES // 4
    return room[skip : skip + rows * SIMD_WIDTH].reshape(rows, SIMD_WIDTH)


class _VectorType(types.Type):
    """The numba type of a vector."""


_TYPE = _VectorType("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold a vector as one LLVM value."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, vector: Any, picks: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(vector, vector, mask)


def _widen(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _TYPE:
        return value
    number = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * SIMD_WIDTH)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table_type, row_type = signature.args[:2]
    table = context.make_array(table_type)(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], row_type, types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(table.shape, 0))
    return builder.gep(builder.bitcast(table.data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(_typing: Any, table: Any, row: Any) -> Any:
    """A row of a `Table` as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4, typ=_VECTOR)

    return _TYPE(table, row), generate


@intrinsic
def store(_typing: Any, table: Any, row: Any, vector: Any) -> Any:
    """Write a vector into a row of a `Table`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=4)

    return types.none(table, row, _TYPE), generate


@intrinsic
def broadcast(_typing: Any, number: Any) -> Any:
    """A vector with this number in every element."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[0], number)

    return _TYPE(number), generate


@intrinsic
def mean(_typing: Any, vector: Any) -> Any:
    """The mean of a vector's elements."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector, half = arguments[0], SIMD_WIDTH // 2
        while half:
            parts = (_shuffle(builder, vector, [*range(at, at + half)]) for at in (0, half))
            vector, half = builder.fadd(*parts), half // 2
        total = builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())
        return builder.fmul(total, ir.DoubleType()(1 / SIMD_WIDTH))

    return types.float64(_TYPE), generate


def larger(one: Vector, other: Vector) -> Vector:
    """The maximum, element by element."""
    raise NotImplementedError("Only compiled code has vectors.")


def smaller(one: Vector, other: Vector) -> Vector:
    """The minimum, element by element."""
    raise NotImplementedError("Only compiled code has vectors.")


def at_most(one: Vector, other: Vector) -> Vector:
    """1 in the elements where `one <= other`, and 0 in the others."""
    raise NotImplementedError("Only compiled code has vectors.")


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def declare(_typing: Any) -> Any:
        return lambda one, other: _TYPE if _TYPE in (one, other) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    for operands in ((_TYPE, _TYPE), (_TYPE, types.Number), (types.Number, _TYPE)):
        lower_builtin(function, *operands)(generate)


def _constant(number: float) -> Any:
    return ir.Constant(_VECTOR, [number] * SIMD_WIDTH)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(larger, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
_define(smaller, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_define(
    at_most,
    lambda code, a, b: code.select(code.fcmp_ordered("<=", a, b), _constant(1), _constant(0)),
)
