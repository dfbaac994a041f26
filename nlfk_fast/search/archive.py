"""The runs that a search has made."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers

Trial = Callable[[Integers, Floats], tuple[Floats, Floats]]
"""Runs each of some problems at a point. It returns the objective, NaN where the run does not count, and
(runs, limits) the excess over each limit."""


@dataclass(frozen=True, eq=False)
class Archive:
    """Arrays are (problems, places, ...). Every problem has the same places, and leaves unused ones empty, so
    that no arithmetic on one problem depends on the others."""

    points: Floats
    value: Floats
    excess: Floats
    ran: Booleans

    @classmethod
    def of(cls, trial: Trial, points: Floats, wanted: Booleans) -> "Archive":
        """Run the `wanted` points in one batch."""
        found, over = trial(np.nonzero(wanted)[0], points[wanted])
        value, excess = np.full(wanted.shape, np.nan), np.full((*wanted.shape, over.shape[1]), np.nan)
        value[wanted], excess[wanted] = np.where(np.isfinite(over).all(axis=1), found, np.nan), over
        return cls(points, value, excess, wanted)

    def _arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, index: Integers | tuple[Integers | slice | int, ...]) -> "Archive":
        return Archive(*(np.ascontiguousarray(array[index]) for array in self._arrays()))

    def joined(self, other: "Archive") -> "Archive":
        return Archive(*(np.concatenate(pair, axis=1) for pair in zip(self._arrays(), other._arrays(), strict=True)))

    @property
    def counts(self) -> Booleans:
        return np.isfinite(self.value)

    @property
    def violation(self) -> Floats:
        """0 where a run is feasible, and infinite where it does not count."""
        return np.where(self.counts, self.excess.max(axis=-1, initial=0.0), np.inf)

    def order(self) -> Integers:
        """Places from best to worst: feasible runs by value, then others by how nearly they meet the limits."""
        return np.lexsort((np.where(self.counts, -self.value, 0.0), self.violation), axis=-1)
