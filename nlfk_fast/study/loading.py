"""Reading a study file, with the studies that it extends."""

import math
import re
import tomllib
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from nlfk_fast import files
from nlfk_fast.errors import InputError, warn
from nlfk_fast.study import keys
from nlfk_fast.study.keys import flattened, sweep_keys
from nlfk_fast.study.messages import models_of_kind
from nlfk_fast.study.schema import Study

StudyLike = Study | str | PathLike[str]

_FILE_KEYS = ("file", "site", "cases")
_WINDOWS_PATH = "in a Windows path, use / or 'single quotes'"
_SLIPS = {
    r"\\": _WINDOWS_PATH,
    "[\u2018\u2019\u201c\u201d]": 'use straight quotation marks, "',
    r"=\s*[-+]?\d+,\d+\s*$": "write a decimal point, and no thousands marks",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "give a decimal point a digit on each side, as in 0.5 or 2.0",
    r"=\s*(True|False|Inf)\b": "write true, false and inf in lower case",
    r"=\s*[-+]?[\d.]+ +[A-Za-z]": 'write a bare number in SI units, or an angle in quotation marks: "60 deg"',
    r"=\s*(?!(true|false|inf)\b)[A-Za-z]": "put text in quotation marks",
}


def load(path: str | PathLike[str]) -> Study:
    """Read and validate a study file. Paths in it are relative to the file that holds them."""
    tables = _tables(files.locate(Path(path)).resolve(), ())
    try:
        study = Study(**tables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for message in unit_doubts(study).values():
        warn(message)
    return study


def unit_doubts(study: Study) -> dict[str, str]:
    """By key, the slips of units that show without a look at the hulls. A job looks for the rest."""
    heading, density, gravity, doubts = study.wave.heading, study.water.density, study.water.gravity, {}
    if abs(heading) > 2.01 * math.pi:
        doubts["wave.heading"] = f'is {heading:g} rad, over a whole turn; for degrees, write "{heading:g} deg".'
    if 0.9 < density < 1.1:
        doubts["water.density"] = f"is {density:g} kg/m3, as light as air; for water, write {1000 * density:g}."
    if gravity > 30:
        doubts["water.gravity"] = f"is {gravity:g} m/s2; give every key in metres, with a gravity of 9.81."
    return {key: f"{key} {doubt}" for key, doubt in doubts.items()}


def as_study(study: StudyLike) -> Study:
    """A study, loaded first if it is a path."""
    return study if isinstance(study, Study) else load(study)


def names_file(key: str) -> bool:
    """Whether a key, dotted or not, takes a path."""
    return key.rpartition(".")[2] in _FILE_KEYS and not re.search(r"\.(parameters|states)\.\w+$", key)


def with_files(value: Any, change: Callable[[str, str], Any], key: str = "") -> Any:
    """Tables with each path replaced by `change(dotted key, path)`."""
    if isinstance(value, dict):
        return {name: with_files(inner, change, f"{key}.{name}".lstrip(".")) for name, inner in value.items()}
    if isinstance(value, list):
        return [with_files(inner, change, key) for inner in value]
    return change(key, value) if isinstance(value, str) and names_file(key) else value


def _tables(path: Path, extended: tuple[Path, ...]) -> dict[str, Any]:
    if path in extended:
        raise InputError(f"{path} extends itself by way of {extended[-1].name}; remove one extends")
    tables = _anchored(_parsed(path), path)
    if "optimize" in tables and "optimise" not in tables:
        tables["optimise"] = tables.pop("optimize")
    # Quoted or not, a dotted key must meet its like in the study that it extends.
    if "sweep" in tables:
        tables["sweep"] = sweep_keys(tables["sweep"])
    if isinstance(optimise := tables.get("optimise"), dict) and "vary" in optimise:
        optimise["vary"] = flattened(optimise["vary"])
    if (parent := tables.pop("extends", None)) is None:
        return tables
    if not isinstance(parent, str) or not parent:
        raise InputError(f'{path}: extends = {parent!r} cannot be used; name one study file, such as "base.toml"')
    if (found := files.find(_path(parent, path, "extends"))) is None:
        raise InputError(f"{path} extends {parent!r}, which does not exist; name a study file, relative to this one")
    return _merged(_tables(found.resolve(), (*extended, path)), tables)


def _parsed(path: Path) -> dict[str, Any]:
    text = files.read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        # Text that is copied from a web page or a PDF brings spaces that look plain and are not.
        text = re.sub(r"[^\S\n]", " ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fault = str(error)
    except (ValueError, RecursionError):
        raise InputError(f"{path} has a number or a nest of brackets that is too long to read; correct it") from None
    number = re.search(r"at line (\d+)", fault)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    remedy = next(
        (remedy for slip, remedy in _SLIPS.items() if re.search(slip, line.partition("#")[0])), "correct that line"
    )
    raise InputError(f"{path} is not valid TOML: {fault}{f' in {line[:60]!r}' if line else ''}; {remedy}")


def _path(typed: str, study: Path, key: str) -> Path:
    if not typed:
        raise InputError(f"{study}: {key} is empty; name a file, or leave the key out")
    if re.search(r"[\x00-\x1f]", typed):  # TOML has made a line end of the \n in "bem\new.nc".
        raise InputError(f"{study}: {key} = {typed!r} has a backslash that TOML reads as a code; {_WINDOWS_PATH}")
    return study.parent / files.expanded(typed)


def _anchored(tables: dict[str, Any], study: Path) -> dict[str, Any]:
    """The tables with every path made absolute."""

    def absolute(key: str, typed: str) -> str:
        path = _path(typed, study, key)
        return str(files.find(path) or path)

    ptos = tables.get("pto")
    for pto in ptos if isinstance(ptos, list) else [ptos]:
        if isinstance(pto, dict) and isinstance(law := pto.get("law"), str) and ":" in law:
            pto["law"] = f"{absolute('law', law.rpartition(':')[0])}:{law.rpartition(':')[2]}"
    return with_files(tables, absolute)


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
