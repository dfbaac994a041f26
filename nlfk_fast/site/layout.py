"""Height and period in a table, be it a matrix or a list. Sites and power matrices share this."""

import re
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, listed, warn
from nlfk_fast.site.columns import HIGHEST, LONGEST
from nlfk_fast.site.meanings import KINDS, OPTIONAL, WORDS, is_part, kinds_in, meaning
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.bins import Bins
from nlfk_fast.tables.grid import BinnedTable, broken_label, find_grid, find_header
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.sheet import LayoutError, Sheet
from nlfk_fast.tables.table import Table, find_table

_HEIGHT = " ".join([*WORDS["height"].split(), "height", "heights", "waveheight"])
_EDGES = re.compile(
    r"(?i)\b(lower|upper)[ _-](?:bin[ _-](?:edge|bound|limit)|edge|(?:bound|limit)\w* of (?:each |the )?bin)"
    r"|\bbins?\b[^|]{0,30}\b(lower|upper)[ _-](?:edge|bound|limit)"
)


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
        above = [row for row in sheet.top if row.line <= header.line and _names_height_and_period(row.cells)]
        if above and len(columns) > 1:
            all_named = all(above[-1].at(column) for column in columns) and above[-1].line != header.line
            if not all_named or _is_height_axis(header.at(columns.start - 1)) is not None:
                return find_grid(sheet)
    return find_table(sheet, _names_height_and_period, OPTIONAL) or find_grid(sheet)


def _names_height_and_period(names: list[str]) -> bool:
    """Whether a row is the header of a list of sea states."""
    quantities = {meaning(name).quantity for name in names}
    return {"height", "period"} <= quantities and sum(map(cells.is_number, names)) < 2


def is_sea_state(name: str) -> bool:
    return meaning(name).quantity in ("height", "period")


def orient(grid: BinnedTable) -> Binned:
    """Tell the heights of a matrix from its periods, by their labels and by their size."""
    source = grid.sheet.source
    near = f"{grid.corner} | {grid.down.words} | {grid.across.words}"
    if labels.has(near, "hz omega rad direction dir deg hmax wind"):
        raise InputError(
            f"{source} is not binned by significant height and period ({grid.corner!r}); give a table that is."
        )
    if is_part(near):
        warn(f"{source} is binned by only a part of the sea ({grid.corner!r}), but is used for the whole.")
    stated_metres = _height_scale(near) or _height_scale(" | ".join(grid.notes))
    metres = stated_metres or 1.0
    down, across = grid.down.centres, grid.across.centres
    # A period in seconds is a larger number than a height in metres, in any sea and in any tank.
    fits = [p.mean() > 1.4 * metres * h.mean() and p.max() <= LONGEST for h, p in ((down, across), (across, down))]
    by_size = None if fits[0] == fits[1] else fits[0]
    by_side = {_is_height_axis(grid.down.words), _flipped(_is_height_axis(grid.across.words))} - {None}
    by_corner = _is_height_axis(grid.corner)
    by_odd = [u != "s" for u in grid.down.odd.values()] + [u == "s" for u in grid.across.odd.values()]
    signs = (*(by_side if len(by_side) == 1 else ()), by_size, by_corner, *by_odd, True)
    heights_down = next(sign for sign in signs if sign is not None)
    height_bins, span_bins = (grid.down, grid.across) if heights_down else (grid.across, grid.down)
    _check_odd_labels(grid, height_bins, span_bins, metres)
    stated = by_corner if len(by_side) != 1 and not by_odd else heights_down
    if stated != heights_down and (stated is not None or not heights_down or by_size is None):
        rows, columns = ("heights", "periods") if heights_down else ("periods", "heights")
        warn(
            f"{source}: its rows ({down.min():g} to {down.max():g}) are taken as {rows} and its columns "
            f"({across.min():g} to {across.max():g}) as {columns}. To settle it, put the unit "
            "in each bin's label."
        )
    heights, spans = metres * _centred(grid, height_bins, "heights"), _centred(grid, span_bins, "periods")
    values = grid.values if heights_down else grid.values.T
    unit = "" if stated_metres else ", taken to be in m"
    note(
        f"{source}: its {'rows' if heights_down else 'columns'} are heights{unit}"
        f", with bins centred on {listed(np.sort(heights))} m and on {listed(np.sort(spans))} s."
    )
    if heights.max() > HIGHEST or spans.max() > LONGEST:
        raise InputError(
            f"{source} has heights up to {heights.max():g} m and periods up to "
            f"{spans.max():g} s, which no sea "
            'has; give the bins in m and s, or name the unit in the corner, as "Hs (cm) / Te (s)".'
        )
    kinds = kinds_in(near) or [kind for kind in KINDS if any(kind in kinds_in(text) for text in grid.notes[:200])]
    rows_up, columns_up = np.argsort(heights), np.argsort(spans)
    return Binned(heights[rows_up], spans[columns_up], values[np.ix_(rows_up, columns_up)], kinds)


def not_found(sheet: Sheet, what: str, third: str) -> LayoutError:
    """The error for a sheet that has neither layout."""
    start = ", ".join(sheet.rows[0].cells).strip(", ")
    return broken_label(sheet) or LayoutError(
        f"{sheet.source} is not {what} (it starts {start[:80]!r}). Give a matrix with periods along the top, "
        f'heights down the side and "Hs/Te" or "Hs/Tp" in the corner; or a list with columns named Hs, '
        f"Te or Tp, and {third}."
    )


def _check_odd_labels(grid: BinnedTable, heights: Bins, spans: Bins, metres: float) -> None:
    wrong = [label for label, unit in heights.odd.items() if labels.LENGTH.get(unit) != metres]
    for label in wrong + [label for label, unit in spans.odd.items() if unit != "s"]:
        what = "heights" if label in wrong else "periods"
        raise InputError(
            f"{grid.sheet.source}: the unit in the label {label!r} does not fit the other {what}; correct it."
        )


def _centred(grid: BinnedTable, bins: Bins, what: str) -> Floats:
    """The bins' centres, moved by half a step if the file says that its labels are edges."""
    said = _EDGES.search(" | ".join([grid.corner, bins.words, *grid.notes]))
    if not said or not bins.plain or len(bins.centres) < 2:
        return bins.centres
    order, side = np.argsort(bins.centres), (said[1] or said[2]).lower()
    steps = np.diff(bins.centres[order])
    half = np.empty(len(order))
    half[order] = np.append(steps, steps[-1]) / 2 if side == "lower" else -np.insert(steps, 0, steps[0]) / 2
    warn(
        f"{grid.sheet.source} speaks of {said[0]!r}, so the labels of its {what} are read as {side} edges; "
        "to settle it, label each bin with its range, as 0-1."
    )
    return np.maximum(bins.centres + half, bins.centres / 2)


def doubt_edges(source: str) -> None:
    warn(
        f"{source}: its labels look like the lower edges of bins, since no bin is centred on 0 m or 0 s, but they "
        "are read as centres; if they are edges, label each bin with its centre, or with its range, as 0-1."
    )


def _is_height_axis(text: str) -> bool | None:
    """Whether a text speaks of height before it speaks of period; None if of neither."""
    for word in re.findall(r"[a-zA-Z]+\d*", text[:2000].replace("_", " ")):
        if labels.has(word, f"{_HEIGHT} h m cm mm ft"):
            return True
        if meaning(word).quantity == "period" or word.lower() in ("s", "sec", "periods"):
            return False
    return None


def _flipped(answer: bool | None) -> bool | None:
    return None if answer is None else not answer


def _height_scale(text: str) -> float | None:
    """The unit of length that follows the word for height, or the number of a bin."""
    names = "|".join(sorted(set(labels.LENGTH) - {"in"}, key=len, reverse=True))
    after_name = rf"(?:{_HEIGHT.replace(' ', '|')}|\bh)(?:[\W_]|in\b|bins?\b){{1,20}}({names})(?![a-z0-9])"
    in_bins = rf"\d ?({names}) [^|]{{0,200}}\d ?\2\b"
    alone = rf"\| [(\[]?({names})[)\]]? \|"
    found = re.search(f"{after_name}|{in_bins}|{alone}", text[:20_000].lower())
    return None if found is None else labels.LENGTH[found[1] or found[2] or found[3]]
