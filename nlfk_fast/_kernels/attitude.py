"""Quaternions and 3-2-1 Euler angles. Angular velocities and moments are in world axes."""

from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.elementary import TURNS, cos_turns, sin_turns
from nlfk_fast._kernels.lanes import Lanes, atan2, maximum, sqrt
from nlfk_fast._kernels.vectors import Matrix, Vector, dot


@inline
def quaternion_matrix(scalar: Lanes, vector: Vector) -> Matrix:
    """The rotation of a quaternion of any length, so that stepping need not keep it at 1."""
    w, (x, y, z) = scalar, vector
    s = 2.0 / (w * w + dot(vector, vector))
    return (
        (1.0 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)),
        (s * (x * y + w * z), 1.0 - s * (x * x + z * z), s * (y * z - w * x)),
        (s * (x * z - w * y), s * (y * z + w * x), 1.0 - s * (x * x + y * y)),
    )


@inline
def euler_angles(r: Matrix) -> Vector:
    """Roll, pitch and yaw."""
    level = sqrt(r[0][0] * r[0][0] + r[1][0] * r[1][0])
    return atan2(r[2][1], r[2][2]), atan2(-r[2][0], level), atan2(r[1][0], r[0][0])


@inline
def _trigonometry(angles: Vector) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Sine and secant of pitch, cosine and sine of yaw. The secant stays finite at 90 degrees."""
    pitch, yaw = TURNS * angles[1], TURNS * angles[2]
    return sin_turns(pitch), 1.0 / maximum(1e-12, cos_turns(pitch)), cos_turns(yaw), sin_turns(yaw)


@inline
def euler_rates(angles: Vector, spin: Vector) -> Vector:
    sin_pitch, sec_pitch, cos_yaw, sin_yaw = _trigonometry(angles)
    roll_rate = (cos_yaw * spin[0] + sin_yaw * spin[1]) * sec_pitch
    return roll_rate, cos_yaw * spin[1] - sin_yaw * spin[0], spin[2] + sin_pitch * roll_rate


@inline
def world_moment(angles: Vector, on_angles: Vector) -> Vector:
    """The moment that does the same work as generalised forces on the three angles."""
    sin_pitch, sec_pitch, cos_yaw, sin_yaw = _trigonometry(angles)
    rolling = (on_angles[0] + sin_pitch * on_angles[2]) * sec_pitch
    return (cos_yaw * rolling - sin_yaw * on_angles[1], sin_yaw * rolling + cos_yaw * on_angles[1], on_angles[2])
