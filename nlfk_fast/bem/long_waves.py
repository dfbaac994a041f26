"""What the longest wave of a dataset shows of a body's stiffness.

To a small body, a long wave is a tilted sea that accelerates at a = g times its slope. The body feels the force
(rho V + A11) a and the moment (C55 / g + A51) a, where C55 is the stiffness of buoyancy alone about the moment
centre (Newman 1977, Marine Hydrodynamics, sections 6.16 and 6.18). Their ratio gives C55, whatever the depth, the
body's place or the convention for phases. The Froude-Krylov force obeys the same rule with no added mass.
"""

import math
from typing import NamedTuple

import numpy as np

from nlfk_fast.bem.data import RIGID_DOFS, BemData
from nlfk_fast.waves.dispersion import wavenumber

LONG = 0.7
"""The greatest wavenumber, times the body's size, that serves."""


class TiltStiffness(NamedTuple):
    mode: int  # 3 for roll, 4 for pitch
    value: float  # [N m/rad]
    tolerance: float


def size_of(volume: float, area: float) -> float:
    """A length [m] across a body of which only the volume and the waterplane are known."""
    return 2 * max(np.cbrt(volume), math.sqrt(area))


def tilt_stiffness(data: BemData, number: int, volume: float) -> TiltStiffness | None:
    """That of a body of this volume [m3], if the data has its stiffness and a long wave along x or y."""
    stiffness, rho_g = data.bodies[number - 1].stiffness, data.density * data.gravity
    own = {RIGID_DOFS.index(name): column for column, (owner, name) in enumerate(data.dofs) if owner == number}
    split = data.froude_krylov is not None
    # Between close bodies, the added mass of real runs is too coarse for this.
    if stiffness is None or not len(data.headings) or not volume > 0 or (len(data.bodies) > 1 and not split):
        return None
    loads = (data.excitation if data.froude_krylov is None else data.froude_krylov)[0]
    added = data.added_mass[0] * (not split)
    area = max(stiffness[2, 2], 0.0) / rho_g
    size = size_of(volume, area)
    shortness = size * float(wavenumber(data.omega[0], data.depth or math.inf, data.gravity))
    for push, tilt, sign in ((0, 4, 1), (1, 3, -1)):
        along = np.abs(np.cos(data.headings - push * math.pi / 2))
        if shortness > LONG or along.max() < 0.98 or not {push, tilt} <= set(own):
            continue
        forces, inertia = loads[along.argmax()], data.density * volume + added[own[push], own[push]]
        # The rule fails for a body that stands on the bed, is lopsided, or is far to one side of its moment centre.
        lifted = 2 not in own or abs(abs(forces[own[2]]) / rho_g - area) < 0.1 * area + shortness * size**2 / 4
        upright = 2 not in own or abs(added[own[push], own[2]]) < 0.1 * inertia
        centred = abs(stiffness[2, tilt]) <= rho_g * (0.05 * size * area + 1e-4 * volume)
        if lifted and upright and centred and forces[own[push]]:
            lever = (forces[own[tilt]] / forces[own[push]]).real
            value = sign * data.gravity * (inertia * lever - added[own[tilt], own[push]])
            # A coarse mesh's own error, and the wave's decay over the body's height.
            tolerance = 0.05 * abs(value) + (0.005 + 0.15 * shortness) * size * data.gravity * inertia
            return TiltStiffness(tilt, float(value), float(tolerance))
    return None
