"""The rows of a linear sea's table.

All terms of a table come from the same waves, so a few signals in time carry them: in a long-crested sea, about
as many as there are terms along x. Only those are synthesised, and a basis that suits every seed makes the rest.
"""

import functools
import math
from typing import Any

import numpy as np

from nlfk_fast._kernels.table import STENCIL
from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.engine.seas.base import Environment, parts
from nlfk_fast.engine.seas.box import Box, to_chebyshev, to_powers
from nlfk_fast.engine.seas.realisation import Realisation
from nlfk_fast.engine.seas.table import BLOCK, MOST_X_TERMS, Resolution, Source
from nlfk_fast.model.model import Model
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectral_flow import decay

_MOST_KEPT = 2**21
"""How many numbers of one sea's signals may be held at once."""


class Synthesis:
    """Sums of Re(shape exp(-i omega t)) at even times, as one matrix product for each block."""

    def __init__(self, omega: Floats, shapes: Complexes, interval: float, dtype: Any) -> None:
        """`shapes` is (terms, components)."""
        self._turn, self._complex = -1j * omega * interval, np.result_type(dtype, np.complex64)
        coarse, fine = (
            np.exp(np.outer(rows, self._turn)).astype(self._complex) for rows in (np.arange(0, BLOCK, 8), np.arange(8))
        )
        self._phasors = (coarse[:, None] * fine).reshape(BLOCK, -1)
        self._shapes = parts(shapes.astype(complex).conj()).astype(dtype).T

    def blocks(self, numbers: range) -> Floats:
        starts = (np.exp(self._turn * (number * BLOCK - STENCIL)).astype(self._complex) for number in numbers)
        return np.concatenate([(self._phasors * start).view(self._shapes.dtype) @ self._shapes for start in starts])


class Repeating:
    """The same sums where they come round after `count` rows, by one Fourier transform."""

    def __init__(self, turns: Integers, shapes: Complexes, count: int) -> None:
        """Each component makes so many `turns` in that time."""
        from scipy.fft import irfft

        spectrum = np.zeros((count // 2 + 1, len(shapes)), shapes.dtype)
        spectrum[turns] = shapes.conj().T / 2
        self._rows = irfft(spectrum, count, axis=0, norm="forward", overwrite_x=True)

    def blocks(self, numbers: range) -> Floats:
        return self._rows.take(np.arange(numbers.start * BLOCK, numbers.stop * BLOCK) - STENCIL, axis=0, mode="wrap")


def _series(k: Floats, box: Box, terms: int, across: bool) -> Complexes:
    """(terms, waves) of exp(i k x), or of exp(i k y)."""
    # A wave too short for the series must be left out of it, not aliased into it, so the points resolve all.
    turning = np.abs(k) * (box.y_half_width if across else box.half_width)
    count = terms + min(int(turning.max() * 0.6), 2 * MOST_X_TERMS) + 8
    return (
        to_chebyshev(count)[:terms] @ np.exp(1j * np.outer(box.positions(count, across), k)) * (turning < 1.5 * count)
    )


def _shapes(sea: Realisation, table: Resolution, depth: float, gravity: float) -> Complexes:
    """(terms, components): the terms of the water, for each component at unit amplitude."""
    box, cosine, sine = table.box, np.cos(sea.directions), np.sin(sea.directions)
    k = wavenumber(sea.omega, depth, gravity)
    level = _series(k * cosine, box, table.x_terms, False)
    if box.y_half_width:
        level = (_series(k * sine, box, table.y_terms, True)[:, None] * level).reshape(-1, len(k))
    (cosh, sinh), speed = (
        (part.T for part in decay(k, np.maximum(box.levels(table.z_terms), -depth), depth)),
        gravity * k / sea.omega,
    )
    profiles = (cosh, speed * cosine * cosh, -1j * speed * sinh, speed * sine * cosh)[: box.planes]
    planes = [(level[:, None] * (to_powers(table.z_terms) @ profile)).reshape(-1, len(k)) for profile in profiles]
    return np.concatenate([level, *planes])


def factorised(matrix: Floats, allowed: float) -> tuple[Floats, Floats]:
    """A tall matrix and a flat one whose product is within `allowed` of `matrix`, in the norm of all its entries.

    By Gram and Schmidt's method, taking the row with most left each time. That stops far sooner than an SVD.
    """
    left = np.einsum("ij,ij->i", matrix, matrix)
    tall, flat = np.empty((min(matrix.shape), len(matrix))), np.empty((min(matrix.shape), matrix.shape[1]))
    rank, enough = 0, max(allowed**2, 1e-14 * left.sum())
    while rank < len(flat) and left.sum() > enough:
        row = matrix[worst := left.argmax()] - tall[:rank, worst] @ flat[:rank]
        flat[rank] = row = row / np.linalg.norm(row)
        tall[rank] = matrix @ row - (flat[:rank] @ row) @ tall[:rank]
        left, rank = left - tall[rank] ** 2, rank + 1
    return tall[:rank].T, flat[:rank]


@functools.lru_cache(maxsize=64)
def _signals(model: Model, sensed: bool, sea: Realisation, table: Resolution, dtype: Any) -> tuple[Floats, Complexes]:
    """The basis (terms, signals), and the amplitudes (signals, components). The forces are signals of their own."""
    environment = Environment(model.study, model, sensed)
    forces = environment.forces(sea.omega, sea.direction).T * sea.amplitude
    # A norm of amplitudes is the square root of 2 above a root mean square.
    tall, flat = factorised(parts(_shapes(sea, table, *environment.water) * sea.amplitude), table.allowed / 3)
    basis = np.eye(len(forces) + len(tall), len(forces) + len(flat), dtype=dtype)
    basis[len(forces) :, len(forces) :] = tall
    return basis, np.concatenate([forces, flat.view(complex)]).astype(np.result_type(dtype, np.complex64))


@functools.lru_cache(maxsize=4)
def linear_source(
    model: Model, sensed: bool, sea: Realisation, table: Resolution, interval: float, dtype: Any
) -> tuple[Source, Floats]:
    """A source and its basis. A few are remembered, for one batch after another meets the same sea."""
    basis, shapes = _signals(model, sensed, sea.unseeded or sea, table, dtype)
    shapes = shapes * np.exp(1j * sea.phase).astype(shapes.dtype)
    count, turns = (sea.end - sea.start) / interval, sea.omega * (sea.end - sea.start) / math.tau
    whole = np.append(turns, count)
    repeats = np.abs(whole - np.rint(whole)).max() < 1e-7 and (np.diff(turns) > 0.5).all()
    if repeats and 2 * turns.max() + 1 < count < _MOST_KEPT / len(shapes):
        return Repeating(np.rint(turns).astype(int), shapes, round(count)), basis
    return Synthesis(sea.omega, shapes, interval, dtype), basis
