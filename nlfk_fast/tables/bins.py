"""The labels along one side of a matrix: centres, ranges and open ends."""

import re
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import warn
from nlfk_fast.tables import cells
from nlfk_fast.tables.sheet import Row, Sheet

_FIGURE = r"((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,2})?)"
_UNIT = r"\s*+(?:[cm]?m|ft|s|sec)?"
_NAME = r"(?:(?:h|hs|hm0|t|t[epz]|tm0[12])\s*[=_: ]\s*)?"
_UP_TO = r"(?:-\s*<?|to|\.\.+|;|, |[<≤]=?\s*[a-z]\w*\s*[<≤]=?)"
_CENTRE = re.compile(rf"(?i){_NAME}{_FIGURE}{_UNIT}")
_RANGE = re.compile(rf"(?i){_NAME}[(\[\]]?\s*{_FIGURE}{_UNIT}\s*{_UP_TO}\s*{_FIGURE}{_UNIT}\s*[)\]\[]?{_UNIT}")
_OPEN = re.compile(rf"(?i){_NAME}(?:([<>≤≥])=?\s*{_FIGURE}{_UNIT}|{_FIGURE}{_UNIT}\s*\+)")
_ENDING = re.compile(r"(?i)[\d\s.)\]\[]([cm]?m|ft|s|sec)\W*$")
_LONGEST = 60
"""Characters in a bin's label."""


@dataclass
class Bins:
    centres: Floats
    words: str
    """The text in the bins' labels and beside them, without that of the `odd`."""
    odd: dict[str, str]
    """The labels with a unit that most of the others lack, each with that unit."""
    plain: bool
    """Whether the labels are single numbers, which may be centres or edges."""


def is_bin(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_CENTRE.fullmatch(cell) or _RANGE.fullmatch(cell) or _OPEN.fullmatch(cell))


def is_range(label: str) -> bool:
    return len(label) <= _LONGEST and bool(_RANGE.fullmatch(label))


def bin_centre(sheet: Sheet, row: Row, label: str) -> float:
    """The centre of a bin labelled by it or by its range; NaN for any other label."""
    return float(np.mean(_figures(sheet, row, label) or np.nan))


def wording(texts: list[str]) -> str:
    return " ".join(text for text in texts if text and not cells.is_number(text))


def read_bins(sheet: Sheet, bins: list[tuple[Row, str]], beside: list[str]) -> Bins:
    """The bins with these labels. `beside` is the other text on their side of the matrix."""
    _check_ranges(sheet, bins)
    centres, names = _centres(sheet, bins), [label for _, label in bins]
    _doubt_order(sheet, names, centres)
    units = [found[1].lower().replace("sec", "s") if (found := _ENDING.search(label)) else "" for label in names]
    odd = {
        label: unit for label, unit in zip(names, units, strict=True) if unit and 2 * units.count(unit) <= len(units)
    }
    words = wording([*beside, *(label for label in names if label not in odd)])
    return Bins(centres, words, odd, not any(map(is_range, names)))


def _figures(sheet: Sheet, row: Row, label: str) -> list[float]:
    found = _CENTRE.fullmatch(label) or _RANGE.fullmatch(label)
    return [sheet.number(row, figure) or 0.0 for figure in found.groups()] if found else []


def _check_ranges(sheet: Sheet, bins: list[tuple[Row, str]]) -> None:
    """A slip of one key turns 9.0 into 9..0 or 9-0, which would pass for a range."""
    figures = [_figures(sheet, row, label) for row, label in bins]
    ranges = [index for index, ends in enumerate(figures) if len(ends) == 2]
    centres = np.array([np.mean(ends) if ends else np.nan for ends in figures])
    singles = sum(len(ends) == 1 for ends in figures)
    falling = [index for index in ranges if figures[index][0] >= figures[index][1]]
    backwards = falling if singles or 2 * len(falling) <= len(ranges) else []
    for index in sorted(ranges, key=lambda index: (index not in backwards, -np.ptp(figures[index]))):
        (row, label), (low, high) = bins[index], sorted(figures[index])
        if index in backwards or np.delete((low < centres) & (centres < high), index).any():
            problem = "does not rise" if index in backwards else "covers other bins"
            raise sheet.fault(row, f"the label {label!r} is a range that {problem}; correct it.")
    if ranges and singles > len(ranges):
        label = bins[ranges[0]][1]
        warn(
            f"{sheet.source}: among labels that are single numbers, {label!r} is read as a range, centred on "
            f"{centres[ranges[0]]:g}; correct it if it is mistyped."
        )


def _doubt_order(sheet: Sheet, names: list[str], centres: Floats) -> None:
    """Warn of the one label that breaks an even run of the others, as 15 does in 0.5, 15, 2.5, 3.5."""
    gaps = np.diff(np.sort(centres))
    if len(centres) < 4 or np.allclose(gaps, gaps[0], rtol=0.01):
        return
    in_order = abs(np.sign(np.diff(centres)).sum()) == len(gaps)
    # Bins may widen, and a program may have sorted them as text.
    if gaps.max() < 4 * np.median(gaps) if in_order else names == sorted(names):
        return
    for index in np.argsort(-np.abs(centres - np.median(centres))):
        steps = np.diff(np.delete(centres, index)) / np.diff(np.delete(np.arange(len(names), dtype=float), index))
        if np.allclose(steps, steps[0], rtol=0.01) if in_order else abs(np.sign(steps).sum()) == len(steps):
            warn(f"{sheet.source}: the label {names[index]!r} is out of step with the others; check it.")
            return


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
