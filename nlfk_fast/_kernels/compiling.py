"""Every choice about compilation: options, dispatch on kinds, and the cache of machine code."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core import cgutils, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload

from nlfk_fast._kernels.lowering import LeanCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


# Fusing a multiply with an add is the only liberty taken: NaN and infinity must survive to show divergence,
# and `exp2` relies on sums keeping their order. Python owns all memory, so nothing counts references.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "_nrt": False,
    "pipeline_class": LeanCompiler,
    "no_cfunc_wrapper": True,
}
_ENTRY: Any = {**_OPTIONS, "nogil": True, "forceinline": False}
_INLINED: Any = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}


@dataclass
class Hooks:
    """What the rest of the program decides: where machine code is kept, and how a wait is announced."""

    folder: Callable[[], Path | None] = lambda: None
    announce: Callable[[], None] = lambda: None


hooks = Hooks()


def _plain(kind: Any) -> Any:
    return numba.types.unliteral(kind) if isinstance(kind, numba.types.Literal) else kind


def inline(function: Function) -> Function:
    """Compile into each caller. Not callable from Python."""
    dispatcher: Any = numba.njit(**_INLINED)(function)
    template = dispatcher.get_call_template
    # Else it would be compiled again for every constant that it is given.
    dispatcher.get_call_template = lambda args, named: template(tuple(map(_plain, args)), named)
    return cast(Function, dispatcher)


def kernel(function: Function, **options: Any) -> Function:
    """Compile an entry point, once for each combination of kinds that is used. It releases the GIL."""
    dispatcher = numba.njit(**_ENTRY, **options)(function)
    dispatcher._cache = _MachineCode(f"{function.__module__}.{function.__name__}")
    return cast(Function, dispatcher)


def variant(generic: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Make the decorated function the body of `generic` wherever its first argument is a `kind`.

    The choice is made while compiling, so a study pays nothing for the kinds that it does not use.
    """

    def register(body: Function) -> Function:
        @functools.wraps(body)
        def choose(first: Any, *rest: Any) -> Function | None:
            return body if getattr(first, "instance_class", None) is kind else None

        overload(generic, jit_options=_INLINED, strict=False)(choose)
        return body

    return register


class Phase:
    """A point in a stage at which forces act. A kind of force takes part by decorating a function with `of`.

    In compiled code, `each(forces, arguments)` calls that function for each force of a tuple in turn.
    """

    def __init__(self) -> None:
        self._bodies: dict[type, Any] = {}
        self.each: Any = intrinsic(lambda typing, forces, arguments: self._each(typing, forces, arguments))

    def of(self, kind: type) -> Callable[[Function], Function]:
        return lambda body: self._bodies.setdefault(kind, inline(body))

    def _each(self, typing: Any, forces: Any, arguments: Any) -> Any:
        calls = []
        for i, force in enumerate(forces):
            if force.instance_class in self._bodies:
                body = typing.resolve_value_type(self._bodies[force.instance_class])
                calls.append((i, body, typing.resolve_function_type(body, (force, *arguments), {})))

        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            for i, body, call in calls:
                given = builder.extract_value(args[0], i), *cgutils.unpack_tuple(builder, args[1])
                context.get_function(body, call)(builder, given)
            return context.get_dummy_value()

        return numba.types.none(forces, arguments), emit


@functools.cache
def has_wide_registers() -> bool:
    """Whether code is compiled for AVX-512."""
    return "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2]


@functools.cache
def _source_digest() -> bytes:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    versions = (numba.__version__, llvmlite.__version__, sys.version)
    return hashlib.sha256(b"".join(sources) + repr(versions).encode()).digest()


class _MachineCode(NullCache):
    """Stands in for Numba's cache, which misses edits to callees and shares an index between writers.

    Here each entry is one file, named by all kernel sources, the versions, the processor and the signature,
    led by its checksum, and put in place in one step. Whatever cannot be read is compiled again.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        folder = hooks.folder()
        identity = repr((self._name, str(signature), codegen.magic_tuple())).encode()
        name = hashlib.sha256(_source_digest() + identity).hexdigest()[:32]
        return None if folder is None else folder / "kernels" / f"{name}.bin"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own cache would refresh the context here, which imports all that only compiling needs.
        if (path := self._path(sig, target_context.codegen())) is not None:
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        hooks.announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if (path := self._path(sig, cres.codegen)) is None:
            return
        payload = serialize.dumps(cres._reduce())
        scratch = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(exist_ok=True)
            scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(scratch, path)
        except OSError:
            with contextlib.suppress(OSError):
                scratch.unlink()
