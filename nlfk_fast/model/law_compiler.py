"""A user's law as a C function over the lanes, which the stepper calls by its address.

`now` and `s` are records whose fields lie one row apart. Pointed at a lane, they read that column of the law's block.
"""

import difflib
import dis
import itertools
import os
import re
import threading
import warnings
from collections import namedtuple
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from nlfk_fast._kernels.forces import law as rows
from nlfk_fast._kernels.lanes import WIDTH, primitive
from nlfk_fast.console import notice
from nlfk_fast.errors import InputError
from nlfk_fast.study.laws import Snapshot, is_library, rebuilt
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.pto import Pto

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "boundscheck": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_ROW = 8 * WIDTH
_PLAINER = {
    r" at 0x\w+|Record\(.*|_law_|\. Raised from.*": "",
    r"No implementation of function Function\(<.*?_?(\w+)'?>\) found.*": r"it has no \1 for these arguments",
}

_compiled: dict[str, Any] = {}
"""Never emptied, for a stepper may still hold an address."""
_compiling = threading.Lock()


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """NumPy's, for one number: Numba's own would allocate arrays, and take seconds to compile."""


def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    """NumPy's, for one number, which Numba lacks."""


def _where(condition: Any, x: Any, y: Any) -> Any:
    """NumPy's, which for one number would give an array."""


_FOR_NUMBERS = {"interp": _interp, "clip": _clip, "where": _where}


@overload(_interp)
def _interp_of(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    def scalar(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
        low, high = 0, len(xp) - 1
        if len(xp) != len(fp) or x != x or xp[low] > xp[high]:
            return np.nan
        if left is not None and x < xp[low]:
            return float(left)
        if right is not None and x > xp[high]:
            return float(right)
        if not xp[low] < x < xp[high]:
            return float(fp[low] if x <= xp[low] else fp[high])
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if xp[middle] <= x else (low, middle)
        return fp[low] + (fp[high] - fp[low]) * (x - xp[low]) / (xp[high] - xp[low])

    def of_tuples(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
        return _interp(x, np.array(xp), np.array(fp), left, right)

    def general(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
        return np.interp(x, xp, fp)

    if not isinstance(x, types.Number):
        return general if left is right is None else None
    return of_tuples if isinstance(xp, types.Tuple) or isinstance(fp, types.Tuple) else scalar


@overload(_clip)
def _clip_of(a: Any, a_min: Any, a_max: Any) -> Any:
    def clipped(a: Any, a_min: Any, a_max: Any) -> Any:
        raised = a if a_min is None else np.maximum(a, a_min)
        return raised if a_max is None else np.minimum(raised, a_max)

    return clipped


@overload(_where, strict=False)
def _where_of(condition: Any, x: Any, y: Any) -> Any:
    if isinstance(condition, types.Boolean):
        return lambda condition, x, y: x if condition else y
    return lambda condition, x, y: np.where(condition, x, y)


def _jitted(function: FunctionType) -> Any:
    """With its helpers compiled too."""
    copies, done = dict[int, Any](), dict[int, Any]()

    def change(value: Any, names: frozenset[str]) -> Any:
        for name, ours in _FOR_NUMBERS.items():
            if value is getattr(np, name):
                return ours
        if isinstance(value, FunctionType) and not is_library(value):
            copy = rebuilt(value, change, copies)
            return done.setdefault(id(copy), numba.njit(**_OPTIONS)(copy))
        if isinstance(value, ModuleType) and (not is_library(value) or (value is np and names & set(_FOR_NUMBERS))):
            part = ModuleType(value.__name__)
            vars(part).update({name: change(getattr(value, name), names - {name}) for name in names & set(dir(value))})
            return part
        return value

    return change(function, frozenset())


def _record(fields: dict[str, int]) -> Any:
    places: Any = [(name, {"type": types.float64, "offset": row * _ROW}) for name, row in fields.items()]
    return types.Record(places, (max(fields.values(), default=0) + 1) * _ROW, aligned=True)


def now_rows(dofs: tuple[str, ...]) -> dict[str, int]:
    """The fields of `now`, and their rows in a law's block."""
    names = [re.sub(r"\W", "_", dof) for dof in dofs]
    fields = {name: rows.DOFS + row for row, name in enumerate([*names, *(f"{name}_velocity" for name in names)])}
    return fields | {
        name: getattr(rows, name.upper()) for name in ("time", "position", "velocity", "elevation", "excitation")
    }


def scalars_of(pto: Pto) -> list[str]:
    return [name for name, value in pto.parameters.items() if not isinstance(value, tuple)]


def compiled_law(pto: Pto, dofs: tuple[str, ...]) -> Any:
    """A cfunc of (blocks, parameters, batches), which are (batches, rows, WIDTH) with the rows of this law alone."""
    tables = {name: value for name, value in pto.parameters.items() if isinstance(value, tuple)}
    key = repr((pto.law.snapshot.digest, dofs, scalars_of(pto), tables, list(pto.states), bool(pto.sample_time)))
    with _compiling:
        if key not in _compiled:
            notice(f"Compiling the law of PTO {pto.name!r}.")
            _compiled[key] = _compile(pto, dofs, {name: np.array(value) for name, value in tables.items()})
    return _compiled[key]


def _compile(pto: Pto, dofs: tuple[str, ...], tables: dict[str, np.ndarray]) -> Any:
    snapshot, scalars, first = pto.law.snapshot, scalars_of(pto), rows.DOFS + 2 * len(dofs)
    states = {name: first + row for row, name in enumerate([*pto.states, *(f"{name}_rate" for name in pto.states)])}
    fields = {"now": list(now_rows(dofs)), "p": [*scalars, *tables], "s": list(states)}
    _check_names(pto, fields)
    arrays = tuple(tables.values())
    kinds = [types.float64] * len(scalars) + [numba.typeof(array).copy(readonly=True) for array in arrays]
    parameters = types.BaseTuple.from_types(kinds, namedtuple("p", fields["p"])) if kinds else _record({})  # type: ignore[misc]
    given = _record(now_rows(dofs)), parameters, _record(states)

    @primitive
    def arguments(typing: Any, block: Any, own: Any, start: Any, own_start: Any, constants: Any) -> Any:
        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            now, p, s = (context.get_value_type(kind) for kind in given)
            lane, own_lane = builder.gep(args[0], [args[2]]), builder.gep(args[1], [args[3]])
            values = [builder.load(builder.gep(own_lane, [args[3].type(WIDTH * i)])) for i in range(len(scalars))]
            values += [builder.extract_value(args[4], i) for i in range(len(arrays))]
            p = context.make_tuple(builder, parameters, values) if kinds else builder.bitcast(lane, p)
            return context.make_tuple(
                builder, sig.return_type, [builder.bitcast(lane, now), p, builder.bitcast(lane, s)]
            )

        return types.Tuple(given)(block, own, types.int64, types.int64, constants), emit

    law, size, own_size = _jitted(snapshot.function), (first + len(states)) * WIDTH, len(scalars) * WIDTH
    if law.py_func.__code__.co_argcount > 3:
        whole, rest = law, law.py_func.__defaults__[3 - law.py_func.__code__.co_argcount :]
        law = numba.njit(**_OPTIONS)(lambda now, p, s: whole(now, p, s, *rest))

    def over_lanes(block: Any, own: Any, batches: int) -> None:
        for batch in range(batches):
            for lane in range(WIDTH):
                now, p, s = arguments(block, own, batch * size + lane, batch * own_size + lane, arrays)
                try:
                    force = law(now, p, s)
                except Exception:
                    force = np.nan
                block[batch * size + rows.FORCE * WIDTH + lane] = force

    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            law.compile(given)
    except Exception as error:
        raise _explained(snapshot, error, fields) from None
    if not isinstance(law.nopython_signatures[0].return_type, types.Float | types.Integer):
        raise InputError(f"{_place(snapshot)}: a law must return one number, its force, whichever way it goes")
    pointer = types.CPointer(types.float64)
    return numba.cfunc(types.void(pointer, pointer, types.int64), error_model="numpy")(over_lanes)


def _place(snapshot: Snapshot, line: int | None = None, code: Any = None) -> str:
    code = code or snapshot.codes[0]
    return f"{code.co_filename}, line {line or code.co_firstlineno}, in {code.co_name}"


def _unknown(place: str, role: str, name: str, known: list[str]) -> InputError:
    kind = {"now": "now has no", "p": "the PTO has no parameter", "s": "the PTO has no state or rate"}[role]
    hint = nearest(name, known) if known else f"add it to the PTO's {'parameters' if role == 'p' else 'states'}"
    return InputError(f"{place}: {kind} {name!r}; {hint}")


def _check_names(pto: Pto, fields: dict[str, list[str]]) -> None:
    """What the law reads of its arguments, and writes to them. Numba itself finds a helper's slips."""
    snapshot = pto.law.snapshot
    code = snapshot.function.__code__
    if not code.co_argcount - len(snapshot.function.__defaults__ or ()) <= 3 <= code.co_argcount:
        raise InputError(f"{_place(snapshot)}: a law takes three arguments, as in def {code.co_name}(now, p, s)")
    roles = dict(zip(code.co_varnames[:3], fields, strict=True))
    for before, step in itertools.pairwise(dis.get_instructions(code)):
        owner = before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
        if step.opname in ("LOAD_ATTR", "STORE_ATTR") and "LOAD_FAST" in before.opname and owner in roles:
            role, place = roles[owner], _place(snapshot, step.positions and step.positions.lineno)
            if step.argval not in fields[role]:
                raise _unknown(place, role, step.argval, fields[role])
            if step.opname == "STORE_ATTR" and role != "s":
                raise InputError(f"{place}: a law cannot change {owner}.{step.argval}; keep what changes in a state")
    for inner in snapshot.codes if not pto.sample_time else ():
        for step in dis.get_instructions(inner):
            if step.opname == "STORE_ATTR" and step.argval in pto.states:
                raise InputError(
                    f"{_place(snapshot, step.positions and step.positions.lineno, inner)}: only a sampled law may "
                    f"assign the state {step.argval!r}; set {step.argval}_rate, or give the PTO a sample_time"
                )


def _uses(snapshot: Snapshot, name: str) -> list[tuple[str, Any]]:
    """Each place where a global or an attribute is named, and what was loaded just before."""
    return [
        (_place(snapshot, step.positions and step.positions.lineno, code), before.argval)
        for code in snapshot.codes
        for before, step in itertools.pairwise(dis.get_instructions(code))
        if step.opcode in dis.hasname and step.argval == name
    ]


def _explained(snapshot: Snapshot, error: Exception, fields: dict[str, list[str]]) -> InputError:
    """Numba's pages, cut down to the user's innermost line and the first thing said of it."""
    text, place = re.sub(r"\x1b\[[\d;]*m", "", str(error)), _place(snapshot)
    for file, line in reversed(re.findall(r'(?:File "|Raised from )(.+?)(?:", line | \()(\d+)', text)):
        for code in snapshot.codes:
            lines = {number for *_, number in code.co_lines()}
            if os.path.basename(file) == os.path.basename(code.co_filename) and int(line) in lines:
                place = _place(snapshot, int(line), code)
    said = next((line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")), "")
    name = [*re.findall(r"(?<!module )'(\w+)'", said), ""][0]
    uses = _uses(snapshot, name)
    if uses and place not in dict(uses):
        place = uses[0][0]
    if uses and (isinstance(error, KeyError) or re.search(r"[Rr]ecord|of type p\(", said)):
        # A helper's argument may have any name, so failing that it is known by its likeliest field.
        owners = {field: role for role, names in fields.items() for field in names}
        likeliest = difflib.get_close_matches(name, owners, n=1, cutoff=0.0)[0]
        role = uses[0][1] if uses[0][1] in fields else "p" if "of type p(" in said else owners[likeliest]
        return _unknown(place, role, name, fields[role])
    for pattern, plainer in _PLAINER.items():
        said = re.sub(pattern, plainer, said)
    return InputError(
        f"{place}: Numba cannot compile this law ({said[:160].rstrip(':. ')}); keep to numbers, math and NumPy, "
        "or step the device from Python with Plant"
    )
