"""A job, and what a worker does with one chunk of it."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np
import pyarrow as pa

from nlfk_fast.outcomes import Status
from nlfk_fast.results import tables
from nlfk_fast.results.parts import CaseRange
from nlfk_fast.results.tally import Tally
from nlfk_fast.scheduler.chunks import MOST_CASES, Order
from nlfk_fast.scheduler.compile_time import compile_seconds
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases, Grid
from nlfk_fast.study.loading import names_file


@dataclass(frozen=True)
class Diagnosis:
    """What is doubtful in the models of some cases."""

    fit_error: float = 0.0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Job(ABC):
    """Something to do for every case of a grid."""

    kind: str
    """The command's name, which the result records."""
    work: Callable[[Cases], Mapping[str, np.ndarray]]
    """Gives the columns of `evaluate`, and any more. It must pickle and be thread-safe, and a row must not
    depend on the other cases of its chunk."""
    label: str = "Running"
    """For the progress bar."""
    cost: float = 1.0
    """About how many evaluations a case takes."""
    lanes: int = 1
    """How many cases run side by side."""
    least: int = 1
    """The fewest cases that are worth a chunk."""
    most: int = MOST_CASES
    """The most cases in a chunk."""
    whole: bool = False
    """Whether `work` needs all the cases at once."""
    objective: str = "mean_power"
    """The column that picks the best case for the summary."""

    @abstractmethod
    def prepare(self, task: "Task") -> tuple[float, Diagnosis]:
        """Before any case runs: raise what would stop the job. Returns a guess at a case's time [s] too."""

    @abstractmethod
    def diagnose(self, task: "Task", cases: Cases) -> Diagnosis:
        """Of one chunk."""

    @abstractmethod
    def conclude(self, grid: Grid, tally: Tally) -> None:
        """Say whatever must be said of all the rows."""

    @abstractmethod
    def fill_cache(self, task: "Task") -> None:
        """Compute here what a cluster's workers may lack the packages for."""


@dataclass(frozen=True)
class ChunkResult:
    """A finished chunk."""

    stretch: CaseRange
    table: pa.Table
    seconds: float
    ran: int
    """The cases that were not skipped."""
    simulated_time: float
    diagnosis: Diagnosis
    compile_seconds: float = 0.0
    """The part of `seconds` in which its process was compiling."""


class Task:
    """All that a worker needs to run any chunk of a job."""

    def __init__(self, job: Job, grid: Grid) -> None:
        self.job, self.grid, self.order = job, grid, Order(grid)

    def cases(self, places: np.ndarray) -> Cases:
        return self.grid.cases(self.order.numbers(places))

    def __call__(self, stretch: CaseRange) -> ChunkResult:
        began, compiled, places = time.perf_counter(), compile_seconds(), np.arange(*stretch)
        numbers = places if self.job.whole else self.order.numbers(places)
        cases = self.grid.cases(numbers)
        diagnosis = self.job.diagnose(self, cases)
        columns = dict(self.job.work(cases))
        columns = {"case": numbers[: len(columns["status"])]} | columns | self._file_names(cases)
        ran = int((columns["status"] != Status.SKIPPED).sum())
        simulated = float(np.nansum(columns.get("simulated_time", 0.0)))
        table = tables.arrow_table(columns)
        seconds = time.perf_counter() - began
        return ChunkResult(stretch, table, seconds, ran, simulated, diagnosis, compile_seconds() - compiled)

    def _file_names(self, cases: Cases) -> dict[str, np.ndarray]:
        """Swept files are named from their common folder, so that the rows do not depend on where it lies."""
        columns = {}
        for key, paths in ((key, v) for axis in self.grid.axes for key, v in axis.items() if names_file(key)):
            named = _from_common_folder({path: Path(path).absolute() for path in set(paths)})
            names = [named[path] for path in cases.changes[key]]
            columns[keys.column(key)] = np.array(names, dtype=object)
        return columns


def _from_common_folder(paths: Mapping[str, PurePath]) -> dict[str, str]:
    """Files on different drives have none, and keep their whole paths."""
    first = next(iter(paths.values()))
    folder = next((one for one in first.parents if all(one in path.parents for path in paths.values())), None)
    return {name: (path.relative_to(folder) if folder else path).as_posix() for name, path in paths.items()}
