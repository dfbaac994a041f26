"""A row for each case of a study's grid."""

import numpy as np
import pandas as pd
import pyarrow as pa

from nlfk_fast.console import progress_bar
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.engine.fleet import Fleet
from nlfk_fast.jobs import notices
from nlfk_fast.jobs.workers import in_threads
from nlfk_fast.results import tables
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study


def sweep(study: StudyLike, *, jobs: int | None = None, progress: bool = False) -> pd.DataFrame:
    """Run every combination of the study's `[sweep]`, on `jobs` cores or all, and return a row for each."""
    study = as_study(study)
    grid = Grid(study)
    first = Fleet(next(grid.cases(np.zeros(1, dtype=int)).by_model())[1])
    notices.warn_before(first)
    if grid.count == 1 and first.plan.unstable[0]:
        raise notices.unstable_step(first)
    size = 4096 if first.plan.settles else 64

    def run(start: int) -> tuple[int, pa.Table, np.ndarray]:
        numbers = np.arange(start, min(start + size, grid.count))
        columns = {"case": numbers} | evaluate(grid.cases(numbers))
        return start, tables.arrow_table(columns), columns["flags"]

    parts = {}
    with progress_bar("Sweeping", grid.count, progress) as advance:
        for start, part, flags in in_threads(run, range(0, grid.count, size), jobs):
            parts[start] = part, flags
            advance(len(flags))
    notices.warn_after(notices.flag_counts(np.concatenate([flags for _, flags in parts.values()])), grid.count)
    table = pa.concat_tables([parts[start][0] for start in sorted(parts)])
    return tables.frame(tables.described(table, tables.description("sweep", study, table.column_names)))
