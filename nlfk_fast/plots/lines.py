"""Sweeps that are no map: one row, one or two keys as lines, and the effect of each of many keys."""

from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nlfk_fast.plots import style
from nlfk_fast.plots.cells import FAILURES, Direction
from nlfk_fast.plots.result import Result, capital, listed, words

_SIGNS = dict(zip(FAILURES, "|Px+", strict=True))


def family_colours(count: int, ordered: bool) -> list[Any]:
    """Shades in order for the values of a number, and distinct colours for words or a pair."""
    if ordered and count > 2:
        return list(colormaps["viridis"](np.linspace(0, 0.88, count)))
    return [style.COLOURS[i % len(style.COLOURS)] for i in range(count)]


def families(result: Result, column: str | None) -> list[tuple[np.ndarray, dict[str, Any]]]:
    """The rows of each value of a column, with the colour and label of their line."""
    if column is None:
        return [(np.arange(len(result.table)), {"color": style.COLOURS[0]})]
    groups, scale = result.table.groupby(column).indices, result.scale(column)
    return [
        (np.asarray(rows), {"color": colour, "label": f"{words(column)} {scale.text(value)}"})
        for (value, rows), colour in zip(
            groups.items(), family_colours(len(groups), result.numeric(column)), strict=True
        )
    ]


def mark_failures(axes: Any, result: Result, places: np.ndarray) -> list[Any]:
    """Signs along the foot of the axes, where cases have no result."""
    handles = []
    for status, sign in _SIGNS.items():
        if len(at := np.unique(places[result.status == status])):
            look = {"color": "#555555", "label": FAILURES[status][0], "transform": axes.get_xaxis_transform()}
            handles += axes.plot(at, np.full(len(at), 0.03), sign, ms=6, scaley=False, **look)
    return handles


def _shown(result: Result) -> list[str]:
    chosen = [name for name in result.inputs if name not in result.axes and result.is_setting(name)]
    wanted = [*[result.power] * bool(result.ptos), *result.motions(result.limits()), *filter(result.varies, chosen)]
    wanted += [f"{dof}_peak" for dof in result.moving] + [f"{pto}_force_peak" for pto in result.ptos]
    return [name for name in dict.fromkeys(wanted) if name in result and result.numeric(name)][:6] or [result.power]


def lines(result: Result, along: str, family: str | None = None) -> Figure:
    """Power, motion and force against one key, with a line for each value of another."""
    shown, x, handles = _shown(result), Direction(result, along), list[Any]()
    across = 2 if len(shown) == 4 else min(len(shown), 3)
    figure, grid = style.panels(-(-len(shown) // across), across, size=(4.4, 3.0), title=result.sea)
    for axes, column in zip(grid.flat, shown, strict=False):
        scale = result.scale(column)
        values, error = result.values(column) * scale.factor, f"{column}_standard_error"
        for unsorted, look in families(result, family):
            rows = unsorted[np.argsort(x.centres[unsorted], kind="stable")]
            form = "o" if x.names or along == "wave_seed" else ".-" if len(rows) <= 60 else "-"
            handles += axes.plot(x.centres[rows], values[rows], form, **look)[: bool(family)]
            if error in result:
                spread = result.values(error)[rows] * scale.factor
                axes.errorbar(x.centres[rows], values[rows], spread, fmt="none", ecolor=look["color"], capsize=2)
        if (unsettled := result.status == "unsettled").any():
            look = {"mfc": "white", "mec": "black", "ms": 4, "label": "unsettled"}
            handles += axes.plot(x.centres[unsettled], values[unsettled], "s", **look)
        if (limit := result.limits().get(column)) is not None:
            handles.append(axes.axhline(limit * scale.factor, color="#e4002b", ls="--", lw=1, label="limit"))
        handles += mark_failures(axes, result, x.centres)
        x.lay(axes, "x")
        axes.set_ylabel(scale.label)
        axes.margins(x=0.3 if x.names else 0.05, y=0.1)
        if not (values < 0).any():
            axes.update_datalim([(0, 0)], updatex=False)
            axes.autoscale_view(scalex=False)
            axes.set_ylim(bottom=0)
    for spare in grid.flat[len(shown) :]:
        spare.remove()
    style.legend_below(figure, handles, min(2 * across, 4))
    return figure


def effects(result: Result) -> Figure:
    """For each of many swept keys, the range of results over all the others."""
    shown = _shown(result)[:2]
    failed = int(np.isin(result.status, list(FAILURES)).sum())
    title = f"{len(result.table):,} cases" + (f", of which {failed:,} have no result" if failed else "")
    figure, grid = style.panels(len(shown), len(result.axes), size=(3.2, 2.9), title=title, sharex="col", sharey="row")
    for column, row in zip(shown, grid, strict=True):
        scale = result.scale(column)
        for key, axes in zip(result.axes, row, strict=True):
            x = Direction(result, key)
            spread = (result.table[column].astype(float) * scale.factor).groupby(x.place).agg(["min", "median", "max"])
            axes.vlines(x.distinct, spread["min"], spread["max"], color=style.COLOURS[5], lw=3)
            axes.plot(x.distinct, spread["median"], "o" if x.names else "o-", ms=4)
            x.lay(axes, "x")
            axes.margins(x=0.3 if x.names else 0.08)
            axes.set_ylabel(scale.label)
            axes.label_outer()
    keys = [
        Line2D([], [], color=style.COLOURS[0], marker="o", ms=4, label="median over the other keys"),
        Line2D([], [], color=style.COLOURS[5], lw=3, label="least to most"),
    ]
    style.legend_below(figure, keys)
    return figure


def one_row(result: Result) -> Figure:
    """The case in words, beside the statistics of each dof."""
    row = result.table.iloc[0]
    told = [*result.inputs, "status", "flags", "reason", "binding_limits"]
    told += [name for name in result.table if "power" in name or name.endswith(("_width", "_force_peak"))]
    facts = [
        (
            capital(words(name)),
            shorten(listed(row[name]) if isinstance(row[name], str) else result.scale(name).text(row[name]), 48),
        )
        for name in dict.fromkeys(told)
        if name in result and str(row[name]) not in ("", "nan", "None")
    ]
    dofs = [dof for dof in result.dofs if np.isfinite(result.values(f"{dof}_rms")[0])]
    figure = style.canvas(9.5 if dofs else 5.5, max(0.3 * len(facts) + 0.4, 1.5 * len(dofs)))
    cells = figure.add_gridspec(len(dofs) or 1, 2 if dofs else 1)
    page = figure.add_subplot(cells[:, 0], ylim=(len(facts), -1))
    page.axis("off")
    for line, (name, value) in enumerate(facts):
        page.text(0.0, line, name, va="center", color="#666666")
        page.text(0.5, line, value, va="center", color=style.INK)
    for i, dof in enumerate(dofs):
        axes, scale = figure.add_subplot(cells[i, 1]), result.scale(f"{dof}_rms")
        kinds = [kind for kind in ("mean", "rms", "amplitude", "peak") if f"{dof}_{kind}" in result]
        bars = axes.barh(kinds, [row[f"{dof}_{kind}"] * scale.factor for kind in kinds], color=style.COLOURS[0])
        axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=9)
        axes.set_xlabel(f"{capital(words(dof))} [{scale.unit}]")
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0.22)
    return figure
