"""The yardstick: the ISWEC-like floater as a competent person would write it in plain Numba.

Scalar code, `fastmath`, the C library's cos and exp, 32 nodes, RK2, no allocation in the loop, and no
exponential at a dry node. It solves the same problem as the engine, from the same radiation fit, and the
tests hold it to the same answers. It shares no kernel with the engine, on purpose.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.engine.seas.realisation import Realisation
from nlfk_fast.geometry.shapes import Prism
from nlfk_fast.model.model import model_of
from nlfk_fast.study.schema import Study

NODES = 32


@njit(fastmath=True, inline="always")
def _pressure(
    nodes: Floats, cog_z: float, heave: float, pitch: float, waves: Floats, shares: Floats
) -> tuple[float, float]:
    """Heave force and pitch moment. `waves` holds each component's amplitude, wavenumber and present phase."""
    cosine, sine = math.cos(pitch), math.sin(pitch)
    force_x = force_z = moment = 0.0
    for i in range(len(nodes)):
        x = cosine * nodes[i, 0] + sine * nodes[i, 1]
        z = cog_z + heave - sine * nodes[i, 0] + cosine * nodes[i, 1]
        surface = 0.0
        for j in range(len(waves)):
            shares[j] = waves[j, 0] * math.cos(waves[j, 1] * x + waves[j, 2])
            surface += shares[j]
        if z < surface:
            head = -z
            for j in range(len(waves)):
                head += shares[j] * math.exp(waves[j, 1] * (z - surface))
            force_x, force_z, moment = (
                force_x + head * nodes[i, 2],
                force_z + head * nodes[i, 3],
                moment + head * nodes[i, 4],
            )
    return cosine * force_z - sine * force_x, moment


@njit(fastmath=True)
def _run(
    nodes: Floats,
    body: Floats,
    inverse_mass: Floats,
    modes: Floats,
    sea: Floats,
    pto: Floats,
    step: float,
    steps: int,
    ramp_time: float,
    averaged: int,
) -> float:
    """The mean power over the last `averaged` steps."""
    size = 4 + 2 * len(modes)
    state, staged, slope = np.zeros(size), np.zeros(size), np.zeros(size)
    waves, shares, power = sea[:, :3].copy(), np.zeros(len(sea)), 0.0
    for n in range(steps):
        for stage in range(2):
            time = (n + 0.5 * stage) * step
            ramp = 1.0 if time >= ramp_time else 0.5 - 0.5 * math.cos(math.pi * time / ramp_time)
            force, moment = -body[1], -pto[0] * staged[1] - pto[1] * staged[3]
            for j in range(len(sea)):
                angle = sea[j, 3] * time
                waves[j, 0], waves[j, 2] = ramp * sea[j, 0], sea[j, 2] - angle
                cosine, sine = ramp * math.cos(angle), ramp * math.sin(angle)
                force, moment = (
                    force + sea[j, 4] * cosine + sea[j, 5] * sine,
                    moment + sea[j, 6] * cosine + sea[j, 7] * sine,
                )
            lift, turn = _pressure(nodes, body[0], staged[0], staged[1], waves, shares)
            force, moment = force + lift, moment + turn
            for m in range(len(modes)):
                real, imaginary = staged[4 + 2 * m], staged[5 + 2 * m]
                slope[4 + 2 * m] = (
                    modes[m, 0] * real - modes[m, 1] * imaginary + modes[m, 2] * staged[2] + modes[m, 3] * staged[3]
                )
                slope[5 + 2 * m] = modes[m, 0] * imaginary + modes[m, 1] * real
                force -= modes[m, 4] * real - modes[m, 5] * imaginary
                moment -= modes[m, 6] * real - modes[m, 7] * imaginary
            slope[0], slope[1] = staged[2], staged[3]
            slope[2] = inverse_mass[0, 0] * force + inverse_mass[0, 1] * moment
            slope[3] = inverse_mass[1, 0] * force + inverse_mass[1, 1] * moment
            for i in range(size):
                staged[i] = state[i] + (0.5 + 0.5 * stage) * step * slope[i]
        for i in range(size):
            state[i] = staged[i]
        if n >= steps - averaged:
            power += pto[1] * state[3] ** 2 / averaged
    return power


@dataclass(frozen=True)
class Yardstick:
    """For a prism in heave and pitch, in deep water, with a PTO on pitch."""

    study: Study

    def regular(self) -> tuple:
        """The arguments of `run` for 50 periods of 75 steps of the study's regular wave."""
        height, period = self.study.wave.height, self.study.wave.period  # type: ignore[union-attr]
        sea = self._sea(np.array([height / 2 + 0j]), np.array([math.tau / period]))
        return (*self._device(), sea, self._pto(), period / 75, 50 * 75, 2 * period, 75)

    def irregular(self, sea: Realisation, step: float) -> tuple:
        """The arguments of `run` for a sea whose components are summed at every node."""
        steps, ramp = round(sea.end / step), 2 * math.tau / sea.peak_omega
        return (
            *self._device(),
            self._sea(sea.waves, sea.omega),
            self._pto(),
            step,
            steps,
            ramp,
            round((sea.end - sea.start) / step),
        )

    run = staticmethod(_run)

    def _pto(self) -> Floats:
        return np.array([self.study.pto[0].stiffness, self.study.pto[0].damping])

    def _sea(self, waves: np.ndarray, omega: Floats) -> Floats:
        diffraction = waves[:, None] * model_of(self.study).hydrodynamics.wave_forces(omega, 0.0)[:, 2]
        return np.column_stack(
            [np.abs(waves), omega**2 / self.study.water.gravity, np.angle(waves), omega, diffraction.view(float)]
        )

    def _device(self) -> tuple[Floats, ...]:
        model = model_of(self.study)
        hull, fit = model.hulls[0], model.radiation
        assert hull and isinstance(hull.shape, Prism) and isinstance(fit, RadiationFit)
        fine = hull.shape.outline.polygon(200)[:-1]
        along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(fine, axis=0), axis=1))])
        halves = (
            np.column_stack([np.interp(np.linspace(0, along[-1], 2 * NODES + 1), along, c) for c in fine.T])
            - hull.cog[::2]
        )
        (x, z), (dx, dz) = (
            halves[1::2].T,
            np.diff(halves[::2], axis=0).T * hull.shape.width * model.bodies.weight_density,
        )
        weight = np.maximum(-z - hull.cog[2], 0.0) @ dx
        modes = np.column_stack(
            [fit.poles.real, fit.poles.imag, fit.inputs, np.ascontiguousarray(fit.outputs).view(float)]
        )
        return (
            np.column_stack([x, z, -dz, dx, -z * dz - x * dx]),
            np.array([hull.cog[2], weight]),
            model.inverse_mass,
            modes,
        )
