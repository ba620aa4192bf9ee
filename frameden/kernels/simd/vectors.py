"""The vector type and its operators. A scalar operand is converted to the vector's type and repeated."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes = Any
"""A vector inside a kernel; it has no Python counterpart."""

INT32 = ir.IntType(32)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's decorator, hiding from type checkers the typing context that callers do not pass."""
    return extending.intrinsic(definition)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


SINGLES, DOUBLES, MASK = Vector(types.float32), Vector(types.float64), Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def constant(element: Any, values: Any) -> Any:
    """An LLVM vector constant from one value or from one per lane."""
    return ir.Constant(ir.VectorType(element, LANES), values if isinstance(values, list) else [values] * LANES)


def repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return builder.shuffle_vector(builder.insert_element(empty, scalar, INT32(0)), empty, constant(INT32, 0))


def suffix(vector: Any) -> str:
    """How LLVM spells a vector type in the names of its built-in functions."""
    return f"v{LANES}{vector.element.intrinsic_name}"


def call_llvm(builder: Any, name: str, result: Any, arguments: list[Any], flags: tuple[str, ...] = ()) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=flags)


def lanes_below(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", constant(INT32, list(range(LANES))), repeat(builder, builder.trunc(count, INT32)))


def _vector_among(*operands: Any) -> Vector | None:
    vectors = {operand for operand in operands if isinstance(operand, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    vector = _vector_among(*kinds) or SINGLES
    return [
        value if kind == vector else repeat(builder, context.cast(builder, value, kind, vector.dtype))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(function: Any, emit: Callable[..., Any], result: Vector | None = None) -> None:
    @type_callable(function)
    def _type(_: Any) -> Any:
        return lambda left, right: (vector := _vector_among(left, right)) and (result or vector)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature.args, values))

    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The smaller value in each lane."""
    raise TypeError("only for use inside kernels")


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The larger value in each lane."""
    raise TypeError("only for use inside kernels")


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _comparison(_symbol), MASK)
_define(operator.and_, lambda builder, left, right: builder.and_(left, right))
_define(minimum, _choice("<"))
_define(maximum, _choice(">"))


@type_callable(abs)
@type_callable(operator.neg)
def _type_unary(_: Any) -> Any:
    return lambda value: value if isinstance(value, Vector) else None


@lower_builtin(abs, Vector)
def _absolute(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return call_llvm(builder, f"llvm.fabs.{suffix(values[0].type)}", values[0].type, list(values))


@lower_builtin(operator.neg, Vector)
def _negative(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fneg(values[0])


def operation(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt `emit(builder, *values)` to numba's code generator interface."""
    return lambda context, builder, signature, values: emit(builder, *values)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A scalar in every lane, in the scalar's own type."""
    return Vector(value)(value), operation(repeat)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_as_vectors(context, builder, signature.args[1:], values[1:]))

    return (_vector_among(yes, no) or SINGLES)(mask, yes, no), emit


@intrinsic
def first_lanes(_: Any, count: Any) -> Any:
    """A mask of the first `count` lanes."""
    return MASK(types.int64), operation(lanes_below)


@intrinsic
def is_index(_: Any, positions: Any) -> Any:
    """A mask of the int32 lanes that are not negative."""
    return MASK(positions), operation(lambda builder, value: builder.icmp_signed(">=", value, constant(INT32, 0)))


@intrinsic
def single(_: Any, vector: Any) -> Any:
    return SINGLES(DOUBLES), operation(lambda builder, value: builder.fptrunc(value, constant(ir.FloatType(), 0).type))


@intrinsic
def double(_: Any, vector: Any) -> Any:
    return DOUBLES(SINGLES), operation(lambda builder, value: builder.fpext(value, constant(ir.DoubleType(), 0).type))


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum over lanes."""

    def emit(builder: Any, value: Any) -> Any:
        name, element = f"llvm.vector.reduce.fadd.{suffix(value.type)}", value.type.element
        return call_llvm(builder, name, element, [element(0.0), value], ("reassoc",))

    return vector.dtype(vector), operation(emit)


@intrinsic
def permute(_: Any, vector: Any, sources: Any) -> Any:
    """Lane i takes lane `sources[i]`, which may be held as floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, indices = values
        if sources == SINGLES:
            indices = builder.fptosi(indices, ir.VectorType(INT32, LANES))
        if vector == SINGLES and has_only_half_vectors(context):
            return _permuted_by_halves(builder, value, indices)
        result = value
        for lane in map(INT32, range(LANES)):
            picked = builder.extract_element(value, builder.extract_element(indices, lane))
            result = builder.insert_element(result, picked, lane)
        return result

    return vector(vector, sources), emit


def has_only_half_vectors(context: Any) -> bool:
    """With AVX2 but no AVX-512, LLVM would move lanes one at a time, through memory."""
    features = context.codegen().magic_tuple()[2].split(",")
    return "+avx2" in features and "+avx512f" not in features


def _permuted_by_halves(builder: Any, value: Any, indices: Any) -> Any:
    half = LANES // 2

    def lanes(one: Any, other: Any, start: int, count: int) -> Any:
        return builder.shuffle_vector(one, other, ir.VectorType(INT32, count)(list(range(start, start + count))))

    halves, wanted = ([lanes(one, one, start, half) for start in (0, half)] for one in (value, indices))
    picked = [[call_llvm(builder, "llvm.x86.avx2.permps", one.type, [one, some]) for some in wanted] for one in halves]
    lower, upper = (lanes(first, second, 0, LANES) for first, second in picked)
    return builder.select(builder.icmp_signed("<", indices, constant(INT32, half)), lower, upper)
