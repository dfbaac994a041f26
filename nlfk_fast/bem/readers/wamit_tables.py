"""WAMIT's nondimensional tables, and its numeric files `.1`, `.2`, `.3`, `.3fk`, `.3sc` and `.hst`.

See the WAMIT User Manual, chapters 3 (definitions) and 5 (output files).
"""

import math
from array import array
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Complexes, Floats, Integers
from nlfk_fast.bem.readers.text import Text, leading_numbers
from nlfk_fast.bem.readers.tidy import nearest
from nlfk_fast.bem.readers.wamit_setup import Setup

MOST_MODES = 1200
"""It keeps a damaged mode number from filling the memory."""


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
        return padded[np.ix_(matches(omega, own_omega), nearest(degrees, self.degrees, 0.01), np.array(columns, int))]


def matches(omega: Floats, among: Floats) -> Integers:
    """The row of `among` at each frequency, or -1. Files print five digits or more."""
    return nearest(omega, among, 2e-4 * omega)


def is_mode(value: float) -> bool:
    return 1 <= value <= MOST_MODES and value == int(value)


def radiation_table(text: Text, table: Floats, setup: Setup) -> Radiation:
    """From rows of (column, i, j, A, B). WAMIT leaves out the entries that symmetry makes zero."""
    modes = np.unique(table[table[:, 1] == table[:, 2], 1])
    table = table[np.isin(table[:, 1:3], modes).all(axis=1)]
    if not len(table):
        raise text.error(len(text.lines), "the file has no added mass of a mode on itself")
    column, row = _in_order(table[:, 0])
    places = row, np.searchsorted(modes, table[:, 1]), np.searchsorted(modes, table[:, 2])
    pairs = np.ascontiguousarray(table[:, 3:]).view(complex)[:, 0]
    values, present = _filled(text, (len(column), len(modes), len(modes)), places, pairs, setup)
    sizes = np.sqrt(np.abs(values.diagonal(0, 1, 2)))
    values[_lost(values, present, column > 0, sizes[:, :, None] * sizes[:, None])] = np.nan
    return Radiation(column, [int(mode) - 1 for mode in modes], values.real, values.imag)


def force_table(text: Text, table: Floats, forces: Complexes, setup: Setup) -> ForceTable:
    """From rows that start with (column, heading in degrees, i), and the force of each."""
    (column, row), (degrees, heading), (modes, mode) = (_in_order(table[:, index]) for index in range(3))
    values, present = _filled(text, (len(column), len(degrees), len(modes)), (row, heading, mode), forces, setup)
    lost = _lost(values, present, column > 0, np.abs(values).max(axis=2, keepdims=True))
    values[lost | ~present.any(axis=2, keepdims=True)] = np.nan
    return ForceTable(column, degrees, [int(mode) - 1 for mode in modes], values)


def polar(modulus: Floats, degrees: Floats) -> Complexes:
    return np.asarray(modulus * np.exp(1j * np.radians(degrees)), dtype=complex)


def _in_order(values: Floats) -> tuple[Floats, np.ndarray]:
    """The distinct values in order of appearance, and each value's place among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[inverse]


def _filled(
    text: Text, shape: tuple[int, ...], places: tuple[Integers, ...], entries: Complexes, setup: Setup
) -> tuple[Complexes, Booleans]:
    """An array with the entries in their places and zero elsewhere, and where they are."""
    text.check_size(2 * math.prod(shape))
    values, present = np.zeros(shape, complex), np.zeros(shape, bool)
    values[places], present[places] = entries, True
    if replaced := np.count_nonzero(np.abs(values[places] - entries) > 1e-3 * np.abs(entries)):
        setup.notes.append(
            f"{text.path.name} gives {replaced:,} entries more than once, with other values, and the last of each "
            "was kept. Keep one run in a file; for several bodies of HAMS-MREL, keep the run's Input folder too."
        )
    return values, present


def _lost(values: Complexes, present: Booleans, waves: Booleans, scale: Floats) -> Booleans:
    """The entries that are missing at a frequency, though far from zero at its neighbours.

    At the two limits, they are those that every wave has.
    """
    lost = np.zeros(values.shape, bool)
    if waves.sum() > 1:
        large = (np.abs(values) > 1e-2 * scale)[waves]
        padded = np.pad(large, ((1, 1), (0, 0), (0, 0)), constant_values=True)
        lost[waves] = ~present[waves] & padded[:-2] & padded[2:]
        lost[~waves] = ~present[~waves] & present[waves].all(axis=0) & large.any(axis=0)
    return lost


def check_last_block(text: Text, keys: Floats) -> None:
    """Refuse a table whose last frequency has fewer rows than every frequency before it."""
    starts = np.flatnonzero(np.diff(keys, prepend=np.nan))
    sizes = np.diff(starts, append=len(keys))[keys[starts] > 0]
    if len(sizes) > 1 and sizes[-1] < sizes[0] == min(sizes[:-1]) == max(sizes[:-1]):
        raise text.unexpected(len(text.lines), f"all {sizes[0]} rows of its last frequency")


def _rows(text: Text, what: str, size: int, modes: slice, radiation: bool = False) -> Floats:
    """The first `size` numbers of each line, after any lines of title. The two limits have no damping."""
    text.check_end()
    numbers = array("d")
    for index, line in enumerate(text.lines):
        values = leading_numbers(line)
        if not values and (not numbers or not line.strip() or line.lstrip()[0] in "#!"):
            continue
        if radiation and len(values) in (4, 5) and values[0] <= 0:
            values[4:] = [0.0]
        whole = len(values) == size if radiation else len(values) >= size
        if not whole or not all(map(is_mode, values[modes])) or not all(map(math.isfinite, values[: modes.stop])):
            raise text.unexpected(index, what)
        numbers.extend(values[:size])
    if not numbers:
        raise text.unexpected(len(text.lines), what)
    return np.array(numbers).reshape(-1, size)


def _renumbered(table: Floats, modes: slice, setup: Setup, own_blocks: bool = False) -> Floats:
    """Early HAMS-MREL counts every body's modes from 1. Its blocks run through the bodies, the motion's fastest."""
    count = len(setup.bodies)
    if not setup.renumber or table[:, modes].max() > 6:
        return table
    entry = np.unique(table[:, : modes.stop], axis=0, return_inverse=True)[1].ravel()
    order, repeats = np.argsort(entry, kind="stable"), np.bincount(entry)
    block = np.empty(len(table), int)
    block[order] = np.arange(len(table)) - np.repeat(repeats.cumsum() - repeats, repeats)
    single = own_blocks or modes.stop - modes.start == 1
    if (repeats == (count if single else count**2)).all():
        table[:, modes] += 6 * (block[:, None] if single else np.column_stack(np.divmod(block, count)))
    return table


def read_radiation(text: Text, setup: Setup) -> Radiation:
    table = _rows(text, "period, two mode numbers, added mass and damping", 5, slice(1, 3), radiation=True)
    check_last_block(text, table[:, 0])
    return radiation_table(text, _renumbered(table, slice(1, 3), setup), setup)


def read_forces(text: Text, setup: Setup) -> ForceTable:
    table = _rows(text, "period, heading, mode number, modulus, phase, real and imaginary parts", 7, slice(2, 3))
    check_last_block(text, table[:, 0])
    return force_table(text, _renumbered(table, slice(2, 3), setup), _forces(text, table, setup), setup)


def _forces(text: Text, table: Floats, setup: Setup) -> Complexes:
    """Each force is given twice: by modulus and phase, and by its parts. The two should agree."""
    modulus, phase, parts = table[:, 3], table[:, 4], table[:, 5] + 1j * table[:, 6]
    tolerance = 0.02 * np.abs(modulus) + 1e-5 * np.abs(modulus[np.isfinite(modulus)]).max(initial=0)

    def differ(forces: Complexes) -> Booleans:
        return np.abs(forces - parts) > tolerance

    by_phase, name = polar(modulus, phase), text.path.name
    wrong = differ(by_phase)
    if not wrong.any() or not parts.any():
        return np.where(np.isfinite(by_phase) | (parts == 0), by_phase, parts)
    for factor, words in ((math.degrees(1), "are in radians"), (math.radians(1), "were turned into degrees twice")):
        if not differ(polar(modulus, phase * factor)).any():
            setup.remarks.append(f"The phases in {name} {words}, so its real and imaginary parts are used.")
            return parts
    # With no angle beyond a full turn, the phases may have been edited on purpose.
    angles = np.abs(phase[wrong]).max() <= 360.5
    setup.notes.append(
        f"In {wrong.sum():,} rows of {name}, from period or frequency {table[wrong.argmax(), 0]:g} on, modulus and "
        f"phase contradict the real and imaginary parts. The {'first' if angles else 'second'} pair is used; use the "
        "BEM code's own output, with hydrodynamics.conjugate if its phases have the other sign."
    )
    return by_phase if angles else parts


def read_stiffness(text: Text, setup: Setup) -> dict[tuple[int, int], float]:
    """Entries by their two modes, counted from 0."""
    table = _renumbered(_rows(text, "two mode numbers and a stiffness", 3, slice(0, 2)), slice(0, 2), setup, True)
    entries = {(int(i) - 1, int(j) - 1): float(value) for i, j, value in table}
    width = sum(i == 0 for i, _ in entries)
    if width >= 6 and any((i, j) not in entries for i in range(width) for j in range(i - i % 6, min(i + 1, width))):
        raise text.unexpected(len(text.lines), f"all {width} rows of the stiffness matrix")
    return entries
