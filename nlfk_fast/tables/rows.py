"""Which rows under a header are data, as against comments, totals, footnotes and repeats of the header."""

import re

import numpy as np

from nlfk_fast.errors import warn
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.separators import SPACES
from nlfk_fast.tables.sheet import Row, Sheet

_NAMES_ROWS = "name id case label run no nr number state test condition description"


def is_figure(cell: str) -> bool:
    """Whether a cell is a value, or starts with one as "60 deg" does."""
    return cells.is_value(cell) or cells.is_number(cell.partition(" ")[0])


def has_figure(row: Row) -> bool:
    return any(map(is_figure, row.cells))


def repeats(row: Row, header: Row, count: int | None = None) -> bool:
    if row.cells[0].lower() != header.cells[0].lower():
        return False
    return [cell.lower() for cell in row.filled[:count]] == [cell.lower() for cell in header.filled[:count]]


def data_rows(sheet: Sheet, rows: list[Row], head: list[Row]) -> list[Row]:
    """The data among `rows`. What is left out is named: in a warning if it may be data, or else in a note."""
    body = [row for row in rows if not any(repeats(row, top) for top in head)]
    comments = {row.line for row in _comments(sheet, body, head[0] if head else None)}
    kept = [row for row in body if row.line not in comments]
    has_figures = any(map(has_figure, kept))
    # A foot is short, and each of its totals is tested against every row.
    for _ in range(min(len(kept), 100)):
        last = kept[-1]
        # A word such as "mean" is data if its column holds words throughout.
        place = last.cells.index(last.filled[0])
        among_words = bool(kept[0].at(place)) and not is_figure(kept[0].at(place))
        is_note = len(last.filled) == 1 < len(kept[0].filled) and not last.filled[0][0].isdigit()
        is_note = is_note and has_figures and not has_figure(last) and not among_words
        if not is_note and not _is_total(sheet, kept, among_words):
            break
        kept.pop()
    lines = {row.line for row in kept}
    if left_out := [row for row in rows if row.line not in lines and "".join(row.cells).strip("#%/")]:
        note(f"{sheet.source}: left out as comments, totals, footnotes or headers: {sheet.places(left_out)}.")
    return kept


def _comments(sheet: Sheet, rows: list[Row], header: Row | None) -> list[Row]:
    """The rows that a mark comments out. In a column of names, "#1" is a name."""
    marked = [row for row in rows if row.is_comment]
    if not marked or header is None:
        return marked
    firsts = [row.cells[0] for row in rows if not row.is_comment][:200]
    if re.search(r"\w\.\w", header.cells[0]) or not (
        labels.has(header.cells[0], _NAMES_ROWS) or not any(map(is_figure, firsts))
    ):
        return marked
    like = next((row for row in rows if not row.is_comment), None)
    whole = [row for row in marked if _is_like(row, header, like)]
    # Among the names 1, 2 and 3, a "#4" has more likely been struck out.
    numbered = sheet.separator != SPACES and not any(first[:1].isdigit() for first in firsts)
    named = {row.line for row in whole if not firsts or (numbered and re.match(r"#\d", row.cells[0]))}
    if named:
        note(f"{sheet.source}: a name with a mark in front, as in {sheet.place(whole[0])}, is not taken as a comment.")
    if doubtful := [row for row in whole if row.line not in named]:
        warn(
            f"{sheet.source}: {sheet.places(doubtful)} ({doubtful[0].cells[0]!r}) may be data, but the mark in front "
            "makes a comment, which is left out; remove the mark or the line."
        )
    return [row for row in marked if row.line not in named]


def _is_like(row: Row, header: Row, data: Row | None) -> bool:
    """Whether a row, past its first cell, has figures where the data has them."""
    if len(row.filled) < 2 or any(row.cells[len(header.cells) :]):
        return False
    if data is None:
        return len(row.cells) == len(header.cells) and any(map(is_figure, row.cells[1:]))
    figures = [column for column, cell in enumerate(data.cells) if column and is_figure(cell)]
    return all(is_figure(row.at(column)) for column in figures) and len(row.cells) == len(data.cells)


def _is_total(sheet: Sheet, rows: list[Row], among_words: bool) -> bool:
    """Whether the last row sums up the others. "Total sea" may be a case like any other."""
    last, label = rows[-1], rows[-1].filled[0]
    if not (found := cells.TOTAL.match(label)):
        return False
    alone, says_total = not labels.words(label[found.end() :]), "total" in label.lower()
    place = last.cells.index(label)
    columns = [column for column, cell in enumerate(rows[0].cells) if column != place and cells.is_number(cell)]
    filled = [column for column in columns if cells.is_number(last.at(column))]
    sums = [_adds_up(sheet, rows, column, or_mean=not among_words) for column in filled]
    if len(filled) < len(columns) or not columns:
        return not among_words or (says_total and (alone or any(sums)))
    if any(sums) if not among_words else all(sums) and (alone or len(sums) > 1):
        return True
    if among_words and not (says_total and alone):
        return False
    total = not among_words or any(sums)
    fate = (
        "is left out as a total; if it is data, rename it" if total else "is read as data; if it is a total, delete it"
    )
    warn(f"{sheet.source}: {sheet.place(last)}, {label!r}, does not add up, and {fate}.")
    return total


def _adds_up(sheet: Sheet, rows: list[Row], column: int, or_mean: bool) -> bool:
    *parts, total = (sheet.number(row, row.at(column)) or 0.0 for row in rows)
    whole = sum(part for part in parts if np.isfinite(part))
    # Totals are often taken before the cells are rounded.
    return len(parts) > 1 and any(abs(whole / n - total) <= 0.01 * abs(total) for n in (1, len(parts))[: 1 + or_mean])
