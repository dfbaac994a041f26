"""Dotted keys such as "pto.damping" or "buoy.cog.z", and the places in a study's tables that they name."""

import functools
import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.errors import InputError
from nlfk_fast.study.messages import nearest

Place: TypeAlias = tuple[str | int, ...]

_NAMED = {"body": "name", "pto": "name", "line": "name", "drag": "dof"}
_OPEN_TABLES = (("initial",), ("sweep",), ("mooring", "stiffness"), ("mooring", "damping"))
_RIVALS = (
    ("peak_period", "energy_period"),
    ("pretension", "length"),
    ("periods", "duration"),
    ("steps_per_period", "time_step"),
)

NOT_CHOSEN = ("wave_", "water_", "hydrodynamics_", "solver_", "initial_")
"""How the columns start that give the sea, and how it is modelled: no designer picks the best of these."""


def plain(value: Any) -> Any:
    """Tables as TOML or JSON would hold them."""
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


@functools.lru_cache(maxsize=1024)
def column(key: str) -> str:
    """The name of a key's column."""
    return "_".join(_parts(key))


def _parts(key: str) -> list[str]:
    return [part for part in re.split(r"[.\[\]]", key.strip()) if part] or [key]


def _entry(tables: dict[str, Any], key: str, parts: list[str]) -> tuple[Place, list[str]]:
    """The table that a key starts with, and the rest of the key."""
    first, rest = parts[0], parts[1:]
    names = {table: [entry.get(label, table) for entry in tables[table]] for table, label in _NAMED.items()}
    if first in _NAMED and len(rest) > 1 and rest[0] in names[first]:
        return (first, names[first].index(rest[0])), rest[1:]
    if first in tables and (first not in _NAMED or not rest):
        return (first,), rest
    named = [(table, names[table].index(first)) for table in ("body", "pto", "line") if first in names[table]]
    fitting = [(table, i) for table, i in named if rest and rest[0] in tables[table][i]] or named
    if fitting:
        return fitting[0], rest
    if first in _NAMED:
        if len(names[first]) == 1:
            return (first, 0), rest
        remedy = f"name one of {', '.join(names[first])}" if names[first] else f"add a [[{first}]] table"
        raise InputError(f"{key!r} does not say which {first} it means; {remedy}")
    # A key that lacks its table, or is spelt as its column is.
    owners = {name: table for name, table in tables.items() if isinstance(table, dict) and name != "sweep"}
    owners |= {name: entry for table in _NAMED for name, entry in zip(names[table], tables[table], strict=True)}
    spelt = re.sub(r"[\W_]+", "_", key.strip().lower())
    meant = [f"{name}.{k}" for name, table in owners.items() for k in table if spelt in (k, f"{name}_{k}".lower())]
    if meant:
        raise InputError(f"unknown key {key!r}; did you mean {' or '.join(map(repr, meant))}?")
    known = [*tables, *names["body"], *names["pto"], *names["line"]]
    raise InputError(f"unknown key {key!r}; {nearest(first, dict.fromkeys(known))}")


def resolve(tables: dict[str, Any], key: str, must_exist: bool = True) -> Place:
    """The place that a key names, in the tables of a study. Only a valid study's tables have every key."""
    place, rest = _entry(tables, key, _parts(key))
    for part in rest:
        node = fetch(tables, place)
        step: str | int = part
        if isinstance(node, list):
            labels = {2: "xy" if place[-1] == "centre" else "xz", 3: "xyz", 6: RIGID_DOFS}.get(len(node), ())
            step = int(part) if part.isdigit() else list(labels).index(part) if part in list(labels) else -1
            if not 0 <= step < len(node):
                raise InputError(f"{key!r} names no entry of that list; count from 0 to {len(node) - 1}")
        elif isinstance(node, int | float | str):
            raise InputError(f"{key!r} reaches into {place[-1]!r}, which is a single value; end the key there")
        elif not isinstance(node, dict):
            raise InputError(f"{key!r} reaches into {place[-1]!r}, which the study does not give; add it first")
        elif must_exist and part not in node and place not in _OPEN_TABLES:
            raise InputError(f"unknown key {key!r}; {nearest(part, node)}")
        place = (*place, step)
    return place


def fetch(tables: Any, place: Place) -> Any:
    """The value at a place, or None."""
    for step in place:
        tables = tables.get(step) if isinstance(tables, dict) else tables[step]
    return tables


def assign(tables: dict[str, Any], place: Place, value: Any) -> None:
    """Set the value at a place. A key that says the same thing another way gives way to it."""
    table = fetch(tables, place[:-1])
    if len(place) == 1 and place[0] in _NAMED:
        value = [value] if isinstance(value, dict) else value or []
    elif len(place) == 1 and value is None and place[0] not in ("gyroscope", "optimise"):
        value = {"kind": "still"} if place[0] == "wave" else {}
    table[place[-1]] = plain(value)
    if (other := rival(place)) and value is not None:
        table[other[-1]] = None


def rival(place: Place) -> Place | None:
    """The place of the key that cannot be given together with this one."""
    for pair in _RIVALS:
        if place[-1] in pair and len(place) > 1 and place[0] != "pto":
            return (*place[:-1], pair[1 - pair.index(place[-1])])
    return None


def flattened(table: Any, leaves: tuple[str, ...] = ()) -> Any:
    """Nested tables as dotted keys, since TOML reads an unquoted `wave.height` as a nest."""
    if not isinstance(table, dict):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not set(leaves) & set(value):
            flat.update({f"{key}.{inner}": leaf for inner, leaf in flattened(value, leaves).items()})
        else:
            flat[key] = value
    return flat


def sweep_keys(table: Any) -> Any:
    """A `[sweep]` by dotted keys. Other programs' words for a span keep it whole too, to be refused as one."""
    return flattened(table, leaves=("from", "to", "count", "spacing", "stop", "step", "num", "min", "max"))
