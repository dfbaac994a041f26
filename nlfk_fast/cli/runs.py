"""The commands `nlfk simulate` and `nlfk sweep`."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="Parquet, or CSV if it ends in .csv.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", help="Workers. Default: all cores.")]


def simulate(study: StudyFile, output: Output) -> None:
    """Run one case, and write its time series."""
    import nlfk_fast

    nlfk_fast.simulate(study).to_parquet(output)


def sweep(study: StudyFile, output: Output, jobs: Jobs = None) -> None:
    """Run every combination in [sweep], and write a row for each."""
    import nlfk_fast

    nlfk_fast.sweep(study, jobs=jobs, progress=True).to_parquet(output)
