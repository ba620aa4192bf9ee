"""Vectors to and from contiguous arrays. Positions are flat, and nothing checks them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.vectors import (
    INT32,
    LANES,
    Vector,
    call_llvm,
    constant,
    intrinsic,
    lanes_below,
    repeat,
    suffix,
)

_ALIGNMENT = 4


def address(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    """A pointer to the vector that starts at `position`."""
    pointer = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(pointer, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


def _start(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return address(context, builder, signature.args[0], values[0], values[1])


@intrinsic
def load(_: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_start(context, builder, signature, values), align=_ALIGNMENT)

    return Vector(array.dtype)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, position: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _start(context, builder, signature, values), align=_ALIGNMENT)

    return types.void(array, types.int64, Vector(array.dtype)), emit


@intrinsic
def load_some(_: Any, array: Any, position: Any, count: Any) -> Any:
    """At most `count` values, and zero in the other lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = constant(context.get_data_type(array.dtype), 0)
        arguments = [_start(context, builder, signature, values), INT32(_ALIGNMENT), lanes_below(builder, values[2])]
        return call_llvm(builder, f"llvm.masked.load.{suffix(zeros.type)}.p0", zeros.type, [*arguments, zeros])

    return Vector(array.dtype)(array, types.int64, types.int64), emit


@intrinsic
def store_some(_: Any, array: Any, position: Any, count: Any, vector: Any) -> Any:
    """At most `count` values."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start, count, vector = _start(context, builder, signature, values), values[2], values[3]
        # On AMD's AVX2 a masked store is many times slower than a plain one, even with nothing to store.
        with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(vector, start, align=_ALIGNMENT)
            with part, builder.if_then(builder.icmp_signed(">", count, count.type(0))):
                arguments = [vector, start, INT32(_ALIGNMENT), lanes_below(builder, count)]
                call_llvm(builder, f"llvm.masked.store.{suffix(vector.type)}.p0", ir.VoidType(), arguments)

    return types.void(array, types.int64, types.int64, Vector(array.dtype)), emit


def _scattered(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The pointers, alignment and mask of a gather or scatter."""
    wide = ir.IntType(64)
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    size = context.get_abi_sizeof(context.get_data_type(signature.args[0].dtype))
    offsets = builder.mul(builder.sext(values[1], ir.VectorType(wide, LANES)), constant(wide, size))
    addresses = builder.add(repeat(builder, builder.ptrtoint(data, wide)), offsets)
    pointers = builder.inttoptr(addresses, ir.VectorType(data.type, LANES))
    return [pointers, INT32(_ALIGNMENT), builder.icmp_signed(">=", values[1], constant(INT32, 0))]


@intrinsic
def gather(_: Any, array: Any, positions: Any) -> Any:
    """The values at int32 `positions`, and zero where a position is negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = constant(context.get_data_type(array.dtype), 0)
        arguments = [*_scattered(context, builder, signature, values), zeros]
        return call_llvm(builder, f"llvm.masked.gather.{suffix(zeros.type)}.v{LANES}p0", zeros.type, arguments)

    return Vector(array.dtype)(array, Vector(types.int32)), emit


@intrinsic
def scatter(_: Any, array: Any, positions: Any, vector: Any) -> Any:
    """Store at int32 `positions`, except the negative ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arguments = [values[2], *_scattered(context, builder, signature, values)]
        call_llvm(builder, f"llvm.masked.scatter.{suffix(values[2].type)}.v{LANES}p0", ir.VoidType(), arguments)

    return types.void(array, Vector(types.int32), Vector(array.dtype)), emit


@intrinsic
def _transpose_tile(
    _: Any, source: Any, start: Any, pitch: Any, target: Any, target_start: Any, target_pitch: Any
) -> Any:
    """Transpose a square of `LANES` rows, whose rows lie `pitch` apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row(first: int, index: int) -> Any:
            array, origin, step = values[first : first + 3]
            position = builder.add(origin, builder.mul(step, step.type(index)))
            return address(context, builder, signature.args[first], array, position)

        half = LANES // 2
        zips = [[offset + lane // 2 + LANES * (lane % 2) for lane in range(LANES)] for offset in (0, half)]
        rows = [builder.load(row(0, index), align=_ALIGNMENT) for index in range(LANES)]
        for _round in range(LANES.bit_length() - 1):
            rows = [
                builder.shuffle_vector(rows[i], rows[i + half], constant(INT32, z)) for i in range(half) for z in zips
            ]
        for index, value in enumerate(rows):
            builder.store(value, row(3, index), align=_ALIGNMENT)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), emit


@kernel
def empty_vectors(count: int) -> Floats:
    """Room for `count` float32 vectors, none of which straddles two cache lines."""
    buffer = np.empty((count + 1) * LANES, np.float32)
    start = -np.int64(buffer.ctypes.data) // buffer.itemsize % LANES
    return buffer[start : start + count * LANES]


@inner
def transpose(source: Floats, pitch: int, target: Floats, target_pitch: int, rows: int, columns: int) -> None:
    """Of a rows x columns matrix. Both arrays must have room for whole tiles of `LANES` x `LANES`."""
    for row in range(0, rows, LANES):
        for column in range(0, columns, LANES):
            _transpose_tile(source, row * pitch + column, pitch, target, column * target_pitch + row, target_pitch)


@inner
def copy_vectors(source: Floats, target: Floats) -> None:
    for place in range(0, source.size, LANES):
        store(target, place, load(source, place))
