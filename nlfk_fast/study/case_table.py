"""A table of cases: a column for each key, and a row for each case."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nlfk_fast import files
from nlfk_fast.errors import InputError, warn
from nlfk_fast.study import keys
from nlfk_fast.study.loading import names_file
from nlfk_fast.study.schema import Study
from nlfk_fast.study.units import unit_of

if TYPE_CHECKING:
    from nlfk_fast.tables.sheet import Sheet

_REMARKS = {"#", "case", "id", "name", "label", "note", "notes", "remark", "remarks", "comment", "comments"}
_REMARKS |= {"description"}
"""Columns that are for the table's reader alone."""

_ANY_UNIT = re.compile(r"\.(parameters|states)\.|\.scale$")
"""Keys whose unit only the user knows."""


def read_cases(path: Any, study: Study) -> dict[str, np.ndarray]:
    """Each key's values, in SI."""
    from nlfk_fast.tables.formats import interpret

    if not isinstance(keys.plain(path), str):
        raise InputError('[sweep] cases must name a table of cases, such as cases = "cases.csv"')
    columns = interpret(path, lambda sheet: _columns(sheet, study))
    for key in filter(names_file, columns):
        found = [str(files.locate(Path(path).absolute().parent / str(name))) for name in columns[key]]
        columns[key] = np.array(found, dtype=object)
    return columns


def _columns(sheet: "Sheet", study: Study) -> dict[str, np.ndarray]:
    from nlfk_fast.tables.notes import note
    from nlfk_fast.tables.plain import table_frame
    from nlfk_fast.tables.sheet import LayoutError
    from nlfk_fast.tables.table import plain_table

    table = plain_table(sheet)
    used = table.find(lambda name: name and name.lower() not in _REMARKS)
    table.names = [_fitted(label, study, sheet.source) for label in table.names]
    frame = table_frame(table)
    frame = frame.drop(columns=[name for name in frame.columns if name.lower() in _REMARKS])
    if frame.empty:
        raise LayoutError(f"{sheet.source} holds no cases; add a row for each under a header of keys")
    for key in frame.columns[frame.isna().any()]:
        case = frame[key].isna().argmax()
        raise InputError(f"{sheet.source}: case {case + 1} has no value for {key!r}; fill in every cell")
    note(f"{sheet.source}: {len(frame):,} cases, from {table.place(0)} to {table.place(-1)}.")
    table.note_unused(used)
    return {str(key): frame[key].to_numpy() for key in frame.columns}


def _fitted(label: str, study: Study, source: str) -> str:
    """A column's label, once its unit is known to fit its key. The key's own unit is taken off."""
    from nlfk_fast.tables import labels, plain
    from nlfk_fast.tables.notes import note

    key, unit = labels.split_unit(label)
    if "." not in key or not unit or re.search(r"\.\w+\[\d+\]$", label):
        return label
    own = unit_of(keys.column(key.lower() if key.isupper() else key), study)
    # A stiffness in N m is one in N m/rad.
    if plain.compact(unit) in (plain.compact(own), plain.compact(own).removesuffix("/rad")):
        return key
    if (found := plain.si_unit(unit)) is None:
        raise InputError(f"{source}: {label!r} is in {unit}; convert its values to SI, and leave the unit out")
    base, factor = found
    fits = base == plain.compact(own) or (base == "rad" and own == "rad/s") or bool(_ANY_UNIT.search(key))
    misfit = f"{source}: {label!r} is in {unit}, but {key} {f'is in {own}' if own else 'has no unit'}"
    if not fits and factor != 1:
        raise InputError(f"{misfit}; correct the unit or the key")
    if not fits and base not in ("-", "1"):
        warn(f"{misfit}. Its numbers are taken as they stand; correct the unit or the key.")
    elif factor != 1:
        note(f"{source}: {label!r} is converted to {own or base}.")
    return label
