"""Any table file as rows of text cells: delimited text, a workbook or Parquet, gzipped or not."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from nlfk_fast import files
from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells
from nlfk_fast.tables.separators import SPACES, find_separator, split_lines

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_DECORATION = re.compile(r"\s*(```.*|~~~.*|[|+:\s]*[-=_]{3}[-=_|+:\s]*)")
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

    def fault(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.source}, {'line' if self.separator else 'row'} {row.line}: {problem}")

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
            return ","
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
        if self.decimal == "," and any(cells.groups_thousands(text, ",") for text in known):
            warn(f"{self.source} has decimal commas, so its points are read as thousands marks.")
        return np.array([known[text] for text in texts], dtype=float)


def interpret(path: str | Path, reader: Callable[[Sheet], T]) -> T:
    """What `reader` makes of a file. Of a workbook it reads the one sheet that fits, or book.xlsx#Sheet."""
    sheets = _sheets(path)
    if not sheets:
        raise InputError(f"{path} is empty; export the table again.")
    found: dict[str, T] = {}
    misfits: list[LayoutError] = []
    for name, sheet in sheets.items():
        try:
            found[name] = reader(sheet)
        except LayoutError as error:
            misfits.append(error)
    if len(found) > 1:
        names = ", ".join(map(repr, found))
        raise InputError(f'{path} has a table on each of {names}; choose one, as "{path}#{next(iter(found))}".')
    if not found:
        raise misfits[0]
    return next(iter(found.values()))


def from_frame(frame: "pd.DataFrame", source: str) -> Sheet:
    """A DataFrame as a sheet; its index is the first column unless it only counts the rows."""
    import pandas as pd

    names = [_text(name) for name in frame.columns]
    is_matrix = all(cells.is_number(name) for name in names)
    if is_matrix or frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        lead = [_text(name) for name in frame.index.names]
        if frame.columns.name:
            lead[-1] += f" / {frame.columns.name}"
        names, frame = lead + names, frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(line, [_text(value) for value in row]) for line, row in enumerate(values, 1)]
    return Sheet(source, [row for row in (Row(0, names), *rows) if any(row.cells)])


def _sheets(path: str | Path) -> dict[str, Sheet]:
    book, _, wanted = str(path).rpartition("#")
    if not book or files.find(path) or not files.find(book):
        book, wanted = str(path), ""
    content = files.read_bytes(book)
    if content.startswith(b"PK\x03\x04"):
        sheets = _workbook(content, book, wanted)
    elif content.startswith(b"PAR1"):
        sheets = {"": _parquet(content, book)}
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"MATLAB ")):
        raise InputError(f"{book} is an old Excel, NetCDF, HDF5 or MATLAB file; save the table as CSV or xlsx.")
    else:
        sheets = {"": _delimited(files.read_text(book), book)}
    return {name: _unpacked(sheet) for name, sheet in sheets.items() if sheet.rows}


def _unpacked(sheet: Sheet) -> Sheet:
    """The sheet split again if it is delimited text that a spreadsheet has put whole in its first column."""
    if any(any(row.cells[1:]) for row in sheet.rows) or cells.is_number(sheet.rows[-1].cells[0]):
        return sheet
    lines = {row.line: row.cells[0] for row in sheet.rows}
    return _delimited("\n".join(lines.get(line, "") for line in range(min(1, *lines), max(lines) + 1)), sheet.source)


def _parquet(content: bytes, source: str) -> Sheet:
    import pandas as pd

    try:
        return from_frame(pd.read_parquet(io.BytesIO(content)), source)
    except (ValueError, OSError) as error:
        raise InputError(f"{source} is a damaged or truncated Parquet file; write it again.") from error


def _workbook(content: bytes, source: str, wanted: str) -> dict[str, Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), data_only=computed) for computed in (True, False)
            )
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{source} is not a readable xlsx workbook; save the table as xlsx or CSV.") from error
    pages = [page for page in values.worksheets if page.sheet_state == "visible"]
    if wanted:
        pages = [page for page in values.worksheets if page.title.casefold() == wanted.casefold()]
        if not pages:
            raise InputError(f"{source} has no sheet {wanted!r}; choose among {', '.join(values.sheetnames)}.")
    sheets = {}
    for page in pages:
        written = formulas[page.title]
        rows = []
        for line, row in enumerate(page.iter_rows(), 1):
            # A formula that was never computed has no value: show the formula, lest it pass for a blank.
            shown = [written[c.coordinate] if c.value is None and c.data_type == "n" else c for c in row]
            rows.append(Row(line, [_text(cell.value) for cell in shown]))
        name = f"{source}#{page.title}" if len(values.worksheets) > 1 else source
        sheets[page.title] = Sheet(name, [row for row in rows if any(row.cells)])
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(float(value))
        # A true number must not look like 1.234, which text beside it could make a thousand.
        return text + "0" if cells.groups_thousands(text, None) else text
    return "" if value is None else _plain(str(value)).strip()


def _plain(text: str) -> str:
    """Text with full-width digits, typographic dashes and unusual spaces made plain."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN)


def _delimited(text: str, source: str) -> Sheet:
    lines = ["" if _DECORATION.fullmatch(line) else line for line in _plain(text).split("\n")]
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?[ ,;]*', lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        separator = find_separator(lines)
    if separator == SPACES:
        rows = [Row(number, fields) for number, fields in enumerate(split_lines(lines), 1)]
        return Sheet(source, [row for row in rows if any(row.cells)], separator)
    sheet = Sheet(source, [], separator)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    unclosed = "a quotation mark is not closed; close or remove it."
    start = 1
    try:
        for fields in reader:
            row = Row(start, [field.strip() for field in fields])
            if reader.line_num > start and (text.count('"') % 2 or reader.line_num > start + 10):
                raise sheet.fault(row, unclosed)
            if any(row.cells):
                sheet.rows.append(row)
            start = reader.line_num + 1
    except csv.Error as error:
        raise sheet.fault(Row(start, []), unclosed) from error
    return sheet
