"""Opening results: Parquet or CSV, finished or in progress, of any format version so far."""

import contextlib
import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from nlfk_fast import files
from nlfk_fast.csv_text import unguarded
from nlfk_fast.errors import InputError, warn
from nlfk_fast.results import tables
from nlfk_fast.results.origin import file_digest
from nlfk_fast.results.parts import Parts, joined, read_parquet

if TYPE_CHECKING:
    import pandas as pd

TEXT_TYPES = ("string", "large_string", "string_view")
"""Arrow's names for text."""


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def sidecar(path: Path) -> Path:
    """Where a CSV result keeps its description."""
    return path.with_name(f"{path.name}.json")


def _beside(path: Path) -> dict[str, Any] | None:
    """A CSV file's sidecar, unless the file has been changed since."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(sidecar(path).read_bytes())
        if stored["sha256"] == file_digest(path):
            return stored
    return None


def description_of(path: Path) -> dict[str, Any] | None:
    """What a finished result says of itself, without reading its rows. None for any other file."""
    if is_csv(path):
        return (_beside(path) or {}).get("description")
    with contextlib.suppress(OSError, ValueError, KeyError, pa.ArrowException):
        return json.loads((pq.read_metadata(path.absolute()).metadata or {})[tables.METADATA_KEY.encode()])
    return None


def read_result(path: str | PathLike[str]) -> "pd.DataFrame":
    """Open a result of this or any earlier release, Parquet or CSV, with its description in `attrs`.

    While a run is going on, or after it was stopped, this gives the rows that are finished, and
    `attrs["unfinished"]` counts the cases that are not.
    """
    given = files.expanded(path)
    in_folder = given.suffix == ".parts" and not given.is_file()
    output = given.with_suffix("") if in_folder else given
    result = _unfinished(output) if in_folder or not output.exists() else None
    if result is None:
        result = _finished(files.locate(output))
    if (version := result.attrs.get("format_version", 0)) > tables.FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this release reads up to {tables.FORMAT_VERSION}; "
            "upgrade with: pip install --upgrade nlfk_fast"
        )
    return result


def _unfinished(output: Path) -> "pd.DataFrame | None":
    """None if there is no run, or if it ends while it is read."""
    parts = Parts(output.resolve())
    about, stretches, found = parts.description(), parts.stretches(), []
    for stretch in stretches:
        try:
            found.append(read_parquet(parts.path(stretch)))
        except FileNotFoundError:
            return None
        except (OSError, pa.ArrowException):
            warn(f"{parts.path(stretch)} is damaged and was left out; the same command will run its cases again.")
    if about is None or not found:
        if parts.folder.is_dir() and not output.exists():
            raise InputError(f"no case of {output} has finished yet; try again in a moment")
        return None
    about["unfinished"] = about["cases"] - sum(map(len, found))
    return tables.frame(tables.described(joined(found), about))


def _finished(path: Path) -> "pd.DataFrame":
    if is_csv(path):
        return _csv(path)
    try:
        table = read_parquet(path)
    except (OSError, pa.ArrowException) as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(
            f"{path} cannot be read as Parquet ({reason}); name a result, or run its study again"
        ) from None
    # A result that has been through pandas keeps its description under pandas' key alone.
    stored = table.schema.metadata or {}
    about = stored.get(tables.METADATA_KEY.encode()) or stored.get(b"PANDAS_ATTRS", b"{}")
    result = tables.frame(table)
    result.attrs = json.loads(about)
    return result


def _csv(path: Path) -> "pd.DataFrame":
    from pyarrow import csv

    from nlfk_fast.tables.plain import read_columns

    if (stored := _beside(path)) is None:
        # It may have been through a spreadsheet.
        result = read_columns(path)
        words = [name for name in ("flags", "reason") if name in result]
        result[words] = result[words].astype(object).where(result[words].notna(), "")
        return result
    types = stored["types"]
    texts = [name for name, kind in types.items() if kind in TEXT_TYPES]
    # Counts and truths are left to be inferred, since counts with gaps were written as floats.
    floats = [name for name, kind in types.items() if kind in ("double", "float", "null")]
    with pa.OSFile(str(path)) as stream:
        table = csv.read_csv(
            stream,
            csv.ReadOptions(use_threads=False, column_names=list(types), skip_rows_after_names=1),
            csv.ParseOptions(newlines_in_values=True),
            csv.ConvertOptions(
                column_types=dict.fromkeys(texts, pa.string()) | dict.fromkeys(floats, pa.float64()), null_values=[""]
            ),
        )
    result = tables.frame(table)
    for name in texts:
        result[name] = result[name].map(unguarded)
    result.attrs = stored["description"]
    return result
