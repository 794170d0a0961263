"""Eight doubles that kernels treat as one number.

A formula written with lanes becomes vector instructions by construction, however short or branched the loop around
it is. On a processor with narrower registers, LLVM splits them. The functions here exist in compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .._types import Array

WIDTH = 8
BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


class Lanes(Protocol):
    """For the type checker. Lanes mix with numbers, which stand for the same value in each."""

    def __add__(self, other: "Operand", /) -> "Lanes": ...
    def __sub__(self, other: "Operand", /) -> "Lanes": ...
    def __mul__(self, other: "Operand", /) -> "Lanes": ...
    def __truediv__(self, other: "Operand", /) -> "Lanes": ...
    def __radd__(self, other: float, /) -> "Lanes": ...
    def __rsub__(self, other: float, /) -> "Lanes": ...
    def __rmul__(self, other: float, /) -> "Lanes": ...
    def __rtruediv__(self, other: float, /) -> "Lanes": ...
    def __neg__(self) -> "Lanes": ...


Operand: TypeAlias = Lanes | float
Index: TypeAlias = tuple[int, ...]

_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    single = builder.insert_element(
        _DOUBLES(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *(_as_lanes(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
    )


def _define_operator(operations: tuple[Any, ...], instruction: str) -> None:
    for operation in operations:
        type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for kinds in [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]:
            lower_builtin(operation, *kinds)(_lowering(lambda b, x, y: getattr(b, instruction)(x, y, flags=_FUSED)))


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")
type_callable(operator.neg)(lambda _: lambda a: _LANES if a == _LANES else None)
lower_builtin(operator.neg, _LanesType)(_lowering(lambda builder, x: builder.fneg(x)))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda _, x: (result(x), _lowering(emit)))


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _folded(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        for step in (4, 2, 1):
            partners = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ step for lane in range(WIDTH)])
            x = combine(builder, x, builder.shuffle_vector(x, x, partners))
        return builder.extract_element(x, ir.IntType(32)(0))

    return emit


def _exponent_bits(builder: Any, x: Any) -> Any:
    shifted = builder.sub(builder.bitcast(x, _INTEGERS), _INTEGERS([BITS_OF_ROOT_HALF] * WIDTH))
    return builder.ashr(shifted, _INTEGERS([52] * WIDTH))


def _mantissa(builder: Any, x: Any) -> Any:
    scale = builder.shl(_exponent_bits(builder, x), _INTEGERS([52] * WIDTH))
    return builder.bitcast(builder.sub(builder.bitcast(x, _INTEGERS), scale), _DOUBLES)


splat: Callable[[float], Lanes] = _unary(lambda _, x: x)
root: Callable[[Lanes], Lanes] = _unary(lambda builder, x: _call(builder, f"llvm.sqrt.v{WIDTH}f64", x))
magnitude: Callable[[Lanes], Lanes] = _unary(lambda builder, x: _call(builder, f"llvm.fabs.v{WIDTH}f64", x))
total: Callable[[Lanes], float] = _unary(_folded(lambda builder, a, b: builder.fadd(a, b)), types.float64)
least: Callable[[Lanes], float] = _unary(_folded(_pick("<")), types.float64)
greatest: Callable[[Lanes], float] = _unary(_folded(_pick(">")), types.float64)
# x = mantissa 2^exponent, with the mantissa between the roots of 1/2 and 2.
mantissa: Callable[[Lanes], Lanes] = _unary(_mantissa)
exponent: Callable[[Lanes], Lanes] = _unary(lambda builder, x: builder.sitofp(_exponent_bits(builder, x), _DOUBLES))
lesser: Callable[[Operand, Operand], Lanes] = intrinsic(lambda _, a, b: (_LANES(a, b), _lowering(_pick("<"))))
greater: Callable[[Operand, Operand], Lanes] = intrinsic(lambda _, a, b: (_LANES(a, b), _lowering(_pick(">"))))


def _if_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _LANES(a, b, then, otherwise), _lowering(lambda to, a, b, c, d: to.select(to.fcmp_ordered("<", a, b), c, d))


def _rough_inverse_root(_: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if "+avx512f" in context.codegen().magic_tuple()[2]:
            return _call(builder, "llvm.x86.avx512.rsqrt14.pd.512", values[0], _DOUBLES(None), ir.IntType(8)(-1))
        # Halving the bits halves the logarithm. A Newton step with minimax constants follows.
        halved = builder.lshr(builder.bitcast(values[0], _INTEGERS), _INTEGERS([1] * WIDTH))
        guess = builder.bitcast(builder.sub(_INTEGERS([0x5FE4 << 48] * WIDTH), halved), _DOUBLES)
        product = builder.fmul(builder.fmul(values[0], guess), guess, flags=_FUSED)
        defect = builder.fsub(_DOUBLES([2.38924456] * WIDTH), product, flags=_FUSED)
        return builder.fmul(builder.fmul(guess, _DOUBLES([0.703952253] * WIDTH)), defect)

    return _LANES(x), emit


def _lane(_: Any, x: Any, index: Any) -> Any:
    return types.float64(x, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, places = signature.args[0], cgutils.unpack_tuple(builder, values[1])
    index = [context.cast(builder, *pair, types.intp) for pair in zip(places, signature.args[1], strict=True)]
    array = context.make_array(kind)(context, builder, values[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), _DOUBLES.as_pointer())


def _holds_lanes(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index)


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, index), emit) if _holds_lanes(array, index) else None


def _store(_: Any, array: Any, index: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_as_lanes(context, builder, x, values[2]), _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, x), emit) if _holds_lanes(array, index) else None


if_below: Callable[[Operand, Operand, Operand, Operand], Lanes] = intrinsic(_if_below)  # c if a < b else d
rough_inverse_root: Callable[[Lanes], Lanes] = intrinsic(_rough_inverse_root)  # To 7e-4 or better.
lane: Callable[[Lanes, int], float] = intrinsic(_lane)
# The entry at the index and the seven after it. Nothing checks the bounds.
load: Callable[[Array, Index], Lanes] = intrinsic(_load)
store: Callable[[Array, Index, Operand], None] = intrinsic(_store)
