"""How a device's dofs move its bodies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlfk_fast._kernels.tree import BALL, HINGE, SLIDER, Spans
from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.geometry.rotations import angular_velocity, quaternion
from nlfk_fast.study.schema import Study

_OUT_OF_PLANE = [1, 3, 5]


@dataclass(frozen=True, eq=False)
class Link:
    """One dof of the tree. Link i has frame i + 1; frame 0 is the ground."""

    kind: int
    dof: int
    parent: int
    carrier: int
    axis: Floats
    point: Floats


class Structure:
    """The tree of links, parents first, and its motion at rest."""

    def __init__(self, study: Study) -> None:
        self.dofs = study.dofs
        self.cogs = np.array([body.cog for body in study.body], dtype=float)
        self.links: list[Link] = []
        self.roll = self.dofs.index("roll") if set(RIGID_DOFS[3:]) <= set(self.dofs) else -1
        """The first of three dofs that turn the base every way, with a quaternion; -1 if it has fewer."""
        frames = {study.body[0].name: self._add_base()}
        while len(frames) < len(study.body):
            for body in study.body:
                if body.name not in frames and body.joint and (parent := frames.get(body.joint.parent)) is not None:
                    kind = HINGE if body.joint.kind == "hinge" else SLIDER
                    frames[body.name] = self._add(
                        kind, body.name, parent, body.joint.axis, body.joint.point or body.cog
                    )
        self._bodies = {body.name: i for i, body in enumerate(study.body)}
        self.frames = np.array([frames[body.name] for body in study.body])
        self.jacobian = np.array([self._motion(frame, cog) for frame, cog in zip(self.frames, self.cogs, strict=True)])
        """(bodies, 6, dofs): each cog's velocity and each body's angular velocity at rest, for unit speeds."""
        sliding = {link.dof for link in self.links if link.kind == SLIDER}
        self.turns: Booleans = np.array([dof not in sliding for dof in range(len(self.dofs))], dtype=bool)
        self.owners = [
            dof if dof in frames and i >= len(study.body[0].dofs or ()) else study.body[0].name
            for i, dof in enumerate(self.dofs)
        ]
        """The body that each dof belongs to, for messages."""
        self.in_plane = not self.jacobian[:, _OUT_OF_PLANE].any()
        self.planar = self.in_plane and len(study.body) == 1 and not (study.spans or study.body[0].morison)
        """Whether the simple mechanism with a constant mass matrix will do."""

    def _add(self, kind: int, dof: str, parent: int, axis: object, point: object, carrier: int | None = None) -> int:
        direction = np.array(axis, dtype=float) / np.linalg.norm(np.array(axis))
        carrier = parent if carrier is None else carrier
        self.links.append(Link(kind, self.dofs.index(dof), parent, carrier, direction, np.array(point, dtype=float)))
        return len(self.links)

    def _add_base(self) -> int:
        """Sliders along the world's axes, then turns about the cog in the order of 3-2-1 angles."""
        frame, axes = 0, dict(zip(RIGID_DOFS, np.tile(np.eye(3), (2, 1)), strict=True))
        for dof in RIGID_DOFS[:3]:
            if dof in self.dofs:
                frame = self._add(SLIDER, dof, frame, axes[dof], self.cogs[0])
        kind, carrier = (BALL, frame) if self.roll >= 0 else (HINGE, None)
        for dof in RIGID_DOFS[:2:-1]:
            if dof in self.dofs:
                frame = self._add(kind, dof, frame, axes[dof], self.cogs[0], carrier)
        return frame

    def _motion(self, frame: int, cog: Floats) -> Floats:
        motion = np.zeros((6, len(self.dofs)))
        while frame:
            link = self.links[frame - 1]
            if link.kind == SLIDER:
                motion[:3, link.dof] = link.axis
            else:
                motion[:, link.dof] = *np.cross(link.axis, cog - link.point), *link.axis
            frame = link.parent
        return motion

    def lifting(self, body: int) -> int | None:
        """The nearest joint, or else heave, that moves a body up and down by a fair share of its travel."""
        frame, motion = self.frames[body], self.jacobian[body]
        while frame:
            link = self.links[frame - 1]
            travel = motion[:3, link.dof]
            if self.dofs[link.dof] not in RIGID_DOFS[3:] and abs(travel[2]) > 0.2 * np.linalg.norm(travel):
                return link.dof
            frame = link.parent
        return None

    def generalised(self, matrices: Floats) -> Floats:
        """Each body's 6 x 6 matrix about its cog, summed in the dofs."""
        return np.einsum("bai,bac,bcj->ij", self.jacobian, matrices, self.jacobian)

    def at_point(self, body: int, point: Floats) -> Floats:
        """(3, dofs): the velocity of a point of a body at rest, for unit speeds."""
        motion = self.jacobian[body]
        return motion[:3] + np.cross(motion[3:].T, point - self.cogs[body]).T

    def ends(self, one: Any) -> list[tuple[int | None, Floats]]:
        """The anchor and the fairlead of a line or a PTO, each with its body: None for the ground."""
        return [
            (self._bodies.get(one.anchor_body), np.array(one.anchor)),
            (self._bodies.get(one.body, 0), np.array(one.fairlead)),
        ]

    def spans(self, lines: Sequence[Any]) -> Spans:
        frames = [0 if body is None else self.frames[body] for one in lines for body, _ in self.ends(one)]
        return Spans(
            np.array(frames, np.int64).reshape(-1, 2),
            np.reshape([(*one.anchor, *one.fairlead) for one in lines], (-1, 6)),
        )

    def parting(self, one: Any) -> Floats:
        """(3, dofs): the velocity of a fairlead from its anchor at rest, for unit speeds."""
        anchor, fairlead = (0.0 if body is None else self.at_point(body, point) for body, point in self.ends(one))
        return np.asarray(fairlead - anchor)

    @property
    def state_rows(self) -> int:
        return 2 * len(self.dofs) + (4 if self.roll >= 0 else 0)

    def state(self, displacement: Floats, velocity: Floats) -> Floats:
        """The stepper's state, (cases, state_rows), from displacements and their rates, each (cases, dofs)."""
        if self.roll < 0:
            return np.hstack([velocity, displacement])
        ball, speed = slice(self.roll, self.roll + 3), velocity.copy()
        speed[:, ball] = angular_velocity(displacement[:, ball], velocity[:, ball])
        return np.hstack([speed, displacement, quaternion(displacement[:, ball])])
