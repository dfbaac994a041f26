"""A matrix among a sheet's rows: bins along the top, bins down the side, and a number in each cell."""

import re
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import warn
from nlfk_fast.tables import cells
from nlfk_fast.tables.separators import SPACES
from nlfk_fast.tables.sheet import Row, Sheet

_FIGURE = r"((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)"
_UNIT = r"\s*(?:[cm]?m|ft|s|sec)?"
_NAME = r"(?:(?:h|hs|hm0|t|t[epz]|tm0[12])\s*[=_: ]\s*)?"
_UP_TO = r"(?:-\s*<?|to|\.\.+|;|, |[<≤]=?\s*[a-z]\w*\s*[<≤]=?)"
_CENTRE = re.compile(rf"(?i){_NAME}{_FIGURE}{_UNIT}")
_RANGE = re.compile(rf"(?i){_NAME}[(\[\]]?\s*{_FIGURE}{_UNIT}\s*{_UP_TO}\s*{_FIGURE}{_UNIT}\s*[)\]\[]?{_UNIT}")
_OPEN = re.compile(rf"(?i){_NAME}(?:([<>≤≥])=?\s*{_FIGURE}{_UNIT}|{_FIGURE}{_UNIT}\s*\+)")


@dataclass
class Bins:
    centres: Floats
    words: str
    """The text in the bins' labels and beside them."""


@dataclass
class BinnedTable:
    """`values` is (down, across), NaN where a cell is empty. `notes` is the text above and below it."""

    sheet: Sheet
    down: Bins
    across: Bins
    values: Floats
    corner: str
    notes: list[str]
    rows: list[Row]


def find_grid(sheet: Sheet) -> BinnedTable | None:
    """The matrix in a sheet, without its totals; None if there is none."""
    found = find_header(sheet)
    return None if found is None else _read(sheet, *found)


def find_header(sheet: Sheet) -> tuple[Row, range] | None:
    """The row of bins along the top of a matrix, and their columns."""
    rows = [row for row in sheet.rows if not _is_remark(row)]
    for index, row in enumerate(rows[:200]):
        below = rows[index + 1 :]
        start = next((i for i, other in enumerate(below[:3]) if any(map(_is_bin, other.cells))), None)
        if start is None:
            continue
        side = next(column for column, cell in enumerate(below[start].cells) if _is_bin(cell))
        header = _aligned(sheet, row, below[start], side)
        count = 0
        while _is_bin(header.at(side + 1 + count)):
            count += 1
        # Beside its bins a row may hold a total and a running total, but a header is never much shorter.
        held = sum(map(cells.is_value, below[start].cells[side + 1 :]))
        corner = header.at(side)
        cornered = not _is_bin(corner) or sheet.number(header, corner) == 0
        if count >= max(held - 2, 1) and cornered and (count > 1 or held == 1):
            return header, range(side + 1, side + 1 + count)
    return None


def is_range(label: str) -> bool:
    return bool(_RANGE.fullmatch(label))


def bin_centre(sheet: Sheet, row: Row, label: str) -> float:
    """The centre of a bin labelled by it or by its range; NaN for any other label."""
    found = _CENTRE.fullmatch(label) or _RANGE.fullmatch(label)
    return float(np.mean([sheet.number(row, figure) or 0 for figure in found.groups()])) if found else np.nan


def _read(sheet: Sheet, header: Row, columns: range) -> BinnedTable:
    side, count = columns.start - 1, len(columns)
    below = [row for row in sheet.rows if row.line > header.line and not _is_remark(row)]
    start = end = next(index for index, row in enumerate(below) if _is_bin(row.at(side)))
    while end < len(below) and _is_bin(below[end].at(side)):
        end += 1
    body = below[start:end]
    for row in below[start:]:
        if any(map(cells.is_number, row.cells[:side])):
            raise sheet.fault(row, "there are two columns of bins; keep one, with the centre of each bin.")
    values = np.column_stack(
        [sheet.numbers(body, column, f"the cell under {header.at(column)}", "%") for column in columns]
    )
    short = [row for row in body if len(row.cells) < columns.stop]
    if short and (sheet.separator == SPACES or short == body[-1:] != body):
        raise sheet.fault(short[0], f"the row has fewer than {count} cells; fill its empty cells with 0.")
    if short:
        warn(f"{sheet.source}: {len(short)} rows end early, first line {short[0].line}; the rest count as empty.")
    _check_margins(sheet, header, body, below[end:], columns, values)
    marked = [(r, r.at(c)) for r in body for c in columns if r.at(c).strip("-.") and cells.is_missing(r.at(c))]
    if marked:
        row, text = marked[0]
        warn(f"{sheet.source}: {len(marked)} cells count as empty, first {text!r} on line {row.line}.")

    above = [row for row in sheet.rows if row.line < header.line]
    over = above[-1].cells[side + 1 :] if above and not any(above[-1].cells[side:][:1]) else []
    beside = [cell for row in below[:start] for cell in row.cells[: side + 1]]
    beside += [cell for row in body for cell in row.cells[: side + 1]]
    tops = [header.at(column) for column in columns]
    down = Bins(_centres(sheet, [(row, row.at(side)) for row in body]), _wording(beside))
    across = Bins(_centres(sheet, [(header, top) for top in tops]), _wording(over + tops))
    outside = [row for row in sheet.rows if row.line > body[-1].line] + below[:start]
    notes = [" ".join(row.filled) for row in above + outside]
    return BinnedTable(sheet, down, across, values, _wording(header.cells[: side + 1]), notes, body)


def _check_margins(sheet: Sheet, header: Row, body: list[Row], foot: list[Row], columns: range, values: Floats) -> None:
    """Numbers beside or under the matrix must be totals, by their label or by adding up."""

    def adds_up(margin: Floats, axis: int) -> bool:
        sums = np.nansum(values, axis=axis)
        # Totals are often taken before the cells are rounded.
        return bool(np.abs(np.nan_to_num(margin) - sums).sum() <= 0.02 * np.abs(sums).sum())

    for column in range(columns.stop, max(len(row.cells) for row in body)):
        used = [row for row in body if cells.is_value(row.at(column))]
        label = header.at(column)
        if not used or cells.TOTAL.match(label) or label == "%":
            continue
        if not adds_up(sheet.numbers(body, column, "the total", "%"), 1):
            if label:
                raise sheet.fault(header, f"{label!r} is neither a bin nor a total; correct or delete its column.")
            raise sheet.fault(used[0], f"{used[0].at(column)!r} stands beyond the last bin; check the row's cells.")
    for row in foot:
        label = " ".join(filter(None, row.cells[: columns.start]))
        held = sum(cells.is_value(row.at(column)) for column in columns)
        if cells.TOTAL.match(label) or label == "%" or not held:
            continue
        margin = [sheet.number(row, row.at(column).rstrip("% ")) for column in columns]
        if adds_up(np.array(margin, dtype=float), 0):
            continue
        if held > 1 or cells.is_missing(label) or len(columns) == 1 or any(map(str.isdigit, label)):
            raise sheet.fault(
                row, f"{label!r} is neither a bin nor a total; correct it, and keep one table in the file."
            )


def _aligned(sheet: Sheet, header: Row, first: Row, side: int) -> Row:
    """The header with exactly one corner cell, where spaces part the cells or the corner was left out."""
    lead = next((column for column, cell in enumerate(header.cells) if _is_bin(cell)), 0)
    if sheet.separator == SPACES and lead:
        return Row(header.line, [" ".join(header.cells[:lead]), *header.cells[lead:]])
    starts_with_bin = side == 0 and _is_bin(header.cells[0]) and sheet.number(header, header.cells[0]) != 0
    if starts_with_bin and len(header.cells) == len(first.cells) - 1:
        return Row(header.line, ["", *header.cells])
    return header


def _centres(sheet: Sheet, bins: list[tuple[Row, str]]) -> Floats:
    """Each bin's centre. A bin with an open end, as "> 10", is as wide as the one next to it."""
    centres, open_ends = np.empty(len(bins)), {}
    for index, (row, label) in enumerate(bins):
        centres[index] = bin_centre(sheet, row, label)
        if found := _OPEN.fullmatch(label):
            centres[index] = sheet.number(row, found[2] or found[3])
            open_ends[index] = -1 if found[1] in ("<", "≤") else 1
    closed = np.delete(centres, list(open_ends))
    if len(open_ends) > 2 or (open_ends and not len(closed)):
        row, label = bins[next(iter(open_ends))]
        raise sheet.fault(row, f"bins such as {label!r} may be cumulative; label each with its centre or range.")
    for index, direction in open_ends.items():
        half = np.abs(closed - centres[index]).min() or np.abs(np.diff(closed)).min(initial=centres[index]) / 2
        centres[index] = max(centres[index] + direction * half, centres[index] / 2)
    seen = set()
    for centre, (row, label) in zip(centres, bins, strict=True):
        if centre in seen:
            raise sheet.fault(row, f"the bin {label!r} comes twice; keep one table, with each bin once.")
        seen.add(centre)
    return centres


def _is_bin(cell: str) -> bool:
    return bool(_CENTRE.fullmatch(cell) or _RANGE.fullmatch(cell) or _OPEN.fullmatch(cell))


def _is_remark(row: Row) -> bool:
    """A comment, unless it is a header that was written as one."""
    return row.is_comment and not (len(row.filled) > 2 and all(map(_is_bin, row.filled[-2:])))


def _wording(texts: list[str]) -> str:
    return " ".join(text for text in texts if text and not cells.is_number(text))
