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
from nlfk_fast.study.fields import Section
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


class Origin(dict[str, Any]):
    """The keys of a description that tell one result from another. Where the files lie plays no part."""

    def __init__(self, kind: str, study: Study, axes: Iterable[Mapping[str, Any]]) -> None:
        self._kind, self._study = kind, study
        self._named = [{key: list(values) for key, values in axis.items() if values.dtype == object} for axis in axes]
        self._contents: dict[tuple[str, str], list[str]] = {}
        super().__init__(study_digest="", engine_digest=engine_digest(), input_files={})
        self["study_digest"] = self.study_digest()

    def study_digest(self, earlier: Any = None) -> str:
        """As it would be given by the release that wrote the tables `earlier`, which may have had fewer keys."""
        tables = self._study.tables()
        for pto in tables["pto"]:
            if law := pto["law"]:
                pto["law"] = law.snapshot.digest
        tables = _with_keys_of(earlier, self._study, tables)
        ignored = set(IGNORED.get(self._kind, ()))
        if self._kind == "simulate" and self._study.optimise and self._study.optimise.waveform:
            ignored.discard("optimise")
        tables = {name: table for name, table in tables.items() if name not in ignored}
        return digest(json.dumps([self._kind, *(with_files(each, self._content) for each in (tables, self._named))]))

    def _content(self, key: str, path: str) -> list[str]:
        if (key, path) not in self._contents:
            found = {str(file): file_digest(file) for file in files_behind(key, path)}
            self["input_files"].update(found)
            self._contents[key, path] = [*sorted(found.values()), *filter(None, files.split_choice(path)[1:])]
        return self._contents[key, path]


def _with_keys_of(earlier: Any, part: Any, plain: Any) -> Any:
    """`plain`, the tables of a part of a study, less the keys that `earlier` lacks and that are at their defaults."""
    if isinstance(part, tuple) and isinstance(earlier, list) and len(earlier) == len(part):
        return [_with_keys_of(*each) for each in zip(earlier, part, plain, strict=True)]
    if not (isinstance(part, Section) and isinstance(earlier, dict)):
        return plain
    fields = type(part).model_fields
    chosen = [name for name in plain if getattr(part, name) != fields[name].get_default(call_default_factory=True)]
    names = [name for name in dict.fromkeys([*earlier, *chosen]) if name in plain]
    return {name: _with_keys_of(earlier.get(name), getattr(part, name), plain[name]) for name in names}


def origin_of(kind: str, study: Study, axes: Iterable[Mapping[str, Any]] = ()) -> Origin:
    """`axes` are the grid's, since a table of cases may name files too."""
    return Origin(kind, study, axes)
