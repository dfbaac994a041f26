"""The command `nlfk check`."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nlfk_fast.cli.runs import StudyFile
from nlfk_fast.errors import InputError


def check(
    study: StudyFile,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PICTURE", help="Draw the radiation fit over the BEM data (.png, .pdf, .svg)."),
    ] = None,
) -> None:
    """Report hydrostatics, natural periods, and what is doubtful in the hull and BEM data.

    A study that names no BEM file has its data computed first, once, which can take minutes. The exit status is 1 if
    the study cannot run.
    """
    import nlfk_fast

    if plot:
        from nlfk_fast.model.model import model_of
        from nlfk_fast.plots import radiation, style

        style.picture_format(plot)
    loaded = nlfk_fast.load(study)
    rows = nlfk_fast.check(loaded)
    print("\n".join([*_figures(rows[rows.level == "figure"]), *_findings(rows)]), flush=True)
    for fault in rows.message[rows.level == "fault"]:
        raise InputError(fault)
    if plot:
        style.save(radiation.radiation_figure(model_of(loaded)), plot)
        print(f"The radiation fit is drawn in {plot}.")


def _figures(rows: Any) -> Iterator[str]:
    from nlfk_fast.results.check_table import HEADINGS, figure_lines

    for topic, heading in HEADINGS.items():
        part = rows[rows.topic == topic]
        if part.empty:
            continue
        lines = figure_lines(part)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        yield heading
        for line in lines:
            cells = [f"{cell:{side}{width}}" for cell, side, width in zip(line, "<<>><", widths, strict=True) if width]
            yield ("  " + "  ".join(cells)).rstrip()
        yield ""


def _findings(rows: Any) -> Iterator[str]:
    width = min(shutil.get_terminal_size().columns, 120) if sys.stdout.isatty() else 10_000
    for level, heading in (("note", "Notes"), ("serious", "Serious")):
        if messages := list(rows.message[rows.level == level]):
            yield heading
            for message in messages:
                yield textwrap.fill(message, width, initial_indent="  - ", subsequent_indent="    ")
            yield ""
    if not rows.level.isin(["serious", "fault"]).any():
        yield "Nothing serious was found."
