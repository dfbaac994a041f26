"""The command `nlfk`: arguments in, library calls out. Commands import the engine only when they run."""

import atexit
import gc
import io
import re
import sys
import warnings
from typing import Any

import typer

from nlfk_fast.cli import bench, check, energy, examples, optimise, plot, runs
from nlfk_fast.cli.interrupts import ending_at_interrupt
from nlfk_fast.errors import InputError, ModelWarning

app = typer.Typer(
    help="Fast nonlinear Froude-Krylov simulation and optimisation of wave energy converters.",
    epilog='To start, run "nlfk example" for the ready studies, and "nlfk COMMAND --help" for any command.',
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS = (
    examples.example,
    check.check,
    runs.simulate,
    runs.sweep,
    optimise.optimise,
    optimise.best,
    plot.plot,
    energy.matrix,
    energy.energy,
    bench.bench,
)
for _command in _COMMANDS:
    # Left to itself, the list of commands would cut each one's first sentence short.
    app.command(short_help=re.split(r"(?<=\.)\s", _command.__doc__ or "")[0])(_command)
app.command("optimize", hidden=True)(optimise.optimise)


def _version(asked: bool) -> None:
    if asked:
        from nlfk_fast import __version__

        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Print the version."),
) -> None:
    pass


def main() -> None:
    """Bad input ends in one message on stderr, and a status of 1. Ctrl-C ends in a status of 130."""
    shown: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, ModelWarning):
            usual(message, category, *rest, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = show
    # Redirected output may be in a code page that lacks the letters of a file's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Combing through the objects of freshly imported libraries, and again at exit, would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with ending_at_interrupt():
            app(prog_name="nlfk")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: the machine ran out of memory; use fewer --jobs, or a smaller study.")
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        sys.exit(f"Error: {error.strerror or error}{where}; check the path, its permissions and the free space.")
