"""Maps over wave height and period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nlfk_fast import site
from nlfk_fast.errors import InputError
from nlfk_fast.jobs.best import best
from nlfk_fast.plots import style
from nlfk_fast.plots.cells import FAILURES, Cells, colour_bar, colouring
from nlfk_fast.plots.result import Result, ResultLike, capital, words
from nlfk_fast.site.matrix import HEIGHT, capped, flagged_shares

Limits = Mapping[str, float | str] | None

MOST_COMPARED = 4


def control_map(
    result: ResultLike | Mapping[str, ResultLike], columns: Sequence[str] | None = None, *, limits: Limits = None
) -> Figure:
    """Maps over wave height and period: by default of power, motion, and the PTO's stiffness and damping.

    A sweep over PTO settings shows each wave's best one within `limits`, as `nlfk_fast.best` finds it. Several
    results, given by name, are drawn one above the other on the same colour scales.
    """
    named = result if isinstance(result, Mapping) else {"": result}
    compared = {
        ", ".join(filter(None, [str(name), part])): one
        for name, given in named.items()
        for part, one in _by_wave(Result(given), limits).items()
    }
    if not compared:
        raise InputError('there is no result to map; give one, or several by name as {"linear": ..., "nonlinear": ...}')
    results = list(compared.values())
    shown = _usual_columns(results) if columns is None else results[0].checked(columns)
    for one in results:
        one.checked(shown)
    for column in shown:
        if len(units := {one.unit(column) for one in results} - {"SI"}) > 1:
            raise InputError(f"{column} is in {' and '.join(sorted(units))}, which share no scale; map each apart")
    alone = list(compared) == [""]
    across = len(shown) if not alone or len(shown) <= 3 else (len(shown) + 1) // 2
    rows = -(-len(shown) // across) if alone else len(results)
    figure, grid = style.panels(rows, across, size=(4.6, 3.4) if alone else (3.0, 2.8), sharex=True, sharey=True)
    handles = []
    for i, column in enumerate(shown):
        scale, colours = colouring(results, column)
        stack = grid.ravel()[i : i + 1] if alone else grid[:, i]
        for axes, one in zip(stack, results, strict=True):
            cells = Cells(one, *(one.sea_axes or ()))
            painted, keys = cells.paint(axes, scale, colours)
            handles += keys + _marks(cells, axes, column)
        colour_bar(list(stack), painted, scale, "right" if alone else "top")
    _finish(figure, grid, list(compared), len(shown) if alone else grid.size, handles)
    return figure


def power_matrix(result: ResultLike, *, rated_power: float | str | None = None, limits: Limits = None) -> Figure:
    """Mean power and capture width for each sea state, as `site.power_matrix` tabulates them.

    It takes a result over irregular seas, or a matrix from `site.power_matrix` or `site.read_matrix`. Seeds are
    averaged, and `rated_power` caps the power alone. PTO settings and `limits` are treated as in `control_map`.
    """
    if isinstance(result, pd.DataFrame) and result.index.name == HEIGHT:
        power = capped(result, rated_power).melt(
            value_name=result.attrs.get("column") or "mean_power", ignore_index=False
        )
        shown, shares = [power.columns[-1]], flagged_shares(result)
        if shares is not None:
            power["flags"] = np.where(shares.ravel("F") != 0, "flagged_runs", "")
        compared = {"": Result(power.reset_index())}
    else:
        given = Result(result)
        shown = [name for name in ("mean_electrical_power", "mean_power") if name in given][:1] or ["mean_power"]
        shown += ["capture_width"] * ("capture_width" in given)
        parts = _by_wave(given, limits, pooled=["wave_seed"])
        compared = {name: _tabulated(one, shown, rated_power) for name, one in parts.items()}
    return _matrices(compared, shown)


def energy_by_sea_state(cells: Mapping[str, Sequence[Any]]) -> Figure:
    """Where a year's hours and energy lie, from the `attrs["cells"]` of `annual_energy`."""
    table = pd.DataFrame(cells).rename(columns={"hours": "time_in_a_year"})
    table["annual_energy"] = 1000 * table.pop("energy_kwh").astype(float)
    table["flags"] = np.where(table.pop("flagged"), "flagged_runs", "")
    table.attrs["units"] = {"time_in_a_year": "h", "annual_energy": "Wh"}
    return _matrices({"": Result(table)}, ["time_in_a_year", "annual_energy"], axes=tuple(table.columns[1::-1]))


def _matrices(compared: Mapping[str, Result], shown: Sequence[str], axes: Sequence[str] = ()) -> Figure:
    """A row of maps for each result, with the values written in the cells. `axes` default to period and height."""
    results, handles = list(compared.values()), []
    figure, grid = style.panels(len(results), len(shown), size=(6.2, 4.2), sharex=True, sharey=True)
    for column, stack in zip(shown, grid.T, strict=True):
        scale, colours = colouring(results, column)
        for panel, one in zip(stack, results, strict=True):
            cells = Cells(one, *(axes or one.sea_axes or ()))
            painted, keys = cells.paint(panel, scale, colours)
            cells.write(panel, painted, scale)
            handles += keys
        colour_bar(list(stack), painted, scale)
    _finish(figure, grid, list(compared), grid.size, handles)
    return figure


def at_best_settings(result: Result, limits: Limits = None) -> Result:
    """The best of the swept settings, for each combination of everything else."""
    kept = [name for name in result.axes if not result.is_setting(name)]
    if kept == result.axes and limits is None:
        return result
    return Result(best(result.frame(), limits, by=kept))


def other_axes(result: Result, pooled: Sequence[str] = ()) -> list[str]:
    """What was swept besides wave height and period."""
    return [name for name in result.axes if name not in (*(result.sea_axes or ()), *pooled)]


def _by_wave(result: Result, limits: Limits, pooled: Sequence[str] = ()) -> dict[str, Result]:
    """Tables with a row for each wave, named after the values of any other swept keys."""
    if not result.sea_axes:
        raise InputError("the result has no wave height and period to map over; give one from sweep or optimise")
    result = at_best_settings(result, limits)
    if not (others := other_axes(result, pooled)):
        return {"": result}
    groups = result.table.groupby(others, sort=False, dropna=False)
    if groups.ngroups > MOST_COMPARED:
        raise InputError(
            f"the result has {groups.ngroups} rows for a wave, which differ in {', '.join(others)}, and a picture "
            f"compares {MOST_COMPARED} at most; select some rows first"
        )

    def name(column: str, value: Any) -> str:
        text = result.scale(column).text(value)
        return text if column == "hydrodynamics_froude_krylov" else f"{words(column)} {text}"

    return {", ".join(map(name, others, values)): Result(result.frame(rows)) for values, rows in groups}


def _usual_columns(results: list[Result]) -> list[str]:
    """Power and motion, then the settings that were chosen. With a fixed PTO, more of the motion instead."""
    first = results[0]
    chosen = [name for one in results for name in one.inputs if one.is_setting(name) and one.varies(name)]
    chosen.sort(key=lambda name: not name.endswith("_stiffness"))
    more = [f"{dof}_peak" for dof in first.dofs] + [f"{pto}_force_peak" for pto in first.ptos] + ["capture_width"]
    wanted = dict.fromkeys([*[first.power] * bool(first.ptos), *first.motions(first.limits()), *(chosen or more)])
    shown = [name for name in wanted if all(name in one and one.numeric(name) for one in results)]
    return shown[: 6 if chosen else 4] or first.checked(first.power)


def _marks(cells: Cells, axes: Any, column: str) -> list[Any]:
    """Where a limit or a bound of this column decided the setting."""
    result = cells.result
    ran = np.isfinite(result.values(column))
    marks = [
        (result.marked("binding_limits", column), "held back by its limit", "o"),
        (result.marked("on_bound", column), "at the end of its range", "D"),
    ]
    return [key for rows, label, marker in marks if (key := cells.mark(axes, rows & ran, label, marker))]


def _tabulated(result: Result, columns: list[str], rated_power: float | str | None) -> Result:
    """A row for each sea state. It fails if any of its runs did, and has the flags of them all."""
    matrices = {
        column: site.power_matrix(result.frame(), column=column, rated_power=None if i else rated_power).stack(
            future_stack=True
        )
        for i, column in enumerate(columns)
    }
    table, order = pd.DataFrame(matrices).reset_index(), ["ok", "unsettled", *FAILURES]
    severity = pd.Series(result.status).map(order.index, na_action="ignore")
    period, height = (result.table[name].astype(np.float32) for name in result.sea_axes or ())
    worst = severity.groupby([height, period]).max().unstack().fillna(0).to_numpy(int)
    table["status"] = np.array(order)[worst.ravel()]
    if "flags" in result:
        flags = result.table["flags"].astype(object).fillna("").astype(str).groupby([height, period]).agg(",".join)
        table["flags"] = flags.unstack().fillna("").to_numpy().ravel()
    return Result(result.frame(table))


def _finish(figure: Figure, grid: Any, names: list[str], used: int, handles: list[Any]) -> None:
    for axes in grid.flat:
        axes.label_outer()
    for spare, above in zip(grid.flat[used:], grid.flat[used - grid.shape[1] :], strict=False):
        spare.remove()
        above.tick_params(labelbottom=True)
    for name, axes in zip(names, grid[:, 0], strict=False):
        place = {"xy": (0, 0.5), "xycoords": axes.yaxis.label, "xytext": (-4, 0), "textcoords": "offset points"}
        axes.annotate(capital(name), rotation=90, ha="right", va="center", weight="bold", **place)
    style.legend_below(figure, handles, 5)
