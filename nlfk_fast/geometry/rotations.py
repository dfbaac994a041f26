"""3-2-1 Euler angles, (..., 3) as roll, pitch and yaw, in the forms that the kernels take."""

import numpy as np

from nlfk_fast.arrays import Floats


def _parts(angles: Floats) -> tuple[Floats, ...]:
    return (*np.moveaxis(np.cos(angles), -1, 0), *np.moveaxis(np.sin(angles), -1, 0))


def rotation_matrix(angles: Floats) -> Floats:
    """(..., 3, 3), from body axes to world axes."""
    cr, cp, cy, sr, sp, sy = _parts(angles)
    rows = [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def quaternion(angles: Floats) -> Floats:
    """(..., 4), the scalar first."""
    cr, cp, cy, sr, sp, sy = _parts(angles / 2)
    parts = [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]
    return np.stack(parts, axis=-1)


def angular_velocity(angles: Floats, rates: Floats) -> Floats:
    """(..., 3) in world axes, from the angles' rates."""
    _, cp, cy, _, sp, sy = _parts(angles)
    roll, pitch, yaw = np.moveaxis(rates, -1, 0)
    return np.stack([cy * cp * roll - sy * pitch, sy * cp * roll + cy * pitch, yaw - sp * roll], axis=-1)
