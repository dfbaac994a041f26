"""A number with one value for each of `WIDTH` cases, which LLVM maps to AVX-512, AVX2 or NEON.

In compiled code, `Lanes` take + - * / and comparisons, mix with plain numbers, and keep their precision
(float32 or float64). A comparison gives a `Mask`. `Rows` is a bare pointer to an array of shape
(..., WIDTH): `r[i]` loads or stores a row, and `r + i` starts further down.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 16

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any


def allocate(*shape: int, dtype: Any = np.float64) -> np.ndarray:
    """Zeros of shape (*shape, WIDTH), aligned so that no row straddles a cache line."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(*shape, WIDTH)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class _RowsType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


_MASK = _LanesType(types.boolean)
_INDEX = ir.IntType(32)


def _vector(dtype: Any) -> ir.VectorType:
    element = {types.float32: ir.FloatType(), types.float64: ir.DoubleType(), types.boolean: ir.IntType(1)}
    return ir.VectorType(element[dtype], WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _vector(kind.dtype))


@register_model(_RowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowsType) -> None:
        super().__init__(manager, kind, _vector(kind.dtype).as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    """A number or lanes, as lanes of `dtype`."""
    vector = _vector(dtype)
    if not isinstance(kind, _LanesType):
        first = builder.insert_element(
            vector(ir.Undefined), context.cast(builder, value, kind, dtype), _INDEX(0)
        )
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
    if kind.dtype == dtype:
        return value
    return (builder.fpext if dtype == types.float64 else builder.fptrunc)(value, vector)


def _common(*kinds: Any) -> _LanesType | None:
    """The one lanes type among numbers and lanes. Precisions never mix unasked."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = others.pop() if len(others) == 1 else None
    return only if isinstance(only, _LanesType) else None


def _typed(function: Any, rule: Callable[..., Any]) -> None:
    """Teach Numba the result type of `function`; `rule` gives None for arguments that are not ours."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            result = rule(*args)
            return None if result is None else signature(result, *args)

    infer_global(function)(Template)


def _elementwise(function: Any, count: int, emit: Callable[..., Any], result: Any = None) -> None:
    def rule(*kinds: Any) -> Any:
        return _common(*kinds) and (result or _common(*kinds)) if len(kinds) == count else None

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        dtype = next(kind.dtype for kind in sig.args if isinstance(kind, _LanesType))
        pairs = zip(args, sig.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, value, kind, dtype) for value, kind in pairs))

    _typed(function, rule)
    mixes = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for kinds in mixes if count == 2 else [(_LanesType,)]:
        lower_builtin(function, *kinds)(lower)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}{x.type.element.intrinsic_name}"
        declared = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(x.type, [x.type]), full_name
        )
        return builder.call(declared, [x])

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _builtin(name: str) -> Callable[..., Lanes]:
    def function(*args: Lanes) -> Lanes:
        raise TypeError(f"{name} exists in compiled code only")

    function.__name__ = function.__qualname__ = name
    return function


minimum = _builtin("minimum")
"""minimum(a, b): the lesser, or b if either is NaN."""
maximum = _builtin("maximum")
"""maximum(a, b): the greater, or b if either is NaN."""
nearest = _builtin("nearest")
"""nearest(x): the nearest whole number."""
sqrt = _builtin("sqrt")
magnitude = _builtin("magnitude")

for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _elementwise(getattr(operator, _name), 2, _arithmetic(_instruction))
    _elementwise(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _elementwise(getattr(operator, _name), 2, _comparison(_sign), _MASK)
_elementwise(operator.and_, 2, lambda builder, a, b: builder.and_(a, b))
_elementwise(operator.or_, 2, lambda builder, a, b: builder.or_(a, b))
_elementwise(operator.invert, 1, lambda builder, a: builder.xor(a, a.type([1] * WIDTH)))
_elementwise(operator.neg, 1, lambda builder, a: builder.fneg(a))
_elementwise(minimum, 2, _choice("<"))
_elementwise(maximum, 2, _choice(">"))
_elementwise(nearest, 1, _llvm("rint"))
_elementwise(sqrt, 1, _llvm("sqrt"))
_elementwise(magnitude, 1, _llvm("fabs"))


def _on_rows(result: Callable[[Any], Any]) -> Callable[..., Any]:
    def rule(*kinds: Any) -> Any:
        ours = len(kinds) > 1 and isinstance(kinds[0], _RowsType) and isinstance(kinds[1], types.Integer)
        return result(kinds[0]) if ours else None

    return rule


_typed(operator.add, _on_rows(lambda kind: kind))
_typed(operator.getitem, _on_rows(lambda kind: _LanesType(kind.dtype)))
_typed(operator.setitem, _on_rows(lambda kind: types.none))


@lower_builtin(operator.add, _RowsType, types.Integer)
def _row_address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.gep(args[0], [context.cast(builder, args[1], sig.args[1], types.intp)])


@lower_builtin(operator.getitem, _RowsType, types.Integer)
def _load_row(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_row_address(context, builder, sig, args), align=4)


@lower_builtin(operator.setitem, _RowsType, types.Integer, types.Any)
def _store_row(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = _as_lanes(context, builder, args[2], sig.args[2], sig.args[0].dtype)
    builder.store(value, _row_address(context, builder, sig, args), align=4)
    return context.get_dummy_value()


@intrinsic
def _rows(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.bitcast(data, _vector(array.dtype).as_pointer())

    return (_RowsType(array.dtype)(array), emit) if array.layout == "C" else None


@intrinsic
def _like(typing: Any, model: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return _as_lanes(context, builder, args[1], value, model.dtype)

    return _LanesType(model.dtype)(model, value), emit


@intrinsic
def _select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    plain = isinstance(chosen, types.Number) and isinstance(otherwise, types.Number)
    result: Any = _LanesType(types.float64) if plain else _common(chosen, otherwise)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        options = (_as_lanes(context, builder, args[i], sig.args[i], result.dtype) for i in (1, 2))
        return builder.select(args[0], *options)

    return result(mask, chosen, otherwise), emit


@intrinsic
def _everywhere(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(args[0], bits), bits(-1))

    return types.boolean(mask), emit


@intrinsic
def _scaled(typing: Any, x: Any, power: Any) -> Any:
    bits, fraction = (32, 23) if x.dtype == types.float32 else (64, 52)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        # Adding 1.5 * 2^fraction leaves the whole number in the low bits, to be shifted into the exponent.
        whole = ir.VectorType(ir.IntType(bits), WIDTH)
        shifted = builder.fadd(args[1], args[1].type([1.5 * 2.0**fraction] * WIDTH))
        exponent = builder.shl(builder.bitcast(shifted, whole), whole([fraction] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(args[0], whole), exponent), args[0].type)

    return x(x, power), emit


@intrinsic
def _series(typing: Any, x: Any, single: Any, double: Any) -> Any:
    which = 1 if x.dtype == types.float32 else 2

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[which])
        *terms, total = (_as_lanes(context, builder, value, types.float64, x.dtype) for value in values)
        for term in reversed(terms):
            total = _arithmetic("fadd")(builder, _arithmetic("fmul")(builder, total, args[0]), term)
        return total

    return x(x, single, double), emit


@intrinsic
def _atan2(typing: Any, y: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        scalar = context.get_function(math.atan2, signature(x.dtype, x.dtype, x.dtype))
        result = args[0]
        for lane in map(_INDEX, range(WIDTH)):
            angle = scalar(builder, [builder.extract_element(value, lane) for value in args])
            result = builder.insert_element(result, angle, lane)
        return result

    return x(y, x), emit


rows: Callable[[np.ndarray], Rows] = _rows
"""rows(array): the rows of a C-ordered array of shape (..., WIDTH). Nothing checks an index."""
like: Callable[[Any, Any], Lanes] = _like
"""like(model, value): a number or lanes, as lanes in the precision of other lanes, rows or an array."""
select: Callable[[Mask, Any, Any], Lanes] = _select
"""select(mask, chosen, otherwise): lane by lane."""
everywhere: Callable[[Mask], bool] = _everywhere
"""everywhere(mask): whether it holds in all lanes."""
scaled: Callable[[Lanes, Lanes], Lanes] = _scaled
"""scaled(x, power): x times 2 to the nearest whole power. The result must be a normal number."""
series: Callable[[Lanes, tuple[float, ...], tuple[float, ...]], Lanes] = _series
"""series(x, single, double): the polynomial whose rising coefficients suit the precision of x."""
atan2: Callable[[Lanes, Lanes], Lanes] = _atan2
"""atan2(y, x): by the C library, one lane at a time, so keep it out of the pressure integral."""
