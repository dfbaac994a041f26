"""Stopping the threads of one run. Ctrl-C reaches the main thread alone, so long loops ask whether to go on."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class Cancelled(BaseException):
    """The run that this thread works for has been stopped. Like KeyboardInterrupt, it is no `Exception`."""


@contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Within this, `check` heeds `stop`, besides the events of any run that encloses this one."""
    before = _stops.set((*_stops.get(), stop))
    try:
        yield
    finally:
        _stops.reset(before)


def check() -> None:
    """Raise `Cancelled` if this thread's run has been stopped. Call it at least once a second in any long loop."""
    for stop in _stops.get():
        if stop.is_set():
            raise Cancelled
