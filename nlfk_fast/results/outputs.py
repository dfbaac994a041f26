"""The one door through which results reach the disk."""

import contextlib
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from nlfk_fast.console import notice
from nlfk_fast.csv_text import write_columns
from nlfk_fast.errors import InputError, warn
from nlfk_fast.files import expanded, has_locks, replacing, sync
from nlfk_fast.results import tables
from nlfk_fast.results.origin import Origin, file_digest
from nlfk_fast.results.parts import OutputInUse, Parts
from nlfk_fast.results.reading import TEXT_TYPES, description_of, is_csv, sidecar

_REMEDY = "choose another output, or add --overwrite (overwrite=True in Python)"
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".txt", ".tsv", ".dat", ".json", ".mat", ".nc", ".h5", ".npz", ".png")
_CSV_ROWS = 4096
"""Rows that are held as Python objects at a time."""


class Output:
    """Where one run writes. Nothing at `path` changes until the whole new result is on the disk."""

    def __init__(self, path: str | PathLike[str], kind: str, origin: Mapping[str, Any], overwrite: bool) -> None:
        self.name, self.path = os.fspath(path), expanded(path).resolve()
        self._kind, self._origin, self._overwrite = kind, origin, overwrite
        if self.name.endswith(("/", os.sep)) or (self.path.exists() and not self.path.is_file()):
            raise InputError(f"the output {self.name} is not a plain file; name one, such as result.parquet")
        if any(self.path == Path(file).resolve() for file in origin["input_files"]):
            raise InputError(f"the output {self.name} is one of the study's input files; choose another name")
        suffix = self.path.suffix.lower()
        if suffix == ".toml":
            raise InputError(f"the output {self.name} is named like a study; end its name in .parquet or .csv")
        if suffix in _OTHER_FORMATS:
            warn(
                f"{self.name} will hold Parquet, despite its name; for a table that spreadsheets open, end it in .csv."
            )
        self.parts = Parts(self.path)
        self.finished = False
        """Whether the file already holds this very result."""
        self.previous: Path | None = None
        """Where the time series that this one replaces is kept."""

    def _shares(self, about: Mapping[str, Any], key: str) -> bool:
        if key == "study_digest" and isinstance(self._origin, Origin):
            return about.get(key) == self._origin.study_digest(about.get("study"))
        return about.get(key) == self._origin[key]

    def _difference(self, about: Mapping[str, Any]) -> str:
        if about.get("kind") != self._kind:
            return f"nlfk {about.get('kind')}"
        old, new = about.get("input_files", {}), self._origin["input_files"]
        changed = [Path(file).name for file in new if old.get(file, new[file]) != new[file]]
        return f"a study whose {changed[0]} has since changed" if changed else "a different study"

    def _look(self) -> None:
        """Judge the file that is there. An empty one, as mktemp leaves, holds nothing to lose."""
        self.finished, self.previous = False, None
        if self._overwrite or not self.path.exists() or not self.path.stat().st_size:
            return
        if (about := description_of(self.path)) is None:
            raise InputError(f"{self.name} exists, and is not a result as nlfk wrote it; {_REMEDY} to replace it")
        same_study, same_engine = self._shares(about, "study_digest"), self._shares(about, "engine_digest")
        if about.get("kind") == self._kind == "simulate" and not (same_study and same_engine):
            self.previous = self.path.with_name(f"{self.path.stem}.previous{self.path.suffix}")
            if self.previous.exists() and (description_of(self.previous) or {}).get("kind") != "simulate":
                raise InputError(f"{self.name} holds the result of {self._difference(about)}; {_REMEDY} to replace it")
        elif not same_study:
            raise InputError(f"{self.name} holds the result of {self._difference(about)}; {_REMEDY} to replace it")
        else:
            self.finished = True
            if not same_engine:
                warn(
                    f"{self.name} was made by another version of the engine (release {about.get('package_version')}); "
                    "add --overwrite to run it again with this one."
                )

    @contextlib.contextmanager
    def claimed(self) -> Iterator["Output"]:
        """Hold the output against other runs, with any earlier work on it recovered. See `finished` first."""
        self._look()
        if self.finished and not self.parts.folder.exists():
            yield self
            return
        with self._locked(), self.parts.marked():
            if not self.finished:
                self._look()  # Another run may have ended in between.
            self._take_up()
            yield self

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """The system frees the lock when its holder dies, so a killed run blocks nobody."""
        from filelock import FileLock, Timeout

        folder = self.parts.folder
        made = list(itertools.takewhile(lambda parent: not parent.exists(), folder.parents))
        lock = FileLock(folder / "_lock", timeout=0)
        try:
            while not lock.is_locked:
                folder.mkdir(parents=True, exist_ok=True)
                # A run that is ending takes its folder and its lock away.
                with contextlib.suppress(FileNotFoundError):
                    if not has_locks(folder):
                        notice(f"{folder.parent} has no file locks, so a later run into {self.name} would take over.")
                        break
                    lock.acquire()
                if lock.is_locked and not os.path.exists(lock.lock_file):
                    lock.release()
        except Timeout:
            raise OutputInUse(f"another run is writing {self.name}; wait for it, or choose another output") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be written ({error.strerror}); choose another output") from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                os.unlink(lock.lock_file)
            lock.release()
            with contextlib.suppress(OSError):
                for empty in (folder, *made):
                    empty.rmdir()

    def _take_up(self) -> None:
        parts = self.parts
        about = parts.description() if parts.stretches() else None
        same = about is not None and self._shares(about, "study_digest") and self._shares(about, "engine_digest")
        if same and not self.finished:
            parts.recover()
        elif about is None or same or self._overwrite:
            parts.clear()
        elif parts.failed and not self.finished:
            notice(f"Starting afresh: {parts.folder} held the work of a study that ended in an error.")
            parts.clear()
        elif not self.finished:
            whose = "another version of the engine" if self._shares(about, "study_digest") else self._difference(about)
            raise InputError(
                f"{parts.folder} holds unfinished work of {whose}, which cannot be mixed with this run; "
                f"{_REMEDY} to start afresh"
            )

    def write(self, blocks: Iterator[pa.Table], about: Mapping[str, Any]) -> None:
        """Put the whole result in place, in one step. An error in `blocks` leaves the old file as it was."""
        scratch = self.parts.folder / f".result.{uuid.uuid4().hex[:8]}.tmp"
        blocks = map(_with_plain_text, blocks)
        first = next(blocks)
        try:
            blocks = itertools.chain([first], blocks)
            beside = (_write_csv if is_csv(self.path) else _write_parquet)(blocks, first.schema, about, scratch)
            self.parts.check_mark()
            self._put_in_place(scratch, beside)
        finally:
            scratch.unlink(missing_ok=True)
        self.parts.clear()

    def _put_in_place(self, scratch: Path, beside: Mapping[str, Any] | None) -> None:
        """Windows does not replace a file that is open, and the old result must then keep its sidecar."""
        note = sidecar(self.path)
        try:
            if self.previous:
                self._keep_previous(self.previous)
            with contextlib.ExitStack() as undo:
                if beside:
                    old = note.read_bytes() if note.exists() else None
                    _put(note, json.dumps(beside, indent=1).encode())
                    undo.callback(_put, note, old)
                try:
                    scratch.replace(self.path)
                finally:
                    if not scratch.exists():
                        undo.pop_all()
        except PermissionError as error:
            name = Path(error.filename2 or self.name).name
            raise OutputInUse(
                f"{name} cannot be replaced ({error.strerror}); close {name} in any program that has it open, "
                "such as Excel, and run the same command again"
            ) from None

    def _keep_previous(self, previous: Path) -> None:
        pairs = [(self.path, previous), (sidecar(self.path), sidecar(previous))]
        for source, target in pairs[: 1 + is_csv(self.path)]:
            with replacing(target) as copy:
                shutil.copyfile(source, copy)


def _with_plain_text(table: pa.Table) -> pa.Table:
    """The format has one type for text. Arrow has several, and pandas 3 chooses another than pandas 2."""
    for index, field in enumerate(table.schema):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if str(kind) in TEXT_TYPES and field.type != pa.string():
            table = table.set_column(index, field.name, pa.array(table[index].to_pylist(), pa.string()))
    return table


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink()
        return
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def _write_parquet(blocks: Iterator[pa.Table], schema: pa.Schema, about: Mapping[str, Any], path: Path) -> None:
    # Inputs and words repeat. The results, which follow them, do not, and a dictionary would only cost time.
    names = schema.names
    inputs = names[1 : names.index("status")] if "status" in names else []
    repeating = inputs + [field.name for field in schema if field.type == pa.string()]
    schema = tables.described(pa.Table.from_batches([], schema), about).schema
    with path.open("wb") as stream:
        with pq.ParquetWriter(stream, schema, use_dictionary=repeating, write_page_checksum=True) as writer:
            for block in blocks:
                writer.write_table(block)
        sync(stream)


def _write_csv(blocks: Iterator[pa.Table], schema: pa.Schema, about: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Returns what goes in the sidecar."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_columns(stream, [[name] for name in schema.names])
        for block in blocks:
            for rows in block.to_batches(_CSV_ROWS):
                write_columns(stream, [column.to_pylist() for column in rows.columns])
        sync(stream)
    types = {field.name: str(field.type) for field in schema}
    return {"sha256": file_digest(path), "types": types, "description": about}
