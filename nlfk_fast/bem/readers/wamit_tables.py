"""WAMIT's nondimensional tables, and its numeric files `.1`, `.2`, `.3`, `.3fk`, `.3sc` and `.hst`.

See the WAMIT User Manual, chapters 3 (definitions) and 5 (output files).
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.readers.text import Text, leading_numbers

MOST_MODES = 1200
MOST_VALUES = 2**26
"""Limits that keep a damaged mode number from filling the memory."""


@dataclass(frozen=True)
class Radiation:
    column: Floats  # (rows,) usually the period, with -1 for zero and 0 for infinite frequency
    modes: list[int]  # counted from 0
    added_mass: Floats  # (rows, modes, modes)
    damping: Floats


@dataclass(frozen=True)
class ForceTable:
    column: Floats  # (rows,)
    degrees: Floats  # (headings,)
    modes: list[int]
    values: Complexes  # (rows, headings, modes), for exp(+i omega t)

    def on(self, omega: Floats, own_omega: Floats, degrees: Floats, modes: list[int]) -> Complexes:
        """The values on another grid: NaN at a frequency or heading that is absent, zero for such a mode."""
        padded = np.pad(self.values, ((0, 1), (0, 1), (0, 0)), constant_values=np.nan)
        padded = np.pad(padded, ((0, 0), (0, 0), (0, 1)))
        padded[-1], padded[:, -1] = np.nan, np.nan
        columns = [self.modes.index(mode) if mode in self.modes else -1 for mode in modes]
        return padded[np.ix_(matches(omega, own_omega), _nearest(degrees, self.degrees, 0.01), columns)]


def matches(omega: Floats, among: Floats) -> list[int]:
    """The row of `among` at each frequency, or -1. Files print five digits or more."""
    return _nearest(omega, among, 2e-4 * omega)


def _nearest(wanted: Floats, among: Floats, tolerance: float | Floats) -> list[int]:
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(wanted[:, None] - among), nan=np.inf, posinf=np.inf)
    return np.where(np.isfinite(wanted) & (gaps.min(axis=1) <= tolerance), gaps.argmin(axis=1), -1).tolist()


def is_mode(value: float) -> bool:
    return 1 <= value <= MOST_MODES and value == int(value)


def radiation_table(text: Text, rows: list[list[float]]) -> Radiation:
    """From rows of (column, i, j, A, B). WAMIT leaves out the entries that symmetry makes zero."""
    table = np.array(rows)
    modes = np.unique(table[table[:, 1] == table[:, 2], 1])
    table = table[np.isin(table[:, 1:3], modes).all(axis=1)]
    if not len(table):
        raise text.error(len(text.lines), "the file has no added mass of a mode on itself")
    column, row = _in_order(table[:, 0])
    values = _blank(text, (len(column), len(modes), len(modes), 2), 0.0)
    values[row, np.searchsorted(modes, table[:, 1]), np.searchsorted(modes, table[:, 2])] = table[:, 3:]
    return Radiation(column, [int(mode) - 1 for mode in modes], values[..., 0], values[..., 1])


def force_table(text: Text, rows: list[list[float]]) -> ForceTable:
    """From rows of (column, heading, i, modulus, phase), with angles in degrees."""
    table = np.array(rows)
    (column, row), (degrees, heading), (modes, mode) = (_in_order(table[:, index]) for index in range(3))
    values = _blank(text, (len(column), len(degrees), len(modes)), np.nan).astype(complex)
    values[row, heading] = 0
    with np.errstate(invalid="ignore"):
        values[row, heading, mode] = table[:, 3] * np.exp(1j * np.radians(table[:, 4]))
    return ForceTable(column, degrees, [int(mode) - 1 for mode in modes], values)


def _in_order(values: Floats) -> tuple[Floats, np.ndarray]:
    """The distinct values in order of appearance, and each value's place among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[inverse]


def _blank(text: Text, shape: tuple[int, ...], value: float) -> Floats:
    if math.prod(shape) > MOST_VALUES:
        raise text.error(0, f"the table would hold more than {MOST_VALUES} values", "solve fewer frequencies")
    return np.full(shape, value)


def check_last_block(text: Text, keys: list[float]) -> None:
    """Refuse a table whose last frequency has fewer rows than every frequency before it."""
    sizes = [len(list(group)) for key, group in groupby(keys) if key > 0]
    if len(sizes) > 1 and sizes[-1] < sizes[0] == min(sizes[:-1]) == max(sizes[:-1]):
        raise text.unexpected(len(text.lines), f"all {sizes[0]} rows of its last frequency")


def _rows(text: Text, what: str, size: int, modes: slice) -> list[tuple[int, list[float]]]:
    """Each line's index and numbers, after any lines of title."""
    text.check_end()
    rows: list[tuple[int, list[float]]] = []
    for index, line in enumerate(text.lines):
        values = leading_numbers(line)
        if not values and (not rows or not line.strip() or line.lstrip()[0] in "#!"):
            continue
        if len(values) < size or not all(map(is_mode, values[modes])) or not math.isfinite(values[0]):
            raise text.unexpected(index, what)
        rows.append((index, values))
    if not rows:
        raise text.unexpected(len(text.lines), what)
    return rows


def read_radiation(text: Text) -> Radiation:
    what = "period, two mode numbers, added mass and damping"
    rows = []
    for index, values in _rows(text, what, 4, slice(1, 3)):
        if len(values) > 5 or (len(values) == 4 and values[0] > 0):
            raise text.unexpected(index, what)
        rows.append([*values, 0.0][:5])
    check_last_block(text, [row[0] for row in rows])
    return radiation_table(text, rows)


def read_forces(text: Text) -> ForceTable:
    what = "period, heading, mode number, modulus, phase, real and imaginary parts"
    rows = [values[:5] for _, values in _rows(text, what, 7, slice(2, 3))]
    check_last_block(text, [row[0] for row in rows])
    return force_table(text, rows)


def read_stiffness(text: Text) -> dict[tuple[int, int], float]:
    """Entries by their two modes, counted from 0."""
    rows = _rows(text, "two mode numbers and a stiffness", 3, slice(0, 2))
    entries = {(int(values[0]) - 1, int(values[1]) - 1): values[2] for _, values in rows}
    width = sum(i == 0 for i, _ in entries)
    if width >= 6 and (width - 1, width - 1) not in entries:
        raise text.unexpected(len(text.lines), f"all {width} rows of the stiffness matrix")
    return entries
