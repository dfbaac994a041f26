"""Heat maps of one column over two others, in which a cell with no result says why."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from nlfk_fast.arrays import Floats
from nlfk_fast.outcomes import Flag, flag_word
from nlfk_fast.plots.result import Result, Scale, largest_of, words

FAILURES = {
    "skipped": ("too steep", "#e6e6e6", "--"),
    "infeasible": ("no setting within the limits", "#d9d9d9", "////"),
    "capsized": ("capsized", "#f3d9d2", "xxxx"),
    "diverged": ("diverged", "#e2d8ee", "\\\\\\\\"),
}
"""For each status with no result: its words, its colour and its hatching."""
_CORNER = [(5, 5), (-2, 5), (5, -2), (5, 5)]
_MODELLED = {flag_word(flag) for flag in (Flag.SUBHARMONIC, Flag.SLACK_LINE, Flag.END_STOP)}
"""Flags that tell of something that the model describes, and so cast no doubt on a result."""


def spans_decades(values: Floats) -> bool:
    """Whether the distinct values of a swept key are spaced more evenly by their logarithm."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 8 * distinct[0]:
        return False
    plain, logarithmic = (steps.std() / steps.mean() for steps in (np.diff(distinct), np.diff(np.log(distinct))))
    return bool(logarithmic < 0.5 * plain)


def plain_logarithms(axis: Any, low: float, high: float) -> None:
    """Ticks such as 2, 5, 10 and 20 on a logarithmic axis."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


class Direction:
    """One direction of a picture: where each row stands along it. Words stand side by side."""

    def __init__(self, result: Result, column: str) -> None:
        self.scale, self.names = result.scale(column), list[str]()
        if result.numeric(column):
            self.centres = result.values(column) * self.scale.factor
        else:
            codes, names = result.table[column].astype(str).factorize()
            self.centres, self.names = codes.astype(float), [self.scale.text(name)[-24:] for name in names]
        self.logarithmic = not self.names and spans_decades(self.centres)
        self.distinct, self.place = np.unique(self.centres.astype(np.float32), return_inverse=True)

    @property
    def edges(self) -> Floats:
        """Of the cells round the distinct values."""
        middles = np.log(self.distinct) if self.logarithmic else self.distinct.astype(float)
        if len(middles) == 1:
            return middles + np.array([-0.5, 0.5]) * (0.1 * abs(middles[0]) or 1.0)
        beyond = np.concatenate([[2 * middles[0] - middles[1]], middles, [2 * middles[-1] - middles[-2]]])
        edges = (beyond[1:] + beyond[:-1]) / 2
        return np.exp(edges) if self.logarithmic else edges

    def lay(self, axes: Any, which: str) -> None:
        """Make it the x or y axis."""
        axis = getattr(axes, f"{which}axis")
        axis.set_label_text(self.scale.label)
        if self.logarithmic:
            axes.set(**{f"{which}scale": "log"})
            plain_logarithms(axis, self.distinct[0], self.distinct[-1])
        elif self.names:
            axis.set_ticks(self.distinct, self.names)
        elif len(self.distinct) <= 5:
            axis.set_ticks(self.distinct, [f"{value:.4g}" for value in self.distinct])
        elif (self.distinct % 1 == 0).all():
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def colouring(results: Sequence[Result], column: str) -> tuple[Scale, dict[str, Any]]:
    """One unit and one colour scale for a column of several results."""
    values = np.concatenate([result.values(column) for result in results])
    scale = results[0].scale(column, largest_of(values))
    values = values[np.isfinite(values)] * scale.factor
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    if column.endswith(("_stiffness", "_phase", "_mean", "_change")) or low < -0.05 * abs(high):
        reach = max(-low, high) or 1.0
        return scale, {"cmap": "RdBu_r", "norm": Normalize(-reach, reach)}
    name = "viridis" if "power" in column else "cividis" if "damping" in column or "width" in column else "magma"
    if "damping" in column and 0 < 100 * low < high:
        return scale, {"cmap": name, "norm": LogNorm(low, high)}
    return scale, {"cmap": name, "norm": Normalize(min(low, 0.0), high if high > 0 else 1.0)}


def colour_bar(axes: Any, painted: Any, scale: Scale, side: str = "right") -> None:
    """One for all the axes listed. Its label heads them, where it cannot be taken for a neighbour's."""
    bar = axes[0].figure.colorbar(painted, ax=axes, pad=0.02, location=side)
    (axes[0] if side == "right" else bar.ax).set_title(scale.label, fontsize=11)
    bar.ax.tick_params(labelsize=9)
    bar.outline.set_visible(False)
    if isinstance(painted.norm, LogNorm):
        plain_logarithms(
            bar.ax.yaxis if side == "right" else bar.ax.xaxis, painted.norm.vmin or 1.0, painted.norm.vmax or 1.0
        )


class Cells:
    """A result with at most one row for each pair of values of two columns."""

    def __init__(self, result: Result, across: str, up: str) -> None:
        self.result, self.x, self.y = result, Direction(result, across), Direction(result, up)
        counts = len(self.x.distinct), len(self.y.distinct)
        self.gridded = counts[0] * counts[1] <= 4 * len(result.table) or max(counts) <= 8
        """False for a table of cases that lie anywhere, which are drawn as dots."""

    def grid(self, values: Floats) -> Floats:
        """(y, x), NaN where there is no row."""
        grid = np.full((len(self.y.distinct), len(self.x.distinct)), np.nan)
        grid[self.y.place, self.x.place] = values
        return grid

    def paint(self, axes: Any, scale: Scale, colours: dict[str, Any]) -> tuple[Any, list[Any]]:
        """Draw a column. Returns what a colour bar needs, and what a legend must explain."""
        values = self.result.values(scale.column) * scale.factor
        axes.grid(False)
        self.x.lay(axes, "x")
        self.y.lay(axes, "y")
        if self.gridded:
            painted = axes.pcolormesh(self.x.edges, self.y.edges, self.grid(values), rasterized=True, **colours)
        else:
            painted = axes.scatter(self.x.centres, self.y.centres, c=values, s=60, **colours)
        handles = [self.cover(axes, self.result.status == status, *look) for status, look in FAILURES.items()]
        handles += [
            self.mark(axes, self.result.status == "unsettled", "unsettled", "s"),
            self.doubt(axes, np.isfinite(values)),
        ]
        return painted, [handle for handle in handles if handle]

    def cover(self, axes: Any, rows: np.ndarray, label: str, colour: str, hatch: str | None) -> Any:
        """Fill some cells with a pattern. Returns its key, if there are any."""
        if not rows.any():
            return None
        look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "#a8a8a8", "linewidth": 0}
        if self.gridded:
            xs = self.x.edges.take(self.x.place[rows, None] + np.array([0, 1, 1, 0]))
            ys = self.y.edges.take(self.y.place[rows, None] + np.array([0, 0, 1, 1]))
            corners = np.stack([xs, ys], axis=-1)
            axes.add_collection(PolyCollection(list(corners), antialiased=False, **look), autolim=False)
        else:
            axes.scatter(self.x.centres[rows], self.y.centres[rows], s=60, **look)
        return Patch(label=label, **look)

    def doubt(self, axes: Any, shown: np.ndarray) -> Any:
        """Colour a corner of each cell whose flags put its value in doubt. Returns a key that names those flags."""
        if "flags" not in self.result:
            return None
        which, texts = self.result.table["flags"].astype(object).where(shown).factorize()
        doubts = [{word.strip() for word in str(text).split(",")} - {"", *_MODELLED} for text in texts]
        if not (rows := np.array([*map(bool, doubts), False])[which]).any():
            return None
        look: dict[str, Any] = {"facecolor": "#e4002b", "edgecolor": "white", "linewidth": 0.4}
        if self.gridded:
            xs, ys = (
                np.column_stack(
                    [one.edges[one.place[rows] + 1], 0.3 * one.edges[one.place[rows] + 1] + 0.7 * one.centres[rows]]
                )
                for one in (self.x, self.y)
            )
            corners = np.stack([xs[:, [0, 1, 0]], ys[:, [0, 0, 1]]], axis=-1)
            axes.add_collection(PolyCollection(list(corners), gid="doubt", **look), autolim=False)
        else:
            axes.scatter(self.x.centres[rows], self.y.centres[rows], s=130, marker=_CORNER, gid="doubt", **look)
        label = textwrap.fill(f"in doubt: {', '.join(map(words, sorted(set().union(*doubts))))}", 44)
        return Line2D([], [], ls="", marker=_CORNER, color=look["facecolor"], label=label)

    def mark(self, axes: Any, rows: np.ndarray, label: str, marker: str) -> Any:
        """Put a sign on some cells. Returns its key, if there are any."""
        if not rows.any():
            return None
        look: dict[str, Any] = {"marker": marker, "ls": "", "mfc": "white", "mec": "black", "mew": 0.5}
        size = float(np.clip(70 / max(len(self.x.distinct), len(self.y.distinct)), 1.5, 5)) if self.gridded else 4
        axes.plot(self.x.centres[rows], self.y.centres[rows], ms=size, scalex=False, scaley=False, **look)
        return Line2D([], [], label=label, ms=5, **look)

    def write(self, axes: Any, painted: Any, scale: Scale) -> None:
        """Print each cell's value in it, if there is room."""
        if not self.gridded or len(self.x.distinct) > 14 or len(self.y.distinct) > 16:
            return
        values = self.result.values(scale.column) * scale.factor
        digits = int(np.clip(2 - np.floor(np.log10(largest_of(values) or 1.0)), 0, 4))
        for x, y, value in zip(self.x.centres, self.y.centres, values, strict=True):
            if np.isfinite(value):
                light = np.dot(painted.to_rgba(value)[:3], [0.3, 0.59, 0.11]) > 0.5
                colour = "black" if light else "white"
                axes.text(x, y, f"{value:.{digits}f}", ha="center", va="center", fontsize=7.5, color=colour)
