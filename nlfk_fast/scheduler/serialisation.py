"""A job with its input files and cached solutions, packed for a machine that shares no disk with this one."""

import copy
import dataclasses
import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nlfk_fast import cache, files
from nlfk_fast.errors import InputError
from nlfk_fast.results.origin import IGNORED, files_behind
from nlfk_fast.results.parts import CaseRange
from nlfk_fast.scheduler.tasks import ChunkResult, Task
from nlfk_fast.scheduler.threads import one_blas_thread
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import with_files
from nlfk_fast.study.schema import Study


def _moved(task: Task, move: Callable[[str, str], str]) -> Grid:
    """The task's grid, with every path that the job reads passed through `move`."""
    grid = copy.copy(task.grid)
    unread = ("sweep", *IGNORED.get(task.job.kind, ()))
    tables = grid.study.tables()
    grid.study = Study(**tables | with_files({name: tables[name] for name in tables if name not in unread}, move))

    def axis(key: str, values: np.ndarray) -> np.ndarray:
        if values.dtype != object:
            return values
        return np.fromiter(with_files(list(values), move, key), dtype=object, count=len(values))

    grid.axes = [{key: axis(key, values) for key, values in one.items()} for one in grid.axes]
    return grid


def packed(task: Task) -> bytes:
    contents: dict[Path, bytes] = {}

    def include(key: str, path: str) -> str:
        contents.update({file: file.read_bytes() for file in files_behind(key, path) if file not in contents})
        return str((files.find(path) or Path(path)).absolute())

    grid = _moved(task, include)
    task.job.fill_cache(task)
    named = {_parts(file.absolute()): content for file, content in contents.items()}
    return pickle.dumps((task.job, grid, named, cache.export()))


def _parts(path: Path | str) -> tuple[str, ...]:
    """A path as plain names, which mean the same on any system and cannot lead out of a folder."""
    names: list[str] = []
    for name in str(path).replace("\\", "/").replace(":", "").split("/"):
        names = names[:-1] if name == ".." else [*names, name] if name else names
    return tuple(names)


class Unpacked:
    """A payload's task, on a worker. Its files lie under `folder` as they lay under the sender's root."""

    def __init__(self, payload: bytes, folder: Path) -> None:
        job, grid, contents, entries = pickle.loads(payload)
        for parts, content in contents.items():
            folder.joinpath(*parts[:-1]).mkdir(parents=True, exist_ok=True)
            folder.joinpath(*parts).write_bytes(content)
        cache.adopt(entries)
        self._folder = str(folder)
        self._task = Task(job, _moved(Task(job, grid), lambda key, path: str(folder.joinpath(*_parts(path)))))

    def __call__(self, stretch: CaseRange) -> ChunkResult:
        try:
            with one_blas_thread():
                done = self._task(stretch)
        except InputError as error:
            raise InputError(str(error).replace(self._folder, "")) from None
        warnings = tuple(text.replace(self._folder, "") for text in done.diagnosis.warnings)
        return dataclasses.replace(done, diagnosis=dataclasses.replace(done.diagnosis, warnings=warnings))
