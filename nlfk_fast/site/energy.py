"""Mean power and annual energy: a power matrix, weighted by a site's sea states."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import periods
from nlfk_fast.site.interpolation import corners
from nlfk_fast.site.matrix import HEIGHT, capped, flagged_shares, period_kind, read_matrix, swept_period
from nlfk_fast.site.states import Site, read_site
from nlfk_fast.tables import notes
from nlfk_fast.waves.spectra import DEFAULT_GAMMA

if TYPE_CHECKING:
    import pandas as pd

HOURS_PER_YEAR = 8766.0
"""365.25 days."""


def annual_energy(
    matrix: "str | Path | pd.DataFrame",
    site: "str | Path | pd.DataFrame | Site",
    *,
    power_unit: str | None = None,
    rated_power: float | str | None = None,
    matrix_period: str | None = None,
    site_period: str | None = None,
    gamma: float | None = None,
) -> "pd.DataFrame":
    """One row: `mean_power` [W], `annual_energy_kwh`, `capacity_factor`, and what they rest on.

    mean power = sum over sea states of occurrence * power(Hs, T), with occurrence scaled to sum to 1

    Power is interpolated bilinearly. Seas that the matrix does not cover give none, and their share of the
    occurrence is `uncovered`. `rated_power` [W] caps the matrix; left out, it is the largest cell.
    `power_unit`, `matrix_period` and `site_period` say what the files leave unsaid. `gamma` is that of the
    JONSWAP spectrum through which periods are converted: by default the matrix's own, or else 3.3.

    `flagged_share` is the share of the energy that comes from rows of a result with any flag; NaN for a matrix
    that has no flags. `attrs["notes"]` lists what the readers assumed, chose, skipped or left unused.
    `attrs["cells"]` holds each sea state's hours and energy, as columns for a DataFrame; `plots.plot` draws them.
    """
    import pandas as pd

    with notes.collected() as noted:
        power = capped(read_matrix(matrix, power_unit=power_unit, period=matrix_period), rated_power)
    states = site if isinstance(site, Site) else read_site(site, period=site_period)
    kind = period_kind(power)
    period, site_kind, used_gamma = _matched(states, kind, gamma, power.attrs.get("gamma"))
    heights, spans, values = power.index.to_numpy(float), power.columns.to_numpy(float), power.to_numpy(float)
    shares = _shares(heights, spans, states, period)
    uncovered = _uncovered(shares[~np.isnan(values)].sum(), heights, spans, states, period)
    mean = float(np.nansum(shares * values))
    rating = float(power.attrs.get("rated_power") or np.nan_to_num(values).max())
    flagged = flagged_shares(power)
    row = {
        "mean_power": mean,
        "annual_energy_kwh": mean * HOURS_PER_YEAR / 1000,
        "capacity_factor": mean / rating if rating > 0 else np.nan,
        "rated_power": rating,
        "hours_per_year": HOURS_PER_YEAR,
        "uncovered": uncovered,
        "occurrence_total": states.total,
        "power_column": power.attrs.get("column"),
        "matrix_period": kind,
        "site_period": site_kind,
        "gamma": used_gamma,
        "flagged_share": np.nan if flagged is None else float(np.nansum(shares * values * flagged)) / (mean or 1),
    }
    result = pd.DataFrame([row])
    result.attrs["notes"] = [*noted, *states.notes]
    result.attrs["cells"] = _cells(power, shares, flagged)
    return result


def weights(cases: "pd.DataFrame", site: "str | Path | Site", *, gamma: float | None = None) -> "pd.Series":
    """Each row's weight at a site, such that mean power = sum(weight * the row's power).

    `cases` has the sea-state columns of a result table, for one setting of the device. Rows of the same sea
    state, such as its seeds, share its weight. The weights sum to the share of occurrence that is covered.
    """
    import pandas as pd

    states = site if isinstance(site, Site) else read_site(site)
    kind = swept_period(cases)
    gammas = cases["wave_gamma"].dropna().unique() if "wave_gamma" in cases else []
    period, _, _ = _matched(states, kind, gamma, float(gammas[0]) if len(gammas) == 1 else None)
    heights, row = np.unique(cases[HEIGHT].to_numpy(float).round(10), return_inverse=True)
    spans, column = np.unique(cases[periods.column_name(kind)].to_numpy(float).round(10), return_inverse=True)
    cell = row * len(spans) + column
    shares = _shares(heights, spans, states, period).ravel()[cell] / np.bincount(cell)[cell]
    _uncovered(shares.sum(), heights, spans, states, period)
    return pd.Series(shares, cases.index, name="weight")


def _cells(power: "pd.DataFrame", shares: Floats, flagged: Floats | None) -> dict[str, list[Any]]:
    """The heights and periods that the site meets. Plain lists, since pandas compares `attrs` and stores it as JSON."""
    met = np.ix_(np.flatnonzero(shares.any(axis=1)), np.flatnonzero(shares.any(axis=0)))
    heights, spans = np.meshgrid(power.index.to_numpy(float), power.columns.to_numpy(float), indexing="ij")
    energy = shares * HOURS_PER_YEAR * power.to_numpy(float) / 1000
    grids = {
        HEIGHT: heights,
        str(power.columns.name): spans,
        "hours": shares * HOURS_PER_YEAR,
        "energy_kwh": np.where(np.isnan(energy), None, energy.astype(object)),
        "flagged": np.zeros(shares.shape, dtype=bool) if flagged is None else flagged != 0,
    }
    return {name: grid[met].ravel().tolist() for name, grid in grids.items()}


def _matched(site: Site, kind: str, gamma: float | None, own: float | None) -> tuple[Floats, str, float]:
    """The site's periods as `kind`; the kind they came from; and gamma, NaN if none was needed."""
    # A measured peak jumps from band to band. A matrix that knows its spectrum can be met by energy period.
    by_energy = site.layout == "spectra" and own is not None and "energy" in site.periods
    origin = kind if kind in site.periods and not by_energy else site.period_kind
    if origin == kind:
        return site.periods[kind], origin, np.nan
    gamma = gamma if gamma is not None else own or DEFAULT_GAMMA
    factor = periods.ratio(kind, origin, gamma)
    warn(
        f"The site's {periods.describe(origin)} is converted to the matrix's {periods.describe(kind)} as "
        f"{periods.SYMBOLS[kind]} = {factor:.4f} {periods.SYMBOLS[origin]}, which holds for a JONSWAP "
        f"spectrum with gamma = {gamma:g} (--gamma)."
    )
    return site.periods[origin] * factor, origin, gamma


def _shares(heights: Floats, spans: Floats, site: Site, period: Floats) -> Floats:
    """The occurrence that falls to each cell of a matrix."""
    shares = np.zeros((len(heights), len(spans)))
    for row, column, share in corners(heights, spans, site.height, period):
        np.add.at(shares, (row, column), share * site.weight)
    return shares


def _uncovered(covered: float, heights: Floats, spans: Floats, site: Site, period: Floats) -> float:
    extents = (
        f"the matrix spans {heights[0]:g} to {heights[-1]:g} m and {spans[0]:.3g} to {spans[-1]:.3g} s, the "
        f"site {site.height.min():.3g} to {site.height.max():.3g} m and "
        f"{period.min():.3g} to {period.max():.3g} s"
    )
    if covered == 0:
        raise InputError(
            f"The matrix has no power for any sea state of {site.source}: {extents}. "
            "Check the units, or compute the matrix over the site's range."
        )
    uncovered = max(0.0, round(float(1 - covered), 12))
    if uncovered > 0.01:
        warn(
            f"{uncovered:.1%} of the occurrence is off the matrix or on its empty cells, and gives no power: {extents}."
        )
    return uncovered
