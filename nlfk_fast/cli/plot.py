"""The command `nlfk plot`."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from nlfk_fast.errors import InputError


def plot(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result (Parquet or CSV), or a study file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PICTURE",
            help="PNG, PDF or SVG, or GIF or MP4 for a film of a series. Default: RESULT, ending in .png.",
        ),
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Draw the hull in its wave at this time of a series or a study, or start a film at it.",
        ),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How much of the series a film covers. Default: a few periods."),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(metavar="side|3d", help="Of a film. Default: from the side if the device moves in one plane."),
    ] = None,
) -> None:
    """Draw the picture that suits a result, or a study's hull in its wave.

    Heights and periods give maps, two PTO settings their surface, one swept key lines, and a time series its traces.
    With -o film.gif, a time series gives a film of the device in its waves.
    """
    from nlfk_fast import files, plots
    from nlfk_fast.plots import film_files, hulls, style

    picture = files.expanded(output or result.with_suffix(".png"))
    if picture.suffix.lower() in film_files.FILM_SUFFIXES:
        film_files.check_film_path(picture)
        if hulls.is_study_file(result):
            raise InputError(f"a film is drawn from a time series; first run: nlfk simulate {result} -o series.parquet")
        plots.animation(result, time=time, duration=duration, view=cast(Any, view)).save(picture)
    elif duration is not None or view is not None:
        raise InputError("--duration and --view are for a film; add -o film.gif, or leave them out")
    else:
        style.picture_format(picture)
        style.save(plots.plot(result) if time is None else plots.hull(result, time=time), picture)
    typer.echo(f"Wrote {picture}")
