"""Sine, cosine, exponential and logarithm in lanes, by range reduction and Taylor series.

Angles are in turns and powers in base 2, so that callers fold 2 pi and log2(e) into their wavenumbers.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial

from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.lanes import Lanes, binary_exponent, magnitude, maximum, minimum, nearest, scaled, series

TURNS = 1 / math.tau
"""Turns in a radian."""
LOG2_E = math.log2(math.e)


def _economised(terms: tuple[float, ...], count: int, low: float, high: float) -> tuple[float, ...]:
    """A series cut to so many terms with nearly the least error between two bounds (Lanczos 1956)."""
    kept = Polynomial(terms).convert((low, high), Chebyshev).truncate(count)
    return tuple(map(float, kept.convert(kind=Polynomial).coef))


# The errors are below 1e-8 (sine) and 1e-5 (power) in float32, and 3e-16 in float64.
_SINE = tuple((-1) ** n * math.tau ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10))
_POWER = tuple(math.log(2) ** n / math.factorial(n) for n in range(13))
_ARTANH = tuple(2 / (2 * n + 1) for n in range(10))
_SINE_SINGLE, _POWER_SINGLE = _economised(_SINE, 5, 0.0, 1 / 16), _economised(_POWER, 5, -0.5, 0.5)


@inline
def _sine_near_zero(turns: Lanes) -> Lanes:
    return turns * series(turns * turns, _SINE_SINGLE, _SINE)


@inline
def cos_turns(turns: Lanes) -> Lanes:
    return _sine_near_zero(0.25 - magnitude(turns - nearest(turns)))


@inline
def sin_turns(turns: Lanes) -> Lanes:
    part = turns - nearest(turns)
    return _sine_near_zero(maximum(minimum(part, 0.5 - part), -0.5 - part))


@inline
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """x held between two bounds; NaN stays NaN."""
    return minimum(high, maximum(low, x))


@inline
def exp2(power: Lanes) -> Lanes:
    """2 to a power, which is held within 60 of zero so that products stay finite and normal."""
    held = clip(power, -60.0, 60.0)
    return scaled(series(held - nearest(held), _POWER_SINGLE, _POWER), held)


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive float64."""
    power = binary_exponent(x * 2.0**0.5)
    part = scaled(x, -power)
    ratio = (part - 1.0) / (part + 1.0)
    return power * (1.0 / LOG2_E) + ratio * series(ratio * ratio, _ARTANH, _ARTANH)
