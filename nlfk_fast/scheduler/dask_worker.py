"""What runs inside a Dask worker. The scheduler imports this too, so the engine is imported late."""

import contextlib
import shutil
import threading
from pathlib import Path
from typing import Any

from distributed import WorkerPlugin, get_worker

from nlfk_fast import cancellation
from nlfk_fast.errors import InputError


class JobPlugin(WorkerPlugin):
    """Dask gives a plugin once to every worker, even to one that joins later."""

    def __init__(self, name: str, engine: str, payload: bytes) -> None:
        self.name, self._engine, self._payload = name, engine, payload

    def setup(self, worker: Any) -> None:
        self._folder, self._opening = Path(worker.local_directory, self.name), threading.Lock()
        self._task: Any = None
        self.stopped = threading.Event()

    def teardown(self, worker: Any) -> None:
        self.stopped.set()
        shutil.rmtree(self._folder, ignore_errors=True)

    def task(self) -> Any:
        with self._opening:
            if self._task is None:
                from nlfk_fast.results.origin import engine_digest
                from nlfk_fast.scheduler.serialisation import Unpacked

                if engine_digest() != self._engine:
                    raise InputError(
                        f"the worker at {get_worker().address} has another version of nlfk_fast than this machine; "
                        "install the same one everywhere, and restart the workers"
                    )
                self._task = Unpacked(self._payload, self._folder)
        return self._task


def run_chunk(plugin_name: str, start: int, stop: int) -> Any:
    plugin: Any = get_worker().plugins[plugin_name]
    # Dask cannot cancel a task that has started, and nobody waits for the chunk of a stopped run.
    with contextlib.suppress(cancellation.Cancelled), cancellation.stopped_by(plugin.stopped):
        return plugin.task()((start, stop))
    raise InputError(f"the worker at {get_worker().address} was told to stop; run the same command again")
