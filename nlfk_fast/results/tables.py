"""Columns as an Arrow table that describes itself, and as the DataFrame that users get."""

import importlib.metadata
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from nlfk_fast.outcomes import flag_words, status_words
from nlfk_fast.study.schema import Study
from nlfk_fast.study.units import unit_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
METADATA_KEY = "nlfk_fast"
VERSION = importlib.metadata.version("nlfk_fast")


def _finite(value: Any) -> Any:
    """JSON has no infinity, so it is written as the text that a study accepts for it."""
    if isinstance(value, dict):
        return {key: _finite(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_finite(inner) for inner in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def description(kind: str, study: Study, names: list[str]) -> dict[str, Any]:
    """What a result says of itself."""
    return {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "kind": kind,
        "study": _finite(study.tables()),
        "units": {name: unit_of(name, study) for name in names},
    }


def numbers(values: np.ndarray) -> pa.Array:
    """With NaN as null. `pa.array` would import pandas, which takes a fifth of a short run."""
    values = np.ascontiguousarray(values)
    known = values == values
    valid = None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, pa.py_buffer(data)])


def texts(values: Iterable[str]) -> pa.Array:
    """Likewise without pandas."""
    encoded = [value.encode() for value in values]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(encoded), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))])


def _words(codes: np.ndarray, spell: Any) -> pa.Array:
    present = np.flatnonzero(np.bincount(codes))
    return texts(spell(present)).take(numbers(np.searchsorted(present, codes)))


def _array(name: str, values: np.ndarray) -> pa.Array:
    if name in ("status", "flags") and values.dtype.kind == "i":
        return _words(values, status_words if name == "status" else flag_words)
    if values.dtype.kind in "biuf":
        return numbers(values)
    # A key swept over words, lists or a mix of kinds is stored as text, whichever values this part has.
    return texts(value if isinstance(value, str) else json.dumps(value) for value in values)


def arrow_table(columns: Mapping[str, np.ndarray]) -> pa.Table:
    """Status and flags become words, and NaN becomes null."""
    return pa.table({name: _array(name, values) for name, values in columns.items()})


def described(table: pa.Table, about: Mapping[str, Any]) -> pa.Table:
    """With its description under our own key, and under the one from which pandas fills `attrs`."""
    return table.replace_schema_metadata({METADATA_KEY: json.dumps(about), "PANDAS_ATTRS": json.dumps(about)})


def frame(table: pa.Table) -> "pd.DataFrame":
    """As `pandas.read_parquet` would give it, with the description in `attrs`."""
    result = table.to_pandas(use_threads=False)
    result.attrs = json.loads((table.schema.metadata or {}).get(METADATA_KEY.encode(), b"{}"))
    return result


def result_frame(kind: str, study: Study, columns: Mapping[str, np.ndarray]) -> "pd.DataFrame":
    return frame(described(arrow_table(columns), description(kind, study, list(columns))))
