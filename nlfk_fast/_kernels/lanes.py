"""A number with one value for each of `WIDTH` cases, which LLVM maps to AVX-512, AVX2 or NEON.

In compiled code, `Lanes` take + - * / and comparisons, mix with plain numbers, and keep their precision
(float32 or float64). A comparison gives a `Mask`. `Rows` is a bare pointer to an array of shape
(..., WIDTH): `r[i]` loads or stores a row, and `r + i` starts further down.

Lanes can also hold a few values `abreast`, such as the points of a quadrature rule. The pressure at one point
is a long chain of operations that each wait for the last; several chains abreast keep the processor busy.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature
from numba.extending import intrinsic

from nlfk_fast._kernels import lane_types
from nlfk_fast._kernels.lane_types import INDEX, LanesType, RowsType, arithmetic, mapped, vectors

WIDTH = lane_types.WIDTH
MOST_ABREAST = 3

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any


def allocate(*shape: int, dtype: Any = np.float64) -> np.ndarray:
    """Zeros of shape (*shape, WIDTH), aligned so that no row straddles a cache line."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(*shape, WIDTH)


def _instruction(count: int, emit: Callable[..., Any]) -> Callable[[Callable[..., Lanes]], Callable[..., Lanes]]:
    return lambda function: lane_types.elementwise(function, count, emit)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}{x.type.element.intrinsic_name}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(x.type, [x.type]), full_name), [x]
        )

    return emit


@_instruction(2, _choice("<"))
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser, or b if either is NaN."""


@_instruction(2, _choice(">"))
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater, or b if either is NaN."""


@_instruction(1, _llvm("rint"))
def nearest(x: Lanes) -> Lanes:
    """The nearest whole number."""


@_instruction(1, _llvm("sqrt"))
def sqrt(x: Lanes) -> Lanes:
    """The square root."""


@_instruction(1, _llvm("fabs"))
def magnitude(x: Lanes) -> Lanes:
    """The absolute value."""


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba intrinsic. Its definition gets a typing context and then the types of the arguments."""
    return cast(Callable[..., Any], intrinsic(definition))


@primitive
def rows(typing: Any, array: Any) -> Any:
    """The rows of a C-ordered array of shape (..., WIDTH). Nothing checks an index."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.bitcast(data, lane_types.vector_of(array.dtype).as_pointer())

    return (RowsType(array.dtype)(array), emit) if array.layout == "C" else None


@primitive
def like(typing: Any, model: Any, value: Any) -> Any:
    """A number or lanes, as lanes in the precision of other lanes, rows or an array."""
    result = LanesType(model.dtype, getattr(model, "abreast", 1))

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, vectors(context, builder, args[1], value, result))

    return result(model, value), emit


@primitive
def abreast(typing: Any, model: Any, values: Any) -> Any:
    """A tuple of numbers or lanes side by side, in the precision of `model`."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, args[1]), values, strict=True)
        return cgutils.pack_array(
            builder, [vectors(context, builder, *pair, LanesType(model.dtype))[0] for pair in pairs]
        )

    return LanesType(model.dtype, len(values))(model, values), emit


@primitive
def summed(typing: Any, x: Any) -> Any:
    """The sum of the values that lie abreast in x."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        total, *rest = cgutils.unpack_tuple(builder, args[0])
        for part in rest:
            total = arithmetic("fadd")(builder, total, part)
        return cgutils.pack_array(builder, [total])

    return LanesType(x.dtype)(x), emit


@primitive
def rows_like(typing: Any, model: Any, source: Any) -> Any:
    """As many rows abreast as `model` has values."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return lane_types.loaded(builder, args[1], model.abreast)

    return LanesType(source.dtype, model.abreast)(model, source), emit


@primitive
def spread(typing: Any, source: Any, index: Any) -> Any:
    """One number of some rows, counted along them, in every lane."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        numbers = builder.bitcast(args[0], lane_types.vector_of(source.dtype).element.as_pointer())
        number = builder.load(builder.gep(numbers, [args[1]]))
        return cgutils.pack_array(builder, vectors(context, builder, number, source.dtype, LanesType(source.dtype)))

    return LanesType(source.dtype)(source, types.intp), emit


@primitive
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds, and `otherwise` in the rest."""
    result = lane_types.common(chosen, otherwise) or LanesType(types.float64)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        options = (vectors(context, builder, args[i], sig.args[i], result) for i in (1, 2))
        return mapped(type(builder).select, builder, cgutils.unpack_tuple(builder, args[0]), *options)

    return result(mask, chosen, otherwise), emit


@primitive
def everywhere(typing: Any, mask: Any) -> Any:
    """Whether a mask holds in all lanes."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        (only,), bits = cgutils.unpack_tuple(builder, args[0]), ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(only, bits), bits(-1))

    return types.boolean(mask), emit


@primitive
def scaled(typing: Any, x: Any, power: Any) -> Any:
    """x times 2 to the nearest whole power. The result must be a normal number."""
    bits, fraction = (32, 23) if x.dtype == types.float32 else (64, 52)
    whole = ir.VectorType(ir.IntType(bits), WIDTH)

    def one(builder: Any, value: Any, exponent: Any) -> Any:
        # Adding 1.5 * 2^fraction leaves the whole number in the low bits, to be shifted into the exponent.
        shifted = builder.fadd(exponent, exponent.type([1.5 * 2.0**fraction] * WIDTH))
        raised = builder.shl(builder.bitcast(shifted, whole), whole([fraction] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(value, whole), raised), value.type)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return mapped(one, builder, *(cgutils.unpack_tuple(builder, value) for value in args))

    return x(x, power), emit


@primitive
def binary_exponent(typing: Any, x: Any) -> Any:
    """The whole part of log2 x, for a positive float64."""
    whole, short = ir.VectorType(ir.IntType(64), WIDTH), ir.VectorType(INDEX, WIDTH)

    def one(builder: Any, value: Any) -> Any:
        biased = builder.trunc(builder.lshr(builder.bitcast(value, whole), whole([52] * WIDTH)), short)
        return builder.sitofp(builder.sub(biased, short([1023] * WIDTH)), value.type)

    return x(x), lambda context, builder, sig, args: mapped(one, builder, cgutils.unpack_tuple(builder, args[0]))


@primitive
def call_out(typing: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the C function at an address, with two sets of rows and a count of 1."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [args[1].type, args[2].type, args[0].type])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1], args[2], args[0].type(1)])
        return context.get_dummy_value()

    return types.none(address, first, second), emit


@primitive
def series(typing: Any, x: Any, single: Any, double: Any) -> Any:
    """The polynomial in x with whichever tuple of rising coefficients suits its precision.

    Its even and odd terms are summed apart, which makes the chain of operations half as long.
    """

    def one(builder: Any, value: Any, *terms: Any) -> Any:
        add, times = (functools.partial(arithmetic(name), builder) for name in ("fadd", "fmul"))
        square = times(value, value)
        even, odd = (
            functools.reduce(lambda total, term: add(times(total, square), term), reversed(terms[first::2]))
            for first in (0, 1)
        )
        return add(times(odd, value), even)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        given = cgutils.unpack_tuple(builder, args[1 if x.dtype == types.float32 else 2])
        terms = (vectors(context, builder, value, types.float64, x) for value in given)
        return mapped(one, builder, cgutils.unpack_tuple(builder, args[0]), *terms)

    return x(x, single, double), emit


@primitive
def atan2(typing: Any, y: Any, x: Any) -> Any:
    """By the C library, one lane at a time, so keep it out of the pressure integral."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        scalar = context.get_function(math.atan2, signature(x.dtype, x.dtype, x.dtype))

        def one(builder: Any, *sides: Any) -> Any:
            result = sides[0]
            for lane in map(INDEX, range(WIDTH)):
                result = builder.insert_element(
                    result, scalar(builder, [builder.extract_element(side, lane) for side in sides]), lane
                )
            return result

        return mapped(one, builder, *(cgutils.unpack_tuple(builder, value) for value in args))

    return x(y, x), emit


@primitive
def align_stack(typing: Any) -> Any:
    """Keep the lanes that the calling kernel spills to its stack from straddling cache lines."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        slot = cgutils.alloca_once(builder, INDEX)
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        return context.get_dummy_value()

    return types.none(), emit
