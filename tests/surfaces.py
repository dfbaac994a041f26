"""Surfaces on the unit cube of any size, whose tops are known exactly.

Each takes (points, size), and gives the objective, NaN where a point does not count, and the excess over each limit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Surface(NamedTuple):
    at: Callable
    top: float


def _free(values):
    return values, np.zeros((len(values), 0))


def tilted_hill(size, random):
    """Thirty times longer than it is wide, and along no axis."""
    top, axes = random.uniform(0.2, 0.8, size), np.linalg.qr(random.normal(size=(size, size)))[0]
    widths = np.geomspace(0.05, 1.5, size)
    return Surface(lambda x: _free(1 / (1 + (((x - top) @ axes / widths) ** 2).sum(axis=1))), 1.0)


def curved_ridge(size, random):
    """Each key's best value follows the one before it."""
    first = random.uniform(0.3, 0.8)

    def at(x):
        off = x[:, 1:] - 0.25 - 0.7 * x[:, :-1] ** 2
        return _free((1 - (x[:, 0] - first) ** 2) / (1 + ((off / 0.1) ** 2).sum(axis=1)))

    return Surface(at, 1.0)


def hill_beyond_bounds(size, random):
    """Every other key ends on a bound."""
    top = np.where(np.arange(size) % 2, random.choice([-0.1, 1.1], size), random.uniform(0.2, 0.8, size))

    def height(x):
        return 1 / (1 + (((x - top) / 0.4) ** 2).sum(axis=-1))

    return Surface(lambda x: _free(height(x)), height(np.clip(top, 0, 1)))


def _oscillators(size, random, share):
    """A spring and a damper on each, and a damper alone on an odd one. Each amplitude is limited to `share` of
    its optimum's, which leaves it share (2 - share) of its power (Evans 1981)."""
    count = (size + 1) // 2
    tuned, radiation, most = (
        random.uniform(0.2, 0.8, count),
        random.uniform(0.02, 0.1, count),
        random.uniform(1, 2, count),
    )

    def at(x):
        damping, detuning = 10 ** (3 * x[:, ::2] - 2.5), np.zeros((len(x), count))
        detuning[:, : size // 2] = x[:, 1::2] - tuned[: size // 2]
        amplitude = 2 * radiation / np.hypot(damping + radiation, detuning)
        return (most * damping / radiation * amplitude**2).sum(axis=1), (amplitude / share - 1)[
            :, : count * (share < 1)
        ]

    return Surface(at, most.sum() * share * (2 - share))


def resonances(size, random):
    return _oscillators(size, random, 1.0)


def limited_resonances(size, random):
    return _oscillators(size, random, 0.5)


def noisy_resonances(size, random):
    """With the 0.1 % by which a run that has only just settled can be off."""
    exact, waves = resonances(size, random), random.uniform(1e4, 1e5, size)
    return Surface(lambda x: _free(exact.at(x)[0] * (1 + 1e-3 * np.sin((x * waves).sum(axis=1)))), exact.top)


def slope_in_a_ball(size, random):
    """The ball is a limit, and at 12 keys fills a millionth of the cube."""
    centre, slope = random.uniform(0.4, 0.6, size), random.uniform(0.5, 1.5, size)

    def at(x):
        return 1 + (x - centre) @ slope, np.linalg.norm(x - centre, axis=1, keepdims=True) / 0.3 - 1

    return Surface(at, 1 + 0.3 * np.linalg.norm(slope))


def hill_behind_a_cliff(size, random):
    """Nothing counts past a plane that cuts off the top."""
    top, normal = random.uniform(0.3, 0.7, size), random.normal(size=size)
    normal /= np.linalg.norm(normal)

    def at(x):
        height = 1 / (1 + (((x - top) / 0.4) ** 2).sum(axis=1))
        return _free(np.where((x - top) @ normal < -0.15, height, np.nan))

    return Surface(at, 1 / (1 + (0.15 / 0.4) ** 2))


SURFACES = [
    tilted_hill,
    curved_ridge,
    hill_beyond_bounds,
    resonances,
    limited_resonances,
    noisy_resonances,
    slope_in_a_ball,
    hill_behind_a_cliff,
]
