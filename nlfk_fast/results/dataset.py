"""A result as an xarray Dataset."""

import json
import math
import re
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.errors import InputError, import_extra, warn
from nlfk_fast.results.reading import read_result
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.schema import Study
from nlfk_fast.study.units import unit_of

if TYPE_CHECKING:
    import xarray

TABLE_ROW = "table_row"
_SPARSEST, _FEW_CELLS = 20, 10_000
"""Rows that lie anywhere would fill a grid too thinly: in over so many cells for each row, and over so many in all."""
_PLAIN_UNIT = re.compile(rf"(wave|{'|'.join(RIGID_DOFS)})(_.*)?|time|elevation|capture_width|case|runs|.*power")
"""Columns whose unit does not hang on whether a PTO or a joint slides or turns."""


def to_xarray(result: pd.DataFrame | str | PathLike[str]) -> "xarray.Dataset":
    """A result with a dimension for each swept key, or for `time`, and `units` on every variable.

    A table of cases is the one dimension `table_row`, with its keys as coordinates. Cells with no row hold NaN or
    "". The description is in `attrs`, with its tables as JSON, so that `to_netcdf` works. Needs the extra `xarray`.
    """
    xarray = import_extra("xarray", "xarray", "to_xarray")
    table, about = _table(result)
    inputs = _inputs(table)
    dimensions = _dimensions(table, about, inputs)
    table = _without_repeats(table, dimensions)
    if dimensions is None or (dimensions and table.duplicated(dimensions).any()) or (not dimensions and len(table) > 1):
        table["row"], dimensions = np.arange(len(table)), ["row"]
    whole = _whole_grid(about) if about.get("unfinished") else {}
    axes = {name: pd.Index([*whole.get(name, ()), *table[name].unique()]).unique() for name in dimensions}
    places = {name: axis.get_indexer(table[name]) for name, axis in axes.items()}
    units = _units(table, about)

    def variable(name: str, over: list[str]) -> tuple[list[str], np.ndarray, dict[str, str]]:
        shape = tuple(len(axes[one]) for one in over)
        cells = np.ravel_multi_index([places[one] for one in over], shape) if over else np.zeros(len(table), int)
        return over, _spread(table[name], cells, math.prod(shape)).reshape(shape), units[name]

    coordinates = {name: ([name], _plain(axis.to_series()), units[name]) for name, axis in axes.items()}
    for name in (name for name in inputs if name not in axes and not _chosen(name, about)):
        # An input that is fixed, or that follows from one dimension, is a coordinate.
        for over in ([], *([one] for one in dimensions if len(dimensions) > 1 or one == TABLE_ROW)):
            if len(table[[*over, name]].drop_duplicates()) == (table[over[0]].nunique() if over else 1):
                coordinates[name] = variable(name, over)
                break
    variables = {name: variable(name, dimensions) for name in table if name not in coordinates}
    told = {key: value for key, value in about.items() if key != "units" and value is not None}
    return xarray.Dataset(variables, coordinates, {key: _attribute(value) for key, value in told.items()})


def _table(result: object) -> tuple[pd.DataFrame, dict[Any, Any]]:
    if not isinstance(result, pd.DataFrame | str | PathLike):
        raise InputError(f"a result is a DataFrame or the path of one, not {type(result).__name__}")
    given = result if isinstance(result, pd.DataFrame) else read_result(result)
    if given.empty:
        raise InputError("the result has no rows, so it has no grid; select some that exist")
    about = dict(given.attrs)
    if given.index.name and given.columns.name:
        given = given.melt(value_name=about.get("column") or "mean_power", ignore_index=False).infer_objects()
    table = given.reset_index(drop=not any(given.index.names)).rename(columns=str)
    # pandas copies `attrs` at every step, and a study is not small.
    table.attrs = {}
    if "case" in table and about.get("kind") != "best":
        table = table.sort_values("case", kind="stable")
    return table, about


def _inputs(table: pd.DataFrame) -> list[str]:
    """Those of a sweep come before its status. An analysis is over waves, or over poses."""
    names = list(table)
    if "status" in names:
        return [name for name in names[: names.index("status")] if name != "case" and not name.startswith("Unnamed")]
    return [] if "time" in names else [name for name in names if name.startswith("wave_") or name in RIGID_DOFS]


def _chosen(column: str, about: Mapping[str, Any]) -> bool:
    """Whether an input is an answer: one that `optimise` or `best` may have picked."""
    if about.get("kind") == "best":
        return not column.startswith(keys.NOT_CHOSEN)
    varied = ((about.get("study") or {}).get("optimise") or {}).get("vary", ())
    return about.get("kind") == "optimise" and (column in map(keys.column, varied) or column.startswith("pto_"))


def _dimensions(table: pd.DataFrame, about: Mapping[str, Any], inputs: list[str]) -> list[str] | None:
    """The swept keys, and any other inputs that it takes to tell rows apart. None if the rows fill no grid."""
    if "time" in table:
        return ["time"]
    kind = about.get("kind")
    sweep = dict((about.get("study") or {}).get("sweep") or {}) if kind in ("sweep", "optimise", "best") else {}
    tabled = sweep.pop("cases", None) and "case" in table and kind != "best"
    found = [
        name for name in map(keys.column, sweep) if name in table and not (kind == "best" and _chosen(name, about))
    ]
    if tabled:
        sizes = [
            one["count"] if isinstance(one, dict) else len(one) if isinstance(one, list) else 1
            for one in sweep.values()
        ]
        table[TABLE_ROW] = table["case"] // math.prod(map(int, sizes))
        found.insert(0, TABLE_ROW)

    def distinct(names: list[str]) -> int:
        return table.groupby(names, dropna=False).ngroups if names else 1

    swept, count = len(found), distinct(found)
    others = [name for name in inputs if name not in found and table[name].notna().all()]
    for name in sorted(others, key=lambda name: (not name.startswith(keys.NOT_CHOSEN), table[name].nunique())):
        if count < len(table) and (more := distinct([*found, name])) > count:
            found, count = [*found, name], more
    cells = math.prod(table[name].nunique() for name in found)
    return None if len(found) > swept and cells > max(_SPARSEST * len(table), _FEW_CELLS) else found


def _without_repeats(table: pd.DataFrame, dimensions: list[str] | None) -> pd.DataFrame:
    """A value that is listed twice in a sweep gives the same row twice."""
    if dimensions and "case" in table and table.duplicated(dimensions).any():
        return table[~table.drop(columns="case").duplicated()].copy()
    return table


def _whole_grid(about: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The numbers that an unfinished run will have swept, so that its Dataset has its final shape."""
    try:
        grid = Grid(Study(**about["study"]))
    except InputError:
        return {}
    axes = grid.axes[1:] if (tabled := "cases" in grid.study.sweep) else grid.axes
    found = {keys.column(key): values for axis in axes for key, values in axis.items() if values.dtype != object}
    return found | ({TABLE_ROW: np.arange(grid.shape[0])} if tabled else {})


def _units(table: pd.DataFrame, about: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    stated, found = about.get("units") or {}, dict[str, dict[str, str]]()
    bare = Study(body=[{"mass": 1.0, "cog": [0, 0, 0], "dofs": []}])
    for name in table:
        if name in stated:
            found[name] = {"units": stated[name]}
        elif name in ("row", TABLE_ROW) or table[name].dtype.kind not in "iuf":
            found[name] = {"units": ""}
        else:
            found[name] = {"units": unit_of(name, bare)} if _PLAIN_UNIT.fullmatch(name) else {}
    if not stated and "kind" not in about and (unknown := [name for name, unit in found.items() if not unit]):
        warn(f"The result has lost its description, so there are no units for {', '.join(unknown)}.")
    return found


def _plain(column: pd.Series) -> np.ndarray:
    """In a type that NetCDF has."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else np.asarray(column.to_numpy())
    return column.astype(object).where(column.notna(), "").map(str).to_numpy(object)


def _spread(column: pd.Series, cells: np.ndarray, count: int) -> np.ndarray:
    values = _plain(column)
    if np.bincount(cells, minlength=count).all():
        grid = np.empty(count, values.dtype)
    else:
        grid = np.full(count, "", object) if values.dtype == object else np.full(count, np.nan)
    grid[cells] = values
    return grid


def _attribute(value: object) -> object:
    return (
        value
        if isinstance(value, str | int | float) and not isinstance(value, bool)
        else json.dumps(value, default=str)
    )
