"""Named columns among a sheet's rows: the header, its units, and the data without titles, notes or totals."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.separators import SPACES
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet

_HEADER_WITHIN = 500
"""How many rows may stand above a header."""

_KEY = re.compile(r"[^.]+\.(?!(?i:csv|txt|xlsx?|toml)$).")
"""A study's dotted key, as against a file's name in a title."""


@dataclass
class Table:
    """`names` carry their units in brackets, and are empty where the file has none."""

    sheet: Sheet
    names: list[str]
    rows: list[Row]
    above: list[Row]

    @property
    def source(self) -> str:
        return self.sheet.source

    def numbers(self, column: int, unit: str = "") -> Floats:
        """A column's numbers. The header's unit, or else `unit`, may stand after each."""
        name = self.names[column] or f"column {column + 1}"
        return self.sheet.numbers(self.rows, column, name, labels.unit(name) or unit)

    def holds_numbers(self, column: int) -> bool:
        """Whether any of the column's first cells is a number, with or without a unit."""
        return any(cells.is_number(row.at(column).partition(" ")[0]) for row in self.rows[:200])

    def texts(self, column: int) -> list[str]:
        return [row.at(column) for row in self.rows]

    def first(self, column: int) -> str:
        """The column's first cell that is not missing."""
        return next((row.at(column) for row in self.rows if not cells.is_missing(row.at(column))), "")

    def find(self, fits: Callable[[str], object]) -> list[int]:
        return [column for column, name in enumerate(self.names) if fits(name)]

    def only(self, columns: list[int], what: str) -> int:
        """The one column among `columns`; copies of it do not count."""
        if any(self.texts(other) != self.texts(columns[0]) for other in columns[1:]):
            names = " and ".join(repr(self.names[column]) for column in columns)
            raise InputError(f"{self.source}: {names} could each be the {what}; keep one of these columns.")
        return columns[0]


def find_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the row that `is_header` accepts. File details above it may use the same words."""
    found = None
    for index, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        if is_header(_names(row)):
            found = index
        elif found is not None and not row.is_comment and _is_data(row):
            break
    return None if found is None else _under(sheet, found)


def plain_table(sheet: Sheet, *, needs_header: bool = True) -> Table:
    """The table in a sheet whose column names are not known beforehand."""
    live = [row for row in sheet.rows if not row.is_comment] or sheet.rows
    extents = Counter(_extent(row) for row in [row for row in live if _has_figure(row)] or live)
    width = max(extents, key=lambda extent: (extents[extent], extent))
    headers: list[int] = []
    start = None
    for index, row in enumerate(sheet.rows):
        if not _has_figure(row):
            named = len(row.filled) + (not row.cells[0] and "." in row.filled[0][1:-1])  # pandas names no index.
            if _extent(row) >= width and named >= min(width, 2) and not (headers and _is_units(row)):
                headers.append(index)
        elif not row.is_comment and not _is_detail(sheet, index, width):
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
        if not above.is_comment and not _has_figure(above):
            return _under(sheet, start - 1)
    if start and needs_header and width == 2 and sheet.separator == "," and _extent(sheet.rows[start - 1]) == 1:
        raise LayoutError(
            f"{sheet.source} has two columns under one name; name both, or if the commas are decimal, write points."
        )
    if start is None or needs_header:
        raise LayoutError(f"{sheet.source} has no row that names every column above its data; add a header.")
    return _checked(Table(sheet, [""] * width, _data(sheet.rows[start:], []), sheet.rows[:start]))


def _under(sheet: Sheet, index: int) -> Table:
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
    table = Table(sheet, names, _data(rest, head), sheet.rows[:index])
    if not table.rows:
        raise LayoutError(f"{sheet.source} has a header but no rows of data; export the table again.")
    for row in rest:
        if row.is_comment and len(row.cells) > 3 and _repeats(row, head[0], 3) and not _repeats(row, head[0]):
            raise sheet.fault(row, "a second header has other columns than the first; split the file there.")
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
    return table


def _data(rows: list[Row], head: list[Row]) -> list[Row]:
    """The rows without comments, repeats of the header, and the notes and totals at the foot."""
    kept = [row for row in rows if not row.is_comment and not any(_repeats(row, top) for top in head)]
    has_figures = any(map(_has_figure, kept))
    while kept:
        last = kept[-1]
        is_note = len(last.filled) == 1 < len(kept[0].filled) and not last.filled[0][0].isdigit()
        # A word such as "mean" is data if its column holds words throughout.
        place = last.cells.index(last.filled[0])
        among_words = bool(kept[0].at(place)) and not _is_figure(kept[0].at(place))
        is_total = cells.TOTAL.match(last.filled[0]) and (not among_words or "total" in last.filled[0].lower())
        if not (is_total or (is_note and has_figures and not _has_figure(last) and not among_words)):
            break
        kept.pop()
    return kept


def _repeats(row: Row, header: Row, count: int | None = None) -> bool:
    if row.cells[0].lower() != header.cells[0].lower():
        return False
    return [cell.lower() for cell in row.filled[:count]] == [cell.lower() for cell in header.filled[:count]]


def _names(row: Row) -> list[str]:
    first = row.cells[0]
    return [first.lstrip("#% ") if len(first) > 1 else first, *row.cells[1:]]


def _extent(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells, 1) if cell)


def _is_figure(cell: str) -> bool:
    """Whether a cell is a value, or starts with one as "60 deg" does."""
    return cells.is_value(cell) or cells.is_number(cell.partition(" ")[0])


def _has_figure(row: Row) -> bool:
    return any(map(_is_figure, row.cells))


def _is_data(row: Row) -> bool:
    return 2 * sum(map(cells.is_value, row.cells)) > len(row.filled)


def _is_units(row: Row) -> bool:
    if all(cell.strip("()[]") == "-" for cell in row.filled):
        return True
    return any(map(labels.is_unit, row.cells)) and not any(_is_figure(c) and c != "1" for c in row.cells)


def _is_detail(sheet: Sheet, index: int, width: int) -> bool:
    """Whether a row is a line such as "Depth, 50" above the table's header or its first row of numbers."""
    row = sheet.rows[index]
    if _is_figure(row.filled[0]) and len(row.filled) >= min(width, 2):
        return False
    place = row.cells.index(row.filled[0])
    later = sheet.rows[index + 1 : index + 50]
    has_header = any(_extent(other) >= width and not _has_figure(other) for other in later[:-1])
    if any(_extent(above) >= width and "." in above.filled[0][1:-1] for above in sheet.rows[:index]):
        return False
    return has_header or any(cells.is_value(other.at(place)) for other in later)
