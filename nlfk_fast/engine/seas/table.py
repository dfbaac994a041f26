"""Tables of seas: how many terms they need, and the sea input that serves them."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nlfk_fast._kernels.lanes import MOST_ABREAST, WIDTH, allocate
from nlfk_fast._kernels.table import PER_BOX, ROWS_KEPT, ROWS_MADE, STENCIL, TERMS_ABREAST, TabulatedSea, box_level
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.engine.seas.base import Environment, SeaInput
from nlfk_fast.engine.seas.box import Box, to_chebyshev, to_powers
from nlfk_fast.engine.seas.realisation import Realisation
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectral_flow import decay

BLOCK = 128
"""Rows are made in blocks that start at multiples of this, so their rounding never depends on the batch."""
_MOST_SIGNALS = 2**21
"""How many numbers are laid out for the kernel at once."""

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
    def blocks(self, numbers: range) -> Floats:
        """(rows, signals). A block's rows start with the row `number * BLOCK - STENCIL`."""


def empty_table(
    environment: Environment, shape: tuple[int, ...], size: int, signals: int, ratio: float, shared: bool, dtype: Any
) -> TabulatedSea:
    """`shape` is the count of terms in y, x and z, and `size` that in a row. It has no basis, and no rows yet."""
    (y_terms, x_terms, z_terms), (stride, dealt) = shape, (-(-n // WIDTH) if shared else n for n in (size, signals))
    stride += -stride % TERMS_ABREAST
    return TabulatedSea(
        environment.kernel_water[0],
        x_terms,
        y_terms,
        z_terms,
        ratio,
        first_row=1 - STENCIL // 2,
        signals=np.zeros((WIDTH, STENCIL, signals), dtype),
        source_of=np.arange(WIDTH, dtype=np.int64),
        basis=allocate(0, signals, TERMS_ABREAST, dtype=dtype),
        dealt=allocate(ROWS_MADE, dealt, dtype=dtype),
        window=allocate(ROWS_KEPT, stride, dtype=dtype),
        made=np.zeros(2, np.int64),
        shared=shared,
        size=size,
        scratch=allocate(2, max(size, stride, PER_BOX), dtype=dtype),
        reach=allocate(MOST_ABREAST, dtype=dtype),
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
        size = forces + surface.size + fields.size
        signals = max((basis.shape[1] for basis in bases), default=size)
        sea = empty_table(environment, shape, size, signals, ratio, len(sources) == 1, dtype)
        sea.source_of[:] = of_case[np.minimum(np.arange(WIDTH), len(of_case) - 1)]
        if bases:
            sea = sea._replace(basis=_in_lanes(sea, bases, self._places))
            self._places = [slice(basis.shape[1]) for basis in bases]
        super().__init__(sea, scale, np.array([one.box.parameters for one in tables])[of_case])
        self._sources, self._numbers = sources, range(0)
        self.most_steps = int(ratio * _MOST_SIGNALS / (len(sources) * signals))

    def at(self, taken: int, count: int) -> TabulatedSea:
        sea: TabulatedSea = self.sea
        first = int(taken / sea.steps_per_row) - (STENCIL // 2 - 1)
        end = int((taken + count) / sea.steps_per_row) + STENCIL // 2 + 1
        numbers = range((first + STENCIL) // BLOCK, (end - 1 + STENCIL) // BLOCK + 1)
        if numbers[0] not in self._numbers or numbers[-1] not in self._numbers:
            self._numbers, first = numbers, numbers[0] * BLOCK - STENCIL
            sea = self.sea = sea._replace(first_row=first, signals=self._blocks(numbers))
        return sea

    def _blocks(self, numbers: range) -> Floats:
        sea: TabulatedSea = self.sea
        blocks = np.zeros((len(self._sources), len(numbers) * BLOCK, sea.signals.shape[2]), sea.signals.dtype)
        for i, source in enumerate(self._sources):
            try:
                blocks[i][:, self._places[i]] = source.blocks(numbers)
            except WaveBreaks as error:
                lanes = np.flatnonzero(sea.source_of[: len(self.scale)] == i)
                self.broken.update(dict.fromkeys(lanes.tolist(), error.reason))
        return blocks

    def strayed(self) -> Booleans:
        return np.asarray((self.sea.reach[:, : len(self.scale)] > 1.0).any(axis=0))


def _in_lanes(sea: TabulatedSea, bases: list[Floats], places: list[Any]) -> np.ndarray:
    """The sources' bases as the kernel takes them, each with its terms at their `places` in a row."""
    stride, signals, dtype = sea.window.shape[1], sea.signals.shape[2], sea.signals.dtype
    filled = np.zeros((len(bases), stride * (WIDTH if sea.shared else 1), signals), dtype)
    for own, terms, basis in zip(filled, places, bases, strict=True):
        own[: sea.size][terms, : basis.shape[1]] = basis
    by_lane = filled.reshape(stride, WIDTH, -1).transpose(1, 0, 2) if sea.shared else filled[sea.source_of]
    packed = allocate(stride // TERMS_ABREAST, signals, TERMS_ABREAST, dtype=dtype)
    packed[:] = by_lane.reshape(WIDTH, -1, TERMS_ABREAST, signals).transpose(1, 3, 2, 0)
    return packed
