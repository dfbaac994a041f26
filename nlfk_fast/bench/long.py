"""Long sweeps: what checkpoints cost, how a cluster compares with threads, and how time and memory grow."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from nlfk_fast.bench import studies
from nlfk_fast.bench.timing import Row, peak_memory, race, seconds
from nlfk_fast.errors import import_extra
from nlfk_fast.jobs.sweep import SWEEP
from nlfk_fast.scheduler.running import run
from nlfk_fast.study.schema import Study


def _into_file(study: Study, **options: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(run, SWEEP, study, Path(folder, "result.parquet"), **options)


def checkpoints() -> Iterator[Row]:
    """Settled cases on all cores: into a file with checkpoints, against into memory and then written once."""
    study = studies.operating(300_000)

    def written_once() -> None:
        with tempfile.TemporaryDirectory() as folder:
            run(SWEEP, study).frame().to_parquet(Path(folder, "result.parquet"))

    plain, kept = race(written_once, lambda: _into_file(study))
    yield "300,000 cases, written once at the end", plain, "s"
    yield "300,000 cases, with checkpoints", kept, "s"
    yield "", 100 * (kept / plain - 1), "% more"


def cluster() -> Iterator[Row]:
    """Two Dask workers of one thread each against two threads, for over a minute. Starting them is not timed."""
    distributed = import_extra("distributed", "cluster", "The cluster benchmark")
    trial = studies.operating(100_000)
    study = studies.operating(100_000 * 75 / min(_into_file(trial, jobs=2) for _ in range(3)))
    threads = _into_file(study, jobs=2)
    with tempfile.TemporaryDirectory() as folder:
        place: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
        place["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with distributed.Client(n_workers=2, threads_per_worker=1, set_as_default=False, **place) as client:
            _into_file(trial, client=client)
            workers = _into_file(study, client=client)
    yield "long sweep, two threads", threads, "s"
    yield "long sweep, two Dask workers", workers, "s"
    yield "", 100 * threads / workers, "% of the threads' throughput"


def _measured(tables: dict[str, Any]) -> tuple[float, float]:
    study = Study(**tables)
    _into_file(study.replace({"sweep": {}}))
    return _into_file(study), peak_memory()


def in_fresh_process(study: Study) -> tuple[float, float]:
    """A sweep's time [s], and the peak memory [MB] of a process that did nothing else. Needs Unix."""
    seconds(run, SWEEP, study.replace({"sweep": {}}))  # Compiling takes more memory than any sweep.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, study.tables()).result()


def growth() -> Iterator[Row]:
    """Short cases (linear, 3 periods) into a file, on all cores."""
    for count in (10**5, 10**6, 10**7):
        taken, peak = in_fresh_process(studies.operating(count, studies.SHORT))
        yield f"{count:,} short cases", taken, "s"
        yield "", peak, "MB"


def memory() -> Iterator[Row]:
    """The peak, as a run in an irregular sea gets ten times as long."""
    for duration in (1000, 10_000):
        study = studies.jonswap(duration, {"wave.seed": list(range(16))})
        yield f"irregular, {duration:,} s", in_fresh_process(study)[1], "MB"
