"""The rows that answer an `[optimise]` table."""

import numpy as np

from nlfk_fast.arrays import Integers
from nlfk_fast.engine.columns import Columns
from nlfk_fast.outcomes import Status
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases
from nlfk_fast.tuning.choice import Choice
from nlfk_fast.tuning.goal import BINDS, named
from nlfk_fast.tuning.problem import Problem


def rows_of(problem: Problem, cases: Cases, columns: Columns, choice: Choice, runs: Integers) -> Columns:
    """The `columns` of runs at the points chosen, and those that tell of the search."""
    columns, lost, axes = dict(columns), ~choice.feasible, problem.space.axes
    verdicts, skipped = problem.judged(columns), columns["status"] == Status.SKIPPED
    own = np.column_stack([verdicts.overshoot > -BINDS * choice.scales, verdicts.faults & lost[:, None]])
    ends = np.column_stack([np.isin(columns[axis.column], (axis.low, axis.high)) & ~lost for axis in axes])
    names = list(columns)
    for name in (*names[names.index("mean_power") :], *_decided(problem, cases)):
        columns[name] = np.where(lost, np.nan, columns[name])
    columns["status"] = np.where(lost & ~skipped, Status.INFEASIBLE, columns["status"])
    columns["binding_limits"] = named(problem.goal.causes, (own | choice.held) & ~skipped[:, None])
    columns |= {"on_bound": named((axis.column for axis in axes), ends), "runs": runs}
    if problem.confirm is None:
        return columns
    return columns | {"confirmed_power": choice.confirmed_power, "confirmed_records": choice.confirmed_records}


def _decided(problem: Problem, cases: Cases) -> list[str]:
    """The columns of inputs that the search decides, itself or through a policy."""
    axes = problem.space.axes
    places, names = {axis.place for axis in axes}, [axis.column for axis in axes]
    for p, pto in enumerate(cases.study.pto):
        varied = [key for key in ("stiffness", "damping") if ("pto", p, key) in places]
        names += [keys.column(f"{pto.name}.{key}") for key in (*varied, *pto.set_by_policy)]
    return names
