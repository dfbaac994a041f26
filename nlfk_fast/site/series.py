"""What each record of a series of sea states stands for, and which stand for nothing."""

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import labels
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.table import NamedColumns
from nlfk_fast.tables.times import Times, seconds

_WANDER = {"lat latitude lon long longitude": 0.1, "xp yp": 0.0}
"""How far a coordinate may vary at one place: a moored buoy swings by less than a tenth of a degree."""


def outages(source: str, height: Floats, periods: dict[str, Floats], times: Times | None) -> Booleans:
    """The records of 0 m and 0 s, which a logger writes while its sensor is down. Other signs draw a warning."""

    def first(where: Booleans) -> str:
        index = int(where.argmax())
        return f"record {index + 1}" if times is None else str(np.datetime_as_string(times[index], "m"))

    spans = np.array(list(periods.values()))
    down = (height == 0) & (spans == 0).any(axis=0) & ~(spans > 0).any(axis=0)
    if down.any():
        warn(
            f"{source}: {down.sum():,} of {len(down):,} rows are zeros, 0 m and 0 s, the first at {first(down)}. They "
            "are taken as outages, and left out; if they are calms, give them a period or leave it empty."
        )
    calm = (height == 0) & ~down
    if calm.any():
        say = warn if calm.mean() > 0.01 else note
        say(
            f"{source}: {calm.sum():,} of {len(calm):,} rows have a height of zero, the first at {first(calm)}, and "
            "count as calms; if they are outages, empty those cells."
        )
    same = (np.diff(height) == 0) & (np.diff(spans[0]) == 0) & (height[1:] > 0)
    if times is not None and same.any() and same.mean() < 0.5:
        ends = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
        start, stop = ends[np.diff(ends).argmax()]
        if stop - start >= 8 and abs(times[stop] - times[start]) >= np.timedelta64(24, "h"):
            warn(
                f"{source}: {stop - start + 1:,} records in a row repeat one sea state, from "
                f"{first(np.arange(len(height)) == start)}. They count; if the sensor was stuck, delete them."
            )
    return down


def doubt_places(table: NamedColumns) -> None:
    """Warn if the rows come from more than one place."""
    for column, name in enumerate(table.names):
        bare = labels.bare(name)
        wander = next((most for names, most in _WANDER.items() if bare in names.split()), None)
        if wander is not None:
            try:
                values = table.numbers(column)
            except InputError:
                continue
            values = values[np.abs(values) <= (360 if wander else np.inf)]
            # A stray fix of the GPS is not another place.
            differ = len(values) > 1 and float(np.ptp(np.quantile(values, [0.01, 0.99], method="nearest"))) > wander
        else:
            named = bare in ("station", "stationid", "stationname", "platformcode", "buoy", "buoyid", "site")
            differ = named and len(set(table.texts(column)) - {"", "nan"}) > 1
        if differ:
            warn(f"{table.source} holds more than one place, as {name!r} shows, and all are pooled; keep only one.")
            return


def durations(times: Times, source: str) -> Floats:
    """The time that each record stands for: the sampling interval around it. A gap belongs to no record."""
    import pandas as pd

    unique, which, repeats = np.unique(times, return_inverse=True, return_counts=True)
    if len(unique) < 2:
        warn(f"{source} holds one instant, which cannot stand for a year.")
        return np.ones(len(times))
    steps = np.diff(seconds(unique))
    local = pd.Series(np.append(steps, steps[-1])).rolling(25, center=True, min_periods=1).median().to_numpy()
    interval = local / np.median(local)
    interval[np.abs(interval - 1) < 0.2] = 1
    if (interval != 1).any():
        warn(f"{source} changes its sampling interval, so each record is weighted by the time it stands for.")
    if len(unique) < len(times):
        warn(f"{source}: {len(times) - len(unique):,} rows repeat a time, and share its weight.")
    weight = (interval / repeats)[which]
    first, last = np.datetime_as_string(unique[[0, -1]], "D")
    gaps = np.maximum(steps - local[:-1], 0)[steps > 1.5 * local[:-1]]
    lost = f"; gaps of {gaps.sum() / steps.sum():.1%} of that time count for nothing" if len(gaps) else ""
    note(f"{source}: {len(times):,} records from {first} to {last}, every {np.median(local) / 3600:.3g} h{lost}.")
    months = np.bincount(times.astype("datetime64[M]").astype(int) % 12, weight, minlength=12)
    if months.min() < 0.5 * months.mean() or months.max() > 1.5 * months.mean():
        warn(
            f"{source} covers the seasons unevenly ({first} to {last}, with data in "
            f"{np.count_nonzero(months)} "
            "calendar months), so its annual energy holds only for a year of such seas."
        )
    return weight
