"""Progress and notices, on stderr."""

import datetime
import functools
import importlib.util
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 30.0


@functools.cache
def notice(message: str) -> None:
    """Say something once in the life of the process."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    label: str, total: int, show: bool, done: int = 0, between_lines: float | None = None
) -> Iterator[Callable[[int], None]]:
    """A bar with the time left. Yields the function that advances it."""
    if not show or total == 1:
        yield lambda count: None
        return
    if not _may_be_watched():
        yield _progress_lines(label, total, done, between_lines or _SECONDS_BETWEEN_LINES)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    # In a notebook, rich draws nothing without ipywidgets.
    if not (importlib.util.find_spec("ipywidgets") if console.is_jupyter else console.is_interactive):
        yield _progress_lines(label, total, done, between_lines or _SECONDS_BETWEEN_LINES)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda count: bar.advance(task, count)
        bar.update(task, completed=total)


def _may_be_watched() -> bool:
    """False where Rich, which is slow to import, would find no terminal and no notebook."""
    told = any(name in os.environ for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"))
    return told or "IPython" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _progress_lines(label: str, total: int, earlier: int, seconds: float) -> Callable[[int], None]:
    """For a log file, where a bar would show nothing until the end."""
    began = said = time.monotonic()
    done = first = earlier

    def advance(count: int) -> None:
        nonlocal done, said, began, first
        done, now = done + count, time.monotonic()
        if first == earlier:  # The first piece also waits for what is done once, so it does not set the pace.
            began, first = now, done
        if first < done < total and now - said >= seconds:
            said, left = now, datetime.timedelta(seconds=round((now - began) * (total - done) / (done - first)))
            print(f"{label}: {done:,} of {total:,}, about {left} left", file=sys.stderr, flush=True)

    return advance
