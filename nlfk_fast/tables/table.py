"""Named columns among a sheet's rows: the header, its units, and the data without titles, notes or totals."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container, Iterable

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.notes import note, several
from nlfk_fast.tables.rows import data_rows, has_figure, is_figure, repeats
from nlfk_fast.tables.separators import SPACES
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet

_KEY = re.compile(r"[^.]+\.(?!(?i:csv|txt|xlsx?|toml)$).")
"""A study's dotted key, as against a file's name in a title."""


class NamedColumns(ABC):
    """Columns of equal length. `names` carry their units in brackets, and are empty where the file has none."""

    source: str
    names: list[str]

    @abstractmethod
    def numbers(self, column: int, unit: str = "") -> Floats:
        """A column's numbers. The header's unit, or else `unit`, may stand after each."""

    @abstractmethod
    def texts(self, column: int) -> list[str]: ...

    @abstractmethod
    def place(self, index: int) -> str:
        """Where a user finds one of the rows."""

    def flag_meanings(self, column: int) -> dict[int, str]:
        """What the file says that a column's codes mean."""
        return {}

    def fault(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.place(index)}: {problem}")

    def find(self, fits: Callable[[str], object]) -> list[int]:
        return [column for column, name in enumerate(self.names) if fits(name)]

    def only(self, columns: list[int], what: str) -> int:
        """The one column among `columns`; copies of it do not count."""
        if any(self.texts(other) != self.texts(columns[0]) for other in columns[1:]):
            names = " and ".join(repr(self.names[column]) for column in columns)
            raise InputError(f"{self.source}: {names} could each be the {what}; keep one of these columns.")
        return columns[0]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def note_unused(self, used: Iterable[int]) -> None:
        others = sorted(set(range(len(self.names))) - set(used))
        if unused := [self.label(column) for column in others if self.names[column] or any(self.texts(column))]:
            note(f"{self.source}: not used: {several(unused)}.")


class Table(NamedColumns):
    """Columns among the rows of a sheet. `above` are the rows over the header."""

    def __init__(self, sheet: Sheet, names: list[str], rows: list[Row], above: list[Row]) -> None:
        self.sheet, self.source, self.names, self.rows, self.above = sheet, sheet.source, names, rows, above

    def numbers(self, column: int, unit: str = "") -> Floats:
        return self.sheet.numbers(self.rows, column, self.label(column), labels.unit(self.names[column]) or unit)

    def texts(self, column: int) -> list[str]:
        return [row.at(column) for row in self.rows]

    def place(self, index: int) -> str:
        return self.sheet.place(self.rows[index])

    def holds_numbers(self, column: int) -> bool:
        """Whether any of the column's first cells is a number, with or without a unit."""
        return any(cells.is_number(row.at(column).partition(" ")[0]) for row in self.rows[:200])

    def first(self, column: int) -> str:
        """The column's first cell that is not missing."""
        return next((row.at(column) for row in self.rows if not cells.is_missing(row.at(column))), "")


def find_table(sheet: Sheet, is_header: Callable[[list[str]], bool], optional: Container[str] = ()) -> Table | None:
    """The table under the row that `is_header` accepts. File details above it may use the same words.

    Rows may lack the last column if its bare name is among the `optional`.
    """
    found = None
    for index, row in enumerate(sheet.top):
        if is_header(_names(row)):
            found = index
        elif found is not None and not row.is_comment and _is_data(row):
            break
    return None if found is None else _under(sheet, found, optional)


def plain_table(sheet: Sheet, *, needs_header: bool = True) -> Table:
    """The table in a sheet whose column names are not known beforehand."""
    live = [row for row in sheet.rows if not row.is_comment] or sheet.rows
    extents = Counter(_extent(row) for row in [row for row in live if has_figure(row)] or live)
    width = max(extents, key=lambda extent: (extents[extent], extent))
    headers: list[int] = []
    start = None
    for index, row in enumerate(sheet.rows):
        if not has_figure(row):
            named = len(row.filled) + (not row.cells[0] and "." in row.filled[0][1:-1])  # pandas names no index.
            if _extent(row) >= width and named >= min(width, 2) and not (headers and _is_units(row)):
                headers.append(index)
        elif not row.is_comment and not (index < len(sheet.top) and _is_detail(sheet, index, width)):
            start = index
            break
    # Study keys mark a header for certain, and let its first rows be all words.
    keyed = [i for i in headers if all(_KEY.match(name) for name in sheet.rows[i].filled if name != "case")]
    if sheet.separator == SPACES:
        fitting = [index for index in headers if _extent(sheet.rows[index]) == width]
        headers = fitting or [index for index in headers if index + 1 == start]
    if headers:
        return _under(sheet, keyed[0] if keyed else headers[0] if start is None else headers[-1])
    if start and len(sheet.rows[start - 1].filled) > 1 and sheet.separator != SPACES:
        above = sheet.rows[start - 1]
        if not above.is_comment and not has_figure(above):
            return _under(sheet, start - 1)
    if start and needs_header and width == 2 and sheet.separator == "," and _extent(sheet.rows[start - 1]) == 1:
        raise LayoutError(
            f"{sheet.source} has two columns under one name; name both, or if the commas are decimal, write points."
        )
    if start is None or needs_header:
        raise LayoutError(f"{sheet.source} has no row that names every column above its data; add a header.")
    table = Table(sheet, [""] * width, data_rows(sheet, sheet.rows[start:], []), sheet.rows[:start])
    if not table.rows:
        raise LayoutError(f"{sheet.source} has no rows of data; export the table again.")
    return _checked(table)


def _under(sheet: Sheet, index: int, optional: Container[str] = ()) -> Table:
    head = [sheet.rows[index]]
    names, rest = _names(head[0]), sheet.rows[index + 1 :]
    if rest and _is_units(rest[0]):
        head.append(rest.pop(0))
        units = Row(0, _names(head[1]))
        written = [units.at(column).strip("()[]") for column in range(len(names))]
        names = [f"{n} ({u})" if n and u.strip("-") else n for n, u in zip(names, written, strict=True)]
    if sheet.separator == SPACES and rest and len(rest[0].cells) == len(names) - 1:
        # A date and its time of day are one cell, though the header may name them apart.
        for column, cell in enumerate(rest[0].cells):
            if cells.DATE.match(cell) and cells.CLOCK.search(cell):
                names[column : column + 2] = [" ".join(names[column : column + 2])]
                break
    table = Table(sheet, names, data_rows(sheet, rest, head), sheet.rows[:index])
    if not table.rows:
        raise LayoutError(f"{sheet.source} has a header but no rows of data; export the table again.")
    for row in rest:
        if row.is_comment and len(row.cells) > 3 and repeats(row, head[0], 3) and not repeats(row, head[0]):
            raise sheet.fault(row, "a second header has other columns than the first; split the file there.")
    last = next((column for column in reversed(range(len(names))) if names[column]), 0)
    if labels.bare(names[last]) in optional and any(len(row.cells) == last for row in table.rows):
        note(f"{sheet.source}: rows that end before {names[last]!r} are taken to lack that value alone.")
        table.rows = [Row(row.line, [*row.cells, ""]) if len(row.cells) == last else row for row in table.rows]
    return _checked(table)


def _checked(table: Table) -> Table:
    """The table, if no row's cells can have slipped into the wrong columns."""
    sheet, width = table.sheet, len(table.names)
    counts = Counter(len(row.cells) for row in table.rows)
    usual = max(counts, key=lambda count: (counts[count], count))
    for row in table.rows:
        count = len(row.cells)
        if any(row.cells[width:]) or (count < width and sheet.separator == SPACES):
            hint = {
                ",": "If its numbers have decimal commas, save it with semicolons between the cells.",
                SPACES: "Where spaces part the cells, none may be empty or hold a space; save it as CSV.",
            }.get(sheet.separator, "Give each column one name.")
            raise sheet.fault(row, f"the row has {count} cells but the table has {width} columns. {hint}")
        if count < usual and any(table.names[count:usual]) and any(map(cells.is_number, row.cells)):
            raise sheet.fault(row, f"the row has {count} cells where others have {usual}; complete or delete it.")
    if table.above:
        note(f"{sheet.source}: the table starts below {sheet.place(table.above[-1])}.")
    return table


def _names(row: Row) -> list[str]:
    first = row.cells[0]
    return [first.lstrip("#% ") if len(first) > 1 else first, *row.cells[1:]]


def _extent(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells, 1) if cell)


def _is_data(row: Row) -> bool:
    return 2 * sum(map(cells.is_value, row.cells)) > len(row.filled)


def _is_units(row: Row) -> bool:
    if all(cell.strip("()[]") == "-" for cell in row.filled):
        return True
    return any(map(labels.is_unit, row.cells)) and not any(is_figure(c) and c != "1" for c in row.cells)


def _is_detail(sheet: Sheet, index: int, width: int) -> bool:
    """Whether a row is a line such as "Depth, 50" above the table's header or its first row of numbers."""
    row = sheet.rows[index]
    if is_figure(row.filled[0]) and len(row.filled) >= min(width, 2):
        return False
    place = row.cells.index(row.filled[0])
    later = sheet.rows[index + 1 : index + 50]
    has_header = any(_extent(other) >= width and not has_figure(other) for other in later[:-1])
    if any(_extent(above) >= width and "." in above.filled[0][1:-1] for above in sheet.rows[:index]):
        return False
    return has_header or any(cells.is_value(other.at(place)) for other in later)
