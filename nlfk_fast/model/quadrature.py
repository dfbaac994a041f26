"""Choosing how finely to integrate a hull, by trying it at many poses against a much finer rule."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import warn
from nlfk_fast.geometry.mesh_levels import TOP_LEVEL
from nlfk_fast.geometry.sections import Symmetry
from nlfk_fast.geometry.shapes import Mesh, Prism
from nlfk_fast.model.hull import Hull, Level
from nlfk_fast.model.surfaces import Surface, regular_loads

_POSES = 176
_MARGIN = 0.7
"""The share of the tolerance that the trial poses may use. The rest covers poses that were not tried."""
_FINER = 6
"""Levels between a rule and the one that judges it: four times as many nodes."""
_MOST_PATCHES = 400_000
_SPRING_SHARE = 0.2
"""Of the other slopes' error, for a dof's own stiffness. A negative PTO spring magnifies that by cancelling it."""


@dataclass(frozen=True)
class Trial:
    """A wave that the rule must integrate. Waves are rounded up to few enough trials to remember them all."""

    wavenumber: float
    steepness: float  # k a
    leading: bool  # whether it drives the motion, so that its small-wave force must be right in proportion


class Quadrature:
    """The levels of one hull, for one way of using it."""

    def __init__(
        self,
        hull: Hull,
        moves: Booleans,
        symmetry: Symmetry,
        heading: float,
        rule: str,
        tolerance: float,
        wheeler: bool,
    ) -> None:
        """`moves` (6,) says which rigid motions the body has: the poses to try, and the loads that matter."""
        self.hull, self.moves, self.symmetry, self.heading = hull, moves, symmetry, heading
        self.rule, self.tolerance, self.wheeler = rule, tolerance, wheeler
        self.level, self.rest_error = functools.cache(self._level), functools.cache(self._rest_error)
        self._true_mesh = functools.lru_cache(maxsize=2)(hull.true_mesh)

    def surface(self, level: Level) -> Surface:
        return self.hull.surface(level, self.symmetry, self.heading)

    def _rest_error(self, level: Level) -> Floats:
        """(6,) what the rule misses of the load at rest. Adding it back makes every rule balance the same mass."""
        hulls = self.hull.alone(self.surface(level), self.rule, self.heading)
        return self.hull.rest_load - regular_loads(hulls, np.zeros((1, 6)))[0]

    def _level(self, trial: Trial) -> Level:
        poses, amplitudes, phases = self._probes(trial)
        scale = self.hull.volume_scale * np.repeat([1.0, self.hull.reach], 3)

        def measure(surface: Surface, rule: str) -> Floats:
            hulls = self.hull.alone(surface, rule, self.heading)
            loads = regular_loads(
                hulls, poses, amplitudes, trial.wavenumber, phases, depth=self.hull.depth, wheeler=self.wheeler
            )
            slopes = (loads[_POSES + 1 :: 2] - loads[_POSES + 2 :: 2]) / (2 * self.hull.nudge)
            return (
                np.concatenate([loads[:_POSES], loads[:_POSES] - loads[_POSES], slopes])[:, self.moves]
                / scale[self.moves]
            )

        def error(found: Floats, true: Floats) -> float:
            # Stiffness and small-wave force may be off by twice the tolerance, in proportion: a load that is
            # right to a share of the weight says nothing of a wave that lifts a thousandth of it.
            slopes = slice(2 * _POSES, None)
            allowed = np.ones_like(true)
            allowed[slopes] = 2 * (np.abs(true[slopes]) + 0.1 / self.hull.size) if trial.leading else np.inf
            if self.rule == "gauss" and not isinstance(self.hull.shape, Mesh):  # Where it costs few nodes, if any.
                allowed[slopes][:3][np.eye(3, 6, k=2, dtype=bool)[:, self.moves]] *= _SPRING_SHARE
            allowed[slopes] = np.maximum(allowed[slopes], 1e-6 / self.tolerance / self.hull.size)
            return float((np.abs(found - true) / allowed).max(initial=0.0))

        return self.refined((0, 0), measure, error, trial.wavenumber * min(1.0, math.sqrt(trial.steepness / 0.3)))

    def refined(
        self,
        level: Level,
        measure: Callable[[Surface, str], Floats],
        error: Callable[[Floats, Floats], float],
        wavenumber: float,
    ) -> Level:
        """The first level from `level` on at which a measurement's error is within tolerance."""
        allowed = _MARGIN * self.tolerance
        at = functools.cache(lambda along, across, rule: measure(self.surface((along, across)), rule))
        along, across = level
        if isinstance(self.hull.shape, Mesh):
            edge = min(self.hull.size / 16, 0.06 / max(wavenumber, 1e-9)) * math.sqrt(self.tolerance / 1e-3)
            true = measure(self._true_mesh(2.0 ** math.floor(math.log2(edge))), self.rule)
            while (found := error(at(along, 0, self.rule), true)) > allowed and along < TOP_LEVEL:
                along += 1
        else:
            one_strip = isinstance(self.hull.shape, Prism) and self.symmetry == "mirror"
            while True:
                here = at(along, across, self.rule)
                lengthwise = error(here, at(along + _FINER * (self.rule == "gauss" or along < 9), across, "gauss"))
                crosswise = 0.0 if one_strip else error(here, at(along, across + _FINER, self.rule))
                chains = self.surface((along, across)).chains  # type: ignore[union-attr]
                if (found := lengthwise + crosswise) <= allowed or 8 * np.diff(chains).sum() > _MOST_PATCHES:
                    break
                leap = 1 + int(math.log10(max(lengthwise, crosswise, allowed) / allowed))
                along, across = (along + leap, across) if lengthwise >= crosswise else (along, across + leap)
        if found > self.tolerance:
            warn(
                f"The load on body {self.hull.name!r} is good to {found:.1e} with the finest rule on offer, short of "
                f"solver.load_tolerance = {self.tolerance:g}; loosen the tolerance to save time."
            )
        return along, across

    def _probes(self, trial: Trial) -> tuple[Floats, Floats, Floats]:
        """Poses from upright to steeply tilted and from dry to sunk, then rest, then pairs about rest."""
        hull, random = self.hull, np.random.default_rng(0)
        amplitude = min(trial.steepness / trial.wavenumber, 0.4 * hull.depth)
        phases = random.uniform(0, math.tau, _POSES)
        severity = np.linspace(0.05, 1, _POSES)
        poses = random.uniform(-1, 1, (_POSES, 6)) * severity[:, None] * [0, 0, 0, 1.1, 1.1, math.pi] * self.moves
        along = hull.cog[0] * math.cos(self.heading) + hull.cog[1] * math.sin(self.heading)
        sink = random.uniform(-1, 1, _POSES) * severity
        surface = amplitude * np.cos(trial.wavenumber * along - phases)
        poses[:, 2] = surface - 1.1 * sink * np.where(sink > 0, max(hull.high[2], 0), -min(hull.low[2], 0))
        poses[:, 2] = np.maximum(poses[:, 2], -hull.depth - hull.low[2]) * self.moves[2]
        nudges = np.concatenate([np.diag(hull.tilts())[2:5] * self.moves[2:5, None], np.zeros((2, 6))])
        pairs = np.stack([nudges, -nudges], axis=1).reshape(-1, 6) + 10 * hull.nudge * np.eye(6)[2]
        small = hull.nudge * np.array([0, 0, 0, 0, 0, 0, 1, -1, 1, -1])
        return (
            np.concatenate([poses, np.zeros((1, 6)), pairs]),
            np.concatenate([amplitude * np.sqrt(random.uniform(0, 1, _POSES)), [0.0], small]),
            np.concatenate([phases, np.zeros(9), [math.pi / 2] * 2]),
        )


def trial_codes(size: float, wavenumber: Floats, amplitude: Floats, leading: bool) -> np.ndarray:
    """Each wave's trial as a whole number: wavenumbers go up by half octaves, and steepness by octaves."""
    shortness = np.clip(np.ceil(2 * np.log2(np.maximum(wavenumber * size, 1e-9))), -4, 20)
    gentleness = np.floor(np.log2(0.45 / np.maximum(wavenumber * amplitude, 1e-9)))
    return ((shortness + 4) * 32 + np.clip(gentleness, 0, 2 if leading else 15) * 2 + leading).astype(np.int64)


def trial_of(size: float, code: int) -> Trial:
    return Trial(2 ** ((code // 32 - 4) / 2) / size, 0.45 / 2 ** (code % 32 // 2), bool(code % 2))
