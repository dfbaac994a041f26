"""The commands `nlfk optimise` and `nlfk best`."""

from pathlib import Path
from typing import Annotated

import typer

from nlfk_fast.cli.runs import Jobs, Output, Overwrite, Scheduler, StudyFile, run_job
from nlfk_fast.errors import InputError

Sweep = Annotated[Path, typer.Argument(metavar="RESULT", help="The result of nlfk sweep.")]
Limits = Annotated[
    list[str] | None,
    typer.Option(
        "--limit",
        metavar="COLUMN=VALUE",
        help='A largest value, such as pitch_peak="60 deg"; repeat it for more. Default: the limits in [optimise].',
    ),
]
Avoid = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FLAG",
        help="A flag that rules a row out, such as wet_deck; repeat it for more. Default: those in [optimise].",
    ),
]
Objective = Annotated[str | None, typer.Option(metavar="COLUMN", help="The column to maximise. Default: the power.")]
By = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="Keep a row for each value of this swept column too.")
]


def optimise(
    study: StudyFile, output: Output, jobs: Jobs = None, scheduler: Scheduler = None, overwrite: Overwrite = False
) -> None:
    """Search the keys in [optimise] for every combination in [sweep], and write a row for each at its best.

    The search varies up to 12 keys within their bounds for the most power, and keeps result columns under their
    limits. In a random sea the setting must also survive records that the search never saw. A row takes some
    hundreds of runs. Run it again to carry on after a stop.

    \b
        [optimise]
        vary = { "pto.stiffness" = [-1e8, 1e8], "pto.damping" = [1e5, 2e8] }
        limits = { pitch_peak = "60 deg" }

    With waveform = { harmonics = 5 } in place of vary, it finds the best force that any controller could apply.
    """
    from nlfk_fast.jobs.optimise import job_of
    from nlfk_fast.study.loading import as_study

    loaded = as_study(study)
    run_job(job_of(loaded, jobs), loaded, output, jobs, scheduler, overwrite)


def best(
    result: Sweep,
    output: Output,
    limit: Limits = None,
    objective: Objective = None,
    by: By = None,
    avoid: Avoid = None,
    overwrite: Overwrite = False,
) -> None:
    """Keep a sweep's best row for each wave, within limits.

    \b
        nlfk best sweep.parquet -o map.parquet --limit pitch_peak="30 deg"
    """
    from nlfk_fast.jobs import best as choosing

    limits: dict[str, float | str] = {}
    for typed in limit or ():
        name, _, value = (part.strip(" \"'") for part in typed.replace("<=", "=").partition("="))
        if not name or not value:
            raise InputError(f'--limit {typed} is not a column and a value; write it as --limit pitch_peak="60 deg"')
        limits[name] = value
    rows = choosing.best(result, limits or None, objective, by=by or (), avoid=avoid or None)
    choosing.save(rows, result, output, overwrite)
    counts = ", ".join(f"{count:,} {status}" for status, count in rows["status"].value_counts().items())
    units = rows.attrs["units"]
    held = [f"{name} up to {value:.4g} {units[name]}".strip() for name, value in rows.attrs["limits"].items()]
    held += [f"no {flag}" for flag in rows.attrs["avoid"]]
    print(f"{'Rows':<15}{len(rows):,}: {counts}\n{'Limits':<15}{', '.join(held) or 'none'}\n{'Table':<15}{output}")
