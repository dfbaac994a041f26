"""A row for each case of a study's grid."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.jobs.engine_job import EngineJob
from nlfk_fast.scheduler.running import run
from nlfk_fast.study.loading import StudyLike

if TYPE_CHECKING:
    import pandas as pd

SWEEP = EngineJob("sweep", evaluate, "Sweeping")


def sweep(
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    client: Any = None,
    progress: bool = False,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Run every combination of the study's `[sweep]`, and return a row for each.

    With `output`, the table is also written there, as Parquet or CSV, and a stopped run carries on where it
    was. A different result at `output` is replaced only with `overwrite`. The work goes to `jobs` threads, by
    default one for each core, or to a Dask `client`, which may also be a scheduler's address.
    """
    return run(SWEEP, study, output, jobs=jobs, client=client, progress=progress, overwrite=overwrite).frame()
