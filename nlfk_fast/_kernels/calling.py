"""Cheap calls of kernels, from Python and from each other."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.core import cgutils, types

from nlfk_fast._kernels.compiling import kernel
from nlfk_fast._kernels.lanes import primitive

_found: dict[tuple[Any, bytes], Any] = {}


def _compiled_for(entry: Any, arguments: tuple[Any, ...], first: Callable[[Any], Any] = lambda kind: kind) -> Any:
    """Naming the types of a whole device takes milliseconds, and their fingerprint microseconds."""
    key = entry, compute_fingerprint(arguments)
    if key not in _found:
        kinds = first(numba.typeof(arguments[0])), *map(numba.typeof, arguments[1:])
        entry.compile(kinds)
        _found[key] = entry.overloads[kinds]
    return _found[key]


def specialised(entry: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel for arguments of these very types. It does not look at them again, which takes longer than a step."""
    return cast(Callable[..., Any], _compiled_for(entry, arguments).entry_point)


@primitive
def _store_if_it_fits(typing: Any, value: Any, room: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind, array = context.get_data_type(value), context.make_array(room)(context, builder, args[1])
        words = context.get_constant(types.intp, -(-context.get_abi_sizeof(kind) // 8))
        with builder.if_then(builder.icmp_signed("<=", words, array.nitems)):
            context.pack_value(builder, value, args[0], builder.bitcast(array.data, kind.as_pointer()))
        return words

    return types.intp(value, room), emit


@kernel
def _stow(value: Any, room: np.ndarray) -> int:
    """Returns the room that it needs."""
    return _store_if_it_fits(value, room)


def bindable(function: Callable[..., None]) -> Any:
    """A kernel that is called only through `Bound`. It finds what was bound by `bound_value` of its first argument."""
    return kernel(function, no_cpython_wrapper=True)


@primitive
def bound_value(typing: Any, pointer: Any) -> Any:
    return pointer.dtype(pointer), lambda context, builder, sig, args: context.unpack_value(
        builder, pointer.dtype, *args
    )


class Bound:
    """A kernel with its first argument given. The type of that is hidden, so its callers compile once for all.

    They take `handle`, which is good for as long as this object lives. `rest` stands for the other arguments.
    """

    def __init__(self, entry: Any, value: Any, *rest: Any) -> None:
        compiled, room = _compiled_for(entry, (value, *rest), types.CPointer), np.empty(0)
        stow = specialised(_stow, value, room)
        stow(value, room := np.empty(stow(value, room)))
        self._kept = value, room
        self.handle = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)), room.ctypes.data


@primitive
def call(typing: Any, handle: Any, rest: Any) -> Any:
    """In a kernel, call a `Bound` one with a tuple of its other arguments."""
    kinds = types.voidptr, *map(types.unliteral, rest)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        code, value = cgutils.unpack_tuple(builder, args[0])
        callee = builder.inttoptr(code, context.call_conv.get_function_type(types.none, kinds).as_pointer())
        given = builder.inttoptr(value, cgutils.voidptr_t), *cgutils.unpack_tuple(builder, args[1])
        context.call_conv.call_function(builder, callee, types.none, kinds, given)
        return context.get_dummy_value()

    return types.none(handle, rest), emit
