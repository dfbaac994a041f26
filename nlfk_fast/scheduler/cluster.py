"""Running a job's chunks through Dask, which schedules them, and runs again those of a worker that dies."""

import contextlib
import itertools
import queue
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from nlfk_fast.console import notice
from nlfk_fast.errors import InputError, import_extra
from nlfk_fast.results.origin import engine_digest
from nlfk_fast.results.parts import CaseRange
from nlfk_fast.scheduler.serialisation import packed
from nlfk_fast.scheduler.tasks import ChunkResult, Task

_CONNECTING = 10.0
"""How long to wait for a scheduler [s]."""
_COUNTING = 1.0
"""How often to count the workers [s]."""


@contextlib.contextmanager
def _connected(client: Any) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster", "Running on a cluster")
    if isinstance(client, distributed.Client):
        yield client
        return
    if not (client.strip() if isinstance(client, str) else hasattr(client, "scheduler_address")):
        raise InputError(f"{client!r} is no Dask client or scheduler; give an address such as tcp://HOST:8786")
    try:
        own = distributed.Client(client, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {client} ({error}); start one with `dask scheduler`, and give the "
            "address that it prints"
        ) from None
    with own:
        yield own


def on_cluster(
    task: Task, stretches: Iterable[CaseRange], client: Any, counted: Callable[[int], None]
) -> Generator[ChunkResult, None, None]:
    """Each chunk, as it finishes. `counted` hears how many threads the cluster has, which may change."""
    with _connected(client) as client:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        from nlfk_fast.scheduler.dask_worker import JobPlugin

        plugin = JobPlugin(f"nlfk-{uuid.uuid4().hex}", engine_digest(), packed(task))
        try:
            client.register_plugin(plugin)
            yield from _streamed(client, plugin.name, iter(stretches), counted)
        except ImportError as error:
            raise InputError(f'the cluster lacks {error.name}; install "nlfk_fast[cluster]" on every machine') from None
        except KilledWorker:
            raise InputError(
                "several workers in turn died on one chunk of cases; see their logs and memory limits, "
                "then run the same command again"
            ) from None
        except (CancelledError, ClosedClientError, OSError) as error:
            raise InputError(
                f"the cluster failed ({str(error).splitlines()[0] if str(error) else 'no answer'}); "
                "restart it, and run the same command again"
            ) from None
        finally:
            # The scheduler may be gone, and then there is nothing left to tidy.
            with contextlib.suppress(Exception):
                if client.status == "running":
                    client.unregister_worker_plugin(plugin.name)


def _streamed(
    client: Any, name: str, stretches: Iterator[CaseRange], counted: Callable[[int], None]
) -> Iterator[ChunkResult]:
    """Two chunks for each thread are out at a time, so that no thread waits and memory stays bounded."""
    from nlfk_fast.scheduler.dask_worker import run_chunk

    arrivals: queue.SimpleQueue[Any] = queue.SimpleQueue()
    out, threads, next_count = set[Any](), 1, 0.0
    try:
        while True:
            if time.monotonic() >= next_count:
                if client.status != "running":
                    raise ConnectionError("the scheduler has gone")
                threads, next_count = sum(client.nthreads().values()), time.monotonic() + _COUNTING
                if not threads:
                    notice("Waiting for the cluster's workers.")
                counted(max(threads, 2))
            for start, stop in itertools.islice(stretches, max(2 * threads + 1 - len(out), 0)):
                future = client.submit(run_chunk, name, start, stop, key=("nlfk", name, start), priority=-start)
                future.add_done_callback(arrivals.put)
                out.add(future)
            if not out:
                return
            try:
                future = arrivals.get(timeout=_COUNTING)
            except queue.Empty:
                continue
            done = future.result()
            out.remove(future)
            future.release()
            yield done
    finally:
        for future in out:
            future.release()
