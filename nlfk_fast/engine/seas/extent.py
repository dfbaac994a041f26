"""The band and the length of sea that each case's device needs, by the linear model.

A device may respond far above a sea's peak. And a resonance that decays at the rate s needs a start of several 1 / s
to forget the ramp, and frequencies closer than s: summing it at a spacing of 2 pi / T errs by 2 exp(-s T).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlfk_fast.arrays import Booleans, Complexes, Floats
from nlfk_fast.engine.seas.irregular import IrregularWaves
from nlfk_fast.engine.seas.realisation import Extent, Realisation
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model
from nlfk_fast.study.cases import groups

WIDENINGS = np.array([1.0, 1.25, 1.6, 2.0, 2.5, 3.2])
LENGTHS = np.array([Extent()[1:], (50, 100), (100, 200), (200, 400), (400, 800), (800, 1600)])
"""Peak periods discarded and averaged. The choices are few, so that cases can share a sea."""

_AIM, _DOUBT = 0.005, 0.02
"""The error in power that is sought, and that is flagged."""
_SAMPLES, _SPAN = 48, (0.4, 13.0)
"""Frequencies at which the response is found, and their range over the peak's."""
_BLUR = 0.04
"""The damping ratio that is added there, so that no resonance hides between two. Each is then counted apart."""
_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Needs:
    """Where each case's power comes from. The last frequencies are those of its modes."""

    omega: Floats  # (cases, frequencies)
    share: Floats  # of the power, at each
    decay: Floats  # (cases, modes) [1/s]
    response_omega: Floats  # of the quickest dof: the fourth root of its velocity spectrum's mean omega^4

    def beyond(self, low: Floats | float, high: Floats | float) -> Floats:
        """The share of the power between two frequencies."""
        return (self.share * ((low < self.omega.T) & (high >= self.omega.T)).T).sum(axis=1)

    def error(self, settling: Floats, averaged: Floats, repeat: Floats | None) -> Floats:
        """In power, for times [s] before the statistics, of those, and of the waves' repeat near each mode."""
        error = 1.5 * np.exp(-self.decay * np.maximum(settling, 0.0)[:, None]) / (1 + self.decay * averaged[:, None])
        error += 0.0 if repeat is None else 2 * np.exp(-self.decay * repeat)
        return (self.share[:, -self.decay.shape[1] :] * error).sum(axis=1)


def _roots(mass: Floats, damping: Floats, stiffness: Floats) -> Complexes:
    n = mass.shape[-1]
    system = np.zeros((*mass.shape[:-2], 2 * n, 2 * n))
    system[..., :n, :], system[..., n:, :n] = (
        -np.linalg.solve(mass, np.concatenate([damping, stiffness], -1)),
        np.eye(n),
    )
    return np.linalg.eigvals(system).astype(complex)


def _density(sea: Realisation, omega: Floats) -> Floats:
    """The variance for each rad/s, smoothed over a tenth of the frequency either way."""
    edges = np.array([omega / 1.1, omega * 1.1])
    if sea.spectrum:
        below = sea.spectrum(edges)
    else:
        order = np.argsort(sea.omega)
        below = np.append(0.0, np.cumsum(sea.amplitude[order] ** 2 / 2))[np.searchsorted(sea.omega[order], edges)]
    return (below[1] - below[0]) / (edges[1] - edges[0])


def _responses(waves: IrregularWaves, peak: Floats, stiffness: Floats, damping: Floats) -> tuple[Floats, ...]:
    """Frequencies, the width that each stands for, the velocities (cases, frequencies, dofs), and the decays."""
    model, sea = waves.environment.model, waves.seas[0]
    assert model
    n, band, stiffness, damping = (
        len(model.dofs),
        model.hydrodynamics.omega[[0, -1]],
        stiffness[:, None],
        damping[:, None],
    )

    def matrices(omega: Floats) -> tuple[Floats, Floats, Floats]:
        added, radiating = (
            part.reshape(*omega.shape, n, n) for part in model.hydrodynamics.radiation_at(omega.ravel())
        )
        return model.dry_mass + added, damping + radiating, stiffness + 0 * added

    roots = _roots(model.mass + 0 * damping, damping, stiffness)[:, 0]
    roots = np.take_along_axis(roots, np.argsort(-roots.imag, axis=1)[:, :n], 1)
    for _ in range(2):
        found = _roots(*matrices(frozen := np.abs(roots.imag)))
        roots = np.take_along_axis(found, np.abs(found - roots[..., None]).argmin(axis=-1)[..., None], -1)[..., 0]
    # The radiation's tables are good to a damping ratio of no less than this.
    natural = np.maximum(np.abs(roots.imag), 1e-3 * peak[:, None])
    decay = np.maximum(-roots.real, 1e-5 * natural)
    directions = np.zeros(1) if sea.direction is None else np.unique(sea.direction)
    grid = np.outer(peak, np.geomspace(*_SPAN, count := max(_SAMPLES, len(directions))))
    mass, resistance, spring = matrices(np.hstack([grid, frozen]))
    blur = np.hstack([_BLUR * grid, decay + roots.real])
    omega = np.hstack([grid, natural])
    w = omega[..., None, None]
    impedance = resistance + 2 * blur[..., None, None] * mass + 1j * (spring / w - w * mass)
    # Past the ends of the data the force is held, to see whether the device would respond there.
    towards = np.tile(np.append(np.resize(directions, count), [directions[np.abs(directions).argmin()]] * n), len(peak))
    force = replace(waves.environment, sensed=True).forces(np.clip(omega, *band).ravel(), towards)[:, 2 * n : 3 * n]
    velocity = np.abs(np.linalg.solve(impedance, force.reshape(*omega.shape, n, 1))[..., 0])
    widths = np.hstack(
        [grid * math.log(_SPAN[1] / _SPAN[0]) / (count - 1), math.pi * decay / (1 + decay / natural / _BLUR)]
    )
    return omega, widths, velocity, decay


def needs_of(model: Model, forces: Forces, waves: IrregularWaves) -> Needs:
    speed = np.maximum(waves.omega * waves.height / 4, 1e-9)
    nonlinear = forces.matrices("damping", (term for force in forces.acting for term in force.dissipation(speed)))
    stiffness, damping = (
        model.stiffness + forces.matrices("stiffness"),
        model.damping + forces.matrices("damping") + nonlinear,
    )
    # Cases that differ only in their seed, or in the height of their sea, respond alike.
    given = np.column_stack([waves.omega, *(part.reshape(forces.count, -1) for part in (stiffness, damping))])
    alike, place = groups(*given.T), np.empty(forces.count, int)
    for number, rows in enumerate(alike):
        place[rows] = number
    firsts = np.array([rows[0] for rows in alike])
    parts = [
        _responses(waves, waves.omega[rows], stiffness[rows], damping[rows])
        for rows in np.split(firsts, range(_AT_ONCE, len(firsts), _AT_ONCE))
    ]
    omega, widths, velocity, decay = (np.concatenate(part)[place] for part in zip(*parts, strict=True))
    for rows in groups(waves.unseeded_of):
        widths[rows] *= _density(waves.unseeded[waves.unseeded_of[rows[0]]], omega[rows])
    variances = velocity**2 * widths[..., None]
    fourth = (variances * omega[..., None] ** 4).sum(axis=1) / np.maximum(variances.sum(axis=1), 1e-300)
    # With no damper to absorb it, the kinetic energy stands for the power.
    ptos = forces.ptos
    absorbing = np.einsum("cjj->cj", forces.matrices("damping", [*ptos.terms(), *ptos.dissipation(speed)]))
    weights = np.where(absorbing.any(axis=1, keepdims=True), absorbing, np.diag(model.mass))
    share = (variances * weights[:, None]).sum(axis=-1)
    return Needs(omega, share / np.maximum(share.sum(axis=1, keepdims=True), 1e-300), decay, fourth.max(axis=1) ** 0.25)


def _random(waves: IrregularWaves) -> bool:
    """Whether the engine chose the frequencies, so that they must be close enough to stand for a spectrum."""
    return waves.seas[0].spectrum is not None and waves.cases.study.wave.kind != "record"


def _times(waves: IrregularWaves, needs: Needs) -> tuple[Floats, Floats, Floats | None]:
    """The arguments of `Needs.error`, for seas as they are."""
    start, end = waves.averaging(waves.cases.study.solver)
    repeat, modes = np.empty_like(needs.decay), needs.omega[:, -needs.decay.shape[1] :]
    for rows in groups(waves.unseeded_of) if _random(waves) else ():
        omega = waves.unseeded[waves.unseeded_of[rows[0]]].omega
        repeat[rows] = math.tau / np.interp(modes[rows], omega, np.gradient(omega) if len(omega) > 1 else omega)
    return (
        start - waves.ramp_time(waves.cases.study.solver) / 2,
        end - start,
        repeat if _random(waves) else None,
    )


def suited(model: Model, forces: Forces, waves: IrregularWaves) -> tuple[IrregularWaves, Booleans]:
    """The seas, widened and lengthened where needed and left open; and the cases whose run is still too short."""
    wave, solver, band = waves.cases.study.wave, waves.cases.study.solver, model.hydrodynamics.omega
    if not len(band) or wave.kind == "focused":
        return waves, np.zeros(forces.count, bool)
    needs, random = needs_of(model, forces, waves), _random(waves)
    extents, period = np.tile(Extent(), (forces.count, 1)), math.tau / waves.omega
    linear = waves.reasons is None
    if linear and waves.seas[0].spectrum and not getattr(wave, "max_omega", None):
        top = np.array([sea.omega[-1] for sea in waves.unseeded])[waves.unseeded_of]
        enough = np.array([needs.beyond(widening * top, band[-1]) < _AIM for widening in WIDENINGS])
        extents[:, 0] = WIDENINGS[np.minimum((~enough).sum(axis=0), len(WIDENINGS) - 1)]
    if linear and wave.kind != "record" and solver.duration is None and solver.discard is None:
        times = ((start - solver.ramp_periods / 2, span) for start, span in LENGTHS)
        errors = np.array(
            [needs.error(a * period, b * period, b * period[:, None] if random else None) for a, b in times]
        )
        extents[:, 1:] = LENGTHS[np.minimum((errors > _AIM).sum(axis=0), len(LENGTHS) - 1)]
    if (extents != Extent()).any():
        waves = IrregularWaves(waves.environment, waves.cases, extents)
    waves.response_omega = needs.response_omega
    # A list of waves has no spectrum to smooth, so only its own frequencies can lie outside.
    if wave.kind != "components":
        cut = getattr(wave, "max_omega", None) or np.inf
        waves.outside_band |= needs.beyond(0.0, band[0]) + needs.beyond(band[-1], cut) > _DOUBT
    return waves, needs.error(*_times(waves, needs)) > _DOUBT
