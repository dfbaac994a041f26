"""A film of a device in its waves, beside traces of its motion and power."""

import math
import sys
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from nlfk_fast.arrays import Floats
from nlfk_fast.console import progress_bar
from nlfk_fast.engine.seas import Waves
from nlfk_fast.errors import InputError
from nlfk_fast.jobs.analyses.given import numbers
from nlfk_fast.plots import seas, style
from nlfk_fast.plots.film_files import Film
from nlfk_fast.plots.result import Result, ResultLike, largest_of, listed, words
from nlfk_fast.plots.scene import Scene
from nlfk_fast.plots.views import SceneView, shades

_FRAMES, _MOST_FRAMES, _FRAMES_PER_PERIOD = 96, 1200, 16
_MOST_BYTES = 4_900_000
_MOST_TRACES = 5
_SPECTRAL_PERIODS = 20
"""A nonlinear sea has to be evolved again from its start, so its default film is taken from so many periods."""


def animation(
    series: ResultLike,
    *,
    time: float | None = None,
    duration: float | None = None,
    view: Literal["side", "3d"] | None = None,
    progress: bool = True,
) -> Film:
    """A film of a time series: each body with its wetted part, the incident wave, the lines, and moving traces.

    It starts at `time` [s] and covers `duration` [s]. By default it shows the last four periods of a regular wave,
    six round the highest crest of any other sea, the start of a decay, or the end of a run that failed. A device
    that moves in one plane is seen from the side. A notebook plays the film; `save` writes it as .gif or .mp4.
    """
    if view not in (None, "side", "3d"):
        raise InputError(f'view is {view!r}; give "side" or "3d", or leave it out')
    result = Result(series)
    study = seas.study_of(result)
    result = _finite(result, [name for name in ("time", *study.dofs) if name in result])
    waves = seas.waves_met(study, result)
    times = _frame_times(result, waves, time, duration)
    if progress:
        print(f"Drawing {len(times)} frames, from {times[0]:.5g} to {times[-1]:.5g} s", file=sys.stderr, flush=True)
    scene = Scene(result, waves, times)
    picture = _camera(scene, scene.structure.in_plane if view is None else view == "side")
    palette, frames = _palette([picture(frame) for frame in (0, len(times) // 2)]), []
    with progress_bar("Frames", len(times), progress, between_lines=2.0) as advance:
        for frame in range(len(times)):
            frames.append(picture(frame).quantize(palette=palette, dither=Image.Dither.NONE))
            advance(1)
    return Film(frames, times, _MOST_BYTES if duration is None else math.inf)


def _palette(samples: list[Image.Image]) -> Image.Image:
    """The scene's own shades, then what else the samples need. With one palette, a GIF stores only what changes."""
    own = np.rint(255 * shades()).astype(int)
    palette = Image.fromarray(np.vstack([np.asarray(one) for one in samples])).quantize(
        255 - len(own), Image.Quantize.MAXCOVERAGE
    )
    found = np.reshape(palette.getpalette() or [], (-1, 3))
    # Pillow matches colours to six bits, so a near neighbour could take the place of white.
    apart = np.abs(found[:, None] - own).max(axis=2).min(axis=1) > 8
    palette.putpalette(np.vstack([own, found[apart]]).ravel().tolist())
    return palette


def _finite(series: Result, columns: list[str]) -> Result:
    """Without the rows at which a run had diverged."""
    kept = np.isfinite([series.values(name) for name in series.checked(columns)]).all(axis=0)
    if kept.sum() < 2 or (np.diff(series.values("time")[kept]) <= 0).any():
        raise InputError("a film needs two rows or more, in rising order of time; give one series from simulate")
    return series if kept.all() else Result(series.frame(series.table[kept]))


def _period(series: Result, waves: Waves) -> float:
    """Of the waves, or in still water of the first swings."""
    if waves.moves:
        return math.tau / float(waves.omega[0])
    sampled = series.values("time")
    motion = max((series.values(dof) for dof in series.moving), key=np.ptp, default=sampled)
    turns = sampled[1:-1][np.diff(np.diff(motion) > 0)][:5]
    return 2 * float(np.diff(turns).mean()) if len(turns) > 1 else float(np.ptp(sampled))


def _frame_times(series: Result, waves: Waves, start: float | None, duration: float | None) -> Floats:
    """They stop one frame short of the end, so that a film of whole periods runs in a loop."""
    sampled, period = series.values("time"), _period(series, waves)
    first, last = float(sampled[0]), float(sampled[-1])
    length = (4 if waves.periodic else 6) * period if duration is None else float(numbers(duration, "duration")[0])
    if length <= 0:
        raise InputError(f"the film's duration is {length:g} s; give the seconds of the series that it should cover")
    if start is not None:
        start = float(numbers(start, "time")[0])
        if not first - 1e-9 <= start < last:
            raise InputError(
                f"the series runs from {first:g} to {last:.6g} s; start the film within it, not at {start:g} s"
            )
    elif waves.periodic or (series.attrs.get("summary") or {}).get("status") in ("capsized", "diverged", "failed"):
        start = max(last - length, first)
    else:
        early = sampled <= first + (np.inf if waves.reasons is None else _SPECTRAL_PERIODS * period)
        crest = float(sampled[np.nan_to_num(series.values("elevation")[early]).argmax()])
        start = max(min(crest - length / 2, last - length), first)
    length = min(length, last - start)
    if (count := max(round(_FRAMES_PER_PERIOD * length / period), _FRAMES)) > _MOST_FRAMES:
        longest = _MOST_FRAMES / _FRAMES_PER_PERIOD * period
        raise InputError(f"a film of {length:.4g} s needs {count:,} frames; shorten its duration to {longest:.3g} s")
    return np.linspace(start, start + length, count, endpoint=False)


def _camera(scene: Scene, from_side: bool) -> Callable[[int], Image.Image]:
    """What draws each frame. All that stands still is drawn once."""
    figure = Figure(figsize=(8.4, 4.6), dpi=100, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.075, 0.19, 0.51, 0.73) if from_side else (0.04, 0.11, 0.56, 0.82))
    axes.tick_params(labelsize=8)
    view, cursors = SceneView(axes, scene, from_side), _traces(figure, scene.series, scene.times)
    figure.legend(handles=view.keys(), loc="lower center", ncols=7, frameon=False, fontsize=8)
    summary = scene.series.attrs.get("summary") or {}
    doubts = [listed(summary[key]) for key in ("status", "flags") if summary.get(key) not in (None, "", "ok")]
    figure.text(0.985, 0.975, "; ".join(doubts), fontsize=8, ha="right", va="top", color="#b00020")
    clock = figure.text(0.075, 0.975, "", fontsize=10, va="top", animated=True)
    canvas.draw()
    background, last = canvas.copy_from_bbox(figure.bbox), scene.series.values("time")[-1]
    digits = max(1, math.ceil(-math.log10(scene.times[1] - scene.times[0])))

    def picture(frame: int) -> Image.Image:
        canvas.restore_region(background)
        view.draw(frame)
        clock.set_text(f"{scene.times[frame]:.{digits}f} s of {last:.{digits}f}")
        for cursor in cursors:
            cursor.set_xdata([scene.times[frame]] * 2)
        for artist in (clock, *cursors, *(axes.spines.values() if from_side else ())):
            figure.draw_artist(artist)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    return picture


def _traces(figure: Figure, series: Result, times: Floats) -> list[Any]:
    """A panel each for travel, turning and power. Returns their cursors."""
    moving = [name for name in series.moving if name in series and series.values(name).any()]
    groups = [
        ("Motion", ["elevation", *(name for name in moving if series.unit(name) != "rad")]),
        ("Angle", [name for name in moving if series.unit(name) == "rad"]),
        ("Power", [name for name in ("power", "electrical_power") if name in series and series.ptos]),
    ]
    groups = [(title, columns[:_MOST_TRACES]) for title, columns in groups if columns]
    place = {"left": 0.69, "right": 0.985, "bottom": 0.19, "top": 0.87, "hspace": 0.45}
    grid = figure.subplots(len(groups), sharex=True, squeeze=False, gridspec_kw=place)[:, 0]
    sampled, end = series.values("time"), 2 * times[-1] - times[-2]
    rows = slice(max(int(np.searchsorted(sampled, times[0])) - 1, 0), int(np.searchsorted(sampled, end)) + 1)
    for axes, (title, columns) in zip(grid, groups, strict=True):
        scale = series.scale(columns[0], largest_of(series.values(columns[0])[rows]))
        axes.set_prop_cycle(color=style.COLOURS)
        for column in columns:
            look = {"color": "#999999", "label": "wave"} if column == "elevation" else {"label": words(column)}
            axes.plot(sampled[rows], scale.factor * series.values(column)[rows], lw=1.1, **look)
        axes.set_ylabel(f"{title} [{scale.unit}]", fontsize=9)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        if columns != ["power"]:
            tight = {"handlelength": 1.0, "columnspacing": 0.8, "handletextpad": 0.4, "borderpad": 0.0}
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False, fontsize=7, **tight)
    grid[-1].set_xlim(times[0], end)
    grid[-1].set_xlabel("Time [s]", fontsize=9)
    figure.align_ylabels(grid)
    return [axes.axvline(times[0], color=style.INK, lw=1, animated=True) for axes in grid]
