"""Time series: of a simulation, a free decay or a prescribed motion."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.plots import style
from nlfk_fast.plots.result import Result, ResultLike, capital, largest_of, listed, words

_MOST_STRETCHES = 4000


def time_series(series: ResultLike, columns: Sequence[str] | None = None) -> Figure:
    """Wave, motion, forces and power against time, or the `columns` named, with a panel for each unit.

    To look closer, pass a part of the series: `series.query("time > 100")`.
    """
    result = Result(series)
    if "time" not in result:
        raise InputError("the result has no column time, so it is not a time series; give one from simulate")
    groups = _usual(result) if columns is None else _by_unit(result, result.checked(columns), "")
    if not groups:
        raise InputError("the series has nothing to draw but time; give one from simulate")
    figure, grid = style.panels(len(groups), 1, size=(10, 1.8 if len(groups) > 2 else 2.5), sharex=True)
    figure.suptitle(_title(result), fontsize=12)
    time = result.values("time")
    for axes, (name, group) in zip(grid[:, 0], groups, strict=True):
        largest = max(largest_of(result.values(column)) for column in group.values())
        for label, column in group.items():
            scale = result.scale(column, largest)
            values = result.values(column) * scale.factor
            rows, colour = _extremes(values), {"color": "#999999"} if column == "elevation" else {}
            axes.plot(time[rows], values[rows], "-" if len(time) > 1 else "o", lw=1.2, label=label, **colour)
        title = capital(words(column) if len(group) == 1 else name)
        axes.set_ylabel(f"{title}\n[{scale.unit}]".removesuffix("\n[]").strip())
        axes.margins(x=0)
        if len(group) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    grid[-1, 0].set_xlabel("Time [s]")
    figure.align_ylabels()
    return figure


def _by_unit(result: Result, columns: Sequence[str], name: str) -> list[tuple[str, dict[str, str]]]:
    """Panels: the name of each, and its columns by their labels."""
    groups: dict[str, dict[str, str]] = {}
    for column in (column for column in columns if column in result):
        unit = result.unit(column)
        groups.setdefault(column if unit == "SI" else unit, {})[words(column)] = column
    return [(name, group) for group in groups.values()]


def _usual(result: Result) -> list[tuple[str, dict[str, str]]]:
    moving = [name for name in ("elevation", *result.dofs) if name in result and result.values(name).any()]
    groups = _by_unit(result, moving or ["elevation", *result.dofs], "motion")
    if "decay" in result.attrs:
        return groups
    compared = result.ending("_nonlinear_force")
    driven = {pto["name"]: pto["dof"] for pto in result.tables.get("pto", ()) if pto["dof"]}
    for dof in compared or list(dict.fromkeys(driven.values()))[:2] or result.moving[-1:]:
        forces = {
            words(name.removeprefix(f"{dof}_").removesuffix("_force")): name
            for name in result.table
            if name.endswith("_force") and name.removesuffix("_force") not in result.ptos
            if max((one for one in result.dofs if name.startswith(f"{one}_")), key=len, default="") == dof
        }
        forces |= {words(name): f"{name}_force" for name, own in driven.items() if own == dof}
        if forces := {label: name for label, name in forces.items() if name in result and result.values(name).any()}:
            groups.append((f"load on {words(dof)}", forces))
    groups += _by_unit(result, [] if driven else [f"{name}_force" for name in result.ptos if not compared], "PTO force")
    groups += _by_unit(result, [f"{name}_tension" for name in result.ending("_tension")], "tension")
    return groups + _by_unit(result, ["power", "electrical_power"] if result.ptos else [], "power")


def _title(result: Result) -> str:
    if (decay := result.attrs.get("decay")) is not None:
        found = decay["period"] and f": period {decay['period']:.3g} s, damping ratio {decay['damping_ratio']:.3f}"
        return f"Free decay in {words(decay['dof'])}{found or ''}"
    if (difference := result.attrs.get("difference")) is not None:
        parts = [f"{100 * share:.1f} % in {words(dof)}" for dof, share in difference.items() if share is not None]
        return "Froude-Krylov loads along a prescribed motion" + (f" differ by {', '.join(parts)}" if parts else "")
    summary = result.attrs.get("summary") or {}
    parts = [f"mean power {result.scale('power').text(summary['mean_power'])}"] if summary.get("mean_power") else []
    parts += [listed(summary[key]) for key in ("status", "flags") if summary.get(key)]
    return capital("; ".join(part for part in parts if part != "ok"))


def _extremes(values: Floats) -> Integers:
    """The rows to draw: all, or in a long series the least and the greatest of each stretch."""
    length = len(values) // _MOST_STRETCHES
    if length < 4:
        return np.arange(len(values))
    stretches = values[: len(values) // length * length].reshape(-1, length)
    starts = length * np.arange(len(stretches))
    ends = [0], starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), range(stretches.size, len(values))
    return np.unique(np.concatenate(ends)).astype(np.int64)
