"""Measured spectra: NDBC's files, and plain tables of frequency and density."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells, labels, quality
from nlfk_fast.tables.formats import interpret
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet
from nlfk_fast.tables.table import Table, find_table, plain_table
from nlfk_fast.tables.times import Times, parse_time, part_columns, read_times, time_columns
from nlfk_fast.waves.spectra import band_widths

_TURN = 2 * np.pi

_PHASE = "phase phases phi φ ϕ fase eps epsilon ε"
_DIRECTION = "direction dir heading theta θ spread spreading spr a1 b1 a2 b2 alpha1 alpha2 r1 r2"
_WIDTH = "bandwidth width df dw domega delta δf δω"
_DERIVED = (
    "frequency freq f omega ω w period t wavenumber k wavelength length amplitude amp height cumulative cum "
    "normalised normalized lower upper index no n bin band row line id"
)
"""Columns that follow from frequency and density, and so cannot change the sea."""


class Spectra(NamedTuple):
    """Dated spectra. A record that the buoy missed is a row of NaN."""

    times: Times
    omega: Floats
    """Rising frequencies [rad/s]."""
    density: Floats
    """(times, omega) [m2 s/rad]."""

    @property
    def widths(self) -> Floats:
        """Each band [rad/s] reaches down to the frequency below, as in MHKiT, so that the two agree."""
        return np.diff(self.omega, prepend=2 * self.omega[0] - self.omega[1])


def read_spectra(path: str | Path) -> Spectra:
    """NDBC spectral densities: the yearly and monthly files of any age, or the real-time data_spec file."""

    def required(sheet: Sheet) -> Spectra:
        spectra = find_spectra(sheet)
        if spectra is None:
            raise LayoutError(
                f"{sheet.source} has no header of date columns and frequencies; "
                "use NDBC's spectral wave density (swden) file."
            )
        return spectra

    return interpret(path, required)


def read_spectrum(path: str | Path, record: int | str | None = None) -> tuple[Floats, Floats, Floats]:
    """One spectrum: frequencies [rad/s], density [m2 s/rad] and band widths [rad/s].

    From an NDBC file `record` chooses by number, from 1, or by date and time. A plain table has a column of
    frequency and one of density, and its header names the unit.
    """

    def one(sheet: Sheet) -> tuple[Floats, Floats, Floats]:
        spectra = find_spectra(sheet)
        if spectra is not None:
            omega, widths = spectra.omega, spectra.widths
            index = _choose(spectra, record, sheet.source)
            density = spectra.density[index]
            note(f"{sheet.source}: record {index + 1} is read, of {np.datetime_as_string(spectra.times[index], 'm')}.")
        elif record in (None, 1, "1"):
            omega, density = _two_columns(plain_table(sheet, needs_header=False))
            widths = band_widths(omega)
        else:
            raise InputError(f"{sheet.source} holds one spectrum, so it has no record {record}; leave that out.")
        if not density[omega > 0].any():
            raise InputError(f"{sheet.source}: the spectrum is zero throughout; choose another, or still water.")
        peak = _TURN / omega[omega > 0][density[omega > 0].argmax()]
        if not 0.2 < peak < 40:
            warn(f"{sheet.source}: the spectrum peaks at a period of {peak:.3g} s; check the unit of its frequency.")
        return omega[omega > 0], density[omega > 0], widths[omega > 0]

    return interpret(path, one)


def find_spectra(sheet: Sheet) -> Spectra | None:
    """The dated spectra in a sheet; None if it holds something else."""
    table = find_table(_with_frequency_header(sheet), _is_header)
    times = None if table is None else read_times(table)
    if table is None or times is None:
        return None
    columns = table.find(cells.is_number)
    hertz = np.array([float(table.names[column].replace(",", ".")) for column in columns])
    if len(set(hertz)) < len(hertz) or hertz.min() < 0 or hertz.max() > 2:
        raise InputError(f"{sheet.source}: the header's numbers are not distinct wave frequencies in Hz; mend it.")
    if not part_columns(table.names):
        warn(f"{sheet.source} is read as NDBC's spectra are: frequencies in Hz and densities in m2/Hz.")
    else:
        note(f"{sheet.source}: frequencies are in Hz and densities in m2/Hz, as in NDBC's files.")
    density = np.column_stack([table.numbers(column) for column in columns])
    flags = table.find(lambda name: quality.flag_subject(name) is not None)
    for flag in flags:
        density[quality.rejected(table, flag)] = np.nan
    table.note_unused([*columns, *flags, *time_columns(table)])
    # A storm can have a density of 99.00, so that is a gap only where it fills the record.
    coded = cells.is_fill_value(density)
    density[coded & ((density >= 999) | (density < 0) | coded.all(axis=1, keepdims=True))] = np.nan
    if (density < 0).any():
        row = table.rows[int((density < 0).any(axis=1).argmax())]
        raise sheet.fault(row, "a spectral density is negative; correct or delete that record.")
    unmeasured = np.isnan(density).all(axis=0)
    if unmeasured.all():
        raise InputError(f"{sheet.source}: every record is marked as missing; use another month or buoy.")
    if np.nanmedian(density) > 9 and not (np.nan_to_num(density) % 1).any():
        raise InputError(
            f"{sheet.source} holds whole numbers, like NDBC's directional files (swdir, swr1); "
            "use the spectral wave density (swden) file."
        )
    if unmeasured.any():
        warn(f"{sheet.source}: {unmeasured.sum()} bands are missing from every record, and count as empty.")
        density[:, unmeasured] = 0
    density[np.isnan(density).any(axis=1)] = np.nan
    order = np.argsort(hertz)
    return Spectra(times, _TURN * hertz[order], density[:, order] / _TURN)


def _is_header(names: list[str]) -> bool:
    words = [name for name in names if not cells.is_number(name)]
    dated = part_columns(words) or any(labels.bare(w) in ("time", "date", "datetime", "timestamp") for w in words)
    return bool(dated) and len(names) - len(words) >= 3


def _with_frequency_header(sheet: Sheet) -> Sheet:
    """NDBC's real-time rows of "density (frequency)" pairs, rewritten in the layout of its archive."""
    header = next((row for row in sheet.rows[:20] if "sep_freq" in map(str.lower, row.cells)), None)
    records = [row for row in sheet.rows if row.cells[0].isdigit()] if header else []
    if header is None or not records:
        return sheet
    count = [cell.lower() for cell in header.cells].index("sep_freq")
    bands = records[0].cells[count + 2 :: 2]
    rows = [Row(header.line, header.cells[:count] + [band.strip("()") for band in bands])]
    for row in records:
        if row.cells[count + 2 :: 2] != bands:
            raise sheet.fault(row, "this record has other frequencies than the first; split the file there.")
        rows.append(Row(row.line, row.cells[:count] + row.cells[count + 1 :: 2]))
    return Sheet(sheet.source, rows, sheet.separator)


def _choose(spectra: Spectra, record: int | str | None, source: str) -> int:
    times, count = spectra.times, len(spectra.times)
    stamps = np.char.replace(np.datetime_as_string(times, "m"), "T", " ")
    first, last = stamps[times.argmin()], stamps[times.argmax()]
    advice = f'set record to a number from 1 to {count}, or to a time from "{first}" to "{last}".'
    if record is None and count > 1:
        raise InputError(f"{source} holds {count} spectra; {advice}")
    if record is None or re.fullmatch(r"\s*-?\d+\s*", str(record)):
        index = int(1 if record is None else record) - 1
        if not 0 <= index < count:
            raise InputError(f"{source} has no record {record}; {advice}")
    else:
        apart = np.abs(times - parse_time(str(record)))
        index = int(apart.argmin())
        if apart[index] > np.timedelta64(1, "h"):
            raise InputError(f"{source} has no record within an hour of {record}; {advice}")
        if apart[index]:
            warn(f"{source} has no record at {record}; the nearest is used, {stamps[index]}.")
    if np.isnan(spectra.density[index]).any():
        whole = np.flatnonzero(~np.isnan(spectra.density[:, 0]))
        nearest = f" The nearest whole one is {whole[np.abs(whole - index).argmin()] + 1}." if len(whole) else ""
        raise InputError(
            f"{source}: record {index + 1} ({stamps[index]}) is marked as missing; choose another.{nearest}"
        )
    return index


def _two_columns(table: Table) -> tuple[Floats, Floats]:
    extras = table.find(lambda name: labels.has(labels.split_unit(name)[0], f"{_PHASE} {_DIRECTION} {_WIDTH}"))
    densities = table.find(lambda n: labels.has(n, "density psd spectrum m2 cm2 ft2") or re.match(r"(?i)[se]\b", n))
    densities = [column for column in densities if column not in extras] or densities
    frequencies = [
        column
        for column in table.find(lambda name: labels.has(name, "frequency freq f omega ω w hz rad"))
        if column not in densities + extras
    ]
    numeric = [column for column in range(len(table.names)) if table.holds_numbers(column)]
    densities = densities or [column for column in numeric if column not in frequencies + extras]
    example = 'head the columns "frequency (Hz), density (m2/Hz)" or "omega (rad/s), density (m2 s/rad)".'
    if not frequencies or not densities:
        raise LayoutError(f"{table.source} does not name its frequency and density, with their unit; {example}")
    across, up = frequencies[0], table.only(densities, "density")
    if labels.has(table.names[up], "amplitude height"):
        raise InputError(f"{table.source}: {table.names[up]!r} is not a spectral density; {example}")
    per_frequency, per_density = _radians_in(table.names[across]), _radians_in(table.names[up])
    if per_frequency is None and per_density is None:
        raise InputError(f"{table.source} does not say whether its frequency is in Hz or rad/s; {example}")
    omega = table.numbers(across) * (per_frequency or per_density or 1)
    area = next((labels.LENGTH[u] ** 2 for u in ("cm", "mm", "ft") if labels.has(table.names[up], f"{u}2")), 1)
    density = table.numbers(up) * area / (per_density or per_frequency or 1)
    bad = ~((omega >= 0) & (density >= 0))
    if bad.any():
        raise table.sheet.fault(table.rows[bad.argmax()], "a value is missing or negative; correct that row.")
    if len(set(omega)) < max(len(omega), 2):
        raise InputError(f"{table.source} needs two or more frequencies, each listed once; check its rows.")
    order = np.argsort(omega)
    if re.fullmatch(r"[cm]?m\^?2", labels.split_unit(table.names[up])[1]):
        warn(
            f"{table.source}: {table.names[up]!r} is read as a density; "
            "if it is each band's variance, divide it by the band's width."
        )
    unit = "Hz" if (per_frequency or per_density) == _TURN else "rad/s"
    per = "Hz" if (per_density or per_frequency) == _TURN else "rad/s"
    note(f"{table.source}: {table.names[across]!r} is read in {unit}, and {table.label(up)!r} as variance per {per}.")
    widths = band_widths(omega[order])[np.argsort(order)] / (per_frequency or per_density or 1)
    for column in numeric:
        if column not in (across, *densities):
            _doubt_unused(table, column, density, widths)
    table.note_unused([across, up])
    return omega[order], density[order]


def _doubt_unused(table: Table, column: int, density: Floats, widths: Floats) -> None:
    """Warn of a column of numbers that could have changed the sea."""
    name, where = labels.split_unit(table.names[column])[0], f"{table.source}: {table.label(column)!r} is not used"
    if labels.has(name, _PHASE):
        warn(
            f"{where}, since a spectrum's phases are drawn at random. To keep them, give the waves as "
            'kind = "components", with amplitude = sqrt(2 density width).'
        )
    elif labels.has(name, _DIRECTION):
        warn(f'{where}. Set wave.heading and wave.spreading, or give each wave its direction with kind = "components".')
    elif labels.has(name, _WIDTH):
        ratio = float(np.nan_to_num(table.numbers(column)) @ density / (widths @ density or 1))
        if abs(ratio - 1) > 0.01:
            warn(
                f"{where}: bands meet half-way between frequencies, and with its widths the variance would be "
                f'{ratio:.3g} times as large. To keep them, give the waves as kind = "components".'
            )
    elif quality.flag_subject(name) is not None:
        quality.rejected(table, column, "are used as they stand")
    elif name and not labels.has(name, _DERIVED) and len(set(table.texts(column))) > 1:
        warn(f'{where}; delete it, or if it holds phases or directions, give the waves as kind = "components".')


def _radians_in(label: str) -> float | None:
    """The rad/s in one of the label's units of frequency."""
    if labels.has(label, "hz hertz"):
        return _TURN
    return 1.0 if labels.has(label, "rad rads radian radians omega ω angular") else None
