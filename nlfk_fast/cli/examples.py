"""The command `nlfk example`."""

from pathlib import Path
from typing import Annotated

import typer


def example(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Which study. Leave it out for a list.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """Write a ready study, NAME.toml, and the files that it needs into DIR."""
    from nlfk_fast.study import examples

    if name is None:
        summaries = examples.summaries()
        for one, summary in summaries.items():
            print(f"{one:{max(map(len, summaries))}}  {summary}")
        return
    written = examples.copy(name, folder)
    print(f"Wrote {', '.join(path.name for path in written)} in {folder}.")
    print(f"Try: nlfk {examples.command_for(written[0])} {written[0]} -o {written[0].stem}.parquet")
