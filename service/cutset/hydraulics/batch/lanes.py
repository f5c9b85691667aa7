"""Numbers that hold one value for each of the scenarios that are solved side by side.

Each scenario has a lane. In compiled code, `Lanes` behave like a float, and one processor instruction then serves many
lanes. Comparing them gives a `Mask`, with which `where` chooses lane by lane. No lane ever influences another.

LLVM does not vectorise plain loops over lanes, so this module teaches Numba LLVM's own vector type. LLVM maps that to
whatever the processor has. Nothing here is hydraulics.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

WIDTH = 16
"""Sixteen single-precision numbers fill one cache line."""
BITS = np.uint16
"""A set of lanes is an integer with one bit for each."""
ALL_LANES = (1 << WIDTH) - 1

Lanes: TypeAlias = Any
"""One number for each lane. A function that is written for lanes works on a single float too."""
Mask: TypeAlias = Any
"""One truth value for each lane."""

_CACHE_LINE_BYTES = 64
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_TRUTHS = ir.VectorType(ir.IntType(1), WIDTH)
_MAY_FUSE = ("contract",)
_FRACTION_BITS = 23
_EXPONENT_BIAS = 127


class LaneArray:
    """Rows of lanes. In compiled code `array[row]` is `Lanes`, and `array[row, lane]` is a float."""

    def __init__(self, rows: int) -> None:
        memory = np.zeros(rows * WIDTH + _CACHE_LINE_BYTES, dtype=np.float32)
        skipped = -memory.ctypes.data % _CACHE_LINE_BYTES // memory.itemsize
        self._values = memory[skipped : skipped + rows * WIDTH].reshape(rows, WIDTH)
        self.address = self._values.ctypes.data

    def __getitem__(self, place: Any) -> Any:
        return self._values[place]

    def __setitem__(self, place: Any, value: Any) -> None:
        self._values[place] = value


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


class _LaneArrayType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
_MASK = _MaskType("Mask")
_LANE_ARRAY = _LaneArrayType("LaneArray")


def _represent(numba_type: type, llvm_type: Any) -> None:
    register_model(numba_type)(lambda manager, front: models.PrimitiveModel(manager, front, llvm_type))


def _unbox_address(_: Any, array: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(array, "address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _FLOATS.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer)


_represent(_LanesType, _FLOATS)
_represent(_MaskType, _TRUTHS)
_represent(_LaneArrayType, _FLOATS.as_pointer())
typeof_impl.register(LaneArray)(lambda value, context: _LANE_ARRAY)
unbox(_LaneArrayType)(_unbox_address)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return the code that repeats a single number in every lane, and leaves lanes as they are."""
    if kind == _LANES:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _integers(0))


def _floats(value: float) -> Any:
    return ir.Constant(_FLOATS, [float(value)] * WIDTH)


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


# Arithmetic and comparisons


def _define_binary(functions: Sequence[Any], result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Define operators between lanes, and between lanes and a single number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = _as_lanes(context, builder, values[0], signature.args[0])
        right = _as_lanes(context, builder, values[1], signature.args[1])
        return emit(builder, left, right)

    for function in functions:
        type_callable(function)(lambda context: lambda left, right: result if _LANES in (left, right) else None)
        for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *operands)(lower)


def _define_unary(function: Any, kind: Any, emit: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda context: lambda value: kind if value == kind else None)
    lower_builtin(function, type(kind))(lambda context, builder, signature, values: emit(builder, *values))


def _define_logic(functions: Sequence[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    for function in functions:
        type_callable(function)(lambda context: lambda left, right: _MASK if left == right == _MASK else None)
        lower_builtin(function, _MaskType, _MaskType)(lambda context, builder, _, values: emit(builder, *values))


def _llvm_function(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, [value])

    return emit


def _comparison(relation: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.fcmp_ordered(relation, left, right)


def _extreme(relation: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(relation, left, right), left, right)


def _fitted(function: Callable[[Any], Any], degree: int) -> list[float]:
    """Return the coefficients of a polynomial that follows a function from -0.5 to 0.5."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, [-0.5, 0.5])
    return [float(coefficient) for coefficient in series.convert(kind=np.polynomial.Polynomial).coef]


_LOG2_COEFFICIENTS = _fitted(lambda offset: np.log2(1.5 + offset), 7)
_EXP2_COEFFICIENTS = _fitted(np.exp2, 5)


def _polynomial(builder: Any, value: Any, coefficients: list[float]) -> Any:
    """Estrin's scheme, whose steps need not wait for one another as Horner's do."""
    terms = [_floats(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        paired = [
            builder.fadd(low, builder.fmul(high, value, flags=_MAY_FUSE), flags=_MAY_FUSE)
            for low, high in zip(terms[::2], terms[1::2], strict=False)
        ]
        terms = paired + terms[2 * len(paired) :]
        value = builder.fmul(value, value)
    return terms[0]


def _log2(builder: Any, value: Any) -> Any:
    """A positive float is 2^exponent × fraction, with the fraction between 1 and 2."""
    pattern = builder.bitcast(value, _INTEGERS)
    exponent = builder.sub(builder.lshr(pattern, _integers(_FRACTION_BITS)), _integers(_EXPONENT_BIAS))
    fraction_bits = builder.and_(pattern, _integers((1 << _FRACTION_BITS) - 1))
    fraction = builder.bitcast(builder.or_(fraction_bits, _integers(_EXPONENT_BIAS << _FRACTION_BITS)), _FLOATS)
    of_fraction = _polynomial(builder, builder.fsub(fraction, _floats(1.5)), _LOG2_COEFFICIENTS)
    return builder.fadd(builder.sitofp(exponent, _FLOATS), of_fraction)


def _exp2(builder: Any, value: Any) -> Any:
    """Adding a large number rounds the value to a whole one, which is then added to the exponent's bits."""
    rounder = _floats(1.5 * 2**_FRACTION_BITS)
    shifted = builder.fadd(value, rounder)
    of_rest = _polynomial(builder, builder.fsub(value, builder.fsub(shifted, rounder)), _EXP2_COEFFICIENTS)
    whole = builder.shl(builder.bitcast(shifted, _INTEGERS), _integers(_FRACTION_BITS))
    return builder.bitcast(builder.add(builder.bitcast(of_rest, _INTEGERS), whole), _FLOATS)


def _power(builder: Any, base: Any, exponent: Any) -> Any:
    """The base must be positive, and the result within the range of a float."""
    return _exp2(builder, builder.fmul(_log2(builder, base), exponent))


_define_binary((operator.add, operator.iadd), _LANES, lambda builder, a, b: builder.fadd(a, b, flags=_MAY_FUSE))
_define_binary((operator.sub, operator.isub), _LANES, lambda builder, a, b: builder.fsub(a, b, flags=_MAY_FUSE))
_define_binary((operator.mul, operator.imul), _LANES, lambda builder, a, b: builder.fmul(a, b, flags=_MAY_FUSE))
_define_binary((operator.truediv,), _LANES, lambda builder, a, b: builder.fdiv(a, b))
_define_binary((operator.pow,), _LANES, _power)
_define_binary((max,), _LANES, _extreme(">"))
_define_binary((min,), _LANES, _extreme("<"))
_define_binary((operator.lt,), _MASK, _comparison("<"))
_define_binary((operator.le,), _MASK, _comparison("<="))
_define_binary((operator.gt,), _MASK, _comparison(">"))
_define_binary((operator.ge,), _MASK, _comparison(">="))
_define_unary(abs, _LANES, _llvm_function("fabs"))
_define_unary(math.sqrt, _LANES, _llvm_function("sqrt"))
_define_unary(math.log2, _LANES, _log2)
_define_unary(operator.invert, _MASK, lambda builder, mask: builder.not_(mask))
_define_logic((operator.and_, operator.iand), lambda builder, a, b: builder.and_(a, b))
_define_logic((operator.or_, operator.ior), lambda builder, a, b: builder.or_(a, b))


# Reading and writing rows


def _element_type(array: Any, place: Any) -> Any:
    if array != _LANE_ARRAY:
        return None
    return _LANES if isinstance(place, types.Integer) else types.float64


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the code that finds a row, or one lane of a row."""
    array, place = values[:2]
    kind = signature.args[1]
    if isinstance(kind, types.Integer):
        return builder.gep(array, [context.cast(builder, place, kind, types.intp)])
    parts = zip(cgutils.unpack_tuple(builder, place), kind, strict=True)
    row, lane = (context.cast(builder, part, part_kind, types.intp) for part, part_kind in parts)
    return builder.gep(builder.bitcast(builder.gep(array, [row]), ir.FloatType().as_pointer()), [lane])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = builder.load(_pointer(context, builder, signature, values))
    return value if signature.return_type == _LANES else builder.fpext(value, ir.DoubleType())


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if isinstance(signature.args[1], types.Integer):
        value = _as_lanes(context, builder, values[2], signature.args[2])
    else:
        value = context.cast(builder, values[2], signature.args[2], types.float32)
    builder.store(value, _pointer(context, builder, signature, values))
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _element_type)
type_callable(operator.setitem)(lambda context: lambda array, place, value: _element_type(array, place) and types.none)
lower_builtin(operator.getitem, _LaneArrayType, types.Any)(_load)
lower_builtin(operator.setitem, _LaneArrayType, types.Any, types.Any)(_store)


# The functions that compiled code calls by name


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(function))


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """Return lanes that all hold this number."""
    return _LANES(number), lambda context, builder, _, values: _as_lanes(context, builder, values[0], number)


@_intrinsic
def where(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return, lane by lane, one value where a mask holds and another where it does not."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = _as_lanes(context, builder, values[1], if_true)
        other = _as_lanes(context, builder, values[2], if_false)
        return builder.select(values[0], chosen, other)

    if condition == _MASK:
        return _LANES(condition, if_true, if_false), lower
    single = types.float64(types.boolean, types.float64, types.float64)
    return single, lambda context, builder, _, values: builder.select(*values)


@_intrinsic
def mask_of(_: Any, lanes: Any) -> Any:
    """Return the mask that holds in a set of lanes, which is given as bits."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _TRUTHS)

    return _MASK(types.int64), lower


@_intrinsic
def lanes_where(_: Any, mask: Any) -> Any:
    """Return the set of lanes in which a mask holds, as bits. A single truth value stands for all lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if mask == _MASK:
            bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        else:
            bits = builder.sext(values[0], ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(mask), lower
