"""An irregular sea as a sum of linear waves, with the times over which it is fair to average."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from nlfk_fast import files
from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.study.settings import Solver
from nlfk_fast.waves import records, spectra
from nlfk_fast.waves.dispersion import wavenumber

_MOST_COMPONENTS = 1000
_BAND = (0.55, 4.0)
"""Of the peak frequency. A Pierson-Moskowitz spectrum has 1e-6 of its variance below, and 0.5 % above."""
_LEFT_OFF = 0.002
"""The share of a measured sea's variance that may lie above the default band."""
_DIRECTIONS = 15

Variance = Callable[[Floats], Floats]
"""The variance [m2] below each of some frequencies."""


class Extent(NamedTuple):
    """What a device asks of a sea whose band and times the study leaves open."""

    widening: float = 1.0  # of the band's top
    discarded: float = 15.0  # peak periods
    averaged: float = 100.0


@dataclass(frozen=True, eq=False)
class Realisation:
    """sum(amplitude cos(k (x cos direction + y sin direction) - omega t + phase)), in wave axes."""

    amplitude: Floats
    omega: Floats
    phase: Floats
    direction: Floats | None
    peak_omega: float
    crest: float  # the size of a large wave
    start: float  # of the statistics [s]
    end: float
    met: tuple[Floats, Floats] | None = None  # the frequencies and variances between those times, if not the above
    spectrum: Variance | None = None  # of a random sea or a record, past its band too
    notes: tuple[str, ...] = ()
    unseeded: "Realisation | None" = None  # the one sea that stands for this at any seed, where phases play no part

    @property
    def variances(self) -> tuple[Floats, Floats]:
        """Frequencies, and the variance [m2] of the sea that the device meets at each."""
        return self.met or (self.omega, self.amplitude**2 / 2)

    @property
    def significant_height(self) -> float:
        return 4 * math.sqrt(self.variances[1].sum())

    @property
    def directions(self) -> Floats:
        return 0 * self.omega if self.direction is None else self.direction

    @property
    def waves(self) -> np.ndarray:
        return self.amplitude * np.exp(1j * self.phase)

    @property
    def energy_period(self) -> float:
        omega, variance = self.variances
        return float(variance @ (math.tau / omega) / max(variance.sum(), 1e-300))


def gamma_of(wave: Any) -> float:
    return float(getattr(wave, "gamma", 1.0))


def peak_period_of(wave: Any) -> float:
    return float(wave.peak_period or wave.energy_period / spectra.energy_period_ratio(gamma_of(wave)))


def realise(wave: Any, solver: Solver, depth: float, gravity: float, extent: Extent | None = None) -> Realisation:
    """The same keys and extent always give the same sea. A wider band only adds waves to it."""
    file = files.find(wave.file) if hasattr(wave, "file") else None
    if getattr(wave, "seed", 0):
        return _seeded(realise(wave.model_copy(update={"seed": 0}), solver, depth, gravity, extent), wave.seed)
    return _realised(wave, solver, depth, gravity, extent or Extent(), file and files.stamp(file))


def _phases(seed: int, count: int) -> Floats:
    return np.random.default_rng(seed).uniform(0, math.tau, count)


@functools.lru_cache(maxsize=1024)
def _seeded(sea: Realisation, seed: int) -> Realisation:
    return replace(sea, phase=_phases(seed, len(sea.omega)), unseeded=sea)


@functools.lru_cache(maxsize=1024)
def _realised(wave: Any, solver: Solver, depth: float, gravity: float, extent: Extent, stamp: object) -> Realisation:
    match wave.kind:
        case "components":
            return _listed(wave, solver, extent)
        case "record":
            return _recorded(wave, solver, extent)
        case "focused":
            return _focused(wave, solver, depth, gravity)
        case "spectrum":
            return _random(wave, solver, extent, *_measured(wave))
    return _random(wave, solver, extent, *_parametric(wave, wave.significant_height))


def _cumulative(edges: Floats, variances: Floats) -> Variance:
    below = np.concatenate([[0.0], np.cumsum(variances)])
    return lambda omega: np.interp(omega, edges, below)


def _parametric(wave: Any, height: float) -> tuple[Variance, float, tuple[float, float]]:
    """The variance, the peak frequency and the band."""
    peak = math.tau / peak_period_of(wave)
    band = _BAND[0] * peak, wave.max_omega or _BAND[1] * peak
    edges = np.geomspace(0.3 * peak, 2 * max(band[1], peak), 4001)
    density = spectra.jonswap((edges[:-1] + edges[1:]) / 2, height, math.tau / peak, gamma_of(wave))
    # Past the last edge the spectrum falls as omega^-5.
    tail = np.geomspace(edges[-1], 8 * edges[-1], 101)
    beyond = density[-1] * edges[-1] / 4 * -np.diff((edges[-1] / tail) ** 4)
    return _cumulative(np.append(edges, tail[1:]), np.append(density * np.diff(edges), beyond)), peak, band


def _measured(wave: Any) -> tuple[Variance, float, tuple[float, float]]:
    from nlfk_fast.tables import read_spectrum

    omega, density, widths = read_spectrum(wave.file, wave.record)
    if not (density * (omega > 0)).any():
        raise InputError(f"the spectrum in {wave.file} is a flat calm; choose another record")
    edges = np.concatenate(
        [[max(omega[0] - widths[0] / 2, 0.0)], (omega[:-1] + omega[1:]) / 2, [omega[-1] + widths[-1] / 2]]
    )
    share = np.cumsum(density * widths) / (density @ widths)
    low, high = edges[np.argmax(share > 1e-5)], edges[1 + np.argmax(share >= 1 - _LEFT_OFF)]
    return (
        _cumulative(edges, density * widths),
        math.tau / float(spectra.peak_period(omega, density)),
        (low, wave.max_omega or high),
    )


def _times(solver: Solver, extent: Extent, period: float, longest: float | None = None) -> tuple[float, float]:
    """When the statistics start and end."""
    end = solver.duration or longest
    start = max(extent.discarded, solver.ramp_periods + 5) * period
    if solver.discard is not None:
        start = solver.discard
    elif end:
        start = min(start, end / 3)
    return start, end or start + extent.averaged * period


def _random(
    wave: Any, solver: Solver, extent: Extent, variance: Variance, peak: float, band: tuple[float, float]
) -> Realisation:
    """Every frequency is a whole multiple of one over the averaging time, so the average spans one whole
    repeat of the sea, and the variance is the spectrum's own for any seed."""
    start, end = _times(solver, extent, math.tau / peak)
    unit = math.tau / (end - start)
    first, last = max(math.ceil(band[0] / unit - 1e-9), 1), math.floor(extent.widening * band[1] / unit + 1e-9)
    if last < first or unit > peak:
        raise InputError(
            f"no wave of this sea, which peaks at {peak:.3g} rad/s, fits in the {end - start:.3g} s that are averaged "
            "and the band that is kept; lengthen solver.duration, or raise wave.max_omega"
        )
    count = min(
        wave.components or (_MOST_COMPONENTS if extent == Extent() else 20 * _MOST_COMPONENTS), last - first + 1
    )
    # Where there are fewer components than multiples, they crowd where the variance is.
    grid = np.arange(first, last + 2) - 0.5
    weight = np.concatenate([[0.0], np.cumsum(np.diff(variance(grid * unit)) ** 0.4 + 1e-30)])
    places = np.interp((np.arange(count) + 0.5) / count * weight[-1], weight, grid)
    spare = np.clip(np.maximum.accumulate(np.rint(places) - np.arange(count)), first, last - count + 1)
    multiples = spare + np.arange(count)
    edges = np.concatenate([[first - 0.5], (multiples[:-1] + multiples[1:]) / 2, [last + 0.5]]) * unit
    amplitude = np.sqrt(2 * np.diff(variance(edges)))
    phase = _phases(wave.seed, count)
    height = 4 * math.sqrt((amplitude**2).sum() / 2)
    return Realisation(
        amplitude,
        multiples * unit,
        phase,
        _spread(wave.spreading, count),
        peak,
        0.8 * height,
        start,
        end,
        spectrum=variance,
    )


def _spread(spreading: float | None, count: int) -> Floats | None:
    """One direction for each frequency, so that no two components share one and stand still.

    The directions carry equal shares of cos(angle / 2)^(2 s), and each run of neighbours takes them all.
    """
    if spreading is None:
        return None
    edges = np.linspace(-1, 1, 3001) * min(math.pi, 12 / math.sqrt(spreading))
    middles = (edges[:-1] + edges[1:]) / 2
    weight = np.cos(middles / 2) ** (2 * spreading)
    share = np.minimum(((np.cumsum(weight) - weight / 2) / weight.sum() * _DIRECTIONS).astype(int), _DIRECTIONS - 1)
    # Each share takes its root mean square angle, which keeps the spread of the whole.
    sizes = np.sqrt(np.bincount(share, weight * middles**2) / np.bincount(share, weight))
    angles = (sizes + sizes[::-1]) / 2 * np.sign(np.arange(_DIRECTIONS) - _DIRECTIONS // 2)
    return angles[(4 * np.arange(count) + _DIRECTIONS // 2) % _DIRECTIONS]


def _focused(wave: Any, solver: Solver, depth: float, gravity: float) -> Realisation:
    """NewWave (Tromans et al. 1991): amplitudes in proportion to the spectrum, all in phase at the focus."""
    variance, peak, band = _parametric(wave, 1.0)
    focus = wave.focus_time or 10 * math.tau / peak
    end = solver.duration or (solver.discard or 0.0) + 2 * focus
    repeat = max(end, focus) + 30 * math.tau / peak
    edges = np.linspace(*band, max(math.ceil((band[1] - band[0]) * repeat / math.tau), 1) + 1)
    omega, share = (edges[:-1] + edges[1:]) / 2, np.diff(variance(edges))
    if band[1] <= band[0]:
        raise InputError(f"wave.max_omega lies below the whole group, which peaks at {peak:.3g} rad/s; raise it")
    phase = omega * focus - wavenumber(omega, depth, gravity) * wave.focus_position
    return Realisation(
        wave.amplitude * share / share.sum(), omega, phase, None, peak, wave.amplitude, solver.discard or 0.0, end
    )


def _listed(wave: Any, solver: Solver, extent: Extent) -> Realisation:
    given = np.column_stack([wave.omega, np.array(wave.direction or 0 * np.array(wave.omega)) % math.tau]).round(12)
    _, first, which = np.unique(given, axis=0, return_index=True, return_inverse=True)
    # Parts of one frequency and direction are one wave.
    waves = np.zeros(len(given), complex)
    np.add.at(waves, first[which.ravel()], np.array(wave.amplitude) * np.exp(1j * np.array(wave.phase or 0.0)))
    kept = np.sort(first)
    amplitude, omega = np.abs(waves[kept]), np.array(wave.omega)[kept]
    peak = float(omega[amplitude.argmax()])
    start, end = _times(solver, extent, math.tau / peak)
    repeat = _repeat_period(omega, end - start if solver.duration else 10 * (end - start))
    if repeat and solver.duration:
        start = end - math.floor((end - start) / repeat + 1e-6) * repeat
    elif repeat:
        end = start + math.ceil((end - start) / repeat - 1e-6) * repeat
    direction = np.array(wave.direction)[kept] if any(wave.direction or ()) else None
    crest = min(amplitude.sum(), 3.2 * math.sqrt((amplitude**2).sum() / 2))
    return Realisation(amplitude, omega, np.angle(waves[kept]), direction, peak, crest, max(start, 0.0), end)


def _repeat_period(omega: Floats, longest: float) -> float | None:
    """The time in which all components come round, to a thousandth of a turn, if it is within `longest`."""
    period, cycles = math.tau / omega.min(), 1
    most = max(int(longest / period + 1e-6), 1)
    for ratio in omega / omega.min():
        cycles = math.lcm(cycles, Fraction(ratio).limit_denominator(most).denominator)
        if cycles > most:
            return None
    turns = cycles * omega / omega.min()
    return (
        cycles * period
        if np.abs(turns - np.rint(turns)).max() < 1e-3 and cycles * period <= longest * (1 + 1e-6)
        else None
    )


def _recorded(wave: Any, solver: Solver, extent: Extent) -> Realisation:
    from nlfk_fast.tables import read_record

    times, elevation = read_record(wave.file)
    step = float(times[1] - times[0])
    if (solver.duration or solver.discard or 0.0) > times[-1] + step * (1 + 1e-6):
        raise InputError(f"{wave.file} lasts {times[-1]:g} s, less than the run; shorten solver.duration or discard")
    if len(elevation) < 8 or np.ptp(np.diff(elevation)) <= 1e-9 * np.ptp(elevation):
        raise InputError(f"{wave.file} holds no waves; give a record of many samples that vary")
    elevation, notes = elevation - elevation.mean(), list[str]()
    slowest = records.SLOW * (usual := records.wave_frequency(elevation, step))
    if (level := records.moving_level(elevation, step, slowest)) is not None:
        elevation = elevation - level
        elevation -= elevation.mean()
        notes.append(
            f"The mean level in {wave.file} moves by {np.ptp(level):.2g} m, as with a tide or a drifting gauge. That "
            f"trend, slower than {math.tau / slowest:.3g} s, is removed, and the device rides the waves alone."
        )
    measured, variances = records.spectrum(elevation, step, slowest, math.inf)
    median = measured[np.argmax(np.cumsum(variances) >= variances.sum() / 2)]
    omega, waves = records.fourier_components(elevation, step, math.ceil(1.5 * math.tau / usual / step))
    share = np.cumsum(np.abs(waves) ** 2)
    # A gauge's noise has no such end, so the band stops at a few times the waves' frequency anyway.
    most = min(1.25 * omega[np.argmax(share >= (1 - _LEFT_OFF) * share[-1])], 5 * max(median, usual))
    kept = omega <= (top := wave.max_omega or extent.widening * most)
    if not kept.any():
        raise InputError(f"wave.max_omega lies below every wave in {wave.file}; raise it")
    start, end = _times(solver, extent, math.tau / median, float(times[-1]))
    averaged = elevation[min(int(start / step), len(times) - 8) : max(int(end / step) + 1, 8)]
    met = records.spectrum(averaged, step, slowest, top)
    crest = float(np.abs(elevation).max())
    amplitude, phase = np.abs(waves[kept]), np.angle(waves[kept])
    half = math.pi / (step * len(elevation))
    whole = _cumulative(np.append(measured - half, measured[-1] + half), variances)
    return Realisation(amplitude, omega[kept], phase, None, float(median), crest, start, end, met, whole, tuple(notes))
