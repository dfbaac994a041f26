"""A site as weighted sea states, from a scatter table, a time series or measured spectra."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import layout, periods
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.grid import BinnedTable
from nlfk_fast.tables.sheet import Sheet, from_frame, interpret
from nlfk_fast.tables.spectral import Spectra, find_spectra
from nlfk_fast.tables.table import Table
from nlfk_fast.tables.times import Times, read_times, seconds, time_columns
from nlfk_fast.waves import spectra

if TYPE_CHECKING:
    import pandas as pd

_OPTION = "--site-period"
_WEIGHT = (
    "weight weights weighting probability probabilities prob occurrence occurrences occurence occurences occ "
    "percent percentage pct % fraction share proportion jpd pdf likelihood hoursperyear hoursyear hyr hyear"
)
_WEIGHT_IF_UNDATED = "count counts frequency freq hours hrs duration number observations records samples"
_NOT_WEIGHT = "cum cumulative cdf exceedance hz rad peak power flux energy state id row bin"
_HARMLESS = "direction dir heading flux power j gamma depth index id case cluster state lat lon wind"


@dataclass(frozen=True)
class Site:
    """Sea states: significant `height` [m], `periods` [s] by kind, and a `weight` that sums to 1."""

    source: str
    layout: str
    """What the file was: "scatter table", "list", "time series" or "spectra"."""
    height: Floats
    periods: dict[str, Floats]
    """The kinds of period that the file gives, best first: "energy", "peak", "zero-crossing", "mean"."""
    weight: Floats
    total: float
    """What the occurrences summed to before they were scaled to 1; for a series, its valid records."""

    @property
    def period_kind(self) -> str:
        return next(iter(self.periods))

    @property
    def period(self) -> Floats:
        return self.periods[self.period_kind]


def read_site(path: "str | Path | pd.DataFrame", *, period: str | None = None) -> Site:
    """Read a site. `period` says which kind the file's period is, or which of its periods to use."""
    kind = periods.parse_kind(period)
    if isinstance(path, str | Path):
        return interpret(path, lambda sheet: _site(sheet, kind))
    return _site(from_frame(path, "The site table"), kind)


def _site(sheet: Sheet, kind: str | None) -> Site:
    if (measured := find_spectra(sheet)) is not None:
        return _from_spectra(measured, sheet.source, kind)
    found = layout.find_layout(sheet)
    if found is not None:
        return _from_list(found, kind) if isinstance(found, Table) else _from_grid(found, kind)
    raise layout.not_found(sheet, "a table of sea states", "a weight or a date")


def _from_spectra(measured: Spectra, source: str, kind: str | None) -> Site:
    times, omega, density = measured
    found = {
        "energy": spectra.energy_period(omega, density, measured.widths),
        "peak": spectra.peak_period(omega, density),
    }
    if kind is not None and kind not in found:
        raise InputError(f"{source} holds spectra, which are matched by energy or peak period; choose one.")
    height = spectra.significant_height(omega, density, measured.widths)
    if (height > layout.HIGHEST).any():
        raise InputError(
            f"{source}: the record of {times[np.nanargmax(height)]} has a significant height of "
            f"{np.nanmax(height):.0f} m; check that the densities are in m2/Hz."
        )
    return _assemble(source, "spectra", height, {kind: found[kind]} if kind else found, times=times)


def _from_grid(grid: BinnedTable, given: str | None) -> Site:
    source = grid.sheet.source
    if (grid.values < 0).any():
        row = grid.rows[int((grid.values < 0).any(axis=1).argmax())]
        raise grid.sheet.fault(row, "an occurrence is negative; empty the cell if it marks a gap.")
    if labels.has(grid.corner, "kw mw power"):
        raise InputError(f"{source} says that it holds power; the power matrix comes first, the site after --site.")
    binned = layout.orient(grid)
    kind = periods.settle_kind(binned.kinds, given, source, _OPTION, grid.corner)
    height, period = (axis.ravel() for axis in np.meshgrid(binned.heights, binned.periods, indexing="ij"))
    return _assemble(source, "scatter table", height, {kind: period}, np.nan_to_num(binned.values).ravel())


def _from_list(table: Table, kind: str | None) -> Site:
    height, found = layout.listed_heights(table), layout.listed_periods(table, kind, _OPTION)
    dated = bool(time_columns(table))
    weight = _listed_weights(table, dated)
    if weight is not None:
        return _assemble(table.source, "list", height, found, weight)
    if dated:
        try:
            times = read_times(table)
        except InputError as error:
            warn(f"{error} Until then, every record counts equally.")
            times = None
        return _assemble(table.source, "time series", height, found, times=times)
    clocks = table.find(lambda name: labels.has(name, "time date datetime timestamp year hour day epoch"))
    if not any(_runs_forward(table.texts(column)) for column in clocks):
        _check_unweighted(table, height, next(iter(found.values())))
    return _assemble(table.source, "time series", height, found)


def _runs_forward(texts: list[str]) -> bool:
    """Whether a column that is named like a time behaves like one: it may be the time spent in each sea."""
    try:
        return len(texts) > 2 and bool((np.diff(np.array(texts, dtype=float)) >= 0).all())
    except ValueError:
        return not all(map(cells.is_value, texts))


def _listed_weights(table: Table, dated: bool) -> Floats | None:
    def fits(name: str) -> bool:
        if layout.is_sea_state(name) or labels.has(name, _NOT_WEIGHT):
            return False
        if dated:  # Among measurements, a count or a percentage is a measurement too.
            return labels.bare(name) in ("weight", "weights", "probability", "occurrence")
        return labels.has(name, f"{_WEIGHT} {_WEIGHT_IF_UNDATED}")

    columns = table.find(fits) or table.find(lambda n: not dated and labels.bare(n) in ("p", "n", "w", "f"))
    if not columns:
        return None
    candidates = [table.numbers(column, "%") for column in columns]
    # Counts beside percentages say the same thing twice; the less rounded column is the better one.
    weight = max(candidates, key=lambda values: len(np.unique(values)))
    shares = [np.nan_to_num(values) / (np.nansum(values) or 1) for values in (weight, *candidates)]
    if any(np.abs(share - shares[0]).sum() > 0.05 for share in shares):
        table.only(columns, "occurrence")
    if (weight < 0).any():
        raise table.sheet.fault(table.rows[(weight < 0).argmax()], "an occurrence is negative; correct it.")
    if np.isnan(weight).any():
        line = table.rows[np.isnan(weight).argmax()].line
        warn(f"{table.source}: {np.isnan(weight).sum()} rows have no occurrence and count as 0, first line {line}.")
    return np.nan_to_num(weight)


def _check_unweighted(table: Table, height: Floats, period: Floats) -> None:
    """Rows with no date and no weight count equally, unless a column of unknown name could be the weight."""
    for column in table.find(lambda name: not layout.is_sea_state(name) and not labels.has(name, _HARMLESS)):
        texts = table.texts(column)
        counts_rows = texts in ([str(n + start) for n in range(len(texts))] for start in (0, 1))
        distinct = len(set(zip(height, period, strict=True))) == len(height)
        if cells.is_value(table.first(column)) and distinct and not counts_rows:
            raise InputError(
                f"{table.source} has no dates and no column of occurrence; if {table.names[column]!r} is the "
                'occurrence, name it "weight", and if not, delete it.'
            )
    warn(f"{table.source} has no dates and no column of occurrence, so every row counts equally.")


def _assemble(
    source: str,
    form: str,
    height: Floats,
    found: dict[str, Floats],
    weight: Floats | None = None,
    times: Times | None = None,
) -> Site:
    """Drop the rows that are missing, weight the rest, and say what is doubtful about them."""
    # A calm has no period, but it is part of the year.
    found = {kind: np.where(height == 0, np.nan_to_num(period), period) for kind, period in found.items()}
    known = {kind: ~np.isnan(height + period) & ((period > 0) | (height == 0)) for kind, period in found.items()}
    if weight is not None:  # A table's first bin may be labelled 0 s.
        known = {kind: ~np.isnan(height + period) for kind, period in found.items()}
    best = max(known, key=lambda kind: known[kind].sum() >= 0.9 * max(k.sum() for k in known.values()))
    valid = known[best]
    found = {kind: period[valid] for kind, period in found.items() if known[kind][valid].all()}
    if not valid.any():
        raise InputError(f"{source} has no row with both a height and a period; check those columns.")
    if not valid.all():
        warn(f"{source}: {(~valid).sum():,} of {len(valid):,} rows have no height or no period, and are left out.")
    if weight is None:
        weight = np.ones(valid.sum()) if times is None else _durations(times[valid], source)
        total = float(valid.sum())
    else:
        weight = weight[valid]
        total = _checked_total(weight, source)
    height, occurs = height[valid], weight > 0
    # Steepness 2 pi Hs / (g T^2) stays under 1/10 in real seas; 1/7 leaves room for coarse bins.
    steep = weight[2 * np.pi * height > 9.81 * next(iter(found.values())) ** 2 / 7].sum() / weight.sum()
    if steep > 0.05:
        warn(f"{source}: {steep:.0%} of the seas are steeper than waves can be; check the units and the columns.")
    found = {kind: period[occurs] for kind, period in found.items()}
    return Site(source, form, height[occurs], found, weight[occurs] / weight.sum(), total)


def _checked_total(weight: Floats, source: str) -> float:
    total = float(weight.sum())
    if total == 0:
        raise InputError(f"{source}: every occurrence is zero or empty; fill in the table.")
    whole = any(abs(total / full - 1) <= 0.02 for full in (1, 100, 1000, 8766, 10_000, 100_000))
    if not whole and (weight % 1).any():
        warn(
            f"{source}: the occurrences sum to {total:g}, not to 1, 100 or the hours of a "
            "year. They are scaled "
            "to 1 all the same; check that the table is a site's, and whole."
        )
    return total


def _durations(times: Times, source: str) -> Floats:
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
    months = np.bincount(times.astype("datetime64[M]").astype(int) % 12, weight, minlength=12)
    if months.min() < 0.5 * months.mean() or months.max() > 1.5 * months.mean():
        first, last = np.datetime_as_string(unique[[0, -1]], "D")
        warn(
            f"{source} covers the seasons unevenly ({first} to {last}, with data in "
            f"{np.count_nonzero(months)} "
            "calendar months), so its annual energy holds only for a year of such seas."
        )
    return weight
