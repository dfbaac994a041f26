"""The command `nlfk plot`."""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result (Parquet or CSV), or a study file.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PICTURE", help="PNG, PDF or SVG. Default: RESULT, ending in .png."),
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Draw the hull in its wave at this time of a series or a study."),
    ] = None,
) -> None:
    """Draw the picture that suits a result, or a study's hull in its wave.

    Heights and periods give maps, two PTO settings their surface, one swept key lines, and a time series its traces.
    """
    from nlfk_fast import files, plots
    from nlfk_fast.plots import style

    if output is not None:
        style.picture_format(output)
    figure = plots.plot(result) if time is None else plots.hull(result, time=time)
    picture = files.expanded(output or result.with_suffix(".png"))
    style.save(figure, picture)
    typer.echo(f"Wrote {picture}")
