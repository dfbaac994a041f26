"""What one cell of text holds: a number, a date, a gap or words."""

import re
from collections.abc import Iterable

import numpy as np

from nlfk_fast.arrays import Booleans, Floats

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        ".",
        "nan",
        "-nan",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nat",
        "null",
        "none",
        "mm",
    }
)
"""Spellings of "no value", in lower case. MM is NDBC's."""

TOTAL = re.compile(
    r"(?i)\W*((grand|row|col(umn)?|sub) ?)?(totals?|totale|totaal|sums?|summe|somme|suma|gesamt|all|\u03c3|∑"
    r"|mean|average|avg|marginal|cum(ulative)?)(?!\w)"
)
"""The label of a row or column that sums up the others."""

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,9}\.?"
DATE = re.compile(
    rf"(?i)(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d\d?[- /]?{_MONTH}[- /,]*\d\d"
    rf"|{_MONTH} \d\d?\w*,? \d{{4}}|\d{{8}}T\d\d|\d{{4}}年|(?:19|20)\d\d(?: \d\d){{2,5}}$)"
)
CLOCK = re.compile(r"\d\d?:\d\d")


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, in a table that does not show which mark is its decimal one."""


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a percentage, a date or a time of day."""
    return is_number(cell.removesuffix("%").rstrip()) or bool(DATE.match(cell) or CLOCK.match(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some number among `cells` can only be using as its decimal mark."""
    marks: set[str] = set()
    for cell in cells:
        if _EITHER.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks.update(grouped[2] or {",": ".", ".": ","}.get(grouped[1], ""))
        elif _NUMBER.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks


def groups_thousands(cell: str, decimal: str | None) -> bool:
    """Whether `to_number` takes the only mark in the cell for a thousands mark."""
    either = _EITHER.fullmatch(cell)
    return either is not None and either[1] != decimal


def to_number(cell: str, decimal: str | None) -> float | None:
    """The cell's number, NaN if it is missing, None if it is something else.

    `decimal` is the table's decimal mark, None if it is in doubt. It only matters for the likes of 1,234.
    """
    if either := _EITHER.fullmatch(cell):
        if decimal is None:
            raise AmbiguousNumberError(cell)
        return float(cell.replace(either[1], "." if either[1] == decimal else ""))
    if _NUMBER.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return np.nan if is_missing(cell) else None


def is_fill_value(values: Floats) -> Booleans:
    """Where numbers are the codes that loggers and archives write for a gap, such as 99, -999.9 or 1e20."""
    size = np.abs(values)
    codes = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 32767, 32768, 65535)
    nines = (size >= 9999) & (10 ** np.ceil(np.log10(np.maximum(size, 1))) - size <= 1)
    return np.isin(size, codes) | nines | (size >= 1e19) | np.isin(values, (-9, -9.9, -9.99))
