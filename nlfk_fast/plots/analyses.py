"""Response amplitude operators, and the map of displaced volume."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nlfk_fast.plots import style
from nlfk_fast.plots.cells import Cells, colour_bar, colouring
from nlfk_fast.plots.lines import families, mark_failures
from nlfk_fast.plots.result import Result, capital, words


def response(result: Result) -> Figure:
    """Each dof's amplitude and phase against period, with a line for each wave height."""
    figure, grid = style.panels(2, len(result.dofs), size=(4.6 if len(result.dofs) < 4 else 3.0, 2.7), sharex=True)
    period, handles = result.values("wave_period"), list[Any]()
    for dof, (upper, lower) in zip(result.dofs, grid.T, strict=True):
        scale = result.scale(f"{dof}_rao")
        for unsorted, look in families(result, "wave_height" if "wave_height" in result else None):
            rows = unsorted[np.argsort(period[unsorted])]
            form, phase = ".-" if len(rows) <= 40 else "-", np.degrees(result.values(f"{dof}_phase")[rows])
            handles += upper.plot(period[rows], result.values(scale.column)[rows] * scale.factor, form, **look)
            wraps = np.flatnonzero(np.abs(np.diff(phase)) > 180) + 1
            lower.plot(np.insert(period[rows], wraps, np.nan), np.insert(phase, wraps, np.nan), form, **look)
        upper.set(title=capital(words(dof)), ylabel=f"RAO [{scale.unit}]", ylim=(0, None))
        lower.set(xlabel="Wave period [s]", ylabel="Phase lag [deg]", ylim=(-190, 190), yticks=range(-180, 181, 90))
        handles += mark_failures(upper, result, period)
    figure.align_ylabels()
    style.legend_below(figure, [handle for handle in handles if not handle.get_label().startswith("_")])
    return figure


def volume(result: Result) -> Figure:
    """The change of displaced volume over pitch and heave, with the line of no change and the wet deck."""
    figure, grid = style.panels(1, 1, size=(7.2, 4.6))
    axes, cells = grid[0, 0], Cells(result, "pitch", "heave")
    scale, colours = colouring([result], "volume_change")
    x, y, change = cells.x.distinct, cells.y.distinct, cells.grid(result.values("volume_change"))
    if min(change.shape) == 1:
        along = cells.x if len(x) > 1 else cells.y
        axes.plot(along.distinct, change.ravel(), ".-")
        axes.set(xlabel=along.scale.label, ylabel=scale.label)
        return figure
    levels = MaxNLocator(16).tick_values(float(np.nanmin(change)), float(np.nanmax(change)))
    colour_bar([axes], axes.contourf(x, y, change, levels, **colours), scale)
    neutral = np.fmax.reduce(cells.grid(result.values("neutral_heave")), axis=0)
    handles = axes.plot(x, neutral, "--", color="black", label="displaces the volume at rest")
    handles += axes.plot(0, 0, "o", color="black", label="rest")
    wet = result.table["wet_deck"].astype(str).str.lower().isin(["true", "1"]).to_numpy()
    handles += filter(None, [cells.cover(axes, wet, "deck under water", "none", "//")])
    axes.set(xlabel=cells.x.scale.label, ylabel=cells.y.scale.label, xlim=x[[0, -1]], ylim=y[[0, -1]])
    style.legend_below(figure, handles)
    return figure
