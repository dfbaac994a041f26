"""A measured record of surface elevation."""

from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import cells, labels, quality
from nlfk_fast.tables.formats import interpret
from nlfk_fast.tables.notes import note, several
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet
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
_NOT_ELEVATION = (
    "pressure velocity speed acceleration accel force load voltage volts counts temperature temp slope direction "
    "hs hm0 significant period power"
)
_NO_TIME = "{} has no time beside the elevation; add a column of times in seconds."
_TIME_NAMES = "elapsed clock secs seconds zeit temps tiempo tempo tijd tid"
_COUNTER_NAMES = "sample index idx i n no nr num number line row record id count counter step frame scan unnamed"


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
    _doubt_columns(table, column, used)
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
    _doubt_steepness(table.source, *even)
    note(f"{table.source}: {len(even[0]):,} samples, one every {even[0][1]:g} s.")
    return even


def _time(table: Table) -> tuple[Floats, list[int]]:
    """Each row's time [s], and the columns that tell the time or count the rows."""
    named = table.find(lambda n: labels.bare(n) in ("t", "s", "sec", "seconds") or labels.has(n, "time timestamp"))
    named = named or table.find(lambda name: (labels.unit(name) or "").lower() in labels.TIME)
    counted = [column for column in named if table.holds_numbers(column)]
    numeric = _numeric(table)
    steps = {column: step for column in numeric if (step := _step(table, column))}
    # A record that is shorter than half a wave may rise throughout, as a clock does.
    clocks = [
        c for c in steps if len(steps) < len(numeric) and not labels.has(table.names[c], " ".join(_ELEVATION_NAMES))
    ]
    times = None if counted else read_times(table)
    if times is not None:
        note(f"{table.source}: the time is {several(map(table.label, time_columns(table)))}.")
        return seconds(times), [*time_columns(table), *clocks]
    if not counted and len(numeric) < 2:
        raise LayoutError(_NO_TIME.format(table.source))
    column = _clock(table, counted, steps, numeric[0])
    note(f"{table.source}: the time is {labels.read_as(table.label(column), 's')}.")
    time = table.numbers(column) * labels.scale(table.names[column], labels.TIME, table.source)
    return time, [column, *named, *clocks]


def _clock(table: Table, named: list[int], steps: dict[int, float], first: int) -> int:
    """Of the columns `named` as times and those that run one way in `steps`, the one that is no row counter."""

    def is_timely(column: int) -> bool:
        name = table.names[column]
        return column in named or labels.has(name, _TIME_NAMES) or labels.words(name)[:1] == ("t",)

    def is_index(column: int) -> bool:
        name = table.names[column]
        return labels.has(name, _COUNTER_NAMES) or name == "#" or (not name and any(table.names))

    def doubts(column: int) -> tuple[bool, ...]:
        by_ones = steps.get(column) == 1
        return (
            column not in steps,
            by_ones and is_index(column),
            column not in named,
            not is_timely(column),
            is_index(column),
            by_ones,
        )

    among = list(steps) if not named or not steps.keys().isdisjoint(named) else named
    column = min(among, key=lambda column: (doubts(column), not labels.unit(table.names[column])), default=first)
    name, by_ones = table.label(column), steps.get(column) == 1
    if not named and by_ones and labels.has(name, "sample index n no"):
        raise LayoutError(_NO_TIME.format(table.source))
    # Another column may keep the same time in ms, minutes, hours or days.
    own = steps.get(column, np.nan) * (labels.factor(labels.unit(name) or "s", labels.TIME) or 1)
    rivals = [
        table.label(other)
        for other, step in steps.items()
        if other != column and step != 1 and ((by_ones and is_timely(other)) or doubts(other) == doubts(column))
        if not np.isclose(step * np.array([*labels.TIME.values()]), own, rtol=0.02).any()
    ]
    if rivals:
        warn(f"{table.source}: {name!r} is taken as the time, though {several(rivals)} could be; keep one of them.")
    elif by_ones and not labels.unit(name) and (is_index(column) or not is_timely(column)):
        warn(
            f"{table.source}: {name!r} looks like a row counter, but is taken as the time in seconds; "
            'if the samples are not 1 s apart, add a column "time (s)".'
        )
    return column


def _step(table: Table, column: int) -> float | None:
    """The usual step of a column that runs one way, as a clock or a counter does."""

    def steps(rows: list[Row]) -> Floats:
        values = np.array([table.sheet.number(row, row.at(column).partition(" ")[0]) for row in rows], dtype=float)
        return np.diff(values[np.abs(values) < 1e19])

    first, throughout = steps(table.rows[:500]), steps(table.rows[:: len(table.rows) // 500 + 1])
    if min(len(first), len(throughout)) < 3 or ((throughout > 0).any() and (throughout < 0).any()):
        return None
    return abs(float(np.median(first)))


def _doubt_columns(table: Table, column: int, used: list[int]) -> None:
    """Say which column is the elevation, and warn of any that may make it the wrong one or a bad one."""
    name = table.label(column)
    if labels.has(name, _NOT_ELEVATION):
        warn(f'{table.source}: {name!r} is taken as the elevation of the surface; if it is, name it "elevation".')
    note(f"{table.source}: the elevation is {labels.read_as(name, 'm')}.")
    flags = [flag for flag, label in enumerate(table.names) if quality.flag_subject(label) in ("", labels.bare(name))]
    for flag in flags:
        quality.rejected(table, flag, "are used as they stand, so empty their cells or keep a part without them")
    table.note_unused([column, used[0], *flags, *time_columns(table)])


def _doubt_steepness(source: str, time: Floats, elevation: Floats) -> None:
    """A record in centimetres that is read in metres gives waves that cannot stand."""
    waves = elevation - elevation.mean()
    peak = 2 * np.pi * np.fft.rfftfreq(len(waves), time[1])[np.abs(np.fft.rfft(waves)).argmax()]
    # Four standard deviations of the steepest regular wave are a fifth of its length.
    if 4 * waves.std() * peak**2 / (2 * np.pi * 9.81) > 0.25:
        warn(
            f"{source} is read as waves of {4 * waves.std():.3g} m and {2 * np.pi / peak:.3g} s, steeper than waves "
            'can be; name the units in the header, as "time (s)" and "elevation (cm)".'
        )


def _numeric(table: Table) -> list[int]:
    return [column for column in range(len(table.names)) if table.holds_numbers(column)]


def _elevation_column(table: Table, used: list[int], wanted: str | None) -> int:
    others = [column for column in range(len(table.names)) if column not in used]
    others = [column for column in others if quality.flag_subject(table.names[column]) is None]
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
