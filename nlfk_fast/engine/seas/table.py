"""Tables of long-crested seas: how many terms they need, their rows, and the sea input that serves them."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nlfk_fast._kernels.lanes import MOST_ABREAST, WIDTH, allocate
from nlfk_fast._kernels.table import STENCIL, TabulatedSea, box_level
from nlfk_fast.arrays import Booleans, Complexes, Floats, Integers
from nlfk_fast.engine.seas.base import Environment, SeaInput, parts
from nlfk_fast.engine.seas.box import Box, to_chebyshev, to_powers
from nlfk_fast.engine.seas.realisation import Realisation
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectral_flow import decay

BLOCK = 128
"""Rows are made in blocks that start at multiples of this, so their rounding never depends on the batch."""

MOST_X_TERMS, _MOST_Z_TERMS = 160, 20
_LAGRANGE_ERROR = 0.0049
"""Times (omega dt)^6, the worst error of interpolating a wave between six rows."""


@dataclass(frozen=True)
class Resolution:
    box: Box
    x_terms: int
    z_terms: int
    longest_interval: float  # between rows [s]


@functools.lru_cache(maxsize=4096)
def resolution(sea: Realisation, box: Box, allowed: float, depth: float, gravity: float) -> Resolution:
    """The fewest terms whose error in head, as the hull feels it, has a root mean square within `allowed`."""
    omega, variance = _banded(sea)
    k = wavenumber(omega, depth, gravity)
    interval = min(
        (allowed / 2 / _LAGRANGE_ERROR / max(math.sqrt(variance @ omega**12), 1e-300)) ** (1 / 6), 1.5 / omega.max()
    )
    count = min(int(k.max() * box.half_width * 1.2) + 24, 4 * MOST_X_TERMS)
    terms = np.exp(1j * np.outer(k, box.positions(count))) @ to_chebyshev(count).T
    # Term m changes sign m times across the box, so that a hull sums only some 2 / (m + 1) of it.
    felt = variance @ np.abs(terms) ** 2 * np.minimum(1.0, 3 / np.arange(1, count + 1)) ** 2
    left = np.sqrt(np.cumsum(felt[::-1])[::-1])
    x_terms = max(int(np.argmax(left < allowed / 2)) if left[-1] < allowed / 2 else count, 4)
    trial = box.levels(48)
    true, felt = (
        decay(k, np.maximum(trial, -depth), depth)[0],
        variance * np.minimum(1.0, 3 / (1 + k * box.half_width)) ** 2,
    )
    z_terms = 1
    for z_terms in range(4, _MOST_Z_TERMS + 1 if box.planes else 0):
        powers = np.vander(box_level(trial, box.height), z_terms, increasing=True)
        fitted = decay(k, np.maximum(box.levels(z_terms), -depth), depth)[0] @ to_powers(z_terms).T @ powers.T
        if np.sqrt(felt @ (fitted - true) ** 2).max() < allowed / 2:
            break
    rung = 2 if x_terms <= 12 else 4 if x_terms <= 32 else 8  # Seas run side by side only if their terms agree.
    return Resolution(box, rung * math.ceil(x_terms / rung), z_terms, interval)


def _banded(sea: Realisation) -> tuple[Floats, Floats]:
    """The variance in at most 40 bands, each at the frequency of its shortest wave."""
    band = np.minimum((sea.omega / sea.omega.max() * 40).astype(int), 39)
    top = np.zeros(40)
    np.maximum.at(top, band, sea.omega)
    return top[top > 0], np.bincount(band, sea.amplitude**2 / 2, 40)[top > 0].astype(float)


def steps_per_row(longest_interval: Floats, step: Floats) -> Floats:
    """A whole number or one over one, from a short list so that cases can share it."""
    choices = np.array([1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 256])
    return choices[np.maximum(np.searchsorted(choices, longest_interval / step, side="right") - 1, 0)]


class Source(Protocol):
    def block(self, number: int) -> Floats:
        """(BLOCK, terms): the rows from `number * BLOCK - STENCIL` on."""


class Synthesis:
    """Sums of Re(shape exp(-i omega t)) at even times, as one matrix product for each block."""

    def __init__(self, omega: Floats, shapes: Complexes, interval: float, dtype: Any) -> None:
        """`shapes` is (terms, components)."""
        self._turn, self._complex = -1j * omega * interval, np.result_type(dtype, np.complex64)
        coarse, fine = (
            np.exp(np.outer(rows, self._turn)).astype(self._complex) for rows in (np.arange(0, BLOCK, 8), np.arange(8))
        )
        self._phasors = (coarse[:, None] * fine).reshape(BLOCK, -1)
        self._shapes = parts(shapes.conj()).astype(dtype).T

    def block(self, number: int) -> Floats:
        start = np.exp(self._turn * (number * BLOCK - STENCIL)).astype(self._complex)
        return (self._phasors * start).view(self._shapes.dtype) @ self._shapes


def linear_source(environment: Environment, sea: Realisation, table: Resolution, interval: float, dtype: Any) -> Source:
    depth, gravity = environment.water
    box, k = table.box, wavenumber(sea.omega, depth, gravity)
    # A wave too short for the series must be left out of it, not aliased into it, so the points resolve all.
    count = table.x_terms + min(int(k.max() * box.half_width * 0.6), 2 * MOST_X_TERMS) + 8
    along = to_chebyshev(count)[: table.x_terms] @ np.exp(1j * np.outer(box.positions(count), k))
    along *= k * box.half_width < 1.5 * count
    cosh, sinh = decay(k, np.maximum(box.levels(table.z_terms), -depth), depth)
    speed = (gravity * k / sea.omega)[:, None]
    profiles = [
        to_powers(table.z_terms) @ profile.T for profile in (cosh, speed * cosh, -1j * speed * sinh)[: box.planes]
    ]
    planes = [(along[:, None] * profile).reshape(-1, len(k)) for profile in profiles]
    return Synthesis(
        sea.omega, np.concatenate([environment.forces(sea.omega).T, along, *planes]) * sea.waves, interval, dtype
    )


class TableInput(SeaInput):
    """Each lane has its own table. Lanes that share a source share the work of making its rows."""

    def __init__(
        self,
        environment: Environment,
        table: Resolution,
        ratio: float,
        sources: list[Source],
        of_case: Integers,
        scale: Floats,
        dtype: Any,
    ) -> None:
        assert environment.model
        box = table.box
        size = environment.force_count + table.x_terms * (1 + box.planes * table.z_terms)
        window, scratch, reach = (allocate(*shape, dtype=dtype) for shape in ((0, size), (size,), (MOST_ABREAST,)))
        sea = TabulatedSea(
            environment.kernel_water[0],
            box.centre,
            box.half_width,
            box.height,
            table.x_terms,
            table.z_terms,
            ratio,
            0,
            window,
            scratch,
            reach,
        )
        super().__init__(sea, scale, np.zeros((len(scale), 0)))
        self._sources, self._blocks = sources, dict[int, Floats]()
        self._of_lane = of_case[np.minimum(np.arange(WIDTH), len(of_case) - 1)]
        self._strayed, self._over = np.zeros((2, WIDTH), dtype=bool)

    def at(self, taken: int, count: int) -> TabulatedSea:
        sea: TabulatedSea = self.sea
        first = int(taken / sea.steps_per_row) - (STENCIL // 2 - 1)
        end = int((taken + count) / sea.steps_per_row) + STENCIL // 2 + 1
        numbers = range((first + STENCIL) // BLOCK, (end - 1 + STENCIL) // BLOCK + 1)
        self._blocks = {
            number: self._blocks[number] if number in self._blocks else self._block(number) for number in numbers
        }
        if len(sea.window) < end - first:
            sea = self.sea = sea._replace(window=allocate(end - first + 1, sea.window.shape[1], dtype=sea.window.dtype))
        for number, block in self._blocks.items():
            offset = number * BLOCK - STENCIL - first
            rows = slice(max(-offset, 0), min(end - first - offset, BLOCK))
            sea.window[offset + rows.start : offset + rows.stop] = block[rows]
        return sea._replace(first_row=first)

    def _block(self, number: int) -> Floats:
        """(BLOCK, terms, WIDTH), or one lane for all."""
        blocks = np.zeros((len(self._sources), BLOCK, self.sea.window.shape[1]), self.sea.window.dtype)
        for i, source in enumerate(self._sources):
            try:
                if not self._over[self._of_lane == i].all():
                    blocks[i] = source.block(number)
            except WaveBreaks as error:
                self.broken.update(
                    dict.fromkeys(np.flatnonzero(self._of_lane[: len(self.scale)] == i).tolist(), error.reason)
                )
        return (blocks if len(blocks) == 1 else blocks[self._of_lane]).transpose(1, 2, 0)

    def finished(self, lanes: Booleans) -> None:
        self._strayed |= (self.sea.reach > 1.0).any(axis=0) & ~self._over
        self._over |= lanes

    def strayed(self) -> Booleans:
        return self._strayed[: len(self.scale)]
