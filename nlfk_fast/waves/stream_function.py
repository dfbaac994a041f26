"""Steady nonlinear waves by the stream-function method of Rienecker and Fenton (1981)."""

import contextlib
import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast import cancellation
from nlfk_fast.arrays import Floats
from nlfk_fast.cache import digest, source_digest
from nlfk_fast.errors import InputError, import_extra
from nlfk_fast.waves import dispersion
from nlfk_fast.waves.breaking import WaveBreaks, cached_wave

_ORDERS = (8, 16, 24, 32, 48, 64, 96)
"""Numbers of harmonics to try in turn."""

_SOUGHT, _ACCEPTED = 1e-6, 2e-3
"""The pressure head left on the surface, over the height: where refining stops, and the most allowed."""

_DEEP = 12.0
"""The k h beyond which the bed's effect, exp(-2 k h), is below the solver's tolerance."""

_LINEAR = 1e-7
"""The nonlinearity below which Airy's wave is nearer the truth than a solve that meets round-off."""


@dataclass(frozen=True, eq=False)
class StreamWave:
    """A steady wave with no mean current and a crest at x = 0 when t = 0.

    With theta = k x - omega t, c = omega / k, h the depth and j = 1..N:

        eta = sum elevation[j-1] cos(j theta)
        u = sum velocity[j-1] (exp(j k z) + exp(-j k (z + 2 h))) cos(j theta)
        w = sum velocity[j-1] (exp(j k z) - exp(-j k (z + 2 h))) sin(j theta)
        p / (rho g) = bernoulli + (c u - (u^2 + w^2) / 2) / g - z

    z [m] points up from still water. The sums hold in the water only: above it they soon diverge.
    """

    wavenumber: float
    omega: float
    depth: float
    gravity: float
    elevation: Floats
    velocity: Floats
    bernoulli: float

    @property
    def height(self) -> float:
        """From trough to crest [m]."""
        return 2 * float(self.elevation[::2].sum())

    def surface(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """The elevation [m]. Arguments broadcast."""
        return np.cos(self._angles(x, t)) @ self.elevation

    def flow(self, x: ArrayLike, z: ArrayLike, t: ArrayLike) -> tuple[Floats, Floats]:
        """The horizontal and vertical velocities [m/s]. Arguments broadcast."""
        angles = self._angles(x, t)
        k = self.wavenumber * np.arange(1, self.velocity.size + 1)
        level = np.asarray(z, dtype=float)[..., None]
        direct, image = np.exp(k * level), np.exp(-k * (level + 2 * self.depth))
        return (
            ((direct + image) * np.cos(angles)) @ self.velocity,
            ((direct - image) * np.sin(angles)) @ self.velocity,
        )

    def pressure_head(self, x: ArrayLike, z: ArrayLike, t: ArrayLike) -> Floats:
        """The whole pressure over rho g [m], hydrostatic part included, so zero on the surface."""
        u, w = self.flow(x, z, t)
        dynamic = (self.omega / self.wavenumber * u - (u**2 + w**2) / 2) / self.gravity
        return self.bernoulli + dynamic - np.asarray(z, dtype=float)

    def truncated(self, tolerance: float) -> "StreamWave":
        """The wave without the last harmonics that, together, move neither the elevation nor the head
        by `tolerance` times the height. The head is compared on the surface, where they are strongest."""
        x = self._half_wave()
        eta = self.surface(x, 0.0)
        head = self.pressure_head(x, eta, 0.0)
        kept = self
        for count in range(self.elevation.size - 1, 0, -1):
            fewer = replace(self, elevation=self.elevation[:count], velocity=self.velocity[:count])
            changes = (fewer.surface(x, 0.0) - eta, fewer.pressure_head(x, eta, 0.0) - head)
            if np.abs(changes).max() > tolerance * self.height:
                break
            kept = fewer
        return kept

    def _angles(self, x: ArrayLike, t: ArrayLike) -> Floats:
        theta = self.wavenumber * np.asarray(x, dtype=float) - self.omega * np.asarray(t, dtype=float)
        return np.multiply.outer(theta, np.arange(1, self.elevation.size + 1))

    def _half_wave(self) -> Floats:
        return np.linspace(0, math.pi / self.wavenumber, 2 * self.elevation.size + 1)


def highest_wave(length: float, depth: float) -> float:
    """The height [m] of the highest steady wave of this length: Fenton's (1990) fit to Williams (1981)."""
    r = length / depth
    return (
        length
        * (0.141063 + 0.0095721 * r + 0.0077829 * r**2)
        / (1 + 0.0788340 * r + 0.0317567 * r**2 + 0.0093407 * r**3)
    )


def solve(height: float, period: float, depth: float, gravity: float) -> StreamWave:
    """The steady wave of this height [m] and period [s]; `WaveBreaks` if none is found.

    Each answer, a refusal too, is cached in memory and on disk.
    """
    if not (0 <= height < math.inf and 0 < period < math.inf and depth > 0 and 0 < gravity < math.inf):
        raise InputError(
            f"A stream-function wave cannot have height={height:g} m, period={period:g} s, "
            f"depth={depth:g} m and gravity={gravity:g} m/s^2; give positive numbers."
        )
    answer = _remembered(float(height), float(period), float(depth), float(gravity))
    if isinstance(answer, str):
        raise WaveBreaks(answer)
    return answer


@functools.lru_cache(maxsize=4096)
def _remembered(height: float, period: float, depth: float, gravity: float) -> StreamWave | str:
    omega = 2 * math.pi / period

    def compute() -> dict[str, np.ndarray]:
        wave = _solve(height, omega, depth, gravity)
        return {name: np.asarray(value) for name, value in vars(wave).items()}

    key = digest(source_digest("waves/stream_function.py"), height, period, depth, gravity)
    try:
        stored = cached_wave("stream-function", key, compute)
    except WaveBreaks as error:
        return error.reason
    for array in stored.values():
        array.flags.writeable = False  # Every caller shares them.
    k, bernoulli = float(stored["wavenumber"]), float(stored["bernoulli"])
    return StreamWave(k, omega, depth, gravity, stored["elevation"], stored["velocity"], bernoulli)


def _solve(height: float, omega: float, depth: float, gravity: float) -> StreamWave:
    k = float(dispersion.wavenumber(omega, depth, gravity))
    if k * height / math.tanh(k * depth) ** 3 < _LINEAR:
        speed = height / 2 * omega / -math.expm1(-2 * k * depth)
        return StreamWave(k, omega, depth, gravity, np.array([height / 2]), np.array([speed]), 0.0)

    where = "deep water" if math.isinf(depth) else f"{depth:g} m of water"
    name = f"A wave of height {height:g} m and period {2 * math.pi / omega:g} s in {where}"
    # No steady wave is 1.3 times as long as the linear one of its period.
    if height > highest_wave(1.3 * 2 * math.pi / k, depth):
        raise WaveBreaks(f"{name} is past breaking; lower the height or lengthen the period.")

    system = _Collocation(omega, min(depth, _DEEP / k), gravity, height)
    best, least = None, _ACCEPTED
    for order in _ORDERS:
        cancellation.check()
        if system.solve(order, afresh=least > _ACCEPTED / 10):
            wave = system.wave(depth)
            if (error := _surface_error(wave)) < least:
                best, least = wave, error
                if least < _SOUGHT:
                    break
                continue
        if best is not None or system.ill_conditioned(order):
            break
    if best is None:
        raise WaveBreaks(
            f"{name} is at or past breaking, or too long for the depth: no stream-function wave was found; "
            "lower the height."
        )
    return best.truncated(_SOUGHT / 100)


def _surface_error(wave: StreamWave) -> float:
    """The largest head on the surface over the height; infinite for a root that is no real wave."""
    x = wave._half_wave()
    with np.errstate(all="ignore"):
        eta = wave.surface(x, 0.0)
        error = np.abs(wave.pressure_head(x, eta, 0.0)).max() / wave.height
        one_crest = (eta - np.minimum.accumulate(eta)).max() < _ACCEPTED * wave.height
        overtaken = wave.flow(0.0, eta[0], 0.0)[0] >= wave.omega / wave.wavenumber
    possible = 0 < wave.height < highest_wave(2 * math.pi / wave.wavenumber, wave.depth)
    return float(error) if one_crest and possible and not overtaken else math.inf


class _Collocation:
    """Raschii's equations and Jacobian, with the wavenumber as one more unknown to meet the period.

    Raschii's own driver starts afresh for each trial length and raises the height in at most ten steps,
    which is slow and loses long or steep waves. Units make the depth and gravity 1. The unknowns are
    c, B_1..B_N, the surface above the bed at N + 1 points from crest to trough, Q, R and k.
    """

    def __init__(self, omega: float, depth: float, gravity: float, height: float) -> None:
        self.fenton = import_extra("raschii.wave_fenton", "waves", "A stream-function wave")
        self.omega, self.depth, self.gravity = omega, depth, gravity
        self.frequency, self.height = omega * math.sqrt(depth / gravity), height / depth
        self.k = float(dispersion.wavenumber(self.frequency, 1.0, 1.0))
        self.root: Floats | None = None

    def ill_conditioned(self, order: int) -> bool:
        """Whether the last harmonic is so much stronger at crest than trough that more cannot help."""
        return order * self.k * self.height > 30

    def solve(self, order: int, afresh: bool) -> bool:
        """Find the root with `order` harmonics, from the last root or else `afresh`; say if that worked."""
        root = None if self.root is None else self._newton(_refined(self.root, order), self.height)
        self.root = self._climb(order) if root is None and afresh else root
        return self.root is not None

    def wave(self, depth: float) -> StreamWave:
        """The root in SI units, for water of `depth`."""
        assert self.root is not None
        c, stream, nodes, (flux, head, k) = _parts(self.root)
        order = stream.size
        j = np.arange(1, order + 1)
        stream = stream / (1 + np.exp(-2 * j * k))
        # The elevation's series converges more slowly than the flow's, so trace the surface streamline
        # between the collocation points as well.
        theta = np.linspace(0, math.pi, 2 * order + 1)
        eta = _resampled(nodes - 1, 2 * order)
        terms = stream * np.cos(np.outer(theta, j))
        with np.errstate(all="ignore"):
            for _ in range(6):
                direct, image = np.exp(np.outer(eta, j * k)), np.exp(-np.outer(eta + 2, j * k))
                miss = (terms * (direct - image)).sum(axis=1) - c * eta + (flux - c)
                eta = eta - miss / ((terms * (direct + image)) @ (j * k) - c)
            elevation = _cosine_series(eta)[1:] * self.depth
        velocity = np.pad(j * k * stream, (0, order)) * math.sqrt(self.gravity * self.depth)
        bernoulli = float(head - 1 - c**2 / 2) * self.depth
        return StreamWave(float(k) / self.depth, self.omega, depth, self.gravity, elevation, velocity, bernoulli)

    def _climb(self, order: int) -> Floats | None:
        """Raise the height from still water, in steps that grow while they succeed."""
        k, c = self.k, self.frequency / self.k
        root = np.concatenate([[c], np.zeros(order), np.ones(order + 1), [c, 1 + c**2 / 2, k]])
        trend = np.zeros_like(root)
        trend[1] = c / math.tanh(k) / 2
        trend[order + 1 : -3] = np.cos(np.linspace(0, math.pi, order + 1)) / 2
        reached, step = 0.0, 0.3 * math.tanh(k) ** 3 / k
        while reached < self.height:
            target = min(reached + step, self.height)
            step = target - reached
            found = self._newton(root + step * trend, target)
            if found is not None:
                root, trend, reached, step = found, (found - root) / step, target, 1.5 * step
            elif (step := step / 3) < 0.004 * max(reached, 1e-3 * self.height):
                return None
        return root

    def _newton(self, guess: Floats, height: float) -> Floats | None:
        order = _parts(guess)[1].size
        indices = np.arange(1, order + 1), np.arange(order + 1)
        root = guess.copy()
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            for attempt in range(9):
                c, k, nodes = root[0], root[-1], _parts(root)[2]
                if not (k > 0 and nodes.min() > 0 and nodes.max() < 2):
                    return None
                miss = self.fenton.func(root[:-1], height, k, 1, *indices)
                residual = np.append(miss, c * k - self.frequency)
                if attempt and np.abs(residual).max() < 1e-9 * height + 2e-15:
                    second_crest = (nodes - np.minimum.accumulate(nodes)).max() > 0.01 * height
                    return None if second_crest else root
                jacobian = np.zeros((root.size, root.size))
                jacobian[:-1, :-1] = self.fenton.fprime(root[:-1], height, k, 1, *indices)
                shifted = self.fenton.func(root[:-1], height, k * (1 + 1e-6), 1, *indices)
                jacobian[:-1, -1] = (shifted - miss) / (1e-6 * k)
                jacobian[-1, [0, -1]] = k, c
                root -= np.linalg.solve(jacobian, residual)
        return None


def _parts(root: Floats) -> tuple[float, Floats, Floats, Floats]:
    order = (root.size - 5) // 2
    return float(root[0]), root[1 : order + 1], root[order + 1 : -3], root[-3:]


def _refined(root: Floats, order: int) -> Floats:
    c, stream, nodes, rest = _parts(root)
    return np.concatenate([[c], np.pad(stream, (0, order - stream.size)), _resampled(nodes, order), rest])


def _cosine_series(values: Floats) -> Floats:
    """Coefficients, the mean first, of the even function with these values from 0 to pi."""
    series = np.fft.hfft(values)[: values.size] / (values.size - 1)
    series[[0, -1]] /= 2
    return series


def _resampled(values: Floats, intervals: int) -> Floats:
    theta = np.linspace(0, math.pi, intervals + 1)
    return np.cos(np.outer(theta, np.arange(values.size))) @ _cosine_series(values)
