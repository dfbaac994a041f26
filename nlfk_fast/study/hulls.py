"""The `[body.hull]` table. A new kind of hull adds a class here that makes its `Shape`."""

import functools
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nlfk_fast.geometry.outline import Arc, Bezier, Curve, Outline
from nlfk_fast.geometry.shapes import Prism, Revolution, Shape
from nlfk_fast.study.fields import Angle, File, Point, Positive, Section, Vector


class Segment(Section):
    """One piece of an outline: a line, an arc if it has `through`, or a Bezier curve if it has `controls`."""

    to: Point
    """Where it ends [m]."""
    through: Point | None = None
    """A point on the arc [m]."""
    controls: tuple[Point, ...] = ()
    """The control points between its ends [m]."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.through and self.controls:
            raise ValueError("has both through and controls; keep through for an arc, or controls for a curve")
        return self

    def curve(self, start: Point) -> Curve:
        if self.through:
            return Arc.through(start, self.through, self.to)
        return Bezier((start, *self.controls, self.to))


@functools.lru_cache(maxsize=64)
def _joined(first: Point, segments: tuple[Segment, ...], scale: float) -> Outline:
    """Remembered, since every changed copy of a study checks its outlines again."""
    starts = (first, *(segment.to for segment in segments))
    curves = [segment.curve(start) for start, segment in zip(starts, segments, strict=False)]
    return Outline.of([curve.scaled(scale) for curve in curves])


class _Outlined(Section):
    """A hull is a prism, a body of revolution or a mesh. The first two are drawn as an outline, with these keys."""

    start: Point
    """Where the outline starts [m]: (x, z) for a prism, (radius, z) for a body of revolution."""
    outline: tuple[Segment, ...] = Field(min_length=1)
    """Segments from `start`, either way round. A straight line back to `start` closes them."""
    deck: bool = True
    """Whether that closing line carries pressure."""
    centre: Point = (0.0, 0.0)
    """Where the outline's vertical axis stands, as (x, y) [m]."""
    scale: Positive = 1.0
    """A factor on every length of the hull but `centre`, for sweeping its size."""

    def _outline(self) -> Outline:
        return _joined(self.start, self.outline, self.scale)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        self._outline()
        return self


class PrismHull(_Outlined):
    """A section in (x, z), drawn out along y."""

    kind: Literal["prism"]
    width: Positive
    """Its extent along y [m]."""

    def shape(self, depth: float) -> tuple[Shape, tuple[str, ...]]:
        return Prism(self._outline(), self.width * self.scale, self.deck, self.centre), ()


class RevolutionHull(_Outlined):
    """A section in (radius, z), turned about a vertical axis. One that stays off the axis has a moonpool."""

    kind: Literal["revolution"]

    @model_validator(mode="after")
    def _on_one_side(self) -> Self:
        radii = self._outline().polygon()[:, 0]
        if radii.min() < -1e-4 * radii.max():
            raise ValueError(
                f"the outline reaches a radius of {radii.min():.4g} m; draw one half of the section alone, "
                "with no negative radius"
            )
        return self

    def shape(self, depth: float) -> tuple[Shape, tuple[str, ...]]:
        return Revolution(self._outline(), self.deck, self.centre), ()


class MeshHull(Section):
    """A surface from a file."""

    kind: Literal["mesh"]
    file: File
    """An STL or OBJ, or a mesh of WAMIT, Nemoh, HAMS, HydroStar, Gmsh or Salome."""
    origin: Vector = (0.0, 0.0, 0.0)
    """Where the file's origin lies at rest [m]."""
    scale: Positive = 1.0
    """Metres in the file's unit of length: 0.001 for millimetres."""
    rotation: tuple[Angle, Angle, Angle] = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw, as 3-2-1 angles that turn the file's points before `origin` moves them [rad]."""

    @model_validator(mode="after")
    def _in_radians(self) -> Self:
        if abs(angle := max(self.rotation, key=abs)) > 1.001 * math.tau:
            raise ValueError(f'has a rotation of {angle:g} rad, over a full turn; for degrees, write "{angle:g} deg"')
        return self

    def shape(self, depth: float) -> tuple[Shape, tuple[str, ...]]:
        from nlfk_fast.geometry.mesh_files import read_mesh

        mesh, notes = read_mesh(self.file, scale=self.scale, origin=self.origin, rotation=self.rotation, depth=depth)
        return mesh, tuple(notes)


Hull = Annotated[PrismHull | RevolutionHull | MeshHull, Field(discriminator="kind")]
