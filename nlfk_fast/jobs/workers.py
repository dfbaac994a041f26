"""Running tasks on all cores. The kernels release the GIL, so threads share one model and one compilation."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from nlfk_fast.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


@functools.cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Threads inside a matrix product would fight the workers for cores, and could change its last digits."""
    return _pools().limit(limits=1, user_api="blas")


def worker_count(jobs: int | None) -> int:
    """All cores for None or -1."""
    import joblib

    if jobs is not None and (jobs == 0 or jobs < -1):
        raise InputError(
            f"jobs = {jobs} cannot be used; give a number of workers from 1, or leave it out for all cores"
        )
    return joblib.cpu_count() if jobs in (None, -1) else int(jobs or 1)


def in_threads(work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int | None) -> Iterator[Result]:
    """Each task's result, in the order that they finish."""
    import joblib

    with one_blas_thread():
        run = joblib.Parallel(worker_count(jobs), backend="threading", return_as="generator_unordered", batch_size=1)
        yield from run(joblib.delayed(work)(task) for task in tasks)
