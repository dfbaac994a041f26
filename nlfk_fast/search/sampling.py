"""Evenly spread points. They are the same on every run, so the search needs no seed."""

import functools

import numpy as np

from nlfk_fast.arrays import Floats

FEW = 4
"""The most dimensions in which even points can fill the cube, and a ball takes up much of it."""


def in_cube(count: int, size: int, start: int = 0) -> Floats:
    """(count, size) of the additive sequence on the generalised golden ratio, from the cube's centre on."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    return (0.5 + np.outer(np.arange(start, start + count), ratio ** -np.arange(1.0, size + 1))) % 1.0


@functools.lru_cache(maxsize=512)
def in_ball(count: int, size: int, turn: int) -> Floats:
    """(count, size) about the origin, in opposite pairs, with unit covariance. Each `turn` gives others."""
    half = (count + 1) // 2
    if size <= FEW:
        cube = 2 * in_cube(16 * half, size, 1 + 16 * half * turn) - 1
        inside = cube[np.linalg.norm(cube, axis=1) < 1][:half]
    else:
        # NumPy promises that this generator's stream will never change.
        inside = np.random.RandomState(turn).standard_normal((max(half, size), size))
    points = np.stack([inside, -inside], axis=1).reshape(-1, size)
    return np.linalg.solve(np.linalg.cholesky(points.T @ points / len(points)), points.T).T[:count].copy()
