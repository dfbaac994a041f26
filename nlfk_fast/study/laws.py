"""A PTO's law: what names it, and a snapshot of its code with all that it uses."""

import dis
import enum
import functools
import hashlib
import importlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from nlfk_fast import files
from nlfk_fast.errors import InputError
from nlfk_fast.study.messages import nearest

IN_PYTHON = "<python>"
LIBRARIES = frozenset({"numpy", "scipy", "numba", *sys.stdlib_module_names} - {"__main__"})
"""Packages that a law uses as they are. From any other, it takes copies."""

_importing = threading.RLock()


class Law(str):
    """ "file.py:name". That is all that is stored, so a result can be read without the code."""

    function: Callable[..., Any] | None = None
    """If it was given in Python."""
    snapshot: "Snapshot | None" = None

    @classmethod
    def of(cls, given: Any) -> "Law | None":
        if given is None or isinstance(given, Law):
            return given
        if isinstance(function := getattr(given, "py_func", given), FunctionType):
            law = cls(f"{IN_PYTHON}:{function.__name__}")
            law.function = function
            return law
        path, _, name = given.rpartition(":") if isinstance(given, str) else ("", "", "")
        if not path or not (name.isidentifier() or path == IN_PYTHON):
            raise ValueError(
                f'must name a file and a function in it, as "laws.py:name", or be a plain function, not {given!r}'
            )
        return cls(given if path == IN_PYTHON else f"{files.expanded(path).absolute()}:{name}")

    @property
    def path(self) -> str:
        return self.rpartition(":")[0]

    @property
    def name(self) -> str:
        return self.rpartition(":")[2]

    def imported(self) -> "Law":
        if self.function is None and self.path == IN_PYTHON:
            raise InputError(
                f"the law {self.name!r} was a Python function, which a result does not keep; give it again"
            )
        law = Law(self)
        law.snapshot = Snapshot(self.function or _from_file(files.locate(self.path), self.name))
        return law

    def __repr__(self) -> str:
        """Tells laws apart, for the keys of caches."""
        return repr(f"{self} {self.snapshot.digest if self.snapshot else id(self.function)}")


def _own_modules(folder: Path) -> set[str]:
    """The modules and packages that lie in a folder, and that no library has a claim to."""
    names = {one.stem for one in folder.glob("*.py")} | {one.parent.name for one in folder.glob("*/*.py")}
    homes = {name: getattr(sys.modules.get(name), "__file__", None) or "" for name in names}
    installed = {name for name, home in homes.items() if "-packages" in home and not Path(home).is_relative_to(folder)}
    return names - installed - LIBRARIES - {"__main__", "nlfk_fast"}


def _from_file(path: Path, name: str) -> Any:
    """Runs the file afresh, and the modules beside it that it imports, so that no edit is missed."""
    module, own = ModuleType(f"_law_{path.stem}"), _own_modules(path.parent)

    def take_out() -> dict[str, ModuleType]:
        return {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] in own}

    module.__file__ = str(path)
    with _importing:
        if module.__name__ in sys.modules:
            raise InputError('it runs a study as it is imported; put that under if __name__ == "__main__":')
        hidden, writes, sys.dont_write_bytecode = take_out(), sys.dont_write_bytecode, True
        sys.path.insert(0, str(path.parent))
        sys.modules[module.__name__] = module
        importlib.invalidate_caches()
        try:
            exec(compile(files.read_text(path), str(path), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            line, fault = (lines or [getattr(error, "lineno", 1)])[-1], getattr(error, "msg", None) or error
            fault = fault if isinstance(error, InputError) else f"{type(error).__name__}: {fault}; mend the law's file"
            raise InputError(f"{path}, line {line}: {fault}") from None
        finally:
            sys.dont_write_bytecode = writes
            sys.path.remove(str(path.parent))
            del sys.modules[module.__name__]
            take_out()
            sys.modules.update(hidden)
    functions = {key: getattr(value, "py_func", value) for key, value in vars(module).items()}
    functions = {key: value for key, value in functions.items() if isinstance(value, FunctionType)}
    if name not in functions:
        raise InputError(f"{path} has no function {name!r}; {nearest(name, functions)}")
    return functions[name]


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def is_library(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or ""
    return home.partition(".")[0] in LIBRARIES


def rebuilt(
    function: FunctionType, change: Callable[[Any, frozenset[str]], Any], copies: dict[int, Any]
) -> FunctionType:
    """A copy of a function in which each global, default and enclosed value is `change(value, names in its code)`."""
    if id(function) not in copies:
        code, cells = function.__code__, tuple(type(cell)() for cell in function.__closure__ or ())
        defaults = function.__defaults__ or ()
        if len(named := function.__kwdefaults__ or {}) == code.co_kwonlyargcount > 0:  # Numba has no such defaults.
            defaults += tuple(named[name] for name in code.co_varnames[code.co_argcount :][: len(named)])
            code = code.replace(co_argcount=code.co_argcount + len(named), co_kwonlyargcount=0)
        names = frozenset(name for inner in codes_in(code) for name in inner.co_names)
        scope = {"__builtins__": __builtins__, "__name__": "_law"}
        copy = copies[id(function)] = FunctionType(code, scope, function.__name__, defaults, cells)
        scope |= {name: change(function.__globals__[name], names) for name in sorted(names & set(function.__globals__))}
        for cell, old in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = change(old.cell_contents, names)
        copy.__defaults__ = tuple(change(value, names) for value in defaults) or None
    return copies[id(function)]


class Snapshot:
    """A function with copies of its helpers and constants as they were, and a digest of them all."""

    def __init__(self, function: Any) -> None:
        self.codes: list[CodeType] = []
        self._hash, self._copies = hashlib.sha256(), dict[int, Any]()
        self.function = self._copy_of(function)
        self.digest = self._hash.hexdigest()[:32]
        del self._hash, self._copies

    @property
    def names(self) -> set[str]:
        """The globals and attributes that it may read."""
        return {name for code in self.codes for name in code.co_names}

    @functools.cached_property
    def words(self) -> set[str]:
        """Those, and the operations that it does."""
        steps = [step for code in self.codes for step in dis.get_instructions(code)]
        return self.names | {step.argrepr if step.opname == "BINARY_OP" else step.opname for step in steps}

    @functools.cached_property
    def heeded(self) -> set[str]:
        """The attributes that it reads for any end but their own value or rate, as it does not a counter."""
        heeded, read = set[str](), set[str]()
        for step in (step for code in self.codes for step in dis.get_instructions(code)):
            if step.opname == "LOAD_ATTR":
                read.add(step.argval)
            elif any(word in step.opname for word in ("STORE", "JUMP", "RETURN")):
                own = {step.argval.removesuffix("_rate")} if step.opname == "STORE_ATTR" else set()
                heeded, read = heeded | (read - own), set()
        return heeded

    def _copy_of(self, function: FunctionType) -> FunctionType:
        self._hash.update(b"%d" % [*self._copies, id(function)].index(id(function)))
        for code in codes_in(function.__code__) if id(function) not in self._copies else ():
            self.codes.append(code)
            constants = [one for one in code.co_consts if not isinstance(one, CodeType) and one != function.__doc__]
            self._hash.update(
                code.co_code + repr((constants, code.co_names, code.co_varnames[: code.co_argcount])).encode()
            )
        return rebuilt(function, self._frozen, self._copies)

    def _frozen(self, value: Any, names: frozenset[str]) -> Any:
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and not is_library(value):
            return self._copy_of(value)
        if isinstance(value, ModuleType) and not is_library(value):
            part = ModuleType(f"_law_{value.__name__}")
            inner = {name: getattr(value, name) for name in sorted(names & set(vars(value)))}
            vars(part).update({name: self._frozen(one, names - {name}) for name, one in inner.items()})
            return part
        if isinstance(inner_function := getattr(value, "__wrapped__", None), FunctionType) and not is_library(
            inner_function
        ):
            self._copy_of(inner_function)  # As by numba.vectorize.
        if isinstance(value, enum.EnumType):
            self._hash.update(repr(list(value)).encode())
        if isinstance(value, list) and all(isinstance(one, int | float) for one in value):
            value = np.array(value)  # Numba takes no list as a constant.
        if isinstance(value, np.ndarray):
            self._hash.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
            return value.copy()
        if isinstance(value, tuple):
            parts = [self._frozen(one, names) for one in value]
            self._hash.update(repr(getattr(value, "_fields", len(value))).encode())
            return value._make(parts) if hasattr(value, "_make") else tuple(parts)
        self._hash.update(repr(getattr(value, "__name__", value)).encode())
        return value

    def __getstate__(self) -> bytes:
        """By value, so that a cluster's workers need no file."""
        from numba import cloudpickle

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        import pickle

        vars(self).update(pickle.loads(state))
