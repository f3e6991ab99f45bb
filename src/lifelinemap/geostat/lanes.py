"""A number type for kernels that holds `WIDTH` floats, one per lane, and works on them with vector instructions.

Numba vectorises long loops by itself. It cannot keep a block of sums in registers through a short one, which is what
many small factorisations side by side need. LLVM maps these vectors onto whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8


class Lanes(types.Type):
    """In single or double precision. Takes +, −, × and ÷, also with a plain number, and an index for one lane."""

    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


def zeros(rows: int, columns: int) -> np.ndarray:
    """(row, column, lane) doubles. They start on a cache line, since loads that straddle two are half as fast."""
    memory = np.zeros(rows * columns * WIDTH + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * columns * WIDTH].reshape(rows, columns, WIDTH)


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """From a contiguous `array` at a flat position, or at (row, column) if its last axis is the lanes. Unchecked."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return (Lanes(array.dtype)(array, _indices(place)), build) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, _indices(place), Lanes(array.dtype)), build) if array.layout == "C" else None


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """`number` in every lane."""
    return Lanes(number)(number), _plain(_splat)


@intrinsic
def root(_: Any, square: Any) -> Any:
    """The square root."""

    def build(builder: Any, value: Any) -> Any:
        name, kind = f"llvm.sqrt.v{WIDTH}f{square.dtype.bitwidth}", ir.FunctionType(value.type, [value.type])
        return builder.call(builder.module.declare_intrinsic(name, fnty=kind), [value])

    return square(square), _plain(build)


@intrinsic
def if_positive(_: Any, test: Any, lanes: Any) -> Any:
    """`lanes` where `test` is above zero, and zero elsewhere."""

    def build(builder: Any, test: Any, lanes: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, test.type(None)), lanes, lanes.type(None))

    return lanes(test, lanes), _plain(build)


@intrinsic
def at_most(_: Any, number: Any, limit: Any) -> Any:
    """For lanes or a double. NaN stays NaN."""

    def build(builder: Any, value: Any, limit: Any) -> Any:
        limit = _splat(builder, limit) if isinstance(number, Lanes) else limit
        return builder.select(builder.fcmp_ordered(">", value, limit), limit, value)

    kind = number if isinstance(number, Lanes) else types.float64
    return kind(kind, getattr(kind, "dtype", kind)), _plain(build)


@intrinsic
def as_exponent(_: Any, number: Any) -> Any:
    """For doubles, in lanes or alone: the power of two whose exponent's bits are the lowest bits of `number`."""

    def build(builder: Any, value: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), WIDTH) if isinstance(number, Lanes) else ir.IntType(64)
        return builder.bitcast(builder.shl(builder.bitcast(value, bits), bits(52)), value.type)

    return number(number), _plain(build)


@intrinsic
def _one_lane(_: Any, lanes: Any, lane: Any) -> Any:
    return lanes.dtype(lanes, types.intp), _plain(ir.IRBuilder.extract_element)


def _plain(build: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's form of a code generator, from one that takes only the builder and the arguments."""
    return lambda context, builder, signature, values: build(builder, *values)


def _indices(place: Any) -> Any:
    return types.UniTuple(types.intp, 2) if isinstance(place, types.BaseTuple) else types.intp


def _address(context: Any, builder: Any, kind: types.Array, array: Any, place: Any) -> Any:
    parts, pointer = (
        context.make_array(kind)(context, builder, array),
        context.get_value_type(Lanes(kind.dtype)).as_pointer(),
    )
    if isinstance(place.type, ir.IntType):
        return builder.bitcast(builder.gep(parts.data, [place]), pointer)
    row, column, columns = (
        builder.extract_value(place, 0),
        builder.extract_value(place, 1),
        builder.extract_value(parts.shape, 1),
    )
    return builder.gep(builder.bitcast(parts.data, pointer), [builder.add(builder.mul(row, columns), column)])


def _splat(builder: Any, number: Any) -> Any:
    if isinstance(number.type, ir.VectorType):
        return number
    in_first = builder.insert_element(ir.VectorType(number.type, WIDTH)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first, in_first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _arithmetic(instruction: str) -> Any:
    def build(builder: Any, left: Any, right: Any) -> Any:
        # "contract" lets a product and a sum fuse into one instruction.
        return getattr(builder, instruction)(_splat(builder, left), _splat(builder, right), flags=["contract"])

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, Lanes) else right
        return kind(*(kind if isinstance(each, Lanes) else kind.dtype for each in (left, right))), _plain(build)

    return apply


def _define(operations: tuple[Callable[..., Any], ...], apply: Any) -> None:
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares annotations with the lambda's
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) or isinstance(right, Lanes) else None

    for operation in operations:
        overload(operation)(choose)


_define((operator.add, operator.iadd), _arithmetic("fadd"))
_define((operator.sub, operator.isub), _arithmetic("fsub"))
_define((operator.mul, operator.imul), _arithmetic("fmul"))
_define((operator.truediv,), _arithmetic("fdiv"))
_define((operator.getitem,), _one_lane)
