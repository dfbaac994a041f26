"""What every picture shares: its canvas, its colours, and the way that it is saved."""

import io
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from nlfk_fast import files
from nlfk_fast.errors import InputError

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""For lines, in order. Okabe and Ito's, which readers with colour blindness can tell apart."""

INK = "#222222"
DOTS_PER_INCH = 130


class Picture(Figure):
    """A Figure that a notebook shows, although pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def canvas(width: float, height: float, title: str = "") -> Figure:
    """An empty figure of this size [inches]."""
    figure = Picture(figsize=(width, height), dpi=DOTS_PER_INCH, layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07))
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(title, fontsize=12)
    return figure


def panels(
    rows: int, columns: int, *, size: tuple[float, float] = (4.4, 3.2), title: str = "", **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) array of axes, each of about `size` [inches]."""
    figure = canvas(size[0] * columns, size[1] * rows + 0.5, title)
    grid = figure.subplots(rows, columns, squeeze=False, **shared)
    for axes in grid.flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.grid(alpha=0.25, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid


def legend_below(figure: Figure, handles: list[Any], columns: int = 4) -> None:
    """One key for the whole figure, if there is anything to explain. Each label stands once."""
    distinct = list({handle.get_label(): handle for handle in handles}.values())
    if distinct:
        figure.legend(handles=distinct, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def picture_format(path: Path) -> str:
    """The format that a file's name asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FigureCanvasAgg.get_supported_filetypes() or kind == "pgf":
        raise InputError(f"{path} does not name a kind of picture; end it in .png, .pdf or .svg")
    return kind


def save(figure: Figure, path: Path) -> None:
    """Write a picture in one step, making its folder if need be."""
    kind = picture_format(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file for the picture")
    path.parent.mkdir(parents=True, exist_ok=True)
    with files.replacing(path) as scratch:
        figure.savefig(scratch, format=kind)
