"""A setting of its own for each case."""

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.columns import Columns
from nlfk_fast.outcomes import Status
from nlfk_fast.study.cases import Cases
from nlfk_fast.tuning.choice import chosen
from nlfk_fast.tuning.problem import Problem, Verdicts, joined
from nlfk_fast.tuning.rows import rows_of


def best_settings(problem: Problem, cases: Cases) -> Columns:
    """A row for each case at its own best setting. No row depends on the other cases."""
    runs = np.zeros(cases.count, dtype=np.int64)
    tried, results = list[Floats](), list[Columns]()

    def judge(problems: Integers, points: Floats) -> Verdicts:
        columns = problem.run(problem.at(cases[problems], points))
        runs[:] += np.bincount(problems[columns["status"] != Status.SKIPPED], minlength=cases.count)
        if not problem.cheap:
            tried.append(np.column_stack([problems, points]))
            results.append(columns)
        return problem.judged(columns)

    choice = chosen(problem, judge, cases, cases, np.arange(cases.count), np.ones(cases.count, dtype=bool))
    if problem.cheap:
        return rows_of(problem, cases, problem.run(problem.at(cases, choice.points)), choice, runs)
    # Dear runs are few enough to keep, and one more would leave most lanes empty.
    every = np.concatenate(tried)
    kept = [(every == (row, *point)).all(axis=1).argmax() for row, point in enumerate(choice.points)]
    return rows_of(problem, cases, {name: values[kept] for name, values in joined(results).items()}, choice, runs)
