"""Plain tables with a header row: reading them into a DataFrame, and writing one as CSV."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nlfk_fast import files
from nlfk_fast.csv_text import unguarded, write_columns
from nlfk_fast.errors import InputError
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.formats import interpret
from nlfk_fast.tables.sheet import Sheet
from nlfk_fast.tables.table import Table, plain_table

if TYPE_CHECKING:
    import pandas as pd

_SI = {
    "-",
    "1",
    "m",
    "s",
    "kg",
    "n",
    "w",
    "rad",
    "rad/s",
    "m/s",
    "n/m",
    "ns/m",
    "nm",
    "nm/rad",
    "nms/rad",
    "kg/m3",
    "kgm2",
    "m2",
    "m/s2",
}


def read_columns(path: str | Path) -> "pd.DataFrame":
    """A table with a header row, as people save it.

    Columns of numbers are int64 or float64, with NaN where a cell is empty. Other columns hold numbers and
    text side by side. A unit in the header leaves the name: lengths, times and powers are turned to SI, and
    the cells under "(deg)" become text such as "60 deg". A unit that is not known stays in the name.
    """
    return interpret(path, to_frame)


def to_frame(sheet: Sheet) -> "pd.DataFrame":
    """As `read_columns`, for a sheet that is already read."""
    return table_frame(plain_table(sheet))


def table_frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    columns: dict[str, Any] = {}
    shouted = "".join(table.names).isupper() and "." in "".join(table.names)
    for column, label in enumerate(table.names):
        if not label:
            counts_rows = column == 0 and all(text.isdigit() for text in table.texts(0))
            if any(table.texts(column)) and not counts_rows:
                raise InputError(f"{table.source}: column {column + 1} has no name; name or delete it.")
            continue
        name, values = _in_si(unguarded(label), _values(table, column))
        name = name.lower() if shouted else name
        if name in columns:
            raise InputError(f"{table.source} has two columns named {name!r}; rename or delete one.")
        columns[name] = pd.Series(values, dtype=object if any(isinstance(v, str) for v in values) else None)
    return pd.DataFrame(columns)


def _values(table: Table, column: int) -> list[Any]:
    values: list[Any] = []
    table.sheet.doubt_thousands(table.texts(column))
    for row, text in zip(table.rows, table.texts(column), strict=True):
        if re.fullmatch(r"[+-]?\d{1,20}", text):
            values.append(int(text))
        elif re.fullmatch(r"(?i)[+-]?inf(inity)?", text):
            values.append(float(text))
        elif text.lower() == "none":  # A word that a key may take as its value.
            values.append(text)
        elif (number := table.sheet.number(row, text)) is not None:
            values.append(number)
        elif (angle := re.fullmatch(r"(\S+?) ?(?:deg|°)", text)) and cells.is_number(angle[1]):
            values.append(f"{table.sheet.number(row, angle[1]):.15g} deg")
        else:
            values.append(unguarded(text))
    return values


def _in_si(label: str, values: list[Any]) -> tuple[str, list[Any]]:
    name, unit = labels.split_unit(label)
    if re.search(r"\.\w+\[\d+\]$", label):  # An entry of a list, as in buoy.inertia[1].
        return label, values
    if unit.lower() in labels.DEGREES:
        return name, [v if isinstance(v, str) or np.isnan(v) else f"{v:.15g} deg" for v in values]
    if (found := si_unit(unit)) is None:
        return label, values
    return name, values if found[1] == 1 else [v if isinstance(v, str) else v * found[1] for v in values]


def si_unit(unit: str) -> tuple[str, float] | None:
    """The SI unit of the same quantity, in `compact` form, and the factor that leads to it; None if not known."""
    if unit.lower() in labels.DEGREES:
        return "rad", math.pi / 180
    if compact(unit) in _SI:
        return compact(unit), 1.0
    for units in (labels.LENGTH, labels.TIME, labels.POWER):
        if factor := labels.factor(unit, units):
            return next(iter(units)), factor
    return None


def compact(unit: str) -> str:
    """One spelling for N s/m, N*s/m and Ns/m."""
    return re.sub(r"[ .*^·]", "", unit).lower()


def write_csv(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write a table, without its index, as UTF-8 CSV in one step.

    Numbers keep every digit. Text that a spreadsheet would run as a formula, in a cell or a column's name,
    gets a leading apostrophe, which `read_columns` takes off again.
    """
    target = files.expanded(path)
    columns = [[name, *values.astype(object).where(values.notna(), None)] for name, values in frame.items()]
    try:
        with files.replacing(target) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
            write_columns(stream, columns)
    except OSError as error:
        raise InputError(f"{target} cannot be written ({error.strerror or error}); choose another path.") from error
