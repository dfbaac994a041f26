"""What made a result: the study, the content of its files, and the engine."""

import functools
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nlfk_fast import files
from nlfk_fast.bem.readers import source_files
from nlfk_fast.cache import digest, source_digest
from nlfk_fast.errors import InputError
from nlfk_fast.results.tables import VERSION
from nlfk_fast.study.loading import with_files
from nlfk_fast.study.schema import Study

IGNORED = {"simulate": ("sweep", "optimise"), "sweep": ("optimise",)}
"""The tables that a kind of job does not read."""
_NO_PART_IN_RESULTS = ("cli", "bench", "plots")


def files_behind(key: str, path: str) -> list[Path]:
    """The files that are read for a key. BEM results may be several."""
    return source_files(path) if key.endswith("hydrodynamics.file") else [files.locate(files.split_choice(path)[0])]


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    if path.is_char_device() or path.is_fifo():
        raise InputError(f"{path} is a pipe or a device, which cannot be read twice; save its content in a file")
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def engine_digest() -> str:
    """Changes with the version, and with any edit to the code that computes results."""
    package = Path(__file__).parent.parent
    names = sorted(path.relative_to(package).parts for path in package.rglob("*.py"))
    return digest(VERSION, source_digest(*("/".join(name) for name in names if name[0] not in _NO_PART_IN_RESULTS)))


def origin_of(kind: str, study: Study, axes: Iterable[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """The keys of a description that tell one result from another. Where the files lie plays no part.

    `axes` are the grid's, since a table of cases may name files too.
    """
    inputs: dict[str, str] = {}

    def content(key: str, path: str) -> list[str]:
        found = {str(file): file_digest(file) for file in files_behind(key, path)}
        inputs.update(found)
        return [*sorted(found.values()), *filter(None, files.split_choice(path)[1:])]

    content = functools.cache(content)
    tables = {name: table for name, table in study.tables().items() if name not in IGNORED.get(kind, ())}
    if kind == "simulate" and study.optimise and study.optimise.waveform:
        tables["optimise"] = study.tables()["optimise"]
    for pto in tables["pto"]:
        if law := pto["law"]:
            pto["law"] = law.snapshot.digest
    named = [{key: list(values) for key, values in axis.items() if values.dtype == object} for axis in axes]
    portable = json.dumps([kind, with_files(tables, content), with_files(named, content)])
    return {"study_digest": digest(portable), "engine_digest": engine_digest(), "input_files": inputs}
