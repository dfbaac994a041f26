"""What makes one run better than another: the objective, the limits, and which runs count at all."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.errors import InputError, warn
from nlfk_fast.outcomes import Flag, flag_word
from nlfk_fast.study.messages import nearest

BINDS = 0.01
"""A limit binds where a result is within this share of it."""


@dataclass(frozen=True)
class Goal:
    """Maximise the column `objective`, with each column of `limits` at or under its value, and no flag of `avoid`."""

    objective: str
    limits: Mapping[str, float]
    avoid: tuple[Flag, ...] = ()

    @classmethod
    def of(
        cls,
        objective: str | None,
        limits: Mapping[str, float],
        avoid: Iterable[str],
        columns: Iterable[str],
        units: Mapping[str, str],
    ) -> "Goal":
        """Checked against the numeric `columns` that the rows will have."""
        known = list(columns)
        objective = objective or ("mean_electrical_power" if "mean_electrical_power" in known else "mean_power")
        for role, name in [("objective", objective), *(("limit on", name) for name in limits)]:
            if name not in known:
                raise InputError(f"the {role} {name!r} names no numeric column of the result; {nearest(name, known)}")
        for name, limit in limits.items():
            if units.get(name) == "rad" and limit > np.pi:
                warn(f'The limit on {name} is {limit:g} rad, over half a turn; for degrees, write "{limit:g} deg".')
        return cls(objective, dict(limits), tuple(Flag[word.upper()] for word in avoid))

    @property
    def causes(self) -> list[str]:
        """What can rule a run out, as `binding_limits` names it."""
        return [*self.limits, "stability", *map(flag_word, self.avoid)]

    def faults(self, ok: Booleans, flags: Integers) -> Booleans:
        """(rows, causes that are not limits). A run counts if it has none."""
        unstable = ~ok | (flags & Flag.UNSTABLE_AT_REST.value > 0)
        return np.column_stack([unstable, *(flags & flag.value > 0 for flag in self.avoid)])

    def overshoot(self, columns: Mapping[str, np.ndarray]) -> Floats:
        """(rows, limits): how far each column is over its limit, in its own unit. It is negative within the limit."""
        overshoot = np.empty((len(columns[self.objective]), len(self.limits)))
        for i, (name, limit) in enumerate(self.limits.items()):
            overshoot[:, i] = columns[name] - limit
        return overshoot

    def scales(self, overshoot: Floats) -> Floats:
        """For each limit, the size that an overshoot is a share of, from a sample of runs.

        That is the limit itself on a magnitude. On a column with a sign, such as a freeboard, zero is a limit like
        any other, and its size says nothing. There it is at least the usual distance of a run from the limit.
        """
        scales = np.abs(list(self.limits.values()), dtype=float) if self.limits else np.zeros(0)
        for i, limit in enumerate(self.limits.values()):
            sample = overshoot[np.isfinite(overshoot[:, i]), i]
            if len(sample) and (limit <= 0 or sample.min() < -limit):
                scales[i] = max(scales[i], np.median(np.abs(sample)))
        return np.where(scales > 0, scales, 1.0)


def named(names: Iterable[str], marks: Booleans) -> np.ndarray:
    """For each row of (rows, names) `marks`, the names that mark it, joined by commas."""
    names = list(names)
    return np.array([",".join(compress(names, row)) for row in marks.tolist()], dtype=object)
