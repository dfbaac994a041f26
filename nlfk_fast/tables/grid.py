"""A matrix among a sheet's rows: bins along the top, bins down the side, and a number in each cell."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells, limits
from nlfk_fast.tables.bins import Bins, is_bin, read_bins, wording
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.separators import SPACES
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet

_AXIS_TITLE = re.compile(r"(?i)\b[ht](?:[sepzm]\d*)?(?![a-z])|height|period")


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
    rows = list(itertools.islice((row for row in sheet.rows if not _is_remark(row)), min(200, len(sheet.top)) + 3))
    for index, row in enumerate(rows[:200]):
        below = rows[index + 1 :]
        start = next((i for i, other in enumerate(below[:3]) if any(map(is_bin, other.cells))), None)
        if start is None:
            continue
        side = next(column for column, cell in enumerate(below[start].cells) if is_bin(cell))
        if any(is_bin(cell) for after in below[start + 1 : start + 2] for cell in after.cells[:side]):
            continue  # The row below is the header, and this one a detail such as "Rating, MW, 1.5".
        header = _aligned(sheet, row, below[start], side)
        count = 0
        while is_bin(header.at(side + 1 + count)):
            count += 1
        # Beside its bins a row may hold a total and a running total, but a header is never much shorter.
        held = sum(map(cells.is_value, below[start].cells[side + 1 :]))
        corner = header.at(side)
        cornered = not is_bin(corner) or sheet.number(header, corner) == 0
        if count >= max(held - 2, 1) and cornered and (count > 1 or held == 1):
            return header, range(side + 1, side + 1 + count)
    return None


def broken_label(sheet: Sheet) -> LayoutError | None:
    """For a sheet in which no matrix was found: the one label that is in the way, if there is one."""
    rows = [row for row in sheet.top if not _is_remark(row)]
    for header, first in itertools.pairwise(rows):
        tops, corner = header.cells[1 : len(first.cells)], header.cells[0]
        held = [column for column, cell in enumerate(first.cells) if column and cells.is_value(cell)]
        bad = [column for column in held if not is_bin(header.at(column))]
        if (
            (cells.is_value(corner) and corner != "0")
            or sum(map(is_bin, tops)) < 2
            or len(bad) > min(2, len(held) // 2)
        ):
            continue
        if bad:
            return LayoutError(str(_unlabelled(sheet, header, bad[0])))
        if len(held) > 1 and not is_bin(first.cells[0]):
            return LayoutError(str(sheet.fault(first, f"the row's label {first.cells[0]!r} is not a bin; correct it.")))
    return None


def _unlabelled(sheet: Sheet, header: Row, column: int) -> InputError:
    if label := header.at(column):
        return sheet.fault(header, f"{label!r} is neither a bin nor a total; correct or delete its column.")
    return sheet.fault(header, f"column {column + 1} has no label; give it its bin, or delete it.")


def _read(sheet: Sheet, header: Row, columns: range) -> BinnedTable:
    side, count = columns.start - 1, len(columns)
    header = _with_row_above(sheet, header, columns)
    below = [row for row in sheet.rows if row.line > header.line and not _is_remark(row)]
    start = end = next(index for index, row in enumerate(below) if is_bin(row.at(side)))
    while end < len(below) and is_bin(below[end].at(side)):
        end += 1
    body = below[start:end]
    limits.check_size(sheet.source, len(body), "bins")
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
    beside += [cell for row in body for cell in row.cells[:side]]
    down = read_bins(sheet, [(row, row.at(side)) for row in body], beside)
    across = read_bins(sheet, [(header, header.at(column)) for column in columns], over)
    lines = {header.line, *(row.line for row in body)}
    if others := [row for row in sheet.rows if row.line not in lines]:
        note(f"{sheet.source}: taken as titles, comments, totals or footnotes: {sheet.places(others)}.")
    if any(any(row.cells[columns.stop :]) for row in body):
        note(f"{sheet.source}: what stands to the right of the bin {header.at(columns[-1])!r} is left out.")
    outside = [row for row in sheet.rows if row.line > body[-1].line] + below[:start]
    notes = [", ".join(row.filled) for row in above + outside]
    return BinnedTable(sheet, down, across, values, wording(header.cells[: side + 1]), notes, body)


def _with_row_above(sheet: Sheet, header: Row, columns: range) -> Row:
    """The header, as ranges if the row above holds the bins' other edges. That row may also be the true header."""
    above = next((row for row in reversed(sheet.top) if row.line < header.line and not _is_remark(row)), None)
    if above is None or len(columns) < 2 or not all(is_bin(above.at(column)) for column in columns):
        return header
    upper, lower = ([row.at(column) for column in columns] for row in (above, header))
    corners = [" ".join(row.cells[: columns.start]).strip() for row in (above, header)]
    if all(map(cells.is_number, upper + lower)) and (upper[1:] == lower[:-1] or lower[1:] == upper[:-1]):
        pairs = zip(upper, lower, strict=True) if upper[1:] == lower[:-1] else zip(lower, upper, strict=True)
        ranges = [f"{low} to {high}" for low, high in pairs]
        return Row(header.line, [*header.cells[: columns.start], *ranges, *header.cells[columns.stop :]])
    above_is_titled, is_titled = (bool(_AXIS_TITLE.search(corner)) for corner in corners)
    if corners[1] and above_is_titled and not is_titled:
        raise sheet.fault(header, f"the row's label {corners[1]!r} is not a bin; correct it.")
    if not is_titled and not is_bin(above.at(columns.stop)):
        warn(
            f"{sheet.source}: {sheet.place(header)} is read as the bins along the top, though {sheet.place(above)} "
            f"could be; if it is a row of data, correct its label {corners[1]!r}."
        )
    return header


def _check_margins(sheet: Sheet, header: Row, body: list[Row], foot: list[Row], columns: range, values: Floats) -> None:
    """Numbers beside or under the matrix must be totals, by their label or by adding up."""

    def adds_up(margin: Floats, axis: int) -> bool:
        sums = np.nansum(values, axis=axis)
        # Totals are often taken before the cells are rounded.
        return bool(np.abs(np.nan_to_num(margin) - sums).sum() <= 0.02 * np.abs(sums).sum())

    for column in range(columns.stop, max(len(row.cells) for row in body)):
        used = [row for row in body if cells.is_value(row.at(column))]
        label = header.at(column)
        if used and is_bin(label):
            raise _unlabelled(sheet, header, columns.stop)
        if not used or cells.TOTAL.match(label) or label == "%":
            continue
        if not adds_up(sheet.numbers(body, column, "the total", "%"), 1):
            if label or len(used) == len(body) > 1 or any(map(is_bin, header.cells[column:])):
                raise _unlabelled(sheet, header, column)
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
    lead = next((column for column, cell in enumerate(header.cells) if is_bin(cell)), 0)
    if sheet.separator == SPACES and lead:
        return Row(header.line, [" ".join(header.cells[:lead]), *header.cells[lead:]])
    starts_with_bin = side == 0 and is_bin(header.cells[0]) and sheet.number(header, header.cells[0]) != 0
    if starts_with_bin and len(header.cells) == len(first.cells) - 1:
        return Row(header.line, ["", *header.cells])
    return header


def _is_remark(row: Row) -> bool:
    """A comment, unless it is a header that was written as one."""
    return row.is_comment and not (len(row.filled) > 2 and all(map(is_bin, row.filled[-2:])))
