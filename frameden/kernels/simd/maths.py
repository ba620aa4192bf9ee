"""Elementary functions and random numbers on float32 vectors, accurate to rounding."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.polynomial import Chebyshev, Polynomial

from frameden.kernels.simd.memory import address
from frameden.kernels.simd.vectors import INT32, LANES, SINGLES, call_llvm, constant, intrinsic, operation, suffix

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(INT32, LANES)
_MANTISSA_BITS = 23
_ROOT_HALF_BITS = 0x3F3504F3
_EXP_LIMIT = 80.0
# log 2 in two parts, the first with few enough bits that its multiples are exact.
_LOG2_HIGH = 355 / 512
_LOG2_LOW = math.log(2) - _LOG2_HIGH
_HALF_OCTAVE = [-math.log(2) / 2, math.log(2) / 2]
_EXP_SERIES = Chebyshev.interpolate(np.exp, 5, _HALF_OCTAVE).convert(kind=Polynomial).coef.astype(float).tolist()


def _real(value: float) -> Any:
    return constant(ir.FloatType(), float(value))


def _whole(value: int) -> Any:
    return constant(INT32, value)


def _builtin(builder: Any, name: str, *arguments: Any) -> Any:
    return call_llvm(builder, f"llvm.{name}.{suffix(_FLOATS)}", _FLOATS, list(arguments))


def _polynomial(builder: Any, value: Any, coefficients: list[float]) -> Any:
    """By Estrin's scheme. The kernels wait on chains of dependent operations, and Horner's is twice as long."""
    terms = [_real(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [_builtin(builder, "fmuladd", odd, value, even) for even, odd in pairs] + terms[len(terms) // 2 * 2 :]
        value = builder.fmul(value, value)
    return terms[0]


@intrinsic
def floor(_: Any, vector: Any) -> Any:
    return SINGLES(SINGLES), operation(lambda builder, value: _builtin(builder, "floor", value))


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    return SINGLES(SINGLES), operation(lambda builder, value: _builtin(builder, "sqrt", value))


@intrinsic
def exp(_: Any, vector: Any) -> Any:
    """The exponential, with its argument held within ±80 so that it is never zero or infinite."""

    def emit(builder: Any, value: Any) -> Any:
        for symbol, limit in (("<", _EXP_LIMIT), (">", -_EXP_LIMIT)):
            value = builder.select(builder.fcmp_ordered(symbol, value, _real(limit)), value, _real(limit))
        twos = _builtin(builder, "rint", builder.fmul(value, _real(1 / math.log(2))))
        for part in (_LOG2_HIGH, _LOG2_LOW):
            value = _builtin(builder, "fmuladd", twos, _real(-part), value)
        series = _polynomial(builder, value, _EXP_SERIES)
        exponent = builder.shl(builder.fptosi(twos, _INTEGERS), _whole(_MANTISSA_BITS))
        return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), exponent), _FLOATS)

    return SINGLES(SINGLES), operation(emit)


@intrinsic
def log(_: Any, vector: Any) -> Any:
    """The logarithm of a non-negative number; zero gives about -88."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, _INTEGERS)
        twos = builder.ashr(builder.sub(bits, _whole(_ROOT_HALF_BITS)), _whole(_MANTISSA_BITS))
        near_one = builder.bitcast(builder.sub(bits, builder.shl(twos, _whole(_MANTISSA_BITS))), _FLOATS)
        # log m = 2 atanh((m - 1) / (m + 1))
        ratio = builder.fdiv(builder.fsub(near_one, _real(1)), builder.fadd(near_one, _real(1)))
        series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / order for order in range(1, 10, 2)])
        whole_part = builder.fmul(builder.sitofp(twos, _FLOATS), _real(math.log(2)))
        return _builtin(builder, "fmuladd", series, ratio, whole_part)

    return SINGLES(SINGLES), operation(emit)


@intrinsic
def uniform(_: Any, stream: Any) -> Any:
    """Uniform numbers in (0, 1), from one xoshiro128+ generator per lane. `stream` is uint32, shaped (4, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = [address(context, builder, stream, values[0], ir.IntType(64)(LANES * word)) for word in range(4)]
        a, b, c, d = (builder.load(word, align=4) for word in words)
        top_bits = builder.lshr(builder.add(a, d), _whole(32 - _MANTISSA_BITS))
        c, d = builder.xor(c, a), builder.xor(d, b)
        rotated = builder.or_(builder.shl(d, _whole(11)), builder.lshr(d, _whole(21)))
        following = (builder.xor(a, d), builder.xor(b, c), builder.xor(c, builder.shl(b, _whole(9))), rotated)
        for word, value in zip(words, following, strict=True):
            builder.store(value, word, align=4)
        centred = builder.fadd(builder.sitofp(top_bits, _FLOATS), _real(0.5))
        return builder.fmul(centred, _real(2.0**-_MANTISSA_BITS))

    return SINGLES(types.Array(types.uint32, 2, "C")), emit
