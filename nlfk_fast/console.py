"""Progress and notices, on stderr."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@functools.cache
def notice(message: str) -> None:
    """Say something once in the life of the process."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str, total: int, show: bool, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A bar with the time left. Yields the function that advances it."""
    if not show:
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda count: bar.advance(task, count)
        bar.update(task, completed=total)
