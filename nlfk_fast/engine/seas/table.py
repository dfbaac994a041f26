"""Tables of seas: how many terms they need, and the sea input that serves them."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nlfk_fast._kernels.lanes import MOST_ABREAST, WIDTH, allocate
from nlfk_fast._kernels.table import PER_BOX, STENCIL, TERMS_ABREAST, TabulatedSea, box_level, deal, expand
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.engine.seas.base import Environment, SeaInput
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
    y_terms: int = 1
    allowed: float = 0.0  # the root mean square error of head

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.y_terms, self.x_terms, self.z_terms


def _term_count(k: Floats, variance: Floats, box: Box, across: bool, allowed: float) -> int:
    """Of Chebyshev's series in x or in y, for waves of these wavenumbers that way."""
    count = min(int(k.max() * (box.y_half_width if across else box.half_width) * 1.2) + 24, 4 * MOST_X_TERMS)
    terms = np.exp(1j * np.outer(k, box.positions(count, across))) @ to_chebyshev(count).T
    # Term m changes sign m times across the box, so that a hull sums only some 2 / (m + 1) of it.
    felt = variance @ np.abs(terms) ** 2 * np.minimum(1.0, 3 / np.arange(1, count + 1)) ** 2
    left = np.sqrt(np.cumsum(felt[::-1])[::-1])
    return int(np.argmax(left < allowed)) if left[-1] < allowed else count


@functools.lru_cache(maxsize=4096)
def resolution(sea: Realisation, box: Box, allowed: float, depth: float, gravity: float) -> Resolution:
    """The fewest terms whose error in head, as the hull feels it, has a root mean square within `allowed`."""
    omega, variance = _banded(sea.omega, sea.amplitude)
    k = wavenumber(omega, depth, gravity)
    interval = min(
        (allowed / 2 / _LAGRANGE_ERROR / max(math.sqrt(variance @ omega**12), 1e-300)) ** (1 / 6), 1.5 / omega.max()
    )
    x_terms = max(_term_count(k, variance, box, False, allowed / 2), 4)
    y_terms = 1
    if box.y_half_width:
        sideways, shares = _banded(
            wavenumber(sea.omega, depth, gravity) * np.abs(np.sin(sea.directions)) + 1e-9, sea.amplitude
        )
        y_terms = max(_term_count(sideways, shares, box, True, allowed / 2), 2)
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
    rung = 2 if x_terms <= 12 else 4 if x_terms <= 32 else 8
    return Resolution(box, rung * math.ceil(x_terms / rung), z_terms, interval, y_terms, allowed)


def _banded(values: Floats, amplitude: Floats) -> tuple[Floats, Floats]:
    """The variance in at most 40 bands of some measure of shortness, each at that of its shortest wave."""
    band = np.minimum((values / values.max() * 40).astype(int), 39)
    top = np.zeros(40)
    np.maximum.at(top, band, values)
    return top[top > 0], np.bincount(band, amplitude**2 / 2, 40)[top > 0].astype(float)


def steps_per_row(longest_interval: Floats, step: Floats, repeat: Floats) -> Floats:
    """A whole number or one over one, from a short list so that cases can share it.

    If a repeat of the sea [s] has a whole number of steps, it gets a whole number of rows too.
    """
    choices = np.array([1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 256])
    rows = (repeat / step)[:, None] / choices
    whole = np.abs(rows - np.rint(rows)) < 1e-7
    suits = (choices <= (longest_interval / step)[:, None]) & (whole | ~whole[:, choices == 1])
    return np.where(suits, choices, choices[0]).max(axis=1)


class Source(Protocol):
    def block(self, number: int) -> Floats:
        """(BLOCK, signals) at the times of the rows from `number * BLOCK - STENCIL` on."""


def empty_table(
    environment: Environment, shape: tuple[int, ...], size: int, ratio: float, shared: bool, dtype: Any
) -> TabulatedSea:
    """`shape` is the count of terms in y, x and z, and `size` that in a row."""
    (y_terms, x_terms, z_terms), stride = shape, -(-size // WIDTH) if shared else size
    stride += -stride % TERMS_ABREAST
    lengths = (STENCIL, stride), (2, max(size, stride, PER_BOX)), (MOST_ABREAST,)
    window, scratch, reach = (allocate(*one, dtype=dtype) for one in lengths)
    return TabulatedSea(
        environment.kernel_water[0],
        x_terms,
        y_terms,
        z_terms,
        ratio,
        1 - STENCIL // 2,
        window,
        shared,
        size,
        scratch,
        reach,
    )


class TableInput(SeaInput):
    """Each lane has its own table, filled out with zeros to the largest. Lanes that share a source share its rows.

    A source's basis, (terms, signals), makes its rows of its signals. With no `bases`, the signals are the rows.
    """

    def __init__(
        self,
        environment: Environment,
        tables: list[Resolution],
        ratio: float,
        sources: list[Source],
        bases: list[Floats],
        of_case: Integers,
        scale: Floats,
        dtype: Any,
    ) -> None:
        shape, forces, planes = (
            tuple(np.max([one.shape for one in tables], axis=0).tolist()),
            environment.force_count,
            tables[0].box.planes,
        )
        surface = forces + np.arange(math.prod(shape[:2])).reshape(shape[:2])
        fields = forces + surface.size + np.arange(planes * math.prod(shape)).reshape(planes, *shape)
        self._places = [
            slice(None)
            if (y, x, z) == shape
            else np.r_[:forces, surface[:y, :x].ravel(), fields[:, :y, :x, :z].ravel()]
            for y, x, z in (one.shape for one in tables)
        ]
        sea = empty_table(environment, shape, forces + surface.size + fields.size, ratio, len(sources) == 1, dtype)
        super().__init__(sea, scale, np.array([one.box.parameters for one in tables])[of_case])
        self._sources, self._blocks = sources, dict[int, Floats]()
        self._of_lane = of_case[np.minimum(np.arange(WIDTH), len(of_case) - 1)]
        self._strayed, self._over = np.zeros((2, WIDTH), dtype=bool)
        self._wanted, self._basis = set(range(len(sources))), None
        self._signals = max((basis.shape[1] for basis in bases), default=sea.size)
        if bases:
            stride = sea.window.shape[1]
            filled = np.zeros((len(bases), stride * (WIDTH if sea.shared else 1), self._signals), dtype)
            for own, places, basis in zip(filled, self._places, bases, strict=True):
                own[: sea.size][places, : basis.shape[1]] = basis
            by_lane = filled.reshape(stride, WIDTH, -1).transpose(1, 0, 2) if sea.shared else filled[self._of_lane]
            self._basis = allocate(stride // TERMS_ABREAST, self._signals, TERMS_ABREAST, dtype=dtype)
            self._basis[:] = by_lane.reshape(WIDTH, -1, TERMS_ABREAST, self._signals).transpose(1, 3, 2, 0)
            self._dealt = allocate(BLOCK, -(-self._signals // WIDTH) if sea.shared else self._signals, dtype=dtype)
            self._places = [slice(basis.shape[1]) for basis in bases]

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
        for number, blocks in self._blocks.items():
            offset = number * BLOCK - STENCIL - first
            low, high = max(-offset, 0), min(end - first - offset, BLOCK)
            window = sea.window[offset + low : offset + high]
            dealt = window if self._basis is None else self._dealt[: len(window)]
            if sea.shared:
                dealt.reshape(len(dealt), -1)[:, : self._signals] = blocks[0, low:high]
            else:
                deal(blocks, self._of_lane, low, dealt)
            if self._basis is not None:
                expand(self._basis, dealt, sea.shared, window)
        return sea._replace(first_row=first)

    def _block(self, number: int) -> Floats:
        """(sources, BLOCK, signals)."""
        blocks = np.zeros((len(self._sources), BLOCK, self._signals), self.sea.window.dtype)
        for i, source in enumerate(self._sources):
            try:
                if i in self._wanted:
                    blocks[i][:, self._places[i]] = source.block(number)
            except WaveBreaks as error:
                lanes = np.flatnonzero(self._of_lane[: len(self.scale)] == i)
                self.broken.update(dict.fromkeys(lanes.tolist(), error.reason))
        return blocks

    def finished(self, lanes: Booleans) -> None:
        self._strayed |= (self.sea.reach > 1.0).any(axis=0) & ~self._over
        self._over |= lanes
        self._wanted = set(self._of_lane[~self._over].tolist())

    def strayed(self) -> Booleans:
        return self._strayed[: len(self.scale)]
