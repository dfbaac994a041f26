"""Running a job over a grid, chunk by chunk, into memory or into a file that survives any stop."""

import contextlib
import re
import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from nlfk_fast import files
from nlfk_fast.console import notice, progress_bar
from nlfk_fast.errors import InputError, warn
from nlfk_fast.results import tables
from nlfk_fast.results.origin import file_digest, origin_of
from nlfk_fast.results.outputs import Output
from nlfk_fast.results.parts import CaseRange, OutputInUse, joined, unified
from nlfk_fast.results.reading import read_result
from nlfk_fast.results.tally import Tally
from nlfk_fast.scheduler.chunks import Chunks
from nlfk_fast.scheduler.compile_time import compile_seconds
from nlfk_fast.scheduler.tasks import ChunkResult, Job, Task
from nlfk_fast.scheduler.threads import check_jobs, in_threads, one_blas_thread, worker_count
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.schema import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Report:
    """What a run came to."""

    tally: Tally
    output: Output | None = None
    table: pa.Table | None = None
    """The result, if it has no file."""
    about: dict[str, Any] = field(default_factory=dict)
    cases_run: int = 0
    """By this call. The rest were found on the disk."""
    seconds: float = 0.0
    compile_seconds: float = 0.0
    """The part of `seconds` that was spent waiting for the compiler."""
    simulated_time: float = 0.0
    fit_error: float = 0.0

    def frame(self) -> "pd.DataFrame":
        """The whole result, in memory."""
        return read_result(self.output.path) if self.output else tables.frame(self.table)


def run(
    job: Job,
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    client: Any = None,
    progress: bool = False,
    overwrite: bool = False,
) -> Report:
    """Do a job for every case of the study's grid, on `jobs` threads or through a Dask client or address."""
    began, compiled = time.perf_counter(), compile_seconds()
    check_jobs(jobs)
    if jobs is not None and client is not None:
        raise InputError("a cluster's workers set their own number of threads; leave out either jobs or the scheduler")
    this = _Run(Task(job, _grid_of(as_study(study).with_laws())), jobs, client, progress)
    with one_blas_thread():
        if output is None:
            this.into_memory()
        else:
            this.into_file(Output(output, job.kind, this.origin, overwrite))
    this.report.seconds = time.perf_counter() - began
    this.report.compile_seconds = max(this.report.compile_seconds, compile_seconds() - compiled)
    return this.report


_last_grid: dict[str, Grid] = {}


def _grid_of(study: Study) -> Grid:
    """Checking the swept values takes as long as some hundred cases, so the same study is not checked twice."""
    if "cases" in study.sweep:
        return Grid(study)
    key = repr(study.tables())
    grid = _last_grid.get(key) or Grid(study)
    _last_grid.clear()
    _last_grid[key] = grid
    return grid


class _Run:
    def __init__(self, task: Task, jobs: int | None, client: Any, progress: bool) -> None:
        self._task, self._jobs, self._client, self._progress = task, jobs, client, progress
        self._job, self._grid = task.job, task.grid
        self.origin = origin_of(task.job.kind, task.grid.study, task.grid.axes)
        self.report = Report(Tally(task.job.objective))
        self._said: set[str] = set()
        # A table of cases is read once, at the start, and a cluster's workers have copies of the other files.
        read_later = set(self.origin["input_files"]) - {str(task.grid.study.sweep.get("cases"))}
        self._stamps = {name: files.stamp(Path(name)) for name in read_later if client is None}

    def into_memory(self) -> None:
        parts = sorted(self._chunks([]), key=lambda done: done.stretch)
        (table,) = self._judged([joined([done.table for done in parts])])
        self.report.table = tables.described(table, self._describe(table.column_names))

    def into_file(self, output: Output) -> None:
        self.report.output, parts = output, output.parts
        with output.claimed():
            if output.finished:
                return
            try:
                with contextlib.closing(self._chunks(list(parts.schemas))) as chunks:
                    for done in chunks:
                        if not parts.schemas:
                            parts.describe(self._describe(done.table.column_names))
                        parts.save(done.stretch, done.table)
                names = unified(schema for _, schema in sorted(parts.schemas.items())).names
                in_order = self._task.order.natural or self._job.whole
                output.write(self._judged(parts.blocks(in_order)), self._describe(names))
            except OutputInUse:
                raise
            except InputError:
                if self.report.tally.rows or not parts.schemas:
                    parts.clear()
                elif self._client is None:
                    parts.mark_failed()
                raise
            except OSError as error:
                parts.check_mark()
                raise InputError(
                    f"the run into {output.name} stopped ({error.strerror or error}); its finished cases are kept, "
                    "so free some space or mend the fault, and run the same command again"
                ) from error

    def _describe(self, names: list[str]) -> dict[str, Any]:
        about = tables.description(self._job.kind, self._grid.study, names)
        self.report.about = about | self.origin | {"cases": self._grid.count}
        return self.report.about

    def _chunks(self, finished: list[CaseRange]) -> Generator[ChunkResult, None, None]:
        """Each chunk that is not yet finished, as it arrives."""
        job, count, report = self._job, self._grid.count, self.report
        seconds, diagnosis = job.prepare(self._task)
        self._said.update(map(_gist, diagnosis.warnings))
        report.fit_error = diagnosis.fit_error
        chunks = Chunks(self._task.order, finished, job.cost * seconds, job.least, job.most, job.lanes)
        if finished and self._progress:
            notice(f"Carrying on: {count - chunks.total:,} of {count:,} cases are already done.")
        if not chunks.total:
            return
        with (
            progress_bar(job.label, count, self._progress, count - chunks.total) as advance,
            contextlib.closing(self._results(chunks)) as results,
        ):
            for done in results:
                self._check_inputs()
                chunks.timed(done.ran, done.seconds)
                report.cases_run += done.stretch[1] - done.stretch[0]
                report.simulated_time += done.simulated_time
                report.fit_error = max(report.fit_error, done.diagnosis.fit_error)
                # A cluster's workers compile side by side, so the wait is the longest of theirs.
                report.compile_seconds = max(report.compile_seconds, done.compile_seconds)
                yield done
                self._warn_once(done)
                advance(done.stretch[1] - done.stretch[0])

    def _results(self, chunks: Chunks) -> Generator[ChunkResult, None, None]:
        stretches = [(0, self._grid.count)] if self._job.whole else chunks
        if self._client is not None:
            from nlfk_fast.scheduler.cluster import on_cluster

            return on_cluster(self._task, stretches, self._client, chunks.share_among)
        threads = 1 if self._job.whole or chunks.total == 1 else min(worker_count(self._jobs), chunks.total)
        chunks.share_among(threads)
        return in_threads(self._task, stretches, threads)

    def _check_inputs(self) -> None:
        for name, stamp in self._stamps.items():
            if (now := files.stamp(Path(name))) != stamp:
                if file_digest(Path(name)) != self.origin["input_files"][name]:
                    raise InputError(f"{name} changed during the run; put it back to carry on, or run the study again")
                self._stamps[name] = now

    def _warn_once(self, done: ChunkResult) -> None:
        for message in done.diagnosis.warnings:
            if _gist(message) not in self._said:
                self._said.add(_gist(message))
                warn(message)

    def _judged(self, blocks: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """The blocks, counted on their way past. After the last comes whatever must be said of them all."""
        yield from map(self.report.tally.add, blocks)
        self._job.conclude(self._grid, self.report.tally)


def _gist(message: str) -> str:
    """Swept models give the same warning with other numbers in it."""
    return re.sub(r"[-+]?\d[\d.,e+-]*", "", message)
