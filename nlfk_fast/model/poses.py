"""Where a device's bodies are for given values of its dofs. Arrays have a row for each instant."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast._kernels.tree import SLIDER
from nlfk_fast.arrays import Floats
from nlfk_fast.model.structure import Structure


@dataclass(frozen=True, eq=False)
class BodyPoses:
    """Frame f carries a point p at rest to `rotations[f] p + offsets[f]`."""

    structure: Structure
    rotations: list[Floats]
    offsets: list[Floats]

    @classmethod
    def of(cls, structure: Structure, displacements: Floats) -> "BodyPoses":
        from scipy.spatial.transform import Rotation

        count = len(displacements)
        rotations: list[Floats] = [np.tile(np.eye(3), (count, 1, 1))]
        offsets: list[Floats] = [np.zeros((count, 3))]
        for link in structure.links:
            rotation, offset = rotations[link.parent], offsets[link.parent]
            travel = np.outer(displacements[:, link.dof], link.axis)
            if link.kind == SLIDER:
                rotations.append(rotation)
                offsets.append(offset + np.einsum("nab,nb->na", rotation, travel))
            else:
                rotations.append(rotation @ Rotation.from_rotvec(travel).as_matrix())
                offsets.append(offset + (rotation - rotations[-1]) @ link.point)
        return cls(structure, rotations, offsets)

    def moved(self, body: int, points: Floats) -> Floats:
        """Points of a body, (..., 3) at rest, at the first instant."""
        frame = self.structure.frames[body]
        return points @ self.rotations[frame][0].T + self.offsets[frame][0]

    def pose(self, body: int) -> Floats:
        """(instants, 6): how far a body's cog is from rest, and its 3-2-1 angles."""
        frame, cog = self.structure.frames[body], self.structure.cogs[body]
        r = self.rotations[frame]
        roll, yaw = np.arctan2(r[:, 2, 1], r[:, 2, 2]), np.arctan2(r[:, 1, 0], r[:, 0, 0])
        pitch = np.arctan2(-r[:, 2, 0], np.hypot(r[:, 0, 0], r[:, 1, 0]))
        return np.column_stack([r @ cog + self.offsets[frame] - cog, roll, pitch, yaw])

    def on_dofs(self, body: int, loads: Floats) -> Floats:
        """(instants, dofs): what a force and a moment about a body's cog do to each dof that carries it."""
        structure, frame = self.structure, self.structure.frames[body]
        cog = self.rotations[frame] @ structure.cogs[body] + self.offsets[frame]
        forces = np.zeros((len(loads), len(structure.dofs)))
        while frame:
            link = structure.links[frame - 1]
            rotation, load = self.rotations[link.carrier], loads[:, :3]
            if link.kind != SLIDER:
                load = loads[:, 3:] + np.cross(cog - rotation @ link.point - self.offsets[link.carrier], load)
            forces[:, link.dof] = np.einsum("na,na->n", rotation @ link.axis, load)
            frame = link.parent
        return forces
