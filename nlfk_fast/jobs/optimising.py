"""A row for each case of a study's grid, at its best setting."""

import functools
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.jobs.running import Job, run
from nlfk_fast.jobs.search.task import Task, best_settings
from nlfk_fast.jobs.workers import worker_count
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.schema import Study


def job_of(study: Study, jobs: int | None) -> Job:
    """The study's optimisation, once its `[optimise]` table has been checked."""
    task = Task.of(Grid(study).cases(np.zeros(1, dtype=int)))
    effort, work = task.effort, functools.partial(best_settings, task)
    cost = effort.survey + effort.seeds + 6 * effort.cloud
    # Many regular waves must be searched together to fill the lanes. One irregular sea fills them alone.
    least = 1 if task.space.rebuilds or not task.cheap else 16
    job = Job("optimise", work, "Optimising", cost, least, 256, objective=task.goal.objective)
    if study.optimise is None or study.optimise.site is None:
        return job
    from nlfk_fast.jobs.search.one_setting import best_for_site
    from nlfk_fast.site import read_site

    shared = replace(task, threads=worker_count(jobs))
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

    A row has the columns of a sweep, and `binding_limits`, `on_bound` and `runs`. Where no setting is settled,
    stable and within the limits, its status is "infeasible". The other arguments are those of `sweep`.
    """
    study = as_study(study)
    job = job_of(study, jobs)
    return run(job, study, output, jobs=jobs, client=client, progress=progress, overwrite=overwrite).frame()


optimize = optimise
