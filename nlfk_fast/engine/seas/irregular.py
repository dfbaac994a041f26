"""Irregular seas: by table, or else by summing at every point."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nlfk_fast._kernels.components import SCRATCH_PER_COMPONENT, Components
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import allocate
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.seas import nonlinear, table
from nlfk_fast.engine.seas.base import Environment, SeaInput, Waves, parts
from nlfk_fast.engine.seas.box import Box
from nlfk_fast.engine.seas.realisation import Extent, Realisation, gamma_of, peak_period_of, realise
from nlfk_fast.engine.seas.synthesis import linear_source
from nlfk_fast.errors import InputError
from nlfk_fast.model.hull import Hull
from nlfk_fast.study.cases import Cases, groups
from nlfk_fast.study.settings import Solver
from nlfk_fast.waves import spectra
from nlfk_fast.waves.dispersion import breaking_steepness, wavenumber

_SHAPING_KEYS = ("peak_period", "energy_period", "gamma", "seed", "focus_time", "focus_position")
_SCALING_KEYS = {"jonswap": "significant_height", "pierson-moskowitz": "significant_height", "focused": "amplitude"}
_WIDENINGS = 2
"""How often a case that leaves its table gets one three times as roomy, before its sea is summed instead."""
_FEW_COMPONENTS = 6
_BANDS = (1.3, 1.85, 2.6, 3.7, np.inf)
"""Of the peak frequency: where the bands that judge the quadrature end. Each doubles the wavenumber."""
_MODERATE_CREST = 0.05
"""Of the device's size."""


class IrregularWaves(Waves):
    may_stray = True

    def __init__(self, environment: Environment, cases: Cases, extents: Floats | None = None) -> None:
        """`extents` is (cases, 3)."""
        super().__init__(environment, cases)
        wave: Any = environment.study.wave
        self._nonlinear = getattr(wave, "theory", None) == "spectral"
        # Height only scales a linear sea, so cases of all heights share one.
        shaping = {key: cases.value("wave", key) for key in _SHAPING_KEYS if hasattr(wave, key)}
        self.scale: Floats = np.ones(cases.count)
        fixed = {}
        if scaling := _SCALING_KEYS.get(wave.kind):
            if self._nonlinear:
                shaping[scaling] = cases.value("wave", scaling)
            else:
                self.scale, fixed = cases.value("wave", scaling), {scaling: 1.0}
        self.which, self.seas, described = np.zeros(cases.count, dtype=int), list[Realisation](), []
        self.extents = extents = np.tile(Extent(), (cases.count, 1)) if extents is None else extents
        for rows in groups(*extents.T, *map(np.nan_to_num, shaping.values())):
            given = {
                key: None if np.isnan(values[rows[0]]) else values[rows[0]].item() for key, values in shaping.items()
            }
            one = wave.model_copy(update=given | fixed | ({"seed": int(given["seed"] or 0)} if "seed" in given else {}))
            self.which[rows] = len(self.seas)
            self.seas.append(
                realise(one, environment.study.solver, *environment.water, Extent(*extents[rows[0]].tolist()))
            )
            described.append(_described(one, self.seas[-1]))
        self.unseeded = list(dict.fromkeys(sea.unseeded or sea for sea in self.seas))
        """The seas that differ in more than their phases."""
        numbers = {sea: number for number, sea in enumerate(self.unseeded)}
        self.unseeded_of = np.array([numbers[sea.unseeded or sea] for sea in self.seas])[self.which]
        self.omegas = np.array([sea.peak_omega for sea in self.seas])
        self.wavenumber = wavenumber(self.omegas, *environment.water)[self.which]
        self.top_omega, self.amplitude = (self._each(_top_omega), self.scale * self._each(lambda sea: sea.crest))
        self.outside_band = self._each(
            lambda sea: sea.amplitude**2 @ ~environment.covers(sea.omega) > 0.05 * (sea.amplitude**2).sum()
        )
        self.columns = {f"wave_{key}": np.array([one[key] for one in described])[self.which] for key in described[0]}
        if scaling:
            self.columns[f"wave_{scaling}"] = cases.value("wave", scaling)
        if wave.kind != "focused":
            self.flux = self.scale**2 * self._each(self._flux)
        # The significant wave itself would break.
        self.skipped = 1.25 * self.amplitude * self.wavenumber / math.tau > breaking_steepness(
            self.wavenumber, environment.water[0]
        )
        self.notes = [note for sea in self.seas for note in sea.notes]
        group = wave.kind == "focused"
        self.height = np.minimum(
            2 * self.amplitude, np.inf if group else self.scale * self._each(lambda sea: sea.significant_height)
        )
        if self._nonlinear:
            self.reasons = dict.fromkeys(np.flatnonzero(self.skipped).tolist(), "The sea's significant wave breaks.")
        self._resolutions: dict[int, tuple[list[table.Resolution | None], Integers]] = {}

    def _each(self, measure: Any) -> np.ndarray:
        """Of each case's sea, by a measure in which phases play no part."""
        return np.array([measure(sea) for sea in self.unseeded])[self.unseeded_of]

    def _flux(self, sea: Realisation) -> Floats:
        water = self.environment.study.water
        return spectra.energy_flux(
            *sea.variances, 1.0, depth=water.depth, water_density=water.density, gravity=water.gravity
        )

    def averaging(self, solver: Solver) -> Floats:
        return self._each(lambda sea: (sea.start, sea.end)).T

    def bands(self) -> list[tuple[Floats, Floats, bool]]:
        def measure(sea: Realisation) -> Floats:
            band, variance = np.searchsorted(_BANDS, sea.omega / sea.peak_omega), sea.amplitude**2 / 2
            totals = np.bincount(band, variance, len(_BANDS)) + 1e-300
            k = np.bincount(band, variance * wavenumber(sea.omega, *self.environment.water), len(_BANDS)) / totals
            return np.array(
                [k + 1e-6, np.minimum(2.5 * np.sqrt(totals), np.bincount(band, sea.amplitude, len(_BANDS)))]
            )

        k, size = self._each(measure).transpose(1, 2, 0)
        # A small sea must be right in proportion to itself, so its short waves are judged as a moderate sea's.
        least = _MODERATE_CREST * self.environment.model.size if self.environment.model else 0.0
        scale = np.maximum(self.scale, least / np.maximum(self._each(lambda sea: sea.crest), 1e-300))
        return [(k[0], self.amplitude, True), *((k[i], scale * size[i], False) for i in range(1, len(_BANDS)))]

    def _resolution(self, sea: Realisation, scale: float, widening: int) -> table.Resolution | None:
        """None where the sea is better summed."""
        model = self.environment.model
        assert model
        if not self._nonlinear and (len(sea.omega) <= _FEW_COMPONENTS or widening > _WIDENINGS):
            return None
        if widening > 2 * _WIDENINGS:
            raise InputError('the device drifts out of reach of a sea with theory = "spectral"; hold it with a mooring')
        tolerance = self.environment.study.solver.load_tolerance
        drafts = [one.hull.volume_scale / one.hull.plan_area for one in model.quadratures if one]
        # The largest error of a long run is about four times the root mean square. And a small sea must be
        # right in proportion to itself.
        allowed = tolerance * min(
            min(drafts, default=math.inf) / 4 / scale, 2 * math.sqrt((sea.amplitude**2).sum() / 2) + 1e-300
        )
        found = table.resolution(sea, Box.round(model, scale * sea.crest, widening), allowed, *self.environment.water)
        if self._nonlinear:
            return nonlinear.sharpened(found)
        return found if found.x_terms <= table.MOST_X_TERMS and math.prod(found.shape) < 20 * len(sea.omega) else None

    def _resolved(self, widening: int) -> tuple[list[table.Resolution | None], Integers]:
        """The distinct resolutions, and each case's place among them. Heights are rounded up by octaves."""
        if widening not in self._resolutions:
            octave, found, place = (
                np.ceil(np.log2(np.maximum(self.scale, 1e-6))),
                [],
                np.zeros(self.cases.count, dtype=int),
            )
            for rows in groups(self.unseeded_of, octave):
                one = self._resolution(self.unseeded[self.unseeded_of[rows[0]]], 2.0 ** octave[rows[0]], widening)
                found += [] if one in found else [one]
                place[rows] = found.index(one)
            self._resolutions[widening] = found, place
        return self._resolutions[widening]

    def _ratios(self, step: Floats, widening: int) -> Floats:
        found, place = self._resolved(widening)
        intervals = np.array([one.longest_interval if one else 0.0 for one in found])
        return table.steps_per_row(
            intervals[place], step, self._each(lambda sea: sea.end - sea.start if sea.spectrum else 0.0)
        )

    def kinds(self, step: Floats, widening: int) -> list[np.ndarray]:
        found, place = self._resolved(widening)
        summed = np.array([one is None for one in found])[place] * self._each(lambda sea: len(sea.omega))
        return [summed, self._ratios(step, widening)]

    def sea_input(self, rows: Integers, step: Floats, dtype: Any, widening: int) -> SeaInput:
        found, place = self._resolved(widening)
        if found[place[rows[0]]] is None:
            return self._summed(rows, dtype)
        ratio = float(self._ratios(step, widening)[rows[0]])
        given = list(zip(self.which[rows].tolist(), place[rows].tolist(), (step[rows] * ratio).tolist(), strict=True))
        distinct = sorted(set(given))
        tables: list[Any] = [found[one] for _, one, _ in distinct]
        sources, bases = list[table.Source](), list[Floats]()
        model, sensed = self.environment.model, self.environment.sensed
        for (sea, _, interval), resolution in zip(distinct, tables, strict=True):
            if self._nonlinear:
                sources.append(nonlinear.SpectralSource(self.environment, self.seas[sea], resolution, interval))
            else:
                source, basis = linear_source(model, sensed, self.seas[sea], resolution, interval, dtype)
                sources.append(source)
                bases.append(basis)
        of_case = np.array([distinct.index(one) for one in given])
        return table.TableInput(self.environment, tables, ratio, sources, bases, of_case, self.scale[rows], dtype)

    def _summed(self, rows: Integers, dtype: Any) -> SeaInput:
        def block(sea: Realisation) -> Floats:
            k, direction = wavenumber(sea.omega, *self.environment.water), sea.directions
            at_surface = 1 / (1 + np.exp(-2 * k * self.environment.water[0]))
            forces = parts(sea.waves[:, None] * self.environment.forces(sea.omega, direction))
            return np.column_stack(
                [
                    sea.amplitude,
                    sea.omega,
                    sea.phase,
                    k,
                    k * np.cos(direction),
                    k * np.sin(direction),
                    at_surface,
                    forces,
                ]
            ).ravel()

        numbers, which = np.unique(self.which[rows], return_inverse=True)
        count = len(self.seas[numbers[0]].omega)
        sea = Components(*self.environment.kernel_water, count, allocate(count * SCRATCH_PER_COMPONENT, dtype=dtype))
        return SeaInput(sea, self.scale[rows], np.array([block(self.seas[number]) for number in numbers])[which])

    def posed(self, hull: Hull, poses: Floats, times: Floats) -> Callable[[Hulls], Floats]:
        if self._nonlinear:
            return nonlinear.posed(self.environment, self.seas[self.which[0]], hull, poses, times)
        return super().posed(hull, poses, times)

    def exact_input(self) -> SeaInput:
        return self._summed(np.zeros(1, dtype=int), np.float64)

    def components(self) -> tuple[Floats, np.ndarray, Floats | None]:
        sea = self.seas[self.which[0]]
        if self._nonlinear:
            return *nonlinear.origin_waves(self.environment, sea, self._first_table()), None
        return sea.omega, self.scale[0] * sea.waves, sea.direction

    def _first_table(self) -> table.Resolution:
        found, place = self._resolved(0)
        resolution = found[place[0]]
        assert resolution
        return resolution

    def elevation(self, times: Floats, x: Floats | float = 0.0) -> Floats:
        sea = self.seas[self.which[0]]
        times, x = np.broadcast_arrays(times, x)
        if self._nonlinear:
            kept = self._first_table() if self.environment.model else None
            return nonlinear.elevation(self.environment, sea, kept, times, x)
        omega, waves, direction = self.components()
        k = wavenumber(omega, *self.environment.water) * (1.0 if direction is None else np.cos(direction))
        pieces = np.array_split(np.column_stack([x.ravel(), times.ravel()]), 1 + x.size * len(k) // 2**20)
        sums = [np.cos(piece @ [k, -omega] + np.angle(waves)) @ np.abs(waves) for piece in pieces]
        return np.concatenate(sums).reshape(x.shape)


def _top_omega(sea: Realisation) -> float:
    """The frequency below which 99 % of the variance lies."""
    order = np.argsort(sea.omega)
    share = np.cumsum(sea.amplitude[order] ** 2)
    return float(sea.omega[order][np.argmax(share >= 0.99 * share[-1])])


def _described(wave: Any, sea: Realisation) -> dict[str, float]:
    """The sea state, for a row's columns."""
    if hasattr(wave, "peak_period"):
        peak = peak_period_of(wave)
        energy = wave.energy_period or peak * spectra.energy_period_ratio(gamma_of(wave))
        state = {"peak_period": peak, "energy_period": energy, "gamma": gamma_of(wave)}
        state = {("amplitude" if wave.kind == "focused" else "significant_height"): math.nan} | state
    else:
        state = {"significant_height": sea.significant_height, "energy_period": sea.energy_period}
    return state | ({"seed": wave.seed} if hasattr(wave, "seed") else {})
