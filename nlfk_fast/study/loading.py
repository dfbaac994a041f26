"""Reading a study file, with the studies that it extends."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from nlfk_fast import files
from nlfk_fast.errors import InputError
from nlfk_fast.study import keys
from nlfk_fast.study.messages import models_of_kind
from nlfk_fast.study.schema import Study

StudyLike = Study | str | PathLike[str]

_FILE_KEYS = ("file", "site", "cases")


def load(path: str | PathLike[str]) -> Study:
    """Read and validate a study file. Paths in it are relative to the file that holds them."""
    tables = _tables(files.locate(Path(path)).resolve(), ())
    try:
        return Study(**tables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_study(study: StudyLike) -> Study:
    """A study, loaded first if it is a path."""
    return study if isinstance(study, Study) else load(study)


def names_file(key: str) -> bool:
    """Whether a key, dotted or not, takes a path."""
    return key.rpartition(".")[2] in _FILE_KEYS


def _tables(path: Path, extended: tuple[Path, ...]) -> dict[str, Any]:
    if path in extended:
        raise InputError(f"{path} extends itself by way of {extended[-1].name}; remove one extends")
    try:
        tables = _anchored(tomllib.loads(files.read_text(path)), path.parent)
    except tomllib.TOMLDecodeError as error:
        hint = " In a Windows path, use / or 'single quotes'." if "\\" in str(error) or "hex" in str(error) else ""
        raise InputError(f"{path} is not valid TOML: {error}; correct that line.{hint}") from None
    if "optimize" in tables and "optimise" not in tables:
        tables["optimise"] = tables.pop("optimize")
    if (parent := tables.pop("extends", None)) is None:
        return tables
    if not isinstance(parent, str) or (found := files.find(path.parent / parent)) is None:
        raise InputError(f"{path} extends {parent!r}, which does not exist; name a study file, relative to this one")
    return _merged(_tables(found.resolve(), (*extended, path)), tables)


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """The tables with every path made absolute."""
    if isinstance(value, dict):
        return {name: _anchored(inner, folder, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(inner, folder, key) for inner in value]
    if isinstance(value, str) and names_file(key):
        path = folder / Path(value).expanduser()
        return str(files.find(path) or path)
    return value


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. A table of another `kind` keeps only the keys that the two kinds can share."""
    if changes.get("kind", base.get("kind")) != base.get("kind"):
        base = {key: value for key, value in base.items() if key in _keys_of(changes["kind"]) and key != "theory"}
    merged = dict(base)
    for key, value in changes.items():
        if (rival := keys.rival(("", key))) and rival[-1] not in changes:
            merged.pop(str(rival[-1]), None)
        old = base.get(key)
        merged[key] = _merged(old, value) if isinstance(old, dict) and isinstance(value, dict) else value
    return merged


def _keys_of(kind: Any) -> set[str]:
    return {key for model in models_of_kind(Study.model_fields["wave"].annotation, kind) for key in model.model_fields}
