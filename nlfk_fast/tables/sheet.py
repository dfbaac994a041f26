"""A table as rows of text cells, from delimited text or a DataFrame."""

import csv
import itertools
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells, limits
from nlfk_fast.tables.notes import note, several
from nlfk_fast.tables.separators import SPACES, find_separator, split_lines

if TYPE_CHECKING:
    import pandas as pd

_DECORATION = re.compile(r"\s*+(```.*|~~~.*|[|+:\s]*+[-=_]{3}[-=_|+:\s]*+)")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\ufeff": None, "\u200b": None, "\u200e": None})


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with a comment mark, as against a spreadsheet's error such as #REF!."""
        return bool(re.match(r"(#|%|//)(?![A-Z/0]+[!?]|N/A)", self.cells[0]))


class LayoutError(InputError):
    """The sheet does not hold the kind of table that was looked for."""


@dataclass
class Sheet:
    """The rows of a file that are not blank. `separator` is empty for a workbook or Parquet."""

    source: str
    rows: list[Row]
    separator: str = ""

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.line}"

    def places(self, rows: Sequence[Row]) -> str:
        lines = several(sorted(row.line for row in rows))
        return self.place(rows[0]) if len(rows) == 1 else f"{'lines' if self.separator else 'rows'} {lines}"

    def fault(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {problem}")

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which a header is looked for."""
        spent = itertools.accumulate(len(row.cells) for row in self.rows[:500])
        return [row for row, count in zip(self.rows, spent, strict=False) if count <= 50_000]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, as the rows of numbers show it; None if they leave it in doubt."""
        if not any("," in "".join(row.cells) for row in self.rows):
            self._doubt_points()
            return "."
        numeric = [row.filled for row in self.rows if 2 * sum(map(cells.is_value, row.cells)) >= len(row.filled)]
        distinct = {cell.rstrip("% ") for row in numeric for cell in row}
        if not any("," in cell and cells.is_number(cell) for cell in distinct):
            self._doubt_points()
            return "."
        marks = cells.decimal_marks(distinct)
        if not marks and self.separator == ";" and not any(cells.groups_thousands(c, ",") for c in distinct):
            marks = {","}
        if len(marks) == 1:
            note(f"{self.source}: commas in numbers are read as {'decimal' if ',' in marks else 'thousands'} marks.")
        return marks.pop() if len(marks) == 1 else None

    def _doubt_points(self) -> None:
        """Spreadsheets that part cells by semicolons mostly write 160.000 for 160000."""
        if self.separator == ";":
            distinct = {cell for row in self.rows for cell in row.cells}
            doubtful = sorted(cell for cell in distinct if cells.groups_thousands(cell, ","))
            if doubtful and not cells.decimal_marks(distinct):
                warn(
                    f"{self.source}: the point in {doubtful[0]!r} is read as a decimal point; "
                    "if it groups thousands, save the table without thousands marks."
                )

    def number(self, row: Row, cell: str) -> float | None:
        """A cell's number, NaN if it is missing, None if it is something else."""
        try:
            return cells.to_number(cell, self.decimal)
        except cells.AmbiguousNumberError:
            raise self.fault(
                row,
                f"the mark in {cell!r} could be a decimal mark or a thousands mark; "
                "save the table with decimal points and no thousands marks.",
            ) from None

    def numbers(self, rows: Sequence[Row], column: int, what: str, unit: str = "") -> Floats:
        """One column's numbers, NaN where missing. `unit` may stand after each."""
        texts = [row.at(column) for row in rows]
        known: dict[str, float] = {}
        for row, text in zip(rows, texts, strict=True):
            if text not in known:
                value = self.number(row, text if cells.is_missing(text) else text.removesuffix(unit).strip())
                if value is None or abs(value) == np.inf:
                    raise self.fault(row, f"{what} is {text!r}, not a number; correct or empty that cell.")
                known[text] = value
        self.doubt_thousands(known)
        return np.array([known[text] for text in texts], dtype=float)

    def doubt_thousands(self, texts: Iterable[str]) -> None:
        if self.decimal == "," and any(cells.groups_thousands(text, ",") for text in texts):
            warn(f"{self.source} has decimal commas, so its points are read as thousands marks.")


def from_frame(frame: "pd.DataFrame", source: str) -> Sheet:
    """A DataFrame as a sheet; its index is the first column unless it only counts the rows."""
    import pandas as pd

    limits.check_shape(source, *frame.shape)
    names = [cell_text(name) for name in frame.columns]
    is_matrix = all(cells.is_number(name) for name in names)
    if is_matrix or frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        lead = [cell_text(name) for name in frame.index.names]
        if frame.columns.name:
            lead[-1] += f" / {frame.columns.name}"
        names, frame = lead + names, frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(line, [cell_text(value) for value in row]) for line, row in enumerate(values, 1)]
    return Sheet(source, [row for row in (Row(0, names), *rows) if any(row.cells)])


def unpacked(sheet: Sheet) -> Sheet:
    """The sheet split again if it is delimited text that a spreadsheet has put whole in its first column."""
    if any(any(row.cells[1:]) for row in sheet.rows) or cells.is_number(sheet.rows[-1].cells[0]):
        return sheet
    lines = {row.line: row.cells[0] for row in sheet.rows}
    return from_text("\n".join(lines.get(line, "") for line in range(min(1, *lines), max(lines) + 1)), sheet.source)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(float(value))
        # A true number must not look like 1.234, which text beside it could make a thousand.
        return text + "0" if cells.groups_thousands(text, None) else text
    return "" if value is None else _plain(str(value)).strip()


def _plain(text: str) -> str:
    """Text with full-width digits, typographic dashes and unusual spaces made plain."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN)


def from_text(text: str, source: str) -> Sheet:
    lines = text.split("\n")
    limits.check_size(source, max(map(len, lines)), "characters in a line")
    lines = ["" if _DECORATION.fullmatch(line) else line for line in map(_plain, lines)]
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?[ ,;]*', lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        separator = find_separator(lines)
    widths = [len(line.split()) if separator == SPACES else line.count(separator) + 1 for line in lines]
    limits.check_size(source, sum(widths), "cells")
    # A spreadsheet may pad its rows with separators out to its last column.
    for line in (line for line, width in zip(lines, widths, strict=True) if width > limits.LIMITS["columns"]):
        filled = line.rstrip(f"{separator} ")
        limits.check_size(source, len(filled.split(None if separator == SPACES else separator)), "columns")
    if separator == SPACES:
        rows = [Row(number, fields) for number, fields in enumerate(split_lines(lines), 1)]
        return Sheet(source, [row for row in rows if any(row.cells)], separator)
    sheet = Sheet(source, [], separator)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    unclosed = "a quotation mark is not closed; close or remove it."
    start = 1
    try:
        for fields in reader:
            row = Row(start, [sys.intern(field.strip()) for field in fields])
            if reader.line_num > start and (text.count('"') % 2 or reader.line_num > start + 10):
                raise sheet.fault(row, unclosed)
            if any(row.cells):
                sheet.rows.append(row)
            start = reader.line_num + 1
    except csv.Error as error:
        raise sheet.fault(Row(start, []), unclosed) from error
    return sheet
