"""A row for each case of a study's grid, at its best setting."""

import numpy as np
import pandas as pd

from nlfk_fast.console import progress_bar
from nlfk_fast.engine.rows import Columns
from nlfk_fast.jobs.search.task import Task, best_settings
from nlfk_fast.jobs.workers import in_threads
from nlfk_fast.results import tables
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study


def optimise(study: StudyLike, *, jobs: int | None = None, progress: bool = False) -> pd.DataFrame:
    """Search `[optimise]` for every combination of the study's `[sweep]`, and return a row for each."""
    study = as_study(study)
    grid = Grid(study)
    size = 64 if Task.of(grid.cases(np.zeros(1, dtype=int))).cheap else 4

    def run(start: int) -> tuple[int, Columns]:
        numbers = np.arange(start, min(start + size, grid.count))
        return start, {"case": numbers} | best_settings(grid.cases(numbers))

    parts = {}
    with progress_bar("Optimising", grid.count, progress) as advance:
        for start, part in in_threads(run, range(0, grid.count, size), jobs):
            parts[start] = part
            advance(len(part["case"]))
    columns = {name: np.concatenate([parts[start][name] for start in sorted(parts)]) for name in parts[0]}
    return tables.result_frame("optimise", study, columns)


optimize = optimise
