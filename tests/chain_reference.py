"""The elastic catenary from its textbook equations, by nested bisection on the two parts of the tension."""

import math

from scipy.optimize import brentq


def _root(rising, low, high):
    return low if rising(low) >= 0 else brentq(rising, low, high, xtol=1e-12, rtol=1e-14, maxiter=500)


def pulls(length, weight, stiffness, reach, anchor, fairlead, floor):
    """The horizontal tension, the downward pulls on the anchor and the fairlead, and the length on the floor.

    `anchor`, `fairlead` and `floor` are levels.
    """
    whole, most = weight * length, 100 * (stiffness + weight * length)

    def climb(h, start, end):
        """Of a stretch whose vertical tension goes from `start` to `end`."""
        return (
            (end - start) * (end + start) * (1 / (math.hypot(h, end) + math.hypot(h, start)) + 0.5 / stiffness) / weight
        )

    def shape(h):
        top = _root(lambda v: climb(h, v - whole, v) - (fairlead - anchor), -most, most)
        ends = whole - top, top
        if min(ends) > 0 and anchor - climb(h, 0, ends[0]) < floor:
            ends = [_root(lambda v, z=z: climb(h, 0, v) - (z - floor), 0, most) for z in (anchor, fairlead)]
        lying = (whole - sum(ends)) / weight
        return lying + h * length / stiffness + h / weight * sum(math.asinh(v / h) for v in ends), ends, lying

    h = math.exp(_root(lambda x: shape(math.exp(x))[0] - reach, math.log(1e-10 * whole), math.log(stiffness)))
    _, ends, lying = shape(h)
    return h, *ends, lying
