"""Harmonic balance: the equations of a motion that repeats, and how that motion answers a change of the force.

The *unknowns* are the Fourier coefficients of each dof in turn, and then those of the PTO's force. The *outputs* at an
instant are the accelerations, the speeds, each PTO's power, and the excess over each bound. Each depends on that
instant's inputs alone, so a few looks at all instants give every derivative. Radiation is a product in frequency.
"""

import itertools
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlfk_fast import cancellation
from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.waveform import fourier
from nlfk_fast.waveform.instants import Instants
from nlfk_fast.waveform.problem import WaveformProblem

_NUDGE = 1e-3
"""Of an input's size, for central differences. A long one passes over the small corners of the quadrature."""
_ROOM = 2**20
"""How many numbers are worked on at once."""
BALANCED = 1e-8
"""The correction, as a share of the motion, under which the equations count as met."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """A motion and a force, with what follows from them at the instants."""

    unknowns: Floats
    inputs: Floats  # (inputs, instants)
    outputs: Floats  # (outputs, instants)
    residual: Floats


class Balance:
    """With the motion cut off at so many harmonics, and the forces taken at `count` instants."""

    def __init__(self, problem: WaveformProblem, instants: Instants, harmonics: int, count: int) -> None:
        self.problem, self.instants, self.harmonics, self.count = problem, instants, harmonics, count
        model = self.model = problem.simulation.model
        n = self.dofs = len(model.dofs)
        self.width, self.forces = 2 * harmonics + 1, 2 * problem.harmonics + 1
        self.size = n * self.width + self.forces
        self.times = problem.period / count * np.arange(count)
        self.powers = slice(2 * n, 2 * n + len(problem.efficiency))
        self.excess = slice(self.powers.stop, None)
        omega = problem.fundamental * np.arange(harmonics + 1)
        self._rate, self._radiation = 1j * omega, problem.radiation(harmonics)
        # Each equation is a force over the inertia that it meets: about the error [m] that it would cause.
        self._mass = model.mass * (model.levers / np.diag(model.mass))[:, None]
        self._yield = 1 / np.maximum(omega, problem.omega) ** 2
        self._held = np.flatnonzero(problem.held)

    def split(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the motion, (..., dofs, width), and of the force."""
        motion, force = unknowns[..., : -self.forces], unknowns[..., -self.forces :]
        return motion.reshape(*unknowns.shape[:-1], self.dofs, self.width), force

    def joined(self, motion: Floats, force: Floats) -> Floats:
        """The unknowns, from the first coefficients of each dof and of the force."""
        unknowns = np.zeros(self.size)
        for into, given in zip(self.split(unknowns), (motion, force), strict=True):
            into[..., : given.shape[-1]] = given
        return unknowns

    def sizes(self, unknowns: Floats) -> Floats:
        """(dofs + 1,): the size of each dof's motion, and of the force, against which a change is judged."""
        problem, model = self.problem, self.model
        moving = np.linalg.norm(self.split(unknowns)[0][:, 1:], axis=1)
        motion = np.maximum(moving, problem.length / model.levers)
        return np.append(motion, problem.impedance * problem.omega * np.abs(problem.gearing * motion).max())

    def scales(self, unknowns: Floats) -> Floats:
        """Those sizes, for each unknown."""
        return np.repeat(self.sizes(unknowns), [self.width] * self.dofs + [self.forces])

    def _sampled(self, unknowns: Floats) -> tuple[Floats, Complexes]:
        """The inputs but for radiation, and the phasors of the dofs' rates."""
        motion, force = map(fourier.phasors, self.split(unknowns))
        given = np.zeros((*unknowns.shape[:-1], 2 * self.dofs + 1, self.harmonics + 1), complex)
        given[..., : self.dofs, :], given[..., self.dofs : -1, :] = motion, self._rate * motion
        given[..., -1, : force.shape[-1]] = force
        return fourier.sampled(given, self.count), given[..., self.dofs : -1, :]

    def _radiating(self, inputs: Floats, speeds: Complexes) -> Floats:
        """All the inputs."""
        force = fourier.sampled(-np.einsum("kij,...jk->...ik", self._radiation, speeds), self.count)
        return np.concatenate([inputs, force], axis=-2)

    def inputs(self, unknowns: Floats) -> Floats:
        inputs, speeds = self._sampled(unknowns)
        if self.model.structure.roll >= 0:
            speeds = fourier.analysed(self.instants.speeds(inputs), self.harmonics)
        return self._radiating(inputs, speeds)

    def outputs(self, inputs: Floats, signals: Floats) -> Floats:
        where, excess = self.problem.simulation.where, self.problem.bounds.excess(signals)
        accelerations = signals[where.acceleration : where.forces]
        return np.concatenate([accelerations, self.instants.speeds(inputs), self.problem.powers(signals), excess])

    def unbalanced(self, outputs: Floats) -> Floats:
        """(..., dofs, width) [m]: the equations of motion, which are linear in the outputs."""
        found = fourier.analysed(outputs[..., : 2 * self.dofs, :], self.harmonics)
        lacking = self._rate * found[..., self.dofs :, :] - found[..., : self.dofs, :]
        return fourier.coefficients_of(self._mass @ lacking * self._yield)

    def _residual(self, outputs: Floats, displaced: Floats) -> Floats:
        found = self.unbalanced(outputs)
        found[..., self._held, 0] = displaced[..., self._held] * self.model.levers[self._held]
        return found.reshape(*found.shape[:-2], -1)

    def orbit(self, unknowns: Floats) -> Orbit:
        cancellation.check()
        inputs = self.inputs(unknowns)
        outputs = self.outputs(inputs, self.instants.signals(self.times, inputs))
        displaced = self.split(unknowns)[0][:, 0] - self.model.equilibrium
        return Orbit(unknowns, inputs, outputs, self._residual(outputs, displaced))

    def derivatives(self, orbit: Orbit) -> tuple[Floats, Floats]:
        """Of the outputs at each instant: (inputs, outputs, instants), and the second ones but for radiation's."""
        n, problem, sizes = self.dofs, self.problem, self.sizes(orbit.unknowns)
        radiated = np.diag(self.model.mass) * problem.omega**2 * sizes[:n]
        nudges = _NUDGE * np.concatenate([sizes[:n], problem.omega * sizes[:n], sizes[n:], radiated])
        first, second = self._differences(orbit, nudges, 2 * n + 1, pressure=False)
        if self.model.nonlinear:
            first[:n], second[:n, :n] = self._differences(orbit, nudges[:n], n, pressure=True)
        return first, second

    def _differences(self, orbit: Orbit, nudges: Floats, curved: int, pressure: bool) -> tuple[Floats, Floats]:
        """By the first inputs, one for each nudge. The outputs are linear in all but the first `curved`."""
        moves = np.eye(len(nudges), len(orbit.inputs)) * nudges[:, None]
        a, b = np.triu_indices(curved, 1)
        stencil = np.concatenate([moves, -moves[:curved], moves[a] + moves[b], 0 * moves[: int(not pressure)]])
        found = []
        for part in np.array_split(stencil, math.ceil(len(stencil) / max(_ROOM // 64 // self.count, 1))):
            cancellation.check()
            inputs = (orbit.inputs[:, None] + part.T[..., None]).reshape(len(orbit.inputs), -1)
            outputs = self.outputs(inputs, self.instants.signals(np.tile(self.times, len(part)), inputs, pressure))
            found.append(outputs.reshape(-1, len(part), self.count).transpose(1, 0, 2))
        values = np.concatenate(found)
        values = values - (orbit.outputs if pressure else values[-1])
        ahead, behind, both, _ = np.split(values, np.cumsum([len(nudges), curved, len(a)]))
        second = np.empty((curved, curved, *orbit.outputs.shape))
        second[a, b] = second[b, a] = both - ahead[a] - ahead[b]
        second[np.diag_indices(curved)] = ahead[:curved] + behind
        first = np.concatenate([(ahead[:curved] - behind) / 2, ahead[curved:]])
        return first / nudges[:, None, None], second / np.outer(nudges, nudges)[:curved, :curved, None, None]

    def tangents(self, first: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """How the inputs and the outputs change along each of some directions (directions, unknowns)."""
        n, (inputs, speeds) = self.dofs, self._sampled(directions)
        if self.model.structure.roll >= 0:
            turned = np.einsum("iot,dit->dot", first[: 2 * n, n : 2 * n], inputs[:, : 2 * n])
            speeds = fourier.analysed(turned, self.harmonics)
        inputs = self._radiating(inputs, speeds)
        return inputs, np.einsum("iot,dit->dot", first, inputs)

    def feedback(self, spring: float, damper: float) -> Floats:
        """(forces, unknowns) [m]: the equations of a force that is this spring and damper, within its harmonics.

        The mean has a firm spring of its own, for the PTO may be all that keeps its coordinate in place.
        """
        problem, count = self.problem, self.problem.harmonics + 1
        firm = problem.impedance * problem.omega
        gain = np.append(firm, spring + damper * self._rate[1:count])
        answer = fourier.coefficients_of(gain * fourier.phasors(np.eye(self.forces, self.width))[:, :count]).T
        answer = np.pad(answer, ((0, 0), (0, self.width - self.forces)))
        rows = np.hstack([np.kron(problem.gearing, answer), np.eye(self.forces)])
        return rows * self.model.coordinate_levers[problem.coordinate] / firm

    def linearised(self, orbit: Orbit, feedback: Floats, worth: Floats | None = None) -> "Linearised":
        """`worth` (outputs, instants) weighs the outputs into one number, whose gradient is wanted."""
        from scipy.linalg import LinAlgWarning, lu_factor

        first, second = self.derivatives(orbit)
        needed = slice(2 * self.dofs)
        weighed = np.zeros_like(first[:, 0]) if worth is None else np.einsum("iot,ot->it", first, worth)
        transposed, gradient = np.empty((self.size, self.size)), np.empty(self.size)
        for start, stop in _stretches(self.size, _ROOM // orbit.inputs.size):
            cancellation.check()
            directions = np.eye(stop - start, self.size, start)
            inputs, outputs = self.tangents(first[:, needed], directions)
            transposed[start:stop, : -self.forces] = self._residual(outputs, self.split(directions)[0][..., 0])
            gradient[start:stop] = inputs.reshape(len(inputs), -1) @ weighed.ravel()
        transposed[:, -self.forces :] = feedback.T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinAlgWarning)  # A singular matrix shows as a correction that fails.
            factors = lu_factor(transposed.T, overwrite_a=True, check_finite=False)
        return Linearised(self, first, second, factors, gradient, self.scales(orbit.unknowns))

    def on_accelerations(self, multipliers: Floats) -> Floats:
        """(dofs, instants): the weight of each acceleration in `multipliers . residual`."""
        given = multipliers[: -self.forces].reshape(self.dofs, self.width).copy()
        given[self._held, 0] = 0.0
        given[:, 1:] *= 2
        return -fourier.sampled(self._mass.T @ fourier.phasors(given) * self._yield, self.count) / self.count


def _stretches(count: int, most: int) -> list[tuple[int, int]]:
    return list(itertools.pairwise([*range(0, count, max(most, 1)), count]))


@dataclass(frozen=True, eq=False)
class Linearised:
    """The equations about one orbit. A feedback closes them, and keeps them regular at a resonance."""

    balance: Balance
    first: Floats
    second: Floats
    factors: Any
    gradient: Floats
    scales: Floats

    def solve(self, given: Floats, transposed: bool = False) -> Floats:
        from scipy.linalg.lapack import dgetrs

        return dgetrs(*self.factors, given, trans=int(transposed))[0]

    def correction(self, orbit: Orbit, unmet: Floats | None = None) -> tuple[Floats, float]:
        """Newton's step and its relative size. It also makes up what is `unmet` of the feedback's equations."""
        step = -self.solve(np.append(orbit.residual, np.zeros(self.balance.forces) if unmet is None else unmet))
        return step, float(np.linalg.norm(step / self.scales))

    def balanced(self, orbit: Orbit, tolerance: float) -> Orbit | None:
        """The orbit nearby that meets the equations, by Anderson's mixing of Newton's steps; None if they fail."""
        points, steps, sizes = list[Floats](), list[Floats](), [math.inf] * 3
        for _ in range(20):
            step, size = self.correction(orbit)
            if size < tolerance:
                return orbit
            if not size < min(0.7 * sizes[-3], 3.0):
                break
            points, steps, sizes = (
                [*points[-4:], orbit.unknowns + step],
                [*steps[-4:], step / self.scales],
                [*sizes, size],
            )
            mix = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-8)[0]
            orbit = self.balance.orbit(points[-1] - mix @ np.diff(points, axis=0))
        return None


def steady(balance: Balance, unknowns: Floats, feedback: Floats) -> Orbit | None:
    """By Newton's method from a guess, which the force then departs from by the feedback alone; None if it fails."""
    orbit, wanted = balance.orbit(unknowns), feedback @ unknowns
    for _ in range(30):
        linearised = balance.linearised(orbit, feedback)
        step, size = linearised.correction(orbit, feedback @ orbit.unknowns - wanted)
        if not math.isfinite(size):
            return None
        for share in 0.5 ** np.arange(8):
            trial = balance.orbit(orbit.unknowns + share * step)
            if (left := linearised.correction(trial)[1]) < max((1 - share / 4) * size, BALANCED):
                break
        else:
            return None
        orbit = trial
        if left < 0.4 * size + BALANCED and (found := linearised.balanced(orbit, 100 * BALANCED)):
            return found
    return None
