"""Quadratic models of the objective and the limits near each local search, in that local search's own coordinates."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.search.sampling import in_ball

REACH = 3.0
"""How far a model is trusted."""


def term_count(size: int) -> int:
    return (size + 1) * (size + 2) // 2


def _lifted(steps: Floats) -> Floats:
    return np.concatenate([np.ones((*steps.shape[:-1], 1)), steps], axis=-1)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Output o at step z is [1, z] forms[o] [1, z]. The first is the objective, and the rest are excesses."""

    forms: Floats  # (searches, outputs, 1 + size, 1 + size)
    misfit: Floats  # (searches, outputs) weighted rms

    @classmethod
    def fitted(cls, steps: Floats, outputs: Floats, weights: Floats) -> "Surrogate":
        """Weighted least squares on (searches, runs, ...). Outputs are measured from those at the origin."""
        lifted = _lifted(steps)
        first, second = np.triu_indices(lifted.shape[-1])
        terms = np.ascontiguousarray(lifted[..., first] * lifted[..., second])
        weighted = np.ascontiguousarray((terms * weights[..., None]).transpose(0, 2, 1))
        # The ridge settles what the runs leave open, as when all of them lie on a bound.
        normal = weighted @ terms + np.diag(np.where(first > 0, 1e-5, 1e-8))
        coefficients = np.linalg.solve(normal, weighted @ outputs)
        squares = weights[:, None, :] @ (terms @ coefficients - outputs) ** 2
        forms = np.zeros((len(steps), outputs.shape[-1], lifted.shape[-1], lifted.shape[-1]))
        forms[..., first, second] = coefficients.transpose(0, 2, 1) / 2
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
        return cls(forms + forms.transpose(0, 1, 3, 2), np.sqrt(squares[:, 0] / total))

    def through(self, origin: Floats) -> "Surrogate":
        """Shifted to take the values (searches, outputs) at the origin."""
        forms = self.forms.copy()
        forms[..., 0, 0] = origin
        return Surrogate(forms, self.misfit)

    def _at(self, steps: Floats, outputs: slice) -> tuple[Floats, Floats]:
        """Values (searches, outputs, steps), and half of their slopes."""
        lifted = _lifted(steps)[:, None]
        half = lifted @ self.forms[:, outputs]
        return sum(half[..., i] * lifted[..., i] for i in range(half.shape[-1])), half[..., 1:]  # type: ignore[return-value]

    def values(self, steps: Floats) -> Floats:
        return self._at(steps, slice(None))[0]

    def within_limits(self, steps: Floats, margin: Floats) -> Floats:
        """Steps that would come within (searches, limits) `margin` of a limit, moved back by Newton's method."""
        for _ in range(2 * min(margin.shape[1], 2)):
            excess, slopes = self._at(steps, slice(1, None))
            excess = excess + margin[..., None]
            worst = excess.argmax(axis=1)[:, None]
            over = np.maximum(np.take_along_axis(excess, worst, 1)[:, 0, :, None], 0.0)
            slope = 2 * np.take_along_axis(slopes, worst[..., None], 1)[:, 0]
            steepness = np.sqrt((slope**2).sum(axis=-1, keepdims=True)) + 1e-30
            steps = steps - np.minimum(over / steepness, REACH / 2) * slope / steepness
        return steps


@dataclass(frozen=True, eq=False)
class Frames:
    """Each local search's coordinates: point = centre + step @ shape."""

    centre: Floats  # (searches, size)
    shape: Floats  # (searches, size, size)
    inverse: Floats

    def points(self, steps: Floats) -> Floats:
        return np.clip(self.centre[:, None] + steps @ self.shape, 0.0, 1.0)

    def steps(self, points: Floats) -> Floats:
        return (points - self.centre[:, None]) @ self.inverse


def summit(model: Surrogate, frames: Frames, margin: Floats) -> tuple[Floats, Floats]:
    """The model's best step within the bounds, the limits and its reach, and the objective there.

    Shrinking clouds of steps find it, since the model need not be concave and costs almost nothing to ask.
    """
    count, size = frames.centre.shape
    best, rows = np.zeros((count, 1, size)), np.arange(count)
    for turn, radius in enumerate(1.2 * 0.5 ** np.arange(7)):
        steps = np.concatenate([best, best + radius * in_ball(8 * size, size, turn)], axis=1)
        steps = frames.steps(frames.points(model.within_limits(steps, margin)))
        values = model.values(steps)
        over = (values[:, 1:] + margin[..., None] / 2).max(axis=1, initial=0.0)
        merit = np.where((steps**2).sum(axis=-1) > REACH**2, -np.inf, values[:, 0] - 1e3 * over)
        chosen = merit.argmax(axis=1)
        best = steps[rows, chosen][:, None]
    return best, values[rows, 0, chosen]
