"""A measured record of surface elevation."""

from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet, interpret
from nlfk_fast.tables.table import Table, plain_table
from nlfk_fast.tables.times import read_times, seconds, time_columns

_LONGEST_BRIDGE = 3.5
"""The longest gap that is filled, in time steps: two lost samples."""

_HIGHEST = 40.0
"""No sea surface has been this far [m] from its mean level."""

_ELEVATION_NAMES = (
    "elevation elev eta η zeta ζ surfaceelevation",
    "surface level heave wave gauge probe wg z",
)


def read_record(path: str | Path, column: str | None = None) -> tuple[Floats, Floats]:
    """Evenly spaced times [s] from 0, and the elevation [m] at each, with its mean level left in.

    `column` names the elevation among several. Uneven samples, and gaps of one or two, are interpolated with
    a warning; a longer gap is an error.
    """
    return interpret(path, lambda sheet: _record(sheet, column))


def _record(sheet: Sheet, wanted: str | None) -> tuple[Floats, Floats]:
    table = plain_table(sheet, needs_header=False)
    time, used = _time(table)
    column = _elevation_column(table, used, wanted)
    raw = table.numbers(column, "m")
    elevation = raw * labels.scale(table.names[column], labels.LENGTH, table.source)
    coded = cells.is_fill_value(raw)
    ordinary = raw[~coded & ~np.isnan(raw)]
    if len(ordinary) < 4:
        raise LayoutError(f"{table.source} has {len(ordinary)} elevations, too few for a record; check the file.")
    # 99 is a gap among metres but a crest among millimetres: a code must stand clear of the other values.
    coded &= np.abs(raw - ordinary.mean()) > 1.5 * np.abs(ordinary - ordinary.mean()).max()
    kept = np.flatnonzero(~coded & ~np.isnan(raw) & ~np.isnan(time))
    rows = [table.rows[index] for index in kept]
    if len(kept) < 4:
        raise LayoutError(f"{table.source} has too few rows with both a time and an elevation; check the file.")
    away = np.abs(elevation[kept] - np.median(elevation[kept]))
    if away.max() > _HIGHEST:
        raise sheet.fault(
            rows[away.argmax()],
            f"the elevation is {away.max():g} m from the mean level; if the column is not in metres, "
            'name its unit in the header, as "elevation (mm)".',
        )
    even = _evenly(sheet, rows, time[kept], elevation[kept])
    if lost := sorted(set(range(len(raw))) - set(kept.tolist())):
        warn(f"{table.source}: {len(lost)} samples have no value, the first on line {table.rows[lost[0]].line}.")
    return even


def _time(table: Table) -> tuple[Floats, list[int]]:
    """Each row's time [s], and the columns it came from."""
    named = table.find(lambda n: labels.bare(n) in ("t", "s", "sec", "seconds") or labels.has(n, "time timestamp"))
    named = named or table.find(lambda name: (labels.unit(name) or "").lower() in labels.TIME)
    counted = [column for column in named if table.holds_numbers(column)]
    times = None if counted else read_times(table)
    if times is not None:
        return seconds(times), time_columns(table)
    filled = _numeric(table)
    if not counted and (len(filled) < 2 or labels.has(table.names[filled[0]], "sample index n no")):
        raise LayoutError(f"{table.source} has no time beside the elevation; add a column of times in seconds.")
    column = (counted or filled)[0]
    return table.numbers(column) * labels.scale(table.names[column], labels.TIME, table.source), [
        column,
        *named,
    ]


def _numeric(table: Table) -> list[int]:
    return [column for column in range(len(table.names)) if table.holds_numbers(column)]


def _elevation_column(table: Table, used: list[int], wanted: str | None) -> int:
    others = [column for column in range(len(table.names)) if column not in used]
    if wanted is not None:
        tiers = [
            [column for column in others if table.names[column] == wanted],
            [column for column in others if labels.bare(table.names[column]) == labels.bare(wanted)],
        ]
    else:
        tiers = [[c for c in others if labels.has(table.names[c], names)] for names in _ELEVATION_NAMES]
        tiers.append([column for column in others if table.holds_numbers(column)])
    found = next((tier for tier in tiers if tier), [])
    if len(found) != 1:
        names = ", ".join(repr(table.names[column] or column + 1) for column in found or others) or "none"
        raise LayoutError(
            f"{table.source} does not show which column is {wanted or 'the elevation'} "
            f"(candidates: {names}); "
            'name one column "elevation" in a header, or keep only time and elevation.'
        )
    return found[0]


def _evenly(sheet: Sheet, rows: list[Row], time: Floats, elevation: Floats) -> tuple[Floats, Floats]:
    if time[-1] < time[0]:
        rows, time, elevation = rows[::-1], time[::-1], elevation[::-1]
    time = time - time[0]
    steps = np.diff(time)
    if steps.min() <= 0:
        raise sheet.fault(
            rows[int(np.argmax(steps <= 0)) + 1],
            "time does not advance from the row before; sort the rows, remove repeats, "
            "or save the times with more digits.",
        )
    step = float(np.median(steps))
    if not 1e-4 <= step <= 5:
        raise InputError(
            f"{sheet.source} has a sample every {step:g} s, which is no record of waves; "
            'give time in seconds, or name its unit in the header, as "time (ms)".'
        )
    even = np.linspace(0, time[-1], len(time))
    # Even times that were rounded for printing stray by less than their last digit, which the steps show.
    digit = np.ptp(steps)
    on_lattice = digit > 0 and np.allclose(steps / digit, np.round(steps / digit), atol=1e-3)
    allowed = max(0.01 * step, digit if on_lattice and digit < 0.4 * step else 0)
    if np.abs(time - even).max() <= allowed:
        return even, elevation
    after = rows[int(steps.argmax()) + 1]
    if steps.max() > _LONGEST_BRIDGE * step:
        raise sheet.fault(
            after,
            f"a gap of {steps.max():g} s ends here, in a record sampled every {step:g} s; "
            "keep the part before or after it.",
        )
    from scipy.interpolate import CubicSpline

    even = np.linspace(0, time[-1], round(time[-1] / step) + 1)
    warn(
        f"{sheet.source} is unevenly sampled (steps of {steps.min():g} to {steps.max():g} s, the longest gap "
        f"before line {after.line}); it is interpolated to steps of {even[1]:g} s."
    )
    return even, CubicSpline(time, elevation)(even)
