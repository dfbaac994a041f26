"""The three kinds of hull, in world axes at rest."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.geometry.outline import Outline, Point


@dataclass(frozen=True)
class Prism:
    """An outline in (x, z), drawn out `width` along y. `centre` is where its x = 0 and mid-width lie."""

    outline: Outline
    width: float
    deck: bool = True
    centre: Point = (0.0, 0.0)

    def points(self) -> Floats:
        """Points on the hull, shape (n, 3), that span its extent."""
        u, z = self.outline.polygon().T
        sides = [np.column_stack([u, np.full_like(u, y), z]) for y in (-self.width / 2, self.width / 2)]
        return np.concatenate(sides) + np.array([*self.centre, 0.0])


@dataclass(frozen=True)
class Revolution:
    """An outline in (radius, z), turned about the vertical axis through `centre`."""

    outline: Outline
    deck: bool = True
    centre: Point = (0.0, 0.0)

    def points(self) -> Floats:
        """Points on the hull, shape (n, 3), that span its extent."""
        r, z = self.outline.polygon().T
        angles = np.arange(8) * np.pi / 4
        meridians = [np.column_stack([r * np.cos(angle), r * np.sin(angle), z]) for angle in angles]
        return np.concatenate(meridians) + np.array([*self.centre, 0.0])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles whose corners run anticlockwise when seen from the water."""

    vertices: Floats  # (n, 3)
    triangles: Integers  # (m, 3)
    remarks: tuple[str, ...] = ()  # how its file was read, for `nlfk check`

    def points(self) -> Floats:
        """Points on the hull, shape (n, 3), that span its extent."""
        return self.vertices


Shape = Prism | Revolution | Mesh
