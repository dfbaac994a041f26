"""How long this process has spent in Numba's compiler, on the engine and on users' laws."""

import time

from numba.core import event


class _CompilerClock(event.Listener):
    """Numba compiles under one lock, so events nest and never overlap. Loading cached code raises none."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._began = 0.0, 0, 0.0

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        if self._depth == 1:
            self.seconds += time.perf_counter() - self._began
        self._depth = max(self._depth - 1, 0)


_clock = _CompilerClock()
event.register("numba:compile", _clock)
event.register("numba:run_pass", _clock)  # A law's cfunc raises these alone.


def compile_seconds() -> float:
    """Of the compilations that have ended."""
    return _clock.seconds
