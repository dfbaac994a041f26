"""The commands `nlfk simulate` and `nlfk sweep`, and the options that every long job shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nlfk_fast.cli.interrupts import say_when_stopped
from nlfk_fast.console import notice

if TYPE_CHECKING:
    from nlfk_fast.scheduler.tasks import Job
    from nlfk_fast.study.loading import StudyLike

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML), such as nlfk example writes.")]
Output = Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="Parquet, or CSV if it ends in .csv.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", help="Workers. Default: all cores.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="A Dask cluster to run on, as tcp://HOST:8786 (extra: cluster)."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is at OUT, once the new result is whole.")]


def run_job(
    job: "Job", study: "StudyLike", output: str, jobs: int | None, scheduler: str | None, overwrite: bool
) -> None:
    """Run a job into a file, with a progress bar and the closing summary."""
    from nlfk_fast.cli.summary import summary
    from nlfk_fast.scheduler.running import run

    if job.whole:
        notice("One search serves all the sea states, so there is no progress to show until it ends.")
    kept = "The finished cases are kept, and the same command carries on."
    say_when_stopped("A search for a site must start again." if job.whole else kept)
    print(summary(run(job, study, output, jobs=jobs, client=scheduler, progress=True, overwrite=overwrite)))


def simulate(study: StudyFile, output: Output, overwrite: Overwrite = False) -> None:
    """Run one case, and write its time series. An earlier series at OUT is kept as NAME.previous.

    The case is the study's own wave and PTO; [sweep] and [optimise] are ignored. But with
    [optimise] waveform, the series is one repeat of the sea under the best force.

    \b
        nlfk simulate study.toml -o series.csv
        nlfk plot series.csv
    """
    from nlfk_fast.cli.summary import series_summary
    from nlfk_fast.jobs.simulate import save_series

    print(series_summary(*save_series(study, output, overwrite)))


def sweep(
    study: StudyFile, output: Output, jobs: Jobs = None, scheduler: Scheduler = None, overwrite: Overwrite = False
) -> None:
    """Run every combination in [sweep], and write a row for each. Run it again to carry on after a stop.

    Any key of the study may be swept, by a list or a range. Bodies and PTOs go by name.

    \b
        [sweep]
        "wave.height" = [1.0, 2.0]
        "wave.period" = { from = 4.0, to = 12.0, count = 17 }
        "pto.damping" = { from = 5e4, to = 2e6, count = 16, spacing = "log" }
    """
    from nlfk_fast.jobs.sweep import SWEEP

    run_job(SWEEP, study, output, jobs, scheduler, overwrite)
