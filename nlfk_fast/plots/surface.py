"""One wave's results over two settings, such as a PTO's stiffness and damping."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from nlfk_fast.errors import InputError
from nlfk_fast.plots import style
from nlfk_fast.plots.cells import Cells, colour_bar, colouring
from nlfk_fast.plots.maps import Limits, at_best_settings
from nlfk_fast.plots.result import Result, ResultLike, words


def pto_surface(result: ResultLike, *, limits: Limits = None) -> Figure:
    """Power and motion over the stiffness and damping of a sweep in one wave, or over any two swept keys.

    It shows the `limits`, which default to those of the study's `[optimise]`, the best setting within them, and
    where the hull capsizes.
    """
    given = Result(result)
    if len(given.axes) != 2:
        raise InputError(
            f"a surface needs two swept keys, but the rows differ in {', '.join(given.axes) or 'none'}; sweep the "
            'PTO\'s stiffness and damping, and select one wave: result.query("wave_height == 2 and wave_period == 8")'
        )
    within = given.limits(limits)
    across, up = sorted(given.axes, key=lambda name: not name.endswith(("_stiffness", "_period")))
    cells, shown = Cells(given, across, up), list(dict.fromkeys([*given.checked(given.power), *given.motions(within)]))
    figure, grid = style.panels(1, len(shown), size=(5.4, 4.2), title=given.sea, sharex=True, sharey=True)
    chosen = at_best_settings(given, within) if all(map(given.is_setting, given.axes)) else None
    handles: list[Any] = []
    for axes, column in zip(grid[0], shown, strict=True):
        scale, colours = colouring([given], column)
        painted, keys = cells.paint(axes, scale, colours)
        colour_bar([axes], painted, scale)
        toppling = given.marked("flags", "unstable_at_rest") & np.isfinite(given.values(column))
        keys += [cells.mark(axes, toppling, "unstable at rest", "X"), *_limits(cells, axes, within)]
        if chosen and chosen.status[0] == "ok":
            place = (chosen.values(one.scale.column) * one.scale.factor for one in (cells.x, cells.y))
            label = f"best: {given.scale(given.power).text(chosen.values(given.power)[0])}"
            keys += axes.plot(*place, "*", ms=15, mfc="white", mec="black", label=label, clip_on=False, zorder=5)
        handles += filter(None, keys)
        axes.label_outer()
    style.legend_below(figure, handles, min(3 * len(shown), 6))
    return figure


def _limits(cells: Cells, axes: Any, limits: dict[str, float]) -> list[Any]:
    """A line along each limit, and a veil over the cells beyond any."""
    result, handles = cells.result, list[Any]()
    beyond = np.zeros(len(result.table), dtype=bool)
    for (name, limit), dashes in zip(limits.items(), ["-", "--", ":", "-."] * len(limits), strict=False):
        over = result.values(name) > limit
        beyond |= over
        label = f"{words(name)} of {result.scale(name).text(limit)}" + ("" if over.any() else ": not reached")
        handles.append(Line2D([], [], color="#e4002b", ls=dashes, label=label))
        if cells.gridded and over.any() and min(len(cells.x.distinct), len(cells.y.distinct)) > 1:
            grid = cells.grid(result.values(name))
            line = axes.contour(cells.x.distinct, cells.y.distinct, grid, [limit], colors="#e4002b", linestyles=dashes)
            line.set_path_effects([withStroke(linewidth=3, foreground="white")])
    if not cells.gridded:
        return [*handles, cells.mark(axes, beyond, "beyond a limit", "P")]
    if beyond.any():
        veil = cells.grid(np.where(beyond, 1.0, np.nan))
        axes.pcolormesh(cells.x.edges, cells.y.edges, veil, cmap=ListedColormap(["white"]), alpha=0.45, rasterized=True)
        handles.append(Patch(facecolor="#a5cbca", label="paler: beyond a limit"))
    return handles
