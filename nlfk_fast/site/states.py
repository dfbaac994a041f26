"""A site as weighted sea states, from a scatter table, a time series or measured spectra."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import layout, periods, series
from nlfk_fast.site.columns import HIGHEST, SeaColumns
from nlfk_fast.site.long_form import widened
from nlfk_fast.site.meanings import meaning
from nlfk_fast.site.netcdf import sea_columns
from nlfk_fast.tables import cells, labels, notes
from nlfk_fast.tables.formats import interpret
from nlfk_fast.tables.grid import BinnedTable
from nlfk_fast.tables.netcdf import NetcdfFile
from nlfk_fast.tables.sheet import Sheet, from_frame
from nlfk_fast.tables.spectral import Spectra, find_spectra
from nlfk_fast.tables.table import Table
from nlfk_fast.tables.times import Times, read_times, time_columns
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
_CENTRES = "centre centres center centers centred centered midpoint midpoints nearest"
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
    notes: tuple[str, ...] = ()
    """What the reader assumed, chose, skipped or left unused, besides its warnings."""

    @property
    def period_kind(self) -> str:
        return next(iter(self.periods))

    @property
    def period(self) -> Floats:
        return self.periods[self.period_kind]


def read_site(path: "str | Path | pd.DataFrame", *, period: str | None = None) -> Site:
    """Read a site. `period` says which kind the file's period is, or which of its periods to use."""
    kind = periods.parse_kind(period)
    with notes.collected() as noted:
        if isinstance(path, str | Path):
            site = interpret(path, lambda sheet: _site(sheet, kind), lambda file: _from_netcdf(file, kind))
        else:
            site = _site(from_frame(path, "The site table"), kind)
    return replace(site, notes=tuple(noted))


def _site(sheet: Sheet, kind: str | None) -> Site:
    if (measured := find_spectra(sheet)) is not None:
        return _from_spectra(measured, sheet.source, kind)
    found = layout.find_layout(widened(sheet) or sheet)
    if found is not None:
        return _from_list(found, kind) if isinstance(found, Table) else _from_grid(found, kind)
    raise layout.not_found(sheet, "a table of sea states", "a weight or a date")


def _from_netcdf(file: NetcdfFile, kind: str | None) -> Site:
    columns, times = sea_columns(file)
    height, found = columns.heights(), columns.periods(kind, _OPTION)
    if times is None:
        warn(
            f"{file.source} has no times in CF's form, such as hours since 1900-01-01, so every record counts equally."
        )
    else:
        height = np.where(np.isnat(times), np.nan, height)
    series.doubt_places(columns.table)
    columns.report_unused()
    return _assemble(file.source, "time series", height, found, times=times, rejected=columns.rejected)


def _from_spectra(measured: Spectra, source: str, kind: str | None) -> Site:
    times, omega, density = measured
    found = {
        "energy": spectra.energy_period(omega, density, measured.widths),
        "peak": spectra.peak_period(omega, density),
    }
    if kind is not None and kind not in found:
        raise InputError(f"{source} holds spectra, which are matched by energy or peak period; choose one.")
    height = spectra.significant_height(omega, density, measured.widths)
    if (height > HIGHEST).any():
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
    if any(len(centres) > 1 and centres[0] == 0 for centres in (binned.heights, binned.periods)) and not labels.has(
        " ".join([grid.corner, *grid.notes]), _CENTRES
    ):
        layout.doubt_edges(source)
    height, period = (axis.ravel() for axis in np.meshgrid(binned.heights, binned.periods, indexing="ij"))
    return _assemble(source, "scatter table", height, {kind: period}, np.nan_to_num(binned.values).ravel())


def _from_list(table: Table, kind: str | None) -> Site:
    columns = SeaColumns.of(table)
    height, found = columns.heights(), columns.periods(kind, _OPTION)
    dated = time_columns(table)
    weight = _listed_weights(table, bool(dated), columns.used)
    series.doubt_places(table)
    columns.report_unused(dated if weight is None else [])
    if weight is not None:
        period = next(iter(found.values()))
        if len(set(period[(height == 0) & (period > 0) & (weight > 0)])) > 1:
            layout.doubt_edges(table.source)
        return _assemble(table.source, "list", height, found, weight, rejected=columns.rejected)
    if dated:
        try:
            times = read_times(table)
        except InputError as error:
            warn(f"{error} Until then, every record counts equally.")
            times = None
        return _assemble(table.source, "time series", height, found, times=times, rejected=columns.rejected)
    clocks = table.find(lambda name: labels.has(name, "time date datetime timestamp year hour day epoch"))
    if not any(_runs_forward(table.texts(column)) for column in clocks):
        _check_unweighted(table, height, next(iter(found.values())), columns.used)
    else:
        notes.note(f"{table.source}: its times are not dates, so every record counts equally.")
    return _assemble(table.source, "time series", height, found, rejected=columns.rejected)


def _runs_forward(texts: list[str]) -> bool:
    """Whether a column that is named like a time behaves like one: it may be the time spent in each sea."""
    try:
        return len(texts) > 2 and bool((np.diff(np.array(texts, dtype=float)) >= 0).all())
    except ValueError:
        return not all(map(cells.is_value, texts))


def _listed_weights(table: Table, dated: bool, used: set[int]) -> Floats | None:
    def fits(name: str) -> bool:
        if meaning(name).quantity or labels.has(name, _NOT_WEIGHT):
            return False
        if dated:  # Among measurements, a count or a percentage is a measurement too.
            return labels.bare(name) in ("weight", "weights", "probability", "occurrence")
        return labels.has(name, f"{_WEIGHT} {_WEIGHT_IF_UNDATED}")

    columns = table.find(fits) or table.find(lambda n: not dated and labels.bare(n) in ("p", "n", "w", "f"))
    if not columns:
        return None
    candidates = [table.numbers(column, "%") for column in columns]
    # Counts beside percentages say the same thing twice; the less rounded column is the better one.
    column, weight = max(zip(columns, candidates, strict=True), key=lambda pair: len(np.unique(pair[1])))
    used.add(column)
    notes.note(f"{table.source}: the occurrence is {table.names[column]!r}.")
    shares = [np.nan_to_num(values) / (np.nansum(values) or 1) for values in (weight, *candidates)]
    if any(np.abs(share - shares[0]).sum() > 0.05 for share in shares):
        table.only(columns, "occurrence")
    if (weight < 0).any():
        raise table.sheet.fault(table.rows[(weight < 0).argmax()], "an occurrence is negative; correct it.")
    if np.isnan(weight).any():
        line = table.rows[np.isnan(weight).argmax()].line
        warn(f"{table.source}: {np.isnan(weight).sum()} rows have no occurrence and count as 0, first line {line}.")
    return np.nan_to_num(weight)


def _check_unweighted(table: Table, height: Floats, period: Floats, used: set[int]) -> None:
    """Rows with no date and no weight count equally, unless a column of unknown name could be the weight."""
    distinct = len(set(zip(height, period, strict=True))) == len(height)
    for column in table.find(lambda name: not layout.is_sea_state(name) and not labels.has(name, _HARMLESS)):
        texts = table.texts(column)
        counts_rows = texts in ([str(n + start) for n in range(len(texts))] for start in (0, 1))
        if cells.is_value(table.first(column)) and distinct and not counts_rows and column not in used:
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
    rejected: Booleans | None = None,
) -> Site:
    """Drop the rows that are missing, weight the rest, and say what is doubtful about them."""
    outage = np.zeros(len(height), dtype=bool) if weight is not None else series.outages(source, height, found, times)
    height = np.where(outage, np.nan, height)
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
    named = outage if rejected is None else outage | rejected
    if lost := (~valid & ~named).sum():
        warn(f"{source}: {lost:,} of {len(valid):,} rows have no height or no period, and are left out.")
    if weight is None:
        weight = np.ones(valid.sum()) if times is None else series.durations(times[valid], source)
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
    with np.errstate(over="ignore"):
        total = float(weight.sum())
    if total >= 1e19:
        raise InputError(f"{source}: an occurrence is {weight.max():g}; empty the cell if it marks a gap.")
    if total == 0:
        raise InputError(f"{source}: every occurrence is zero or empty; fill in the table.")
    whole = any(abs(total / full - 1) <= 0.02 for full in (1, 100, 1000, 8766, 10_000, 100_000))
    coded = cells.is_fill_value(weight)
    if coded.any() and weight[coded].max() > max(weight[~coded].sum(), 998):
        warn(f"{source}: {weight[coded].max():g} counts as an occurrence; empty the cell if it marks a gap.")
    if not whole and (weight % 1).any():
        warn(
            f"{source}: the occurrences sum to {total:g}, not to 1, 100 or the hours of a "
            "year. They are scaled "
            "to 1 all the same; check that the table is a site's, and whole."
        )
    return total
