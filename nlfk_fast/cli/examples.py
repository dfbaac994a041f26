"""The command `nlfk example`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer


def example(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Which study. Leave it out for a list.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """Write a ready study, NAME.toml, and the files that it needs into DIR."""
    from nlfk_fast.study import examples
    from nlfk_fast.study.loading import load

    if name is None:
        summaries = examples.summaries()
        for one, summary in summaries.items():
            print(f"{one:{max(map(len, summaries))}}  {summary}")
        return
    written = examples.copy(name, folder)
    path, study = written[0], load(written[0])
    print(f"Wrote {', '.join(map(str, written))}")
    if not study.hydrodynamics.file:
        print("It names no BEM file, so its first run computes one, in up to a few minutes. That needs the extra bem.")
    print(f"Try: nlfk {examples.command_for(study)} {_quoted(path)} -o {path.stem}.parquet")


def _quoted(path: Path) -> str:
    """As a shell would take it."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
