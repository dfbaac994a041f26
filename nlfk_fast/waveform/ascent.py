"""From one orbit up to the best one near it, by sequential quadratic programming.

Every orbit on the way meets the equations of motion, so a step has only as many unknowns as the force has
coefficients. A step is judged by its *merit*: the power, less a price on the largest excess over any limit.
"""

import enum
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.waveform import fourier, quadratic
from nlfk_fast.waveform.balance import BALANCED, Balance, Linearised, Orbit

MOST_ITERATIONS = 150
MARGIN = 1e-4
"""The share of a limit that is kept clear, and by which that may then be missed."""
_GAIN = 3e-6
"""The share of the power that may be left to gain."""
_FIRST_PRICE, _MOST_PRICE = 3.0, 3e3
"""Of an excess, in shares of the power. A limit is seldom worth more than its share."""
_SAME = 0.1
"""Orbits nearer than this share of the motion are on one hill."""


class Ending(enum.IntEnum):
    """From the worst to the best."""

    INFEASIBLE = enum.auto()
    STOPPED = enum.auto()
    CONVERGED = enum.auto()


@dataclass(frozen=True, eq=False)
class Summit:
    balance: Balance
    orbit: Orbit
    ending: Ending
    power: float  # the objective [W]
    excess: float  # the largest, as a share of its limit


def objective(balance: Balance, outputs: Floats) -> float:
    """The mean power [W], scaled by the efficiency where it is taken and divided by it where it is given back."""
    power, efficiency = outputs[balance.powers], balance.problem.efficiency[:, None]
    return float(np.minimum(efficiency * power, power / efficiency).mean(axis=1).sum())


def _excess(balance: Balance, outputs: Floats) -> Floats:
    """(bounds, BETWEEN instants)."""
    return fourier.between(outputs[balance.excess]) + MARGIN


def _crests(excess: Floats) -> Integers:
    """Flat places in `excess`: each local maximum that is near its limit, and points on both sides for its curve."""
    bound, place = np.nonzero((excess > -0.1) & (excess >= np.roll(excess, 1, 1)) & (excess > np.roll(excess, -1, 1)))
    around = bound[:, None] * excess.shape[1] + (place[:, None] + [-4, -1, 0, 1, 4]) % excess.shape[1]
    return np.append(around, excess.argmax() if excess.size else around[:0]).astype(int)


class _Expansion:
    """Power and limits to second order, in directions that keep the equations met.

    They are of unit length against the sizes of the motion and force, and lie along the axes of the curvature.
    """

    def __init__(self, linearised: Linearised, worth: Floats) -> None:
        from scipy.linalg import eigh

        self.balance = balance = linearised.balance
        n, count = balance.dofs, balance.forces
        free = linearised.solve(np.eye(balance.size, count, count - balance.size)).T
        free /= np.linalg.norm(free / linearised.scales, axis=1, keepdims=True)
        inputs, outputs = balance.tangents(linearised.first, free)
        # The Lagrangian's curvature holds that of the equations, each weighed by its multiplier.
        worth = worth.copy()
        worth[:n] = balance.on_accelerations(-linearised.solve(linearised.gradient, transposed=True))
        inputs = inputs[:, : 2 * n + 1]
        bent = np.einsum("abt,dbt->dat", np.einsum("abot,ot->abt", linearised.second, worth), inputs)
        scaled = free / linearised.scales
        hessian = -bent.reshape(count, -1) @ inputs.reshape(count, -1).T
        curvature, axes = eigh(hessian, scaled @ scaled.T, check_finite=False)
        self.curvature, self.directions = np.maximum(curvature, 0.0), axes.T @ free
        turned = np.tensordot(outputs[:, 2 * n :], axes, (0, 0))
        self.powers, self.excess = np.split(turned, [len(balance.problem.efficiency)])
        """(ptos or bounds, instants, directions)."""

    def rows(self, places: Integers) -> Floats:
        """How the excess changes at some flat places, which are in order."""
        between = fourier.interpolation(self.balance.count)
        bounds, within = np.divmod(places, between.shape[0])
        parts = [between[within[bounds == b]] @ one for b, one in enumerate(self.excess)]
        return np.concatenate([np.zeros((0, self.balance.forces)), *parts])


class Ascent:
    def __init__(self, balance: Balance, orbit: Orbit, damping: float = 0.1) -> None:
        """`damping` is a curvature that is added to shorten the steps, as in Levenberg's method."""
        self.balance, self.orbit, self.damping, self.iterations = balance, orbit, damping, 0
        problem = balance.problem
        self._feedback, self._price = balance.feedback(0.0, problem.impedance), _FIRST_PRICE
        self._efficiency = efficiency = problem.efficiency
        self._lossy = np.flatnonzero(efficiency < 1)
        self._losses = np.repeat((1 / efficiency - efficiency)[self._lossy] / balance.count, balance.count)
        """What a watt that is given back at each instant costs, beyond the watt that is not taken."""
        self._returning = self._losses * (orbit.outputs[balance.powers][self._lossy].ravel() < 0)
        self._active: Integers = np.zeros(0, int)
        self._multipliers: Floats = np.zeros(0)
        lever = balance.model.coordinate_levers[problem.coordinate]
        self._least = 1e-5 * problem.impedance * (problem.omega * problem.length / lever) ** 2
        self._promised, self._unit = 1.0, self._least
        """The power [W] that merit is measured in."""

    def _merit(self, outputs: Floats) -> float:
        excess = _excess(self.balance, outputs).max(initial=0.0)
        return objective(self.balance, outputs) / self._unit - self._price * excess

    def _worth(self) -> Floats:
        """(outputs, instants): the Lagrangian's weight on each, by the last step's multipliers."""
        balance, worth = self.balance, np.zeros_like(self.orbit.outputs)
        powers = worth[balance.powers]
        powers[:] = self._efficiency[:, None] / balance.count
        powers[self._lossy] += self._returning.reshape(-1, balance.count)
        powers /= self._unit
        pressing = np.zeros((len(worth[balance.excess]), fourier.BETWEEN * balance.count))
        pressing.flat[self._active] = self._multipliers
        worth[balance.excess] = -pressing @ fourier.interpolation(balance.count)
        return worth

    def _step(self, expansion: _Expansion, outputs: Floats, places: Integers) -> tuple[Floats, float, Floats]:
        """The best step from these outputs with the limits kept at `places`, its merit, and the multipliers."""
        balance, lossy, unit = self.balance, self._lossy, self._unit
        power, slopes = outputs[balance.powers] / unit, expansion.powers / unit
        rising, rows = self._efficiency @ slopes.mean(axis=1), expansion.rows(places)
        excess = _excess(balance, outputs).ravel()[places]
        # One more unknown is the largest excess. Power given back is a row for each instant, priced at its loss.
        matrix = np.zeros((len(places) + 1 + len(self._losses), balance.forces + 1))
        matrix[: len(places), :-1], matrix[: len(places) + 1, -1] = rows, -1.0
        matrix[len(places) + 1 :, :-1] = -slopes[lossy].reshape(-1, balance.forces)
        found, multipliers = quadratic.minimise(
            np.append(expansion.curvature + self.damping, 0.0),
            np.append(-rising, self._price),
            matrix,
            np.concatenate([excess, [0.0], -power[lossy].ravel()]),
            np.append(np.full(len(places) + 1, 2 * self._price), self._losses),
            np.clip(1e-4 * self._promised, 1e-9, 1e-6),
        )
        step = found[:-1]
        merit = self._efficiency @ power.mean(axis=1) + rising @ step - expansion.curvature @ step**2 / 2
        merit += self._losses @ np.minimum(power[lossy] + slopes[lossy] @ step, 0.0).ravel()
        return step, merit - self._price * (excess + rows @ step).max(initial=0.0), multipliers

    def _places(self) -> Integers:
        """Where the limits are kept: the crests, what was active, and some four points for each harmonic."""
        excess, problem = _excess(self.balance, self.orbit.outputs), self.balance.problem
        stride = max(excess.shape[1] // max(4 * problem.harmonics, 16), 1)
        even = np.arange(excess.size).reshape(excess.shape)[:, ::stride]
        near = even[excess[:, ::stride] > (-1.0 if self.iterations > 2 else -np.inf)]
        return np.unique(np.concatenate([near, _crests(excess), self._active]))

    def _attempt(self, linearised: Linearised, expansion: _Expansion) -> tuple[Orbit | None, float, float]:
        """One step: where it leads, the gain that it promised, and the share of that which it gave."""
        balance, outputs, places = self.balance, self.orbit.outputs, self._places()
        before, promised = self._merit(outputs), np.nan
        best: tuple[Orbit | None, float] = None, -np.inf
        for _ in range(3):
            step, merit, multipliers = self._step(expansion, outputs, places)
            if np.isnan(promised):
                promised = self._promised = max(merit - before, 1e-12)
                active = multipliers[: len(places)] > 1e-6
                self._active, self._multipliers = places[active], multipliers[: len(places)][active]
                self._returning = multipliers[len(places) + 1 :]
            tolerance = np.clip(0.003 * promised / self._price, BALANCED, 1e-3)
            trial = linearised.balanced(balance.orbit(self.orbit.unknowns + step @ expansion.directions), tolerance)
            if trial is None or not (share := (self._merit(trial.outputs) - before) / promised) > best[1]:
                break
            best, excess = (trial, share), _excess(balance, trial.outputs)
            if share > 0.6 or share + self._price * excess.max(initial=0.0) / promised < 0.3 or promised < _GAIN:
                break
            # The limits curve, or their crests have moved. Take the step again, with what it met allowed for.
            outputs, places = outputs.copy(), np.union1d(places, _crests(excess))
            outputs[balance.excess] = trial.outputs[balance.excess] - expansion.excess @ step
        return best[0], promised, best[1]

    def _rescale(self, excess: float) -> None:
        """Measure merit in the present power. Past a limit its price in watts never falls, lest steps circle."""
        outputs, price = self.orbit.outputs, self._price * self._unit
        if excess <= 2 * MARGIN:
            price = min(price, 3 * self._multipliers.sum() * self._unit)
        gross = np.abs(outputs[self.balance.powers]).mean(axis=1).sum()
        unit = max(abs(objective(self.balance, outputs)), 0.03 * gross, self._least, price / _MOST_PRICE)
        self._multipliers *= self._unit / unit
        self._unit, self._price = unit, max(price / unit, _FIRST_PRICE)

    def _iterate(self) -> Ending | None:
        balance = self.balance
        self.iterations += 1
        excess = _excess(balance, self.orbit.outputs).max(initial=0.0)
        self._rescale(excess)
        worth = self._worth()
        linearised = balance.linearised(self.orbit, self._feedback, worth)
        if (polished := linearised.balanced(self.orbit, BALANCED)) is None:
            return Ending.STOPPED
        self.orbit, expansion, failed = polished, _Expansion(linearised, worth), False
        # Far outside a limit, it is enough to know that no step brings it much nearer.
        small = _GAIN + 1e-4 * self._price * excess
        while self.damping < 1e9:
            trial, promised, share = self._attempt(linearised, expansion)
            damping = self.damping
            if trial is not None and share > 0.02:
                self.orbit = trial
            if promised < small and (failed or damping <= 1e-3 or share <= 0.02):
                # Damping shortens a step, so its small gain counts only if the slope is small too.
                return self._ended(promised * damping < 100 * _GAIN)
            if share > 0.02:
                self.damping = max(damping * (0.15 if share > 0.75 else 1.0 if share > 0.3 else 3.0), 1e-7)
                if self._multipliers.sum() > 0.9 * self._price and share > 0.75:
                    self._price = min(2 * self._price, _MOST_PRICE)
                return None
            self.damping, failed = max(6 * damping, 1e-3), True
        return Ending.STOPPED

    def _ended(self, level: bool) -> Ending | None:
        if _excess(self.balance, self.orbit.outputs).max(initial=0.0) <= 2 * MARGIN:
            return Ending.CONVERGED if level else Ending.STOPPED
        if self._price > 0.99 * _MOST_PRICE:
            return Ending.INFEASIBLE
        self._price = min(10 * self._price, _MOST_PRICE)
        return None

    def climb(self, known: list[Summit]) -> Summit:
        """It ends early, at one of the summits that are known, if it comes near that."""
        balance, ending = self.balance, None
        while ending is None and self.iterations < MOST_ITERATIONS:
            try:
                ending = self._iterate()
            except np.linalg.LinAlgError:
                ending = Ending.STOPPED
            for other in known:
                apart = (self.orbit.unknowns - other.orbit.unknowns) / balance.scales(other.orbit.unknowns)
                if other.ending is Ending.CONVERGED and np.linalg.norm(balance.split(apart)[0]) < _SAME:
                    return other
        excess = float(_excess(balance, self.orbit.outputs).max(initial=0.0)) - MARGIN
        return Summit(balance, self.orbit, ending or Ending.STOPPED, objective(balance, self.orbit.outputs), excess)
