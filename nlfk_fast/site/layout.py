"""Height and period in a table, be it a matrix or a list. Sites and power matrices share this."""

import re
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import periods
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.grid import BinnedTable, bin_centre, find_grid, find_header, is_range
from nlfk_fast.tables.sheet import LayoutError, Sheet
from nlfk_fast.tables.table import Table, find_table

HIGHEST = 30.0
"""Above any significant height [m] on record."""

LONGEST = 60.0
"""Above the period [s] of any wind sea or swell."""

_SIGNIFICANT = "hs hm0 hmo hsig h13 swh vhm0 wvht significantheight significantwaveheight sigwaveheight"
_HEIGHT = f"{_SIGNIFICANT} height heights waveheight"
_PART_OR_REMARK = "swell wind windsea qc flag std error direction dir sensor return"
_LOWER, _UPPER = "min low lower lo from start", "max maximum high upper hi to end"


@dataclass
class Binned:
    """A matrix the right way round: `values` is (heights, periods), and both rise."""

    heights: Floats
    periods: Floats
    values: Floats
    kinds: list[str]
    """The kinds of period that the file names."""


def find_layout(sheet: Sheet) -> Table | BinnedTable | None:
    """The list of sea states in a sheet, or else its matrix."""
    if (found := find_header(sheet)) is not None:
        # A title above a matrix may name height and period too, but it does not name every column.
        header, columns = found
        above = [row for row in sheet.rows if row.line <= header.line and _names_height_and_period(row.cells)]
        if above and len(columns) > 1:
            all_named = all(above[-1].at(column) for column in columns) and above[-1].line != header.line
            if not all_named or _is_height_axis(header.at(columns.start - 1)) is not None:
                return find_grid(sheet)
    return find_table(sheet, _names_height_and_period) or find_grid(sheet)


def _names_height_and_period(names: list[str]) -> bool:
    """Whether a row is the header of a list of sea states."""
    heights = {column for column, name in enumerate(names) if _height_rank(name)}
    others = [name for column, name in enumerate(names) if column not in heights]
    return bool(heights) and any(map(_is_period, others)) and sum(map(cells.is_number, names)) < 2


def is_sea_state(name: str) -> bool:
    return bool(_height_rank(name)) or _is_period(name)


def listed_heights(table: Table) -> Floats:
    """Each row's significant height [m], NaN where it is missing."""
    best = max(map(_height_rank, table.names))
    columns = table.find(lambda name: _height_rank(name) == best)
    return _measure(table, columns, "significant height", labels.LENGTH, HIGHEST)


def listed_periods(table: Table, given: str | None, option: str) -> dict[str, Floats]:
    """Each row's periods [s] by kind, best kind first; only the kind `given`, if it is."""
    columns = table.find(lambda name: _is_period(name) and not _height_rank(name))
    by_kind = {k: [c for c in columns if periods.kinds_in(table.names[c]) == [k]] for k in periods.SYMBOLS}
    by_kind = {kind: found for kind, found in by_kind.items() if found}
    unnamed = [column for column in columns if not periods.kinds_in(table.names[column])]
    unnamed = [column for column in unnamed if labels.bare(table.names[column]) != "t"] or unnamed
    if given in by_kind:
        by_kind = {given: by_kind[given]}
    elif unnamed and (given or not by_kind):
        titled = periods.kinds_in(" ".join(cell for row in table.above for cell in row.cells))
        label = table.names[unnamed[0]]
        by_kind = {periods.settle_kind([] if given else titled, given, table.source, option, label): unnamed}
    elif given or not by_kind:
        kind = periods.settle_kind(periods.kinds_in(table.names[columns[0]]), given, table.source, option)
        by_kind = {kind: columns[:1]}
    found = {k: _measure(table, c, periods.describe(k), labels.TIME, LONGEST) for k, c in by_kind.items()}
    return {kind: values for kind, values in found.items() if (values > 0).any()} or found


def orient(grid: BinnedTable) -> Binned:
    """Tell the heights of a matrix from its periods, by their labels and by their size."""
    source = grid.sheet.source
    near = f"{grid.corner} | {grid.down.words} | {grid.across.words}"
    if labels.has(near, "hz omega rad direction dir deg hmax wind"):
        raise InputError(
            f"{source} is not binned by significant height and period ({grid.corner!r}); give a table that is."
        )
    metres = _height_scale(near) or _height_scale(" | ".join(grid.notes)) or 1.0
    down, across = grid.down.centres, grid.across.centres
    # A period in seconds is a larger number than a height in metres, in any sea and in any tank.
    fits = [p.mean() > 1.4 * metres * h.mean() and p.max() <= LONGEST for h, p in ((down, across), (across, down))]
    by_size = None if fits[0] == fits[1] else fits[0]
    by_side = {_is_height_axis(grid.down.words), _flipped(_is_height_axis(grid.across.words))} - {None}
    by_corner = _is_height_axis(grid.corner)
    heights_down = next(c for c in (*(by_side if len(by_side) == 1 else ()), by_size, by_corner, True) if c is not None)
    stated = by_corner if len(by_side) != 1 else heights_down
    if stated != heights_down and (stated is not None or not heights_down or by_size is None):
        rows, columns = ("heights", "periods") if heights_down else ("periods", "heights")
        warn(
            f"{source}: its rows ({down.min():g} to {down.max():g}) are taken as {rows} and its columns "
            f"({across.min():g} to {across.max():g}) as {columns}. To settle it, put the unit "
            "in each bin's label."
        )
    heights, spans, values = (down, across, grid.values) if heights_down else (across, down, grid.values.T)
    heights = heights * metres
    if heights.max() > HIGHEST or spans.max() > LONGEST:
        raise InputError(
            f"{source} has heights up to {heights.max():g} m and periods up to "
            f"{spans.max():g} s, which no sea "
            'has; give the bins in m and s, or name the unit in the corner, as "Hs (cm) / Te (s)".'
        )
    kinds = periods.kinds_in(near) or [k for k in periods.SYMBOLS if any(k in periods.kinds_in(n) for n in grid.notes)]
    rows_up, columns_up = np.argsort(heights), np.argsort(spans)
    return Binned(heights[rows_up], spans[columns_up], values[np.ix_(rows_up, columns_up)], kinds)


def not_found(sheet: Sheet, what: str, third: str) -> LayoutError:
    """The error for a sheet that has neither layout."""
    start = ", ".join(sheet.rows[0].filled)
    return LayoutError(
        f"{sheet.source} is not {what} (it starts {start[:80]!r}). Give a matrix with periods along the top, "
        f'heights down the side and "Hs/Te" or "Hs/Tp" in the corner; or a list with columns named Hs, '
        f"Te or Tp, and {third}."
    )


def _height_rank(name: str) -> int:
    if labels.has(name, _PART_OR_REMARK) or len(labels.words(name)) > 16:
        return 0
    if labels.has(name, _SIGNIFICANT) or (labels.has(name, "significant") and labels.has(name, "height")):
        return 2
    plain = labels.has(name, "height waveheight") and not labels.has(name, "max maximum mean rms crest tide")
    return int(plain or labels.bare(name) == "h")


def _is_period(name: str) -> bool:
    if labels.has(name, _PART_OR_REMARK):
        return False
    return bool(periods.kinds_in(name)) or labels.has(name, "period waveperiod tm") or labels.bare(name) == "t"


def _measure(table: Table, columns: list[int], what: str, units: dict[str, float], most: float) -> Floats:
    """A quantity in SI from its one column, or from the middle of two that bound its bins."""
    lower = [column for column in columns if labels.has(table.names[column], _LOWER)]
    upper = [column for column in columns if labels.has(table.names[column], _UPPER)]
    middle = [column for column in columns if column not in lower + upper]
    if not middle and len(lower) == len(upper) == 1:
        return sum((_column(table, column, units, most) for column in lower + upper), np.zeros(1)) / 2
    if not middle:
        raise InputError(
            f"{table.source}: {table.names[columns[0]]!r} is an extreme or one edge of a bin; "
            f"add a column with the {what} itself."
        )
    return _column(table, table.only(middle, what), units, most)


def _column(table: Table, column: int, units: dict[str, float], most: float) -> Floats:
    name = table.names[column]
    if all(is_range(text) for text in table.texts(column)):
        raw = np.array([bin_centre(table.sheet, row, row.at(column)) for row in table.rows])
    else:
        raw = table.numbers(column, next(iter(units)))
    values = raw * labels.scale(name, units, table.source)
    impossible = (values < 0) | (values > most)
    wrong = impossible & ~cells.is_fill_value(raw)
    if wrong.any():
        raise table.sheet.fault(
            table.rows[wrong.argmax()],
            f"{name} is {raw[wrong.argmax()]:g}, outside the 0 to {most:g} {next(iter(units))} of real seas; "
            'empty the cell if it marks a gap, or name the unit in the header, as "Hs (cm)".',
        )
    return np.where(impossible, np.nan, values)


def _is_height_axis(text: str) -> bool | None:
    """Whether a text speaks of height before it speaks of period; None if of neither."""
    for word in re.findall(r"[a-zA-Z]+\d*", text.replace("_", " ")):
        if labels.has(word, f"{_HEIGHT} h m cm mm ft"):
            return True
        if _is_period(word) or word.lower() in ("s", "sec", "periods"):
            return False
    return None


def _flipped(answer: bool | None) -> bool | None:
    return None if answer is None else not answer


def _height_scale(text: str) -> float | None:
    """The unit of length that follows the word for height, or the number of a bin."""
    names = "|".join(sorted(set(labels.LENGTH) - {"in"}, key=len, reverse=True))
    after_name = rf"(?:{_HEIGHT.replace(' ', '|')}|\bh)(?:[\W_]|in\b|bins?\b)+({names})(?![a-z0-9])"
    in_bins = rf"\d ?({names}) [^|]*\d ?\2\b"
    alone = rf"\| [(\[]?({names})[)\]]? \|"
    found = re.search(f"{after_name}|{in_bins}|{alone}", text.lower())
    return None if found is None else labels.LENGTH[found[1] or found[2] or found[3]]
