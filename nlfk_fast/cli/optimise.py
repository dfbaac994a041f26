"""The commands `nlfk optimise` and `nlfk best`."""

from nlfk_fast.cli.runs import Jobs, Output, StudyFile


def optimise(study: StudyFile, output: Output, jobs: Jobs = None) -> None:
    """Find the best setting for every combination in [sweep], and write a row for each."""
    import nlfk_fast

    nlfk_fast.optimise(study, jobs=jobs, progress=True).to_parquet(output)
