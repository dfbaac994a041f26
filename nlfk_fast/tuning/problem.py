"""A study's `[optimise]` table as a problem, and the rows that answer it."""

import math
from dataclasses import dataclass

import numpy as np

from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.columns import Columns, columns_of
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.scheduler.threads import in_threads
from nlfk_fast.search.method import Effort, Found, search
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.units import unit_of
from nlfk_fast.tuning.first_guesses import guesses
from nlfk_fast.tuning.goal import Goal, named
from nlfk_fast.tuning.space import Space

_CODES = ("status", "flags", "reason")
_BATCH = 65_536
"""The most runs that go to the engine at once, which bounds its memory."""


@dataclass(frozen=True)
class Problem:
    """What to vary, what to seek, and how hard to try."""

    space: Space
    goal: Goal
    cheap: bool  # whether runs end as soon as they settle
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
        goal = Goal.of(study.optimise.objective, study.optimise.limits, dict.fromkeys(names), units)
        if goal.objective == "mean_power" and not study.pto:
            raise InputError("the study has no PTO, so it absorbs no power; add a [[pto]], or an optimise.objective")
        return cls(space, goal, simulation.plan.settles)

    @property
    def effort(self) -> Effort:
        return Effort.of(self.space.size, self.cheap)

    def judged(self, columns: Columns) -> tuple[Floats, Floats]:
        """The objective of runs that are settled and stable, NaN for others, and the excess over each limit."""
        counts = (columns["status"] == Status.OK) & (columns["flags"] & Flag.UNSTABLE_AT_REST.value == 0)
        return np.where(counts, columns[self.goal.objective], np.nan), self.goal.excess(columns)

    def run(self, cases: Cases, points: Floats) -> Columns:
        """Each case at its own point."""
        cases = cases.changing(self.space.settings(points))
        size = _BATCH if self.threads == 1 else min(WIDTH * math.ceil(cases.count / (3 * WIDTH * self.threads)), _BATCH)
        starts = range(0, cases.count, size)

        def part(start: int) -> tuple[int, Columns]:
            return start, evaluate(cases[start : start + size])

        parts = dict(map(part, starts) if self.threads == 1 else in_threads(part, starts, self.threads))
        return _joined([parts[start] for start in starts])

    def rows(self, cases: Cases, columns: Columns, found: Found, runs: Integers) -> Columns:
        """The `columns` of runs at the points found, and those that tell of the search."""
        columns, lost = dict(columns), ~found.feasible
        value, excess = self.judged(columns)
        skipped = columns["status"] == Status.SKIPPED
        unstable = np.where(lost, np.isnan(value), found.on_edge) & ~skipped
        ends = {axis.column: np.isin(columns[axis.column], (axis.low, axis.high)) & ~lost for axis in self.space.axes}
        names = list(columns)
        for name in (*names[names.index("mean_power") :], *self._chosen(cases)):
            columns[name] = np.where(lost, np.nan, columns[name])
        columns["status"] = np.where(lost & ~skipped, Status.INFEASIBLE, columns["status"])
        return columns | {
            "binding_limits": named(self.goal.binding(excess) | {"stability": unstable}, cases.count),
            "on_bound": named(ends, cases.count),
            "runs": runs,
        }

    def _chosen(self, cases: Cases) -> list[str]:
        """The columns of inputs that the search decides, itself or through a policy."""
        ptos, chosen = cases.study.pto, [axis.column for axis in self.space.axes]
        for table, p, key in (axis.place for axis in self.space.axes if len(axis.place) == 3):
            chosen += [f"{ptos[int(p)].name}_{key}"] if table == "pto" and key in ("stiffness", "damping") else []
        return chosen + [keys.column(f"{pto.name}.{key}") for pto in ptos for key in pto.set_by_policy]


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def best_settings(problem: Problem, cases: Cases) -> Columns:
    """A row for each case at its own best setting. No row depends on the other cases."""
    runs = np.zeros(cases.count, dtype=np.int64)
    tried, results = list[Floats](), list[Columns]()

    def trial(problems: Integers, points: Floats) -> tuple[Floats, Floats]:
        columns = problem.run(cases[problems], points)
        runs[:] += np.bincount(problems[columns["status"] != Status.SKIPPED], minlength=cases.count)
        if not problem.cheap:
            tried.append(np.column_stack([problems, points]))
            results.append(columns)
        return problem.judged(columns)

    found = search(trial, problem.space.cube, guesses(cases, problem.space, problem.effort.seeds), problem.effort)
    if problem.cheap:
        return problem.rows(cases, problem.run(cases, found.points), found, runs)
    # Dear runs are few enough to keep, and one more would leave most lanes empty.
    every = np.concatenate(tried)
    chosen = [(every == (problem, *point)).all(axis=1).argmax() for problem, point in enumerate(found.points)]
    return problem.rows(cases, {name: values[chosen] for name, values in _joined(results).items()}, found, runs)
