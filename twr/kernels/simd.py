"""A vector of eight doubles for compiled kernels.

A loop written with `Vec` is vectorised by construction, with a fixed order of operations, where an
auto-vectoriser would need `fastmath` and still refuse a folded logarithm. LLVM maps it to one
AVX-512 register, two of AVX2 or four of NEON or SSE2, so it runs on any CPU.

Arithmetic and comparisons work lane by lane and accept a number on either side. These names have
meaning only inside a kernel.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from twr.model.validation import Array

LANES = 8

F = TypeVar("F", bound=Callable[..., Any])


class Mask:
    """Eight booleans."""

    if TYPE_CHECKING:

        def __and__(self, other: "Mask") -> "Mask": ...
        def __or__(self, other: "Mask") -> "Mask": ...


class Vec:
    """Eight doubles."""

    if TYPE_CHECKING:

        def __add__(self, other: "Vec | float") -> "Vec": ...
        def __sub__(self, other: "Vec | float") -> "Vec": ...
        def __mul__(self, other: "Vec | float") -> "Vec": ...
        def __truediv__(self, other: "Vec | float") -> "Vec": ...
        def __radd__(self, other: float) -> "Vec": ...
        def __rsub__(self, other: float) -> "Vec": ...
        def __rmul__(self, other: float) -> "Vec": ...
        def __rtruediv__(self, other: float) -> "Vec": ...
        def __neg__(self) -> "Vec": ...
        def __lt__(self, other: "Vec | float") -> Mask: ...
        def __le__(self, other: "Vec | float") -> Mask: ...
        def __gt__(self, other: "Vec | float") -> Mask: ...
        def __ge__(self, other: "Vec | float") -> Mask: ...


_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_BOOLS = ir.VectorType(ir.IntType(1), LANES)
_I32 = ir.IntType(32)


def _numba_type(name: str, representation: Any) -> Any:
    # Numba's disk cache pickles types by reference, so the class needs a name in this module.
    kind = globals()[name] = type(name, (types.Type,), {"__module__": __name__})
    register_model(kind)(lambda dmm, of: models.PrimitiveModel(dmm, of, representation))
    return kind(name)


_VEC = _numba_type("_VecType", _DOUBLES)
_MASK = _numba_type("_MaskType", _BOOLS)


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_I32, LANES), order))


def _repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _I32(0)), [0] * LANES)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _widened(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba code generator that calls `emit(builder, *args)` with numbers made vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def widen(kind: Any, arg: Any) -> Any:
            if kind in (_VEC, _MASK):
                return arg
            return _repeat(builder, context.cast(builder, arg, kind, types.float64))

        return emit(builder, *map(widen, signature.args, args))

    return generate


def _binary(functions: list[Any], operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
        return result if fits and operand in (left, right) else None

    vector = type(operand)
    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in ((vector, vector), (vector, types.Number), (types.Number, vector)):
            lower_builtin(function, *kinds)(_widened(emit))


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_binary([operator.add, operator.iadd], _VEC, _VEC, ir.IRBuilder.fadd)
_binary([operator.sub, operator.isub], _VEC, _VEC, ir.IRBuilder.fsub)
_binary([operator.mul, operator.imul], _VEC, _VEC, ir.IRBuilder.fmul)
_binary([operator.truediv, operator.itruediv], _VEC, _VEC, ir.IRBuilder.fdiv)
_binary([operator.lt], _VEC, _MASK, _compare("<"))
_binary([operator.le], _VEC, _MASK, _compare("<="))
_binary([operator.gt], _VEC, _MASK, _compare(">"))
_binary([operator.ge], _VEC, _MASK, _compare(">="))
_binary([operator.and_], _MASK, _MASK, ir.IRBuilder.and_)
_binary([operator.or_], _MASK, _MASK, ir.IRBuilder.or_)
type_callable(operator.neg)(lambda context: lambda value: _VEC if value == _VEC else None)
lower_builtin(operator.neg, type(_VEC))(_widened(ir.IRBuilder.fneg))


def _primitive(result: Any, generate: Callable[..., Any]) -> Callable[[F], F]:
    """Give the decorated declaration its code generator."""

    def declare(declaration: F) -> F:
        typers: list[Callable[..., Any]] = [
            lambda context, a: (result(a), generate),
            lambda context, a, b: (result(a, b), generate),
            lambda context, a, b, c: (result(a, b, c), generate),
        ]
        return cast(F, intrinsic(typers[declaration.__code__.co_argcount - 1]))

    return declare


def _lanewise(emit: Callable[..., Any], result: Any = _VEC) -> Callable[[F], F]:
    return _primitive(result, _widened(emit))


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _reduce(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        for distance in (4, 2, 1):
            partner = _shuffle(builder, value, [lane ^ distance for lane in range(LANES)])
            value = combine(builder, value, partner)
        return builder.extract_element(value, _I32(0))

    return emit


def _compound(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(builder.fadd(a, b), builder.fmul(a, b))


def _mantissa(builder: Any, value: Any) -> Any:
    fraction = builder.and_(builder.bitcast(value, _BITS), _BITS([2**52 - 1] * LANES))
    return builder.bitcast(builder.or_(fraction, _BITS([1023 << 52] * LANES)), _DOUBLES)


def _exponent(builder: Any, value: Any) -> Any:
    biased = builder.lshr(builder.bitcast(value, _BITS), _BITS([52] * LANES))
    return builder.sitofp(builder.sub(biased, _BITS([1023] * LANES)), _DOUBLES)


def _any(builder: Any, mask: Any) -> Any:
    return _call(builder, "llvm.vector.reduce.or.v8i1", ir.IntType(1), mask)


def _access(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A load, or with a third argument a store, masked where it would pass the array's end."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    pointer = builder.bitcast(builder.gep(array.data, [index]), _DOUBLES.as_pointer())
    left = builder.sub(array.nitems, index)
    loaded = cgutils.alloca_once(builder, _DOUBLES)
    with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES)), likely=True) as cases:
        with cases[0]:
            if len(args) == 2:
                builder.store(builder.load(pointer, align=8), loaded)
            else:
                builder.store(args[2], pointer, align=8)
        with cases[1]:
            inside = builder.icmp_signed("<", _BITS(list(range(LANES))), _repeat(builder, left))
            if len(args) == 2:
                operands = (pointer, _I32(8), inside, _DOUBLES([0.0] * LANES))
                part = _call(builder, "llvm.masked.load.v8f64.p0", _DOUBLES, *operands)
                builder.store(part, loaded)
            else:
                operands = (args[2], pointer, _I32(8), inside)
                _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *operands)
    return builder.load(loaded) if len(args) == 2 else context.get_dummy_value()


@_primitive(_VEC, _access)
def load(array: Array, index: int) -> Vec:
    """array[index : index + 8] of a contiguous vector, with zeros past its end."""
    raise NotImplementedError


@_primitive(types.void, _access)
def store(array: Array, index: int, value: Vec) -> None:
    """Set array[index : index + 8] of a contiguous vector, as far as it reaches."""
    raise NotImplementedError


@_lanewise(lambda builder, value: value)
def splat(value: float) -> Vec:
    """`value` in every lane."""
    raise NotImplementedError


@_lanewise(ir.IRBuilder.select)
def where(mask: Mask, yes: Vec | float, no: Vec | float) -> Vec:
    """`yes` in the lanes of `mask`, else `no`."""
    raise NotImplementedError


@_lanewise(_pick(">"))
def maximum(a: Vec | float, b: Vec | float) -> Vec:
    """The larger in each lane; `b` where either is NaN."""
    raise NotImplementedError


@_lanewise(_pick("<"))
def minimum(a: Vec | float, b: Vec | float) -> Vec:
    """The smaller in each lane; `b` where either is NaN."""
    raise NotImplementedError


@_lanewise(lambda builder, *args: _call(builder, "llvm.fma.v8f64", _DOUBLES, *args))
def fma(a: Vec | float, b: Vec | float, c: Vec | float) -> Vec:
    """a·b + c with a single rounding."""
    raise NotImplementedError


@_lanewise(lambda builder, value: _call(builder, "llvm.sqrt.v8f64", _DOUBLES, value))
def sqrt(value: Vec) -> Vec:
    """The square root of each lane."""
    raise NotImplementedError


@_lanewise(_mantissa)
def mantissa(value: Vec) -> Vec:
    """m in [1, 2) of a positive value m·2^e."""
    raise NotImplementedError


@_lanewise(_exponent)
def exponent(value: Vec) -> Vec:
    """e of a positive value m·2^e."""
    raise NotImplementedError


@_lanewise(_reduce(ir.IRBuilder.fadd), types.float64)
def total(value: Vec) -> float:
    """The sum of the lanes."""
    raise NotImplementedError


@_lanewise(_reduce(_pick(">")), types.float64)
def largest(value: Vec) -> float:
    """The largest lane."""
    raise NotImplementedError


@_lanewise(_reduce(_compound), types.float64)
def compounded(value: Vec) -> float:
    """Π(1 + lane) − 1, accurate for tiny lanes too."""
    raise NotImplementedError


@_lanewise(_any, types.boolean)
def anywhere(mask: Mask) -> bool:
    """Whether any lane is set."""
    raise NotImplementedError
