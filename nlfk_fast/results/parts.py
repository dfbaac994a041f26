"""The folder in which a run keeps its finished chunks, and the joining of those into one table."""

import contextlib
import itertools
import json
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nlfk_fast.errors import InputError
from nlfk_fast.files import replacing

BLOCK = 2**17
"""Rows in each row group of a result, which is as much as is ever held in memory."""

CaseRange = tuple[int, int]
"""From and up to, in the order of running."""

# Readers of a Parquet folder pass over names that start with _ or a dot.
_MANIFEST, _FAILED, _WRITER = "_run.json", "_failed", "_writer"
_PART = re.compile(r"(\d{9})-(\d{9})\.parquet")


class OutputInUse(InputError):
    """Another run or program holds the output. The study is not at fault, so its finished work stays."""


def read_parquet(path: Path) -> pa.Table:
    # Arrow takes a relative path with a colon in it for a URI.
    with pq.ParquetFile(path.absolute(), page_checksum_verification=True) as file:
        return file.read(use_threads=False)


def unified(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """Every column of any part. Parts differ where a swept key, such as the wave theory, adds a column."""
    return pa.unify_schemas(list(dict.fromkeys(schemas)), promote_options="permissive").remove_metadata()


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    if table.schema.equals(schema):
        return table

    def column(field: pa.Field) -> pa.Array:
        if field.name in table.column_names:
            return table[field.name].cast(field.type)
        return pa.repeat(pa.scalar("" if field.type == pa.string() else None, field.type), len(table))

    return pa.table([column(field) for field in schema], schema=schema)


def joined(tables: list[pa.Table]) -> pa.Table:
    """One table, in the order of its column `case`."""
    schema = unified(table.schema for table in tables)
    whole = pa.concat_tables(conformed(table, schema) for table in tables)
    numbers = whole["case"].to_numpy()
    return whole if (numbers[1:] >= numbers[:-1]).all() else whole.take(np.argsort(numbers, kind="stable"))


class Parts:
    """A Parquet file for each finished chunk, named by its stretch, and the run's description."""

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.parts")
        self.schemas: dict[CaseRange, pa.Schema] = {}
        """Of each chunk that this run has recovered or saved."""
        self._mark: str | None = None

    @contextlib.contextmanager
    def marked(self) -> Iterator[None]:
        """Mark the folder as this run's. Where no lock keeps two runs apart, the earlier one gives way to the later."""
        self._mark = uuid.uuid4().hex
        (self.folder / _WRITER).write_text(self._mark)
        try:
            yield
        finally:
            with contextlib.suppress(OSError, OutputInUse):
                self.check_mark()
                (self.folder / _WRITER).unlink()
            self._mark = None

    def check_mark(self) -> None:
        """Before any change to the folder."""
        with contextlib.suppress(FileNotFoundError):
            if self._mark is None or (self.folder / _WRITER).read_text() == self._mark:
                return
        raise OutputInUse(f"another run has taken over or removed {self.folder}; wait for it, or choose another output")

    def path(self, stretch: CaseRange) -> Path:
        return self.folder / "{:09d}-{:09d}.parquet".format(*stretch)

    def stretches(self) -> list[CaseRange]:
        matches = (_PART.fullmatch(path.name) for path in self.folder.glob("*.parquet"))
        return sorted((int(match[1]), int(match[2])) for match in matches if match)

    def description(self) -> dict[str, Any] | None:
        try:
            return json.loads((self.folder / _MANIFEST).read_bytes())
        except (OSError, ValueError):
            return None

    def describe(self, about: Mapping[str, Any]) -> None:
        self.check_mark()
        with replacing(self.folder / _MANIFEST) as scratch:
            scratch.write_text(json.dumps(about))

    @property
    def failed(self) -> bool:
        """Whether the run stopped at a fault in its study, so that it can never finish as it stands."""
        return (self.folder / _FAILED).exists()

    def mark_failed(self) -> None:
        self.check_mark()
        (self.folder / _FAILED).touch()

    def recover(self) -> None:
        """Take up the chunks on disk. One that is damaged, as by a power cut, is dropped to be run again."""
        self._remove(_FAILED, ".*.tmp")
        reached = 0
        for stretch in self.stretches():
            try:
                schema = read_parquet(self.path(stretch)).schema if stretch[0] >= reached else None
            except (OSError, pa.ArrowException):
                schema = None
            if schema is None:
                self.path(stretch).unlink()
            else:
                self._note(stretch, schema)
                reached = stretch[1]

    def save(self, stretch: CaseRange, table: pa.Table) -> None:
        """Plainly encoded, for speed. Checksums stand in for a wait on the disk."""
        self.check_mark()
        scratch = self.folder / f".{stretch[0]}.{self._mark}.tmp"
        try:
            pq.write_table(
                table,
                scratch,
                compression="none",
                use_dictionary=False,
                write_statistics=False,
                write_page_checksum=True,
            )
            scratch.replace(self.path(stretch))
        finally:
            scratch.unlink(missing_ok=True)
        self._note(stretch, table.schema)

    def _note(self, stretch: CaseRange, schema: pa.Schema) -> None:
        last = next(reversed(self.schemas.values()), None)
        self.schemas[stretch] = last if last is not None and last.equals(schema) else schema

    def clear(self) -> None:
        """Remove what a run leaves here, and nothing else."""
        self.check_mark()
        for stretch in self.stretches():
            self.path(stretch).unlink(missing_ok=True)
        self._remove(_MANIFEST, _FAILED, ".*.tmp")
        self.schemas = {}

    def _remove(self, *patterns: str) -> None:
        for path in [path for pattern in patterns for path in self.folder.glob(pattern)]:
            path.unlink(missing_ok=True)

    def blocks(self, in_order: bool) -> Iterator[pa.Table]:
        """The whole table by `case`, in blocks that do not depend on how it was chunked."""
        stretches = sorted(self.schemas)
        schema = unified(self.schemas[stretch] for stretch in stretches)
        tables = (conformed(read_parquet(self.path(stretch)), schema) for stretch in stretches)
        return _regrouped(tables) if in_order else self._sorted(_regrouped(tables), schema)

    def _sorted(self, tables: Iterator[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
        """A bucket sort through one scratch file, so that time is in step with the rows and memory is not."""
        buckets: dict[int, list[tuple[int, int]]] = {}
        with tempfile.TemporaryFile(dir=self.folder, prefix=".", suffix=".tmp") as spill:
            for table in tables:
                (batch,) = joined([table]).combine_chunks().to_batches()
                bucket = batch["case"].to_numpy() // BLOCK
                edges = [0, *(np.flatnonzero(np.diff(bucket)) + 1), len(batch)]
                for start, stop in itertools.pairwise(edges):
                    place = spill.tell(), spill.write(batch.slice(start, stop - start).serialize())
                    buckets.setdefault(int(bucket[start]), []).append(place)
            for _, places in sorted(buckets.items()):
                batches = []
                for offset, size in places:
                    spill.seek(offset)
                    batches.append(pa.ipc.read_record_batch(pa.py_buffer(spill.read(size)), schema))
                yield joined([pa.Table.from_batches(batches)]).combine_chunks()


def _regrouped(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    held, rows = [], 0
    for table in tables:
        held.append(table)
        rows += len(table)
        while rows >= BLOCK:
            whole = pa.concat_tables(held)
            yield whole.slice(0, BLOCK).combine_chunks()
            held, rows = [whole.slice(BLOCK)], rows - BLOCK
    if rows:
        yield pa.concat_tables(held).combine_chunks()
