"""Where the bodies, their lines and the surface are at each frame of a film, in world axes."""

import math

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.engine.seas import Waves
from nlfk_fast.errors import InputError
from nlfk_fast.geometry import mesh_levels
from nlfk_fast.geometry.mesh_decimation import decimated
from nlfk_fast.geometry.shapes import Mesh, Shape
from nlfk_fast.model.poses import BodyPoses
from nlfk_fast.model.rigging import catenary_points
from nlfk_fast.model.structure import Structure
from nlfk_fast.plots import seas, solids
from nlfk_fast.plots.result import Result
from nlfk_fast.study.bodies import Line
from nlfk_fast.study.pto import Pto

_MOST_TRIANGLES = 16_000
_NEAR = 4.0
"""In the device's sizes: an anchor that is no further away is kept in view."""
_FARTHEST = 20.0
"""Likewise: a body that runs away is followed so far."""


class Scene:
    """`low` and `high` are the corners of a box that holds the device at every frame."""

    def __init__(self, series: Result, waves: Waves, times: Floats) -> None:
        self.study = study = waves.environment.study
        self.series, self.waves, self.times, self.structure = series, waves, times, Structure(study)
        self.poses = BodyPoses.of(self.structure, self._displacements())
        shapes = {i: body.hull.shape(study.water.depth)[0] for i, body in enumerate(study.body) if body.hull}
        self.hulls = {i: _light(shape, _MOST_TRIANGLES // len(shapes)) for i, shape in shapes.items()}
        self.closed = {i: getattr(shape, "deck", False) for i, shape in shapes.items()}
        self.cogs = np.stack([self.track(i, cog) for i, cog in enumerate(self.structure.cogs)], axis=1)
        """(frames, bodies, 3)"""
        joints = {i: body.joint for i, body in enumerate(study.body) if body.joint}
        pivots = {i: np.array(joint.point) for i, joint in joints.items() if joint.kind == "hinge"}
        self.hinges = {i: self.track(i, point) for i, point in pivots.items()}
        self.ends = [np.stack([self.track(*end) for end in self.structure.ends(one)], axis=1) for one in study.spans]
        """For each line, (frames, 2, 3): its anchor and its fairlead."""
        self.size, self.low, self.high = self._extent()
        self._armed = [
            i for i, point in pivots.items() if i not in self.hulls or _gap(point, self.hulls[i]) > 0.01 * self.size
        ]

    def arms(self, frame: int) -> list[Floats]:
        """From each hinge that lies clear of its body's hull, to that body's cog."""
        return [np.array([self.hinges[body][frame], self.cogs[frame, body]]) for body in self._armed]

    def _displacements(self) -> Floats:
        found = np.zeros((len(self.times), len(self.structure.dofs)))
        for j, dof in enumerate(self.structure.dofs):
            if dof not in self.series:
                raise InputError(f"the series has no column {dof!r}, so the device cannot be placed; keep every dof")
            values = self.series.values(dof)
            values = np.unwrap(values) if self.structure.roll >= 0 and dof in ("roll", "yaw") else values
            found[:, j] = np.interp(self.times, self.series.values("time"), values)
        return found

    def _extent(self) -> tuple[float, Floats, Floats]:
        parts = [self.cogs, *(end[:, 1:] for end in self.ends), *(hinge[:, None] for hinge in self.hinges.values())]
        for i in self.hulls:
            moved = (self.hull(i, frame).reshape(-1, 3).T.copy() for frame in range(len(self.times)))
            parts.append(np.array([(points.min(axis=1), points.max(axis=1)) for points in moved]))
        points = np.concatenate(parts, axis=1)
        size = float(np.ptp(points[0], axis=0).max()) or max(float(np.ptp(self.cogs, axis=0).max()), 1.0)
        centre = points[0].mean(axis=0)
        anchors = [end[:, 0] for end in self.ends if math.dist(end[0, 0], centre) < _NEAR * size]
        points = np.clip(np.vstack([*points, *anchors]), centre - _FARTHEST * size, centre + _FARTHEST * size)
        margin = (0.1 if self.hulls else 0.4) * size
        return size, points.min(axis=0) - margin, points.max(axis=0) + margin

    def track(self, body: int | None, point: Floats) -> Floats:
        """(frames, 3) of a point of a body, or of the ground."""
        frame = 0 if body is None else self.structure.frames[body]
        return self.poses.rotations[frame] @ point + self.poses.offsets[frame]

    def hull(self, body: int, frame: int) -> Floats:
        """(triangles, 3, 3)"""
        link, corners = self.structure.frames[body], self.hulls[body]
        moved = corners.reshape(-1, 3) @ self.poses.rotations[link][frame].T + self.poses.offsets[link][frame]
        return moved.reshape(corners.shape)

    def lines(self, frame: int) -> list[tuple[Line | Pto, Floats]]:
        """Each line, chain and tether, with its points from the anchor on."""
        return [
            (one, catenary_points(one, self.study.water.depth, *ends[frame]))
            if isinstance(one, Line) and one.kind == "catenary"
            else (one, ends[frame])
            for one, ends in zip(self.study.spans, self.ends, strict=True)
        ]


class SurfaceGrid:
    """The incident surface over a rectangle of the scene, at each frame."""

    def __init__(self, scene: Scene, low: Floats, high: Floats) -> None:
        study, turn = scene.study, np.exp(-1j * scene.study.wave.heading)
        drift = (scene.cogs[:, 0] - scene.structure.cogs[0]) @ [1, 1j, 0]
        # A device that meets the wave where it lay at rest carries the wave along with it.
        self._drift, self._turn = drift * (study.hydrodynamics.wave_position == "rest"), turn
        corners = np.add.outer([low[0], high[0]], [1j * low[1], 1j * high[1]]).ravel()
        reach = np.subtract.outer(corners, self._drift) * turn
        counts = (64, 48) if study.short_crested else (300, 1)
        self._along = np.linspace(reach.real.min(), reach.real.max(), counts[0])
        self._across = np.linspace(reach.imag.min(), reach.imag.max(), counts[1])
        ramp = seas.ramps(scene.series, scene.waves, scene.times)
        places = (one.ravel() for one in np.meshgrid(self._along, self._across, indexing="ij"))
        self.heights = (ramp[:, None] * seas.elevations(scene.waves, scene.times, *places)).reshape(-1, *counts)

    def at(self, frame: int, x: Floats, y: Floats | float) -> Floats:
        place = (x + 1j * y - self._drift[frame]) * self._turn
        if len(self._across) == 1:
            return np.interp(place.real, self._along, self.heights[frame, :, 0])
        from scipy.ndimage import map_coordinates

        pairs = (place.real, self._along), (place.imag, self._across)
        indices = [(values - grid[0]) / (grid[1] - grid[0]) for values, grid in pairs]
        return map_coordinates(self.heights[frame], indices, order=1, mode="nearest")


def _gap(point: Floats, corners: Floats) -> float:
    """How far a point lies outside the box round some triangles."""
    offsets = corners.reshape(-1, 3) - point
    return float(max(offsets.min(axis=0).max(), -offsets.max(axis=0).min()))


def _light(shape: Shape, most: int) -> Floats:
    """(triangles, 3, 3) at rest: no more than a film has time for, yet short enough to follow a wave."""
    size = float(np.ptp(shape.points(), axis=0).max())
    if not isinstance(shape, Mesh):
        if len(corners := solids.triangles_of(shape, size)) <= most:
            return corners
        vertices, which = np.unique(corners.reshape(-1, 3).round(9) + 0.0, axis=0, return_inverse=True)
        triangles = which.reshape(-1, 3)
        shape = Mesh(vertices, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])
    mesh = mesh_levels.split(decimated(shape, most // 2), count=most, longest_edge=size / 24)
    return mesh.vertices[mesh.triangles]
