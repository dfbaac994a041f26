"""What makes one run better than another: the objective, the limits, and which runs count at all."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.study.messages import nearest

BINDS = 0.01
"""A limit binds where a result is within this share of it."""


@dataclass(frozen=True)
class Goal:
    """Maximise the column `objective`, with each column of `limits` at or under its value."""

    objective: str
    limits: Mapping[str, float]

    @classmethod
    def of(
        cls, objective: str | None, limits: Mapping[str, float], columns: Iterable[str], units: Mapping[str, str]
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
        return cls(objective, dict(limits))

    def excess(self, columns: Mapping[str, np.ndarray]) -> Floats:
        """(rows, limits): by what share of its limit each column is over it. It is negative within the limit."""
        excess = np.empty((len(columns[self.objective]), len(self.limits)))
        for i, (name, limit) in enumerate(self.limits.items()):
            excess[:, i] = (columns[name] - limit) / (abs(limit) or 1.0)
        return excess

    def binding(self, excess: Floats) -> dict[str, Booleans]:
        """For each limit, the rows that reach or pass it."""
        return dict(zip(self.limits, (excess > -BINDS).T, strict=True))


def named(marks: Mapping[str, Booleans], count: int) -> np.ndarray:
    """For each of `count` rows, the names that mark it, joined by commas."""
    return np.array([",".join(name for name, rows in marks.items() if rows[i]) for i in range(count)], dtype=object)
