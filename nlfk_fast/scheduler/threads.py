"""Running tasks on all cores. The kernels release the GIL, so threads share one model and one compilation."""

import functools
import itertools
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar

from nlfk_fast.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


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


def worker_count(jobs: int | None) -> int:
    """All cores for None or -1."""
    if jobs is not None and (jobs == 0 or jobs < -1):
        raise InputError(
            f"jobs = {jobs} cannot be used; give a number of workers from 1, or leave it out for all cores"
        )
    return _cores() if jobs in (None, -1) else int(jobs or 1)


def in_threads(
    work: Callable[[Item], Result], tasks: Iterable[Item], jobs: int | None
) -> Generator[Result, None, None]:
    """Each task's result, in the order that they finish.

    A task is drawn only when a worker is free, and workers wait while results are not being taken. After an
    error, or when this is closed, the tasks in hand are finished and no more are drawn.
    """
    count = worker_count(jobs)
    with one_blas_thread():
        if count == 1:
            yield from map(work, tasks)
            return
        import joblib

        pool = _Pool(work, iter(tasks), count)
        # Results come by a queue of our own, since joblib looks for them only every 10 ms.
        workers = joblib.Parallel(count, backend="threading", return_as="generator", batch_size=1)(
            joblib.delayed(pool.serve)() for _ in range(count)
        )
        try:
            yield from pool.results()
        finally:
            pool.stop()
            time.sleep(2e-4)  # Lets joblib hear that the last worker is done, and spares its own longer sleep.
            list(workers)


class _Pool(Generic[Item, Result]):
    def __init__(self, work: Callable[[Item], Result], tasks: Iterator[Item], count: int) -> None:
        self._work, self._tasks, self._count = work, tasks, count
        self._drawing, self._room = threading.Lock(), threading.Semaphore(3 * count)
        self._arrivals: queue.SimpleQueue[tuple[Result] | BaseException | None] = queue.SimpleQueue()

    def serve(self) -> None:
        try:
            while self._room.acquire():
                with self._drawing:
                    drawn = list(itertools.islice(self._tasks, 1))
                if not drawn:
                    break
                self._arrivals.put((self._work(drawn[0]),))
        except BaseException as error:
            self._arrivals.put(error)
        self._arrivals.put(None)

    def results(self) -> Iterator[Result]:
        for _ in range(self._count):
            while (arrival := self._arrivals.get()) is not None:
                if isinstance(arrival, BaseException):
                    raise arrival
                yield arrival[0]
                self._room.release()

    def stop(self) -> None:
        with self._drawing:
            self._tasks = iter(())
        self._room.release(self._count)
