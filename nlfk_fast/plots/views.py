"""A film's scene on its axes: from the side, or from above and to one side.

Both are parallel projections on plain axes, since matplotlib's own third dimension is too slow for a film.
"""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.triangles import vector_areas
from nlfk_fast.plots import solids, style
from nlfk_fast.plots.scene import Scene, SurfaceGrid
from nlfk_fast.study.bodies import Line

WET, DRY, WATER = "#e8761a", "#d8d8d8", "#d6ebf7"
_WAVE, _BED, _LINE, _PTO = "#0072b2", "#cdbb9a", "#009e73", "#cc79a7"
_ELEVATION, _AZIMUTH = math.radians(20), math.radians(-62)
_LIGHT = np.array([0.15, -0.42, 0.9])
_CELLS = 48


def shades() -> Floats:
    """(colours, 3) that cover large parts of a frame, and so must be kept as they are."""
    lit, deep = np.linspace(0.4, 1, 32), np.linspace(0, 1, 32)
    plain = [to_rgb(colour) for colour in ("white", WATER, _WAVE, _BED, _LINE, _PTO)]
    return np.vstack([plain, np.outer(lit, to_rgb(WET)), np.outer(lit, to_rgb(DRY)), _water_shades(deep)])


def _water_shades(depth: Floats) -> Floats:
    """From 0 on the highest crest to 1 in the deepest trough."""
    return to_rgb(WATER) + (0.3 * depth[..., None] - 0.05) * np.subtract(to_rgb(_WAVE), to_rgb(WATER))


class SceneView:
    """`draw` paints one frame over the axes' background."""

    def __init__(self, axes: Any, scene: Scene, from_side: bool) -> None:
        self.axes, self.scene, self.from_side = axes, scene, from_side
        up, around = (0.0, -math.pi / 2) if from_side else (_ELEVATION, _AZIMUTH)
        self.eye = np.array([math.cos(up) * math.cos(around), math.cos(up) * math.sin(around), math.sin(up)])
        right = np.array([-math.sin(around), math.cos(around), 0.0])
        self.screen = np.column_stack([right, np.cross(self.eye, right)])
        (self._lay_side if from_side else self._lay_above)(axes.bbox.width / axes.bbox.height)
        self.strokes = axes.add_collection(LineCollection([], animated=True), autolim=False)
        self.dots = axes.add_line(Line2D([], [], ls="", marker="o", mec="black", animated=True))

    def _fit(self, points: Floats, aspect: float) -> None:
        flat = points @ self.screen
        middle, (width, height) = (flat.min(axis=0) + flat.max(axis=0)) / 2, np.ptp(flat, axis=0)
        half = max(width / aspect, height) / 2 * np.array([-1, 1])
        self.axes.set(xlim=middle[0] + aspect * half, ylim=middle[1] + half)

    def _lay_side(self, aspect: float) -> None:
        scene, axes = self.scene, self.axes
        low, high, crest = scene.low.copy(), scene.high.copy(), 1.2 * scene.waves.amplitude[0]
        low[2], high[2] = min(low[2], -crest), max(high[2], crest)
        self._fit(np.array([low, high]) + np.outer([-0.2, 0.2], [scene.size, 0, 0]), aspect)
        low[0], high[0] = axes.get_xlim()
        self.surface, self.x = SurfaceGrid(scene, low, high), np.linspace(low[0], high[0], 200)
        self.floor = max(axes.get_ylim()[0], -scene.study.water.depth)
        axes.axhspan(axes.get_ylim()[0], self.floor, color=_BED, lw=0)
        (self.water,) = axes.fill([], [], color=WATER, lw=0, animated=True)
        axes.set(xlabel="x [m]", ylabel="z [m]")

    def _lay_above(self, aspect: float) -> None:
        scene, axes = self.scene, self.axes
        middle = (scene.low + scene.high) / 2
        half = np.maximum((scene.high - scene.low) / 2, 0.9 * scene.size)
        low, high = middle - half, middle + half
        self.surface = SurfaceGrid(scene, low, high)
        self.x, self.y = np.meshgrid(*np.linspace(low[:2], high[:2], _CELLS + 1).T, indexing="ij")
        levels = self.surface.heights.min(), self.surface.heights.max()
        sheet = np.stack(np.meshgrid([low[0], high[0]], [low[1], high[1]], levels), axis=-1).reshape(-1, 3)
        box = np.stack(np.meshgrid(*np.transpose([scene.low, scene.high])), axis=-1).reshape(-1, 3)
        self._fit(np.vstack([sheet, box]), aspect)
        axes.set_axis_off()
        if -scene.study.water.depth > scene.low[2]:
            bed = np.array([[low[0], high[0], high[0], low[0]], [low[1], low[1], high[1], high[1]], [0] * 4]).T
            axes.fill(*((bed - [0, 0, scene.study.water.depth]) @ self.screen).T, color=_BED, alpha=0.5, lw=0)
        length = float(f"{np.ptp(axes.get_xlim()) / 12:.1g}")
        origin = axes.transLimits.inverted().transform([0.0, 0.0])
        for name, step in zip(("x", "y", f"z, {length:g} m"), length * self.screen, strict=True):
            axes.plot(*np.transpose([origin, origin + step]), color=style.INK, lw=0.8, clip_on=False)
            axes.text(*(origin + 1.25 * step), name, fontsize=8, ha="center", va="center")

    def keys(self) -> list[Any]:
        """What a legend must explain."""
        scene = self.scene
        found: list[Any] = [Patch(color=WET, label="wetted"), Patch(color=DRY, label="dry")] * bool(scene.hulls)
        found += [Line2D([], [], color=_WAVE, label="incident wave" if scene.waves.moves else "still water")]
        found += [Line2D([], [], color=_LINE, label="mooring line")] * bool(scene.study.line)
        found += [Line2D([], [], color=_PTO, label="PTO")] * bool(scene.study.strokes)
        dot: dict[str, Any] = {"ls": "", "marker": "o", "mec": "black"}
        found += [Line2D([], [], mfc="black", ms=4, label="hinge", **dot)] * bool(scene.hinges)
        return [*found, Line2D([], [], mfc="white", ms=5, label="centre of gravity", **dot)]

    def draw(self, frame: int) -> None:
        """From the back: seen from above, the surface lies before all that is wet and behind all that is dry."""
        scene, (wet, dry) = self.scene, self._parted(frame)
        if self.from_side:
            profile = np.column_stack([self.x, self.surface.at(frame, self.x, scene.cogs[frame, 0, 1])])
            self.water.set_xy(np.vstack([profile, [(self.x[-1], self.floor), (self.x[0], self.floor)]]))
            self.axes.draw_artist(self.water)
            net = [np.insert(profile, 1, 0.0, axis=1)]
        else:
            net = self._sheet(frame)
        lines, centre = scene.lines(frame), scene.cogs[frame].mean(axis=0)
        before = [self.from_side or (points[-1] - centre) @ self.eye > 0 for _, points in lines]
        self._rigging([line for line, front in zip(lines, before, strict=True) if not front])
        self._solid(wet, WET)
        self._stroke(net, _WAVE, 1.3 if self.from_side else 0.5)
        self._solid(dry, DRY)
        self._rigging([line for line, front in zip(lines, before, strict=True) if front])
        self._skeleton(frame)

    def _parted(self, frame: int) -> tuple[Floats, Floats]:
        seen = [np.zeros((0, 3, 3))]
        for body in self.scene.hulls:
            corners = self.scene.hull(body, frame)
            facing = vector_areas(corners) @ self.eye
            # The inside of a hull with no deck can be seen from above.
            facing = facing if self.from_side or self.scene.closed[body] else np.abs(facing)
            seen.append(corners[facing > 1e-12 * self.scene.size**2])
        corners = np.concatenate(seen)
        return solids.parted(corners, corners[..., 2] - self.surface.at(frame, corners[..., 0], corners[..., 1]))

    def _solid(self, corners: Floats, colour: str) -> None:
        corners = corners[np.argsort(np.einsum("tca,a->t", corners, self.eye))]
        normals = vector_areas(corners)
        normals *= (np.sign(normals @ self.eye) / (np.linalg.norm(normals, axis=1) + 1e-300))[:, None]
        lit = np.clip(0.76 + 0.26 * normals @ _LIGHT, 0, 1)
        self._fill(corners, np.repeat(np.outer(lit, to_rgb(colour))[:, None], 3, axis=1))

    def _sheet(self, frame: int) -> list[Floats]:
        """Paint the surface, lighter where it is higher. Returns the lines of a net on it."""
        eta = self.surface.at(frame, self.x, self.y)
        depth = 0.5 - 0.5 * eta / (np.abs(self.surface.heights).max() or 1.0)
        net = np.dstack([self.x, self.y, eta, _water_shades(depth)])
        triangles = solids.of_net(net)
        triangles = triangles[np.argsort(triangles[:, 0, :3] @ self.eye)]
        self._fill(triangles[..., :3], triangles[..., 3:])
        return [*net[::6, :, :3], *net[:, ::6, :3].swapaxes(0, 1)]

    def _fill(self, corners: Floats, colours: Floats) -> None:
        """The renderer takes these as two arrays, where a collection would make an object of each triangle."""
        if len(corners):
            renderer = self.axes.figure.canvas.get_renderer()
            context = renderer.new_gc()
            context.set_clip_rectangle(self.axes.bbox)
            flat, opaque = (corners.reshape(-1, 3) @ self.screen).reshape(-1, 3, 2), np.insert(colours, 3, 1.0, axis=2)
            renderer.draw_gouraud_triangles(context, flat, opaque, self.axes.transData.frozen())

    def _stroke(self, paths: list[Floats], colour: str, width: float) -> None:
        if paths:
            self.strokes.set(segments=[points @ self.screen for points in paths], color=colour, linewidth=width)
            self.axes.draw_artist(self.strokes)

    def _rigging(self, lines: list[tuple[Any, Floats]]) -> None:
        self._stroke([points for one, points in lines if isinstance(one, Line)], _LINE, 1.3)
        self._stroke([points for one, points in lines if not isinstance(one, Line)], _PTO, 2.0)

    def _skeleton(self, frame: int) -> None:
        """Hinges and centres of gravity. A body with no hull is its own three axes."""
        scene, bars = self.scene, self.scene.arms(frame)
        for body in sorted(set(range(len(scene.study.body))) - set(scene.hulls)):
            cog, turned = scene.cogs[frame, body], scene.poses.rotations[scene.structure.frames[body]][frame]
            bars += [np.array([cog - arm, cog + arm]) for arm in 0.08 * scene.size * turned.T]
        self._stroke(bars, style.INK, 1.6)
        hinges = np.reshape([track[frame] for track in scene.hinges.values()], (-1, 3))
        for points, colour, size in ((hinges, "black", 4), (scene.cogs[frame], "white", 5)):
            self.dots.set(data=(points @ self.screen).T, mfc=colour, ms=size)
            self.axes.draw_artist(self.dots)
