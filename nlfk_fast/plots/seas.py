"""The incident surface that a picture draws: the study's, or the very one that a series met."""

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.engine.seas import Environment, Waves, waves_of
from nlfk_fast.errors import InputError, warn
from nlfk_fast.plots.result import Result
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.schema import Study
from nlfk_fast.waves.dispersion import wavenumber

_SLACK = 0.02
"""By how much the ramp that a series implies may fall, or leave the range from 0 to 1."""


def study_of(series: Result) -> Study:
    """The study that a series describes. Its laws are not imported."""
    if "time" not in series or "elevation" not in series or not series.tables:
        raise InputError(
            "a picture of the device is made from a study, or from a time series that still has its study's "
            "description, as a film is; give a result of simulate as it was written"
        )
    return Study(**series.tables)


def waves_met(study: Study, series: Result | None = None) -> Waves:
    """With the band and the length that the series' device asked of them."""
    extent = None if series is None else series.attrs.get("sea_extent")
    waves = waves_of(Environment(study), Cases(study, {}, 1), extent)
    if waves.skipped[0] and waves.reasons:
        raise InputError(f"{waves.reasons[0]} Lower the wave's height or lengthen its period.")
    if waves.skipped[0]:
        warn("The wave is too steep to be run: it is over wave.max_steepness, or breaks.")
    return waves


def elevations(waves: Waves, times: Floats, along: Floats, across: Floats) -> Floats:
    """(times, places) without the ramp, at places along the heading and across it."""
    if waves.reasons is not None:
        return waves.elevation(times[:, None], along)
    omega, amplitude, direction = waves.components()
    k = wavenumber(omega, *waves.environment.water) * np.exp(1j * (0.0 if direction is None else direction))
    total, count = np.zeros((len(times), len(along))), len(omega)
    for some in np.array_split(np.arange(count), min(1 + count * (len(along) + len(times)) // 2**20, count)):
        phase = np.outer(k.real[some], along) + np.outer(k.imag[some], across)
        now = amplitude[some] * np.exp(-1j * np.outer(times, omega[some]))
        total += np.hstack([now.real, -now.imag]) @ np.vstack([np.cos(phase), np.sin(phase)])
    return total


def ramps(series: Result, waves: Waves, times: Floats) -> Floats:
    """The share of its full height that the sea had reached. A series holds it only as a factor on its elevation."""
    sampled, last = series.values("time"), len(series.table) - 1
    near = np.searchsorted(sampled, times)[:, None] + [-1, 0, 1]
    rows = np.unique(np.clip(np.append(near, np.linspace(0, near.max(), 16).astype(int)), 0, last))
    full = elevations(waves, sampled[rows], np.zeros(1), np.zeros(1))[:, 0]
    recorded = series.values("elevation")[rows]
    if not (clear := (np.abs(full) > 0.05 * np.abs(full).max()) & np.isfinite(recorded)).any():
        return np.ones(len(times))
    shares = recorded[clear] / full[clear]
    if (np.diff([0.0, *shares, 1.0]) < -_SLACK).any():
        warn(
            "The sea that the series' study gives now is not the one in its column elevation, so the surface drawn is "
            "not the one that the device met. Run the study again, if its wave file or the release has changed."
        )
        return np.ones(len(times))
    return np.interp(times, sampled[rows][clear], shares)
