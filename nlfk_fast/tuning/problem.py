"""A study's `[optimise]` table as a problem: how to run a setting, and how to judge the run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.engine.columns import Columns, columns_of
from nlfk_fast.engine.evaluate import evaluate, stepped
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError
from nlfk_fast.outcomes import Status
from nlfk_fast.scheduler.threads import in_threads
from nlfk_fast.search.method import Effort
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.units import unit_of
from nlfk_fast.tuning.goal import Goal
from nlfk_fast.tuning.space import Space

_CODES = ("status", "flags", "reason")
_BATCH = 65_536
"""The most runs that go to the engine at once, which bounds its memory."""


class Verdicts(NamedTuple):
    """On some runs."""

    value: Floats  # the objective, or NaN where a run does not count
    overshoot: Floats  # (runs, limits)
    faults: Booleans  # (runs, other causes)


@dataclass(frozen=True)
class Problem:
    """What to vary, what to seek, and how hard to try."""

    space: Space
    goal: Goal
    cheap: bool  # whether runs end as soon as they settle
    confirm: int | None  # how many unseen records a setting must survive, or None where the sea is not random
    threads: int = 1  # that share each batch of runs

    @classmethod
    def of(cls, cases: Cases) -> "Problem":
        """Checked without running anything."""
        study = cases.study
        if study.optimise is None:
            raise InputError(
                "the study has no [optimise] table; add one that says what to vary, such as "
                'vary = { "pto.damping" = [1e5, 1e8] }'
            )
        space = Space.of(study, list(cases.changes))
        first = cases[:1].changing(space.settings(np.full((1, space.size), 0.5)))
        simulation = Simulation(next(first.by_model())[1])
        names = [
            *(name for name in columns_of(simulation) if name not in _CODES),
            *(axis.column for axis in space.axes),
        ]
        if getattr(study.wave, "seeds", 1) > 1:
            names += [f"{name}_standard_error" for name in ("mean_power", "mean_electrical_power") if name in names]
        units = {name: unit_of(name, study) for name in study.optimise.limits}
        goal = Goal.of(
            study.optimise.objective, study.optimise.limits, study.optimise.avoid, dict.fromkeys(names), units
        )
        if goal.objective == "mean_power" and not study.pto:
            raise InputError("the study has no PTO, so it absorbs no power; add a [[pto]], or an optimise.objective")
        return cls(
            space, goal, simulation.plan.settles, study.optimise.confirm if hasattr(study.wave, "seed") else None
        )

    @property
    def effort(self) -> Effort:
        return Effort.of(self.space.size, self.cheap)

    def judged(self, columns: Columns) -> Verdicts:
        faults = self.goal.faults(columns["status"] == Status.OK, columns["flags"])
        value = np.where(faults.any(axis=1), np.nan, columns[self.goal.objective])
        return Verdicts(value, self.goal.overshoot(columns), faults)

    def at(self, cases: Cases, points: Floats) -> Cases:
        """Each case at its own point."""
        return cases.changing(self.space.settings(points))

    def run(self, cases: Cases, rough: bool = False) -> Columns:
        """`rough` is as for `Simulation.run`."""
        size = _BATCH if self.threads == 1 else min(WIDTH * math.ceil(cases.count / (3 * WIDTH * self.threads)), _BATCH)
        starts = range(0, cases.count, size)

        def part(start: int) -> tuple[int, Columns]:
            return start, evaluate(cases[start : start + size], lambda alike: stepped(alike, rough))

        parts = dict(map(part, starts) if self.threads == 1 else in_threads(part, starts, self.threads))
        return joined([parts[start] for start in starts])


def joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
