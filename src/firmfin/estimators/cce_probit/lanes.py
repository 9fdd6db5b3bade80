"""Vectors that hold one number per unit, so that a kernel fits several units at once.

An array's last axis is the lanes: 8 units in double precision, 16 in single. `lanes` reads one
such row, and `tile` reads `DEPTH` consecutive rows, usually periods. Arithmetic is lane by lane,
and a scalar or a row is repeated to fit a tile. Nothing here mixes lanes, so a unit's result
cannot depend on its neighbours. LLVM splits the vectors into whatever registers the CPU has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from firmfin.estimators.common.arrays import CACHE_LINE, aligned_zeros
from firmfin.jit import kernel

DEPTH = 4
_MAY_FUSE = ("contract",)

Vector = Any
Rows = NDArray[Any]

# Vectors cannot pass to or from Python, so these kernels need no entry point there.
inner_kernel = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)
inline_kernel = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
# An intrinsic is called without its first parameter, which a type checker cannot see.
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic


def lane_count(dtype: DTypeLike) -> int:
    return CACHE_LINE // np.dtype(dtype).itemsize


def zero_rows(*shape: int, dtype: DTypeLike) -> Rows:
    """Zeros of shape (*shape, lanes), with each row on a cache line of its own."""
    return aligned_zeros(*shape, lane_count(dtype), dtype=dtype)


class _VectorType(types.Type):
    def __init__(self, scalar: Any, depth: int) -> None:
        self.scalar, self.depth = scalar, depth
        self.lanes = 8 * CACHE_LINE // scalar.bitwidth
        super().__init__(f"Vector({scalar}, {depth})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.scalar).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes * kind.depth))


def _widest(*kinds: Any) -> Any:
    vectors = [kind for kind in kinds if isinstance(kind, _VectorType)]
    return max(vectors, key=lambda kind: kind.depth, default=None)


def _pick(builder: Any, vector: Any, positions: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(vector, vector, mask)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Each argument, repeated to the width of the result."""
    result = signature.return_type
    width = result.lanes * result.depth
    widened = []
    for value, kind in zip(values, signature.args, strict=True):
        if not isinstance(kind, _VectorType):
            scalar = context.cast(builder, value, kind, result.scalar)
            empty = ir.Constant(ir.VectorType(scalar.type, 1), None)
            value = builder.insert_element(empty, scalar, ir.IntType(32)(0))
        if (count := value.type.count) != width:
            value = _pick(builder, value, [position % count for position in range(width)])
        widened.append(value)
    return widened


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    type_callable(function)(lambda context: lambda left, right: _widest(left, right))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=_MAY_FUSE)

    lower_builtin(function, _VectorType, _VectorType)(emit)
    lower_builtin(function, _VectorType, types.Number)(emit)
    lower_builtin(function, types.Number, _VectorType)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _VectorType) -> Any:
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, values[0])
    index = [
        context.cast(builder, position, position_kind, types.intp)
        for position, position_kind in zip(
            cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True
        )
    ]
    # The last extent is known, which spares a multiplication in every inner loop.
    shape = [*cgutils.unpack_tuple(builder, array.shape)[:-1], cgutils.intp_t(kind.lanes)]
    first = [*index, cgutils.intp_t(0)]
    pointer = cgutils.get_item_pointer2(context, builder, array.data, shape, None, "C", first)
    return builder.bitcast(pointer, context.get_value_type(kind).as_pointer())


def _addresses_a_row(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and len(index) == array.ndim - 1)


def _reader(depth: int) -> Any:
    @_intrinsic
    def read(typing: Any, array: Any, index: Any) -> Any:
        kind = _VectorType(array.dtype, depth)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature, values, kind), align=1)

        return (kind(array, index), emit) if _addresses_a_row(array, index) else None

    return read


lanes = _reader(1)
tile = _reader(DEPTH)


@_intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a row or a tile at `index`, a tuple that leaves out the last axis."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=1)

    fits = _addresses_a_row(array, index) and vector.scalar == array.dtype
    return (types.void(array, index, vector), emit) if fits else None


@_intrinsic
def fold(typing: Any, vector: Any) -> Any:
    """The sum of a tile's rows."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        positions = np.arange(DEPTH * vector.lanes).reshape(DEPTH, -1).tolist()
        total, *others = (_pick(builder, values[0], row) for row in positions)
        for row in others:
            total = builder.fadd(total, row, flags=_MAY_FUSE)
        return total

    return _VectorType(vector.scalar, 1)(vector), emit


@_intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left < right, and `otherwise` elsewhere, NaN included."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", *operands[:2]), *operands[2:])

    return _widest(left, right, then, otherwise)(left, right, then, otherwise), emit


@_intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        name = f"llvm.sqrt.v{kind.count}f{vector.scalar.bitwidth}"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(root, values)

    return vector(vector), emit


@_intrinsic
def split_power_of_two(typing: Any, vector: Any) -> Any:
    """(2ⁿ, x − n) for the whole n nearest to x ≤ 0. x stops where 2ⁿ is about to underflow."""
    limits = np.finfo(str(vector.scalar))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = values
        integers = ir.VectorType(ir.IntType(limits.bits), x.type.count)
        floor = x.type(float(limits.minexp + 20))
        x = builder.select(builder.fcmp_ordered("<", x, floor), floor, x)
        # This sum rounds x, and leaves the biased exponent of 2ⁿ in its low bits.
        rounder = x.type(1.5 * 2.0**limits.nmant + limits.maxexp - 1)
        rounded = builder.fadd(x, rounder)
        exponent = builder.shl(builder.bitcast(rounded, integers), integers(int(limits.nmant)))
        parts = [builder.bitcast(exponent, x.type), builder.fsub(x, builder.fsub(rounded, rounder))]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(vector, 2)(vector), emit


def interpolant(function: Callable[..., Any], reach: float, *, single: int, double: int) -> Any:
    """The Chebyshev interpolant of `function` on ±`reach`, with a degree for each precision."""

    @_intrinsic
    def evaluate(typing: Any, vector: Any) -> Any:
        degree = single if vector.scalar == types.float32 else double
        series = np.polynomial.Chebyshev.interpolate(function, degree, domain=[-reach, reach])
        highest, *lower = series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (x,) = values
            total = x.type(highest)
            for coefficient in lower:
                product = builder.fmul(total, x, flags=_MAY_FUSE)
                total = builder.fadd(product, x.type(coefficient), flags=_MAY_FUSE)
            return total

        return vector(vector), emit

    return evaluate
