"""A device in its wave, with the wetted part of each hull marked."""

import math
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import path
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.triangles import vector_areas
from nlfk_fast.jobs.analyses.given import numbers
from nlfk_fast.jobs.loads import hull_of
from nlfk_fast.model.poses import BodyPoses
from nlfk_fast.model.structure import Structure
from nlfk_fast.plots import seas, solids, style
from nlfk_fast.plots.result import Result, ResultLike
from nlfk_fast.plots.rigging import Rigging
from nlfk_fast.study.loading import as_study
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study

Surface = Callable[[Floats, Any], Floats]
"""The elevation at places along the waves' heading and across it."""

_WET, _DRY, _WATER, _WAVE, _BED = "#d55e00", "#d8d8d8", "#d6ebf7", "#0072b2", "#cdbb9a"
_ELEVATION, _AZIMUTH = 20, -62


def is_study_file(file: Path) -> bool:
    return file.suffix.lower() == ".toml"


def hull(
    source: Study | ResultLike, *, time: float | None = None, pose: Mapping[str, float | str] | None = None
) -> Figure:
    """Each hull in the incident wave, in section along the heading and from above, with its wetted part marked.

    With a study, the device stands at `pose`, such as `{"pitch": "12 deg"}`, or as it is drawn, at `time` [s] or
    0. That needs no BEM data. With a time series, it stands where it was at `time`, or at the end.
    """
    time = None if time is None else float(numbers(time, "time")[0])
    if isinstance(source, Study) or (isinstance(source, str | PathLike) and is_study_file(Path(source))):
        study, time = as_study(source), time or 0.0
        surface = _surface(study, time)
    elif pose is not None:
        raise InputError("a time series has its own poses; give a time with it, or a pose with a study")
    else:
        study, time, pose, surface = _from_series(Result(source), time)
    placed, rest = _placed(study, pose or {}), _placed(study, {})
    hulls = {i: hull_of(study, body.name) for i, body in enumerate(study.body) if body.hull}
    if not hulls:
        raise InputError("the study has no hull to draw; give a body a [body.hull]")
    turn = rotation_matrix(np.array([0.0, 0.0, study.wave.heading]))
    drawn = {i: solids.triangles_of(one.shape, one.size) for i, one in hulls.items()}
    bodies = {i: placed.moved(i, corners) @ turn for i, corners in drawn.items()}
    cogs = np.array([placed.moved(i, cog) for i, cog in enumerate(rest.structure.cogs)]) @ turn

    rigging, points = Rigging(study, placed, turn), np.concatenate(list(bodies.values())).reshape(-1, 3)

    heights = [4.4, 2.4] if rigging.has_chains else [4.4]
    figure = style.canvas(11.5, sum(heights), f"At {time:.5g} s" if study.wave.kind != "still" else "In still water")
    cells = figure.add_gridspec(len(heights), 2, width_ratios=[1.15, 1], height_ratios=heights)
    side, x_label = figure.add_subplot(cells[0]), "x [m]" if not study.wave.heading else "Along the heading [m]"
    low, high = _box(points, rigging.ends_near(points), surface)
    water, handles = _water(side, study, surface, cogs[0, 1], low, high)
    # A plane through a row of vertices would give no clean cut.
    aside = 1e-4 * float((high - low).max())
    for i, corners in bodies.items():
        _section(side, corners, cogs[i, 1] + aside, water)
        if pose:
            outline = solids.section(drawn[i] @ turn, (rest.structure.cogs[i] @ turn)[1] + aside)
            side.add_collection(LineCollection(list(outline), colors="#777777", linewidths=0.7, zorder=3))
    handles += [Patch(color=_WET, label="wetted"), Patch(facecolor=_DRY, edgecolor="#555555", label="dry")]
    handles += [Line2D([], [], color="#777777", lw=0.7, label="at rest")] * bool(pose)
    handles += side.plot(*cogs.T[::2], "o", mfc="white", mec="black", ms=6, zorder=6, label="centre of gravity")
    handles += _hinges(side, study, placed, turn) + rigging.from_the_side(side)
    side.set(xlim=(low[0], high[0]), ylim=(low[2], high[2]), xlabel=x_label, ylabel="z [m]", aspect="equal")
    above = figure.add_subplot(cells[1], projection="3d", proj_type="ortho", computed_zorder=False)
    _from_above(above, np.concatenate(list(bodies.values())), surface, low, high)
    above.set(xlabel=x_label, ylabel="y [m]" if not study.wave.heading else "Across it [m]", zlabel="z [m]")
    rigging.from_above(above, low, high)
    if rigging.has_chains:
        _whole(figure.add_subplot(cells[1, :], xlabel=x_label, ylabel="z [m]"), study, rigging, bodies.values())
    style.legend_below(figure, handles, 8)
    return figure


def _whole(axes: Any, study: Study, rigging: Rigging, hulls: Iterable[Floats]) -> None:
    """Chains are far longer than a hull, so their shape needs a view of its own."""
    rigging.from_the_side(axes)
    for corners in hulls:
        axes.add_collection(PolyCollection(list(corners[..., ::2]), color="#555555", linewidths=0.3))
    axes.axhline(0, color=_WAVE, lw=1)
    axes.set(aspect="equal", ylim=(ylim := axes.get_ylim()))
    axes.axhspan(max(ylim[0], -study.water.depth), 0, color=_WATER, lw=0, zorder=0)
    if -study.water.depth > ylim[0]:
        axes.axhspan(ylim[0], -study.water.depth, color=_BED, lw=0, zorder=0)


def _surface(study: Study, time: float, series: Result | None = None) -> Surface:
    waves, now = seas.waves_met(study, series), np.array([time])
    ramp = 1.0 if series is None else seas.ramps(series, waves, now)[0]

    def elevation(x: Floats, y: Any) -> Floats:
        if not study.short_crested:
            along = np.linspace(x.min(), x.max(), 400)
            return ramp * np.interp(x, along, seas.elevations(waves, now, along, 0 * along)[0])
        return ramp * seas.elevations(waves, now, x.ravel(), (y + 0 * x).ravel()).reshape(x.shape)

    return elevation


def _from_series(series: Result, time: float | None) -> tuple[Study, float, dict[str, float], Surface]:
    study, times = seas.study_of(series), series.values("time")
    time = float(times[-1]) if time is None else time
    if not times[0] - 1e-9 <= time <= times[-1] + 1e-9:
        raise InputError(f"the series runs from {times[0]:g} to {times[-1]:.6g} s, not to {time:g} s; choose within it")
    pose = {dof: float(np.interp(time, times, series.values(dof))) for dof in study.dofs if dof in series}
    return study, time, pose, _surface(study, time, series)


def _placed(study: Study, pose: Mapping[str, float | str]) -> BodyPoses:
    """A pose may use dofs that the study locks."""
    freed = study.body[0].model_copy(update={"dofs": RIGID_DOFS})
    structure = Structure(study.model_copy(update={"body": (freed, *study.body[1:])}))
    if not isinstance(pose, Mapping):
        raise InputError('a pose is a table of dofs by name, such as {"heave": 0.5, "pitch": "12 deg"}')
    for dof in set(pose) - set(structure.dofs):
        raise InputError(f"the pose has the unknown dof {dof!r}; {nearest(str(dof), structure.dofs)}")
    return BodyPoses.of(structure, np.array([[numbers(pose.get(dof, 0.0), dof)[0] for dof in structure.dofs]]))


def _box(points: Floats, ends: Floats, surface: Surface) -> tuple[Floats, Floats]:
    """The corners of a view that holds the hulls, the wave beside them, and some ends of lines."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = (high - low).max() * np.array([0.3, 0.2, 0.1])
    low, high = np.vstack([low, ends]).min(axis=0), np.vstack([high, ends]).max(axis=0)
    eta = surface(np.linspace(low[0] - margin[0], high[0] + margin[0], 100), 0.0)
    low[2], high[2] = min(low[2], eta.min()), max(high[2], eta.max())
    return low - margin, high + margin


def _water(axes: Any, study: Study, surface: Surface, y: float, low: Floats, high: Floats) -> tuple[Any, list[Any]]:
    x = np.linspace(low[0], high[0], 400)
    eta = surface(x, y)
    (water,) = axes.fill([*x, high[0], low[0]], [*eta, low[2], low[2]], color=_WATER, lw=0)
    handles = axes.plot(x, eta, color=_WAVE, lw=1.5, zorder=5, label="incident wave" if eta.any() else "still water")
    if eta.any():
        handles.append(axes.axhline(0, color=_WAVE, lw=0.7, ls=":", zorder=5, label="still water"))
    if -study.water.depth > low[2]:
        handles.append(axes.axhspan(low[2], -study.water.depth, color=_BED, lw=0, label="sea bed"))
    return water, handles


def _section(axes: Any, corners: Floats, y: float, water: Any) -> None:
    if not len(segments := solids.section(corners, y)):
        return
    # A fan of triangles from one point fills the section, for those that run backwards cancel.
    apex = np.broadcast_to(segments.mean(axis=(0, 1)), (len(segments), 1, 2))
    fan = path.Path.make_compound_path_from_polys(np.concatenate([apex, segments], axis=1))
    for inside, edge, width, clip in ((_DRY, "#555555", 1.2, None), ("#f3c6a5", _WET, 3.0, water)):
        filled = axes.add_patch(PathPatch(fan, facecolor=inside, lw=0, zorder=2, snap=False))
        outline = LineCollection(list(segments), colors=edge, linewidths=width, zorder=4, capstyle="round")
        axes.add_collection(outline)
        for artist in (filled, outline) if clip else ():
            artist.set_clip_path(clip)


def _hinges(axes: Any, study: Study, placed: BodyPoses, turn: Floats) -> list[Any]:
    handles = []
    for i, body in enumerate(study.body):
        if body.joint and body.joint.kind == "hinge":
            point = placed.moved(i, np.array(body.joint.point)) @ turn
            handles += axes.plot(*point[::2], "o", color="black", ms=4, zorder=7, label="hinge")
            arm = np.array([point, placed.moved(i, np.array(body.cog)) @ turn])
            axes.plot(*arm.T[::2], color="#555555", lw=1.2, zorder=1.5)
    return handles


def _from_above(axes: Any, corners: Floats, surface: Surface, low: Floats, high: Floats) -> None:
    """Seen from above, the water lies in front of all that is wet and behind all that is dry."""
    up, around = math.radians(_ELEVATION), math.radians(_AZIMUTH)
    eye = np.array([math.cos(up) * math.cos(around), math.cos(up) * math.sin(around), math.sin(up)])
    corners = corners[vector_areas(corners) @ eye > 0]
    wet, dry = solids.parted(corners, corners[..., 2] - surface(corners[..., 0], corners[..., 1]))
    for part, colour, order in ((wet, _WET, 1), (dry, _DRY, 3)):
        normals = vector_areas(part)
        lit = 0.72 + 0.28 * normals @ [0.3, -0.5, 0.81] / (np.linalg.norm(normals, axis=1) + 1e-300)
        shades = np.outer(np.clip(1.08 * lit, 0, 1), to_rgb(colour))
        if len(part):
            faces = Poly3DCollection(part, facecolors=shades, edgecolors=shades, linewidths=0.4, zorder=order)
            axes.add_collection3d(faces)
    x, y = np.meshgrid(np.linspace(low[0], high[0], 49), np.linspace(low[1], high[1], 49))
    eta = surface(x, y)
    axes.plot_surface(x, y, eta, color="#56b4e9", alpha=0.25, shade=False, linewidth=0, zorder=2)
    axes.plot_wireframe(x, y, eta, rstride=8, cstride=8, color=_WAVE, linewidth=0.4, alpha=0.6, zorder=2)
    axes.view_init(_ELEVATION, _AZIMUTH)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    axes.set_box_aspect(high - low, zoom=0.88)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8, pad=0)
    axes.xaxis.labelpad = 10
    axes.grid(False)
