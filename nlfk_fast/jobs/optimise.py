"""A row for each case of a study's grid, at its best setting."""

import functools
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.jobs.engine_job import EngineJob
from nlfk_fast.scheduler.running import run
from nlfk_fast.scheduler.threads import worker_count
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.schema import Study
from nlfk_fast.tuning.for_each import best_settings
from nlfk_fast.tuning.problem import Problem


def _waveform_job(study: Study) -> EngineJob:
    from nlfk_fast.waveform.problem import vetted
    from nlfk_fast.waveform.rows import best_waveforms

    objective = vetted(Grid(study))
    return EngineJob("optimise", best_waveforms, "Optimising", 2000, lanes=1, least=1, most=64, objective=objective)


def job_of(study: Study, jobs: int | None) -> EngineJob:
    """The study's optimisation, once its `[optimise]` table has been checked."""
    if study.optimise and study.optimise.waveform:
        return _waveform_job(study)
    problem = Problem.of(Grid(study).cases(np.zeros(1, dtype=int)))
    effort, work = problem.effort, functools.partial(best_settings, problem)
    cost = effort.survey + effort.seeds + 6 * effort.cloud + 2 * (problem.confirm or 0)
    # Many regular waves must be searched together to fill the lanes. One irregular sea fills them alone.
    least = 1 if problem.space.rebuilds or not problem.cheap else 16
    job = EngineJob("optimise", work, "Optimising", cost, least=least, most=256, objective=problem.goal.objective)
    if study.optimise is None or study.optimise.site is None:
        return job
    from nlfk_fast.site import read_site
    from nlfk_fast.tuning.for_site import best_for_site

    shared = replace(problem, threads=worker_count(jobs))
    return replace(job, work=functools.partial(best_for_site, shared, read_site(study.optimise.site)), whole=True)


def optimise(
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    client: Any = None,
    progress: bool = False,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Search the keys of `[optimise]` for every combination of `[sweep]`, and return a row for each at its best.

    A row has the columns of a sweep, and `binding_limits`, `on_bound` and `runs`. In a random sea the setting
    has also survived records that the search never saw, which `confirmed_power` and `confirmed_records` tell of.
    Where no setting is settled, stable and within the limits, the status is "infeasible". The other arguments are
    those of `sweep`.

    With `waveform` in place of `vary`, a row is that of the best force which any controller could apply. Its status
    is "ok" only if the solver converged, and `binding_limits` and `iterations` follow the columns of a sweep.
    """
    study = as_study(study)
    job = job_of(study, jobs)
    return run(job, study, output, jobs=jobs, client=client, progress=progress, overwrite=overwrite).frame()


optimize = optimise
