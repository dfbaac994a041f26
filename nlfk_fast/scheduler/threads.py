"""Running tasks on all cores. The kernels release the GIL, so threads share one model and one compilation."""

import contextlib
import contextvars
import functools
import itertools
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar

from nlfk_fast import cancellation
from nlfk_fast.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE = 1.0
"""How long a stopped run waits for its workers [s]. One that is compiling ends later, by itself."""
_SPARE_THREADS = 64
"""Threads beyond the cores gain nothing, and thousands would exhaust the system."""


@functools.cache
def _pools(with_scipy: bool) -> Any:
    """Found again once scipy is loaded, since it brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Threads inside a matrix product would fight the workers for cores, and could change its last digits."""
    return _pools("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


def _cores() -> int:
    import joblib

    return joblib.cpu_count()


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (jobs == 0 or jobs < -1):
        raise InputError(
            f"jobs = {jobs} cannot be used; give a number of workers from 1, or leave it out for all cores"
        )


def worker_count(jobs: int | None) -> int:
    """All cores for None or -1."""
    check_jobs(jobs)
    return _cores() if jobs in (None, -1) else _capped(int(jobs or 1))


def _capped(jobs: int) -> int:
    return jobs if jobs <= _SPARE_THREADS else min(jobs, _cores() + _SPARE_THREADS)


def in_threads(
    work: Callable[[Item], Result], tasks: Iterable[Item], jobs: int | None
) -> Generator[Result, None, None]:
    """Each task's result, in the order that they finish.

    A task is drawn only when a worker is free, and workers wait while results are not being taken. After an
    error, or when this is closed, no more are drawn, and those in hand end at their next `cancellation.check`.
    """
    count = worker_count(jobs)
    with one_blas_thread():
        if count == 1:
            yield from map(work, tasks)
            return
        pool = _Pool(work, iter(tasks), count)
        try:
            yield from pool.results()
        finally:
            pool.stop()


class _Pool(Generic[Item, Result]):
    def __init__(self, work: Callable[[Item], Result], tasks: Iterator[Item], count: int) -> None:
        self._work, self._tasks, self._stopped = work, tasks, threading.Event()
        self._drawing, self._room = threading.Lock(), threading.Semaphore(3 * count)
        self._arrivals: queue.SimpleQueue[tuple[Result] | BaseException | None] = queue.SimpleQueue()
        # With the caller's context, workers also stop with any run that the caller works for.
        self._workers = [
            threading.Thread(target=contextvars.copy_context().run, args=(self._serve,), daemon=True)
            for _ in range(count)
        ]

    def _serve(self) -> None:
        try:
            with cancellation.stopped_by(self._stopped):
                while self._room.acquire():
                    cancellation.check()
                    with self._drawing:
                        drawn = list(itertools.islice(self._tasks, 1))
                    if not drawn:
                        break
                    self._arrivals.put((self._work(drawn[0]),))
        except BaseException as error:
            self._arrivals.put(error)
        self._arrivals.put(None)

    def _next(self) -> tuple[Result] | BaseException | None:
        while True:
            # On Windows, a wait with no end is deaf to Ctrl-C.
            with contextlib.suppress(queue.Empty):
                return self._arrivals.get(timeout=0.2)

    def results(self) -> Iterator[Result]:
        for worker in self._workers:
            worker.start()
        for _ in self._workers:
            while (arrival := self._next()) is not None:
                if isinstance(arrival, BaseException):
                    raise arrival
                yield arrival[0]
                self._room.release()

    def stop(self) -> None:
        self._stopped.set()
        self._room.release(len(self._workers))
        deadline = time.monotonic() + _PATIENCE
        for worker in filter(threading.Thread.is_alive, self._workers):
            worker.join(max(deadline - time.monotonic(), 0.0))
