"""The `[[body]]` tables, and what holds or drags on a body."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.study.fields import Count, Name, NonNegative, Number, Positive, Section, Vector, either
from nlfk_fast.study.hulls import Hull

RigidDof = Literal["surge", "sway", "heave", "roll", "pitch", "yaw"]


Six = Annotated[tuple[Number, ...], Field(min_length=6, max_length=6)]
_Mass = Positive | Literal["equilibrium", "balanced"]
_Inertia = Vector | tuple[Vector, Vector, Vector]
_Coefficients = dict[RigidDof, Number] | Six | Annotated[tuple[Six, ...], Field(min_length=6, max_length=6)]
Coefficients = Annotated[
    Any, either(_Coefficients, "a table by dof such as { surge = 1e5 }, six numbers, or a 6 x 6 matrix")
]


class Joint(Section):
    """What ties a later body to its parent. Its coordinate bears the body's name, and is 0 at rest."""

    kind: Literal["slider", "hinge"]
    """A slider moves along its axis [m]; a hinge turns about it, right-handed [rad]."""
    parent: str
    """The name of the body that carries it."""
    axis: Vector
    """Its direction at rest."""
    point: Vector | None = None
    """A point on a hinge's axis at rest [m]."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if not any(self.axis):
            raise ValueError("the axis is zero; give it a direction, such as [0, 1, 0]")
        if self.kind == "hinge" and self.point is None:
            raise ValueError("a hinge needs a point on its axis; add point = [x, y, z]")
        return self


class Morison(Section):
    """Drag at a point of a body, rho Cd A |w| w / 2 along each body axis, with w the flow past that point."""

    drag_area: tuple[NonNegative, NonNegative, NonNegative]
    """Cd A along the body's x, y and z [m2]."""
    point: Vector | None = None
    """Where it acts, at rest [m]. Default: the centre of gravity."""


class Body(Section):
    """A rigid body. The first is the base; each later one hangs on a joint."""

    name: Name = "body"
    """Names its keys in a sweep, and its joint's columns."""
    mass: Annotated[Any, either(_Mass, 'a positive number, "equilibrium" or "balanced"')]
    """A number [kg], "equilibrium" for the mass of the water that it displaces at rest, or "balanced" for what
    floats there with its lines and pretensions pulling."""
    cog: Vector
    """Its centre of gravity at rest [m]."""
    inertia: Annotated[Any, either(_Inertia | None, "three moments or a 3 x 3 matrix")] = None
    """Three moments about the cog, or a 3 x 3 matrix [kg m2]. A body that cannot turn needs none."""
    dofs: tuple[RigidDof, ...] | None = None
    """The first body's free dofs, of surge, sway, heave, roll, pitch and yaw; `[]` if it is fixed."""
    joint: Joint | None = None
    """The joint that ties a later body to its parent; see below."""
    hull: Hull | None = None
    """Its shape. A body with BEM data and no hull has linear forces."""
    dry: bool = False
    """Says that a body with no hull has no BEM data either, such as a pendulum inside a hull."""
    bem_body: Count | None = None
    """Its number in the BEM file, from 1. Default: the wet bodies in order."""
    bem_centre: Vector | None = None
    """The point that the BEM file's moments are about [m]. Default: what the file says, or else the cog."""
    morison: tuple[Morison, ...] = ()
    """A list of points that feel Morison drag; see below."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.dry and (self.hull or self.bem_body or self.morison or isinstance(self.mass, str)):
            raise ValueError('is dry, so it can have no hull, bem_body, morison or mass = "equilibrium" or "balanced"')
        if self.dofs and len(set(self.dofs)) < len(self.dofs):
            raise ValueError("dofs names one dof twice; list each once")
        matrix = self.inertia_matrix()
        if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-6 * np.abs(matrix).max()):
            raise ValueError("inertia is not symmetric; give the same product of inertia on both sides")
        least, _, most = np.linalg.eigvalsh(matrix)
        if least < -1e-9 * abs(most):
            raise ValueError(f"inertia has a negative principal moment, {least:.4g} kg m2; check its signs")
        return self

    def inertia_matrix(self) -> Floats:
        given = np.array(self.inertia or (0.0, 0.0, 0.0), dtype=float)
        return np.diag(given) if given.ndim == 1 else given


class Mooring(Section):
    """Linear restraint of the first body's six dofs, about its cog."""

    stiffness: Coefficients = Field(default_factory=dict)
    """A table by dof such as `{ surge = 1e5 }`, six numbers, or a 6 x 6 matrix [N/m, N m/rad]."""
    damping: Coefficients = Field(default_factory=dict)
    """Likewise [N s/m, N m s/rad]."""


def rigid_matrix(coefficients: dict[str, float] | Sequence[Any]) -> Floats:
    """A mooring's stiffness or damping as a 6 x 6 matrix."""
    if isinstance(coefficients, dict):
        coefficients = [coefficients.get(dof, 0.0) for dof in RIGID_DOFS]
    given = np.array(coefficients, dtype=float)
    return np.diag(given) if given.ndim == 1 else given


class Line(Section):
    """A mooring line: straight, massless and elastic, or a chain that hangs as a catenary."""

    name: Name = "line"
    """Names its tension's columns."""
    kind: Literal["elastic", "catenary"] = "elastic"
    """A catenary takes `length`, `weight` and `axial_stiffness`, and lies on the floor at `water.depth`."""
    body: str | None = None
    """The body that it holds. Default: the first."""
    anchor_body: str | None = None
    """The body that its anchor is on. Default: the ground."""
    anchor: Vector
    """The end on the ground, or on `anchor_body`, at rest [m]."""
    fairlead: Vector
    """Its end on the body, at rest [m]."""
    stiffness: Positive | None = None
    """Tension for each metre of stretch [N/m]."""
    damping: NonNegative = 0.0
    """Tension for each m/s of stretching, while it is taut [N s/m]."""
    pretension: NonNegative | None = None
    """Its tension at rest [N]. Give this or `length`; with neither it is just taut."""
    length: Positive | None = None
    """Its length without tension [m]."""
    weight: Positive | None = None
    """A catenary's weight in water [N/m]."""
    axial_stiffness: Positive | None = None
    """A catenary's EA [N]."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        catenary = ("weight", "axial_stiffness")
        needed, barred = (
            (("stiffness",), catenary)
            if self.kind == "elastic"
            else (("length", *catenary), ("stiffness", "damping", "pretension"))
        )
        for key in barred:
            if getattr(self, key):
                raise ValueError(
                    f'has {key}, which a line of kind = "{self.kind}" does not take; it needs {", ".join(needed)}'
                )
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f'is of kind = "{self.kind}", so it needs {key}; add it')
        if self.pretension is not None and self.length is not None:
            raise ValueError("has both pretension and length, and each fixes the other; keep one")
        if self.rest_length() <= 0:
            raise ValueError(
                "has no length left without tension; move the anchor away, lower pretension or raise stiffness"
            )
        return self

    def rest_length(self) -> float:
        span = float(np.linalg.norm(np.subtract(self.anchor, self.fairlead)))
        return self.length or span - (self.pretension or 0.0) / (self.stiffness or 1.0)
