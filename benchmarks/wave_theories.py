"""Airy's and Wheeler's pressure against exact wave theories, after Giorgi and Ringwood (2018).

Prints the pressure tables of docs/validation.md and draws docs/images/pressure-profiles.png.
Usage: python benchmarks/wave_theories.py
"""

import math
import time
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.waves import stream_function
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectra import jonswap
from nlfk_fast.waves.spectral import SpectralSea
from nlfk_fast.waves.spectral_flow import decay

GRAVITY, DEPTH = 9.81, 13.0
RADIUS, DRAFT, FREEBOARD = 2.5, 9.0, 3.0

PERIOD_RANGES = {
    0.25: (3.5, 13.5), 0.75: (3.5, 14.5), 1.25: (3.5, 14.5), 1.75: (4.5, 14.5), 2.25: (4.5, 14.5),
    2.75: (5.5, 14.5), 3.25: (6.5, 13.5), 3.75: (6.5, 12.5), 4.25: (6.5, 11.5), 4.75: (6.5, 11.5),
    5.25: (7.5, 11.5), 5.75: (7.5, 11.5), 6.25: (8.5, 9.5), 6.75: (8.5, 9.5),
}  # fmt: skip
SEA_STATES = [(h, float(t)) for h, (low, high) in PERIOD_RANGES.items() for t in np.arange(low, high + 0.5)]
"""Heights and periods of the filled cells of the paper's Table 2."""

TABLE_1 = {
    ("sphere", None): (25.1, -4.2),
    ("sphere", math.inf): (25.1, -4.2),
    ("sphere", DEPTH): (32.5, 5.3),
    ("flap", DEPTH): (35.8, 20.5),
}
"""The last row of the paper's Table 1: Airy's and Wheeler's largest load errors [%].

A depth of None is the paper's own "infinite" depth, 0.6 wavelengths. Wheeler's map still feels that bed.
"""

TABLE_2 = {
    (0.75, 8.5): (0.53, 0.49),
    (1.75, 6.5): (1.08, 0.94),
    (2.25, 10.5): (0.68, 0.59),
    (3.25, 8.5): (1.33, 1.10),
    (4.25, 10.5): (1.33, 1.07),
    (4.75, 6.5): (2.00, 1.50),
}
"""Some cells of its Table 2: Airy's and Wheeler's mean pressure errors [% of rho g Hs / 2]."""


def rule(body: str, eta: Floats) -> tuple[Floats, Floats]:
    """Heights and weights, (*eta.shape, points), that turn a pressure profile under `eta` into a load.

    The sphere is centred on the surface and its force is vertical; the flap's is horizontal, on one face.
    The `column` gives the mean from the bed to the surface.
    """
    nodes, weights = np.polynomial.legendre.leggauss(24)
    eta = np.asarray(eta)[..., None]
    bottom, top = {
        "sphere": (eta - RADIUS, eta),
        "flap": (-DRAFT, np.minimum(eta, FREEBOARD)),
        "column": (-DEPTH, eta),
    }[body]
    z = bottom + (top - bottom) * (nodes + 1) / 2
    width = {"sphere": 2 * math.pi * (eta - z), "flap": 1.0, "column": 1 / (top - bottom)}[body]
    return z, width * weights * (top - bottom) / 2


def stretched(z: Floats, eta: Floats | float, depth: float) -> Floats:
    """Wheeler's z'."""
    return (z - eta) / (1 + eta / depth)


def linear_length(period: float, depth_over_length: float) -> float:
    """The length [m] of a small wave."""
    return GRAVITY * period**2 / (2 * math.pi) * math.tanh(2 * math.pi * depth_over_length)


def crest_profiles(height: float, period: float, depth: float, z: Floats) -> Floats:
    """Dynamic head under the crest by the stream function, Airy and Wheeler, all with the exact crest."""
    wave = stream_function.solve(height, period, depth, GRAVITY)
    crest = float(wave.surface(0, 0))
    k = wavenumber([wave.omega], depth, GRAVITY)
    linear = [crest * decay(k, levels, depth)[0][0] for levels in (z, stretched(z, crest, depth))]
    return np.array([wave.pressure_head(0, z, 0) + z, *linear])


def regular_errors(body: str, depth: float | None, height: float, period: float) -> Floats:
    """Airy's and Wheeler's load errors [%] under the crest of a regular wave."""
    depth = depth or 0.6 * linear_length(period, 0.6)
    z, weights = rule(body, stream_function.solve(height, period, depth, GRAVITY).surface(0, 0))
    loads = crest_profiles(height, period, depth, z) @ weights
    return 100 * (loads[1:] / loads[0] - 1)


def largest_errors(body: str, depth: float | None) -> Floats:
    """Airy's and Wheeler's errors of largest size [%] over the scatter diagram."""
    errors = np.array([regular_errors(body, depth, *state) for state in SEA_STATES])
    return errors[np.abs(errors).argmax(axis=0), [0, 1]]


def random_sea(height: float, period: float, depth: float, seed: int = 1) -> SpectralSea:
    """A JONSWAP sea of 300 components up to 2.5 times the peak frequency."""
    omega = np.linspace(0.5, 2.5, 300) * 2 * math.pi / period
    density = jonswap(omega, height, period)
    phase = np.random.default_rng(seed).uniform(0, 2 * math.pi, omega.size)
    return SpectralSea(height * np.sqrt(density / density.sum() / 8), omega, phase, depth, GRAVITY)


def irregular_errors(height: float, period: float, segments: int = 25) -> dict[str, Floats]:
    """Airy's and Wheeler's errors [%] in 13 m of water, by the paper's method.

    Both take their components from the Fourier transform of the nonlinear elevation, sampled at 1.28 Hz
    in segments of ten peak periods. `column` is the paper's equation 13; `sphere` and `flap` are the
    errors in the time integral of the load's size, its equation 14.
    """
    step, count = 1 / 1.28, round(10 * period * 1.28)
    nodes = np.polynomial.chebyshev.chebpts2(20)
    sample = random_sea(height, period, DEPTH).sample(
        step * np.arange(segments * count), [0.0], DEPTH * (nodes - 1) / 2
    )
    eta = sample.elevation[:, 0]
    series = np.polynomial.chebyshev.chebfit(nodes, sample.head[:, 0].T, nodes.size - 1)

    omega = 2 * math.pi * np.fft.rfftfreq(count, step)
    k = np.append(0.0, wavenumber(omega[1:], DEPTH, GRAVITY))
    sides = np.where((omega == 0) | (2 * np.arange(omega.size) == count), 1, 2)
    spectra = np.fft.rfft(eta.reshape(segments, 1, count), norm="forward") * sides
    parts = (spectra * np.exp(1j * np.outer(step * np.arange(count), omega))).real.reshape(eta.size, -1)

    errors: dict[str, Floats] = {}
    for body in ("column", "sphere", "flap"):
        z, weights = rule(body, eta)
        levels = stretched(z, eta[:, None], DEPTH)
        exact = np.polynomial.chebyshev.chebval(1 + 2 * levels / DEPTH, series[..., None], tensor=False)
        profiles = [decay(k, at.ravel(), DEPTH)[0].reshape(k.size, *z.shape) for at in (z, levels)]
        linear = np.einsum("tk,mktz->mtz", parts, np.array(profiles))
        if body == "column":
            errors[body] = 100 * (np.abs(linear - exact) * weights).sum(axis=-1).mean(axis=-1) / (height / 2)
        else:
            areas = [np.abs((head * weights).sum(axis=-1)).sum(axis=-1) for head in (linear, exact)]
            errors[body] = 100 * (areas[0] / areas[1] - 1)
    return errors


def draw_profiles(path: Path) -> None:
    """The three profiles under the crest, at 40 % of the highest wave, in deep and in shallow water."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    for axes, ratio, name in zip(figure.subplots(1, 2), (0.6, 0.05), ("Deep", "Shallow"), strict=True):
        period = 10.0
        length = linear_length(period, ratio)
        depth = ratio * length
        height = 0.4 * stream_function.highest_wave(length, depth)
        crest = float(stream_function.solve(height, period, depth, GRAVITY).surface(0, 0))
        z = np.linspace(-depth, crest, 200)
        styles = {"Stream function": "k-", "Airy": "C1-.", "Wheeler": "C0--"}
        for head, label in zip(crest_profiles(height, period, depth, z), styles, strict=True):
            axes.plot(head / crest, z, styles[label], label=label)
        axes.axhline(0, color="0.7", linewidth=0.8)
        axes.set(
            title=f"{name}: h = {depth:.1f} m, H = {height:.1f} m, T = {period:g} s",
            xlabel=r"Dynamic pressure / $\rho g \eta_\mathrm{crest}$",
            ylabel="Height above still water [m]",
        )
    figure.axes[0].legend(loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    draw_profiles(Path(__file__).parent.parent / "docs" / "images" / "pressure-profiles.png")

    print("| Body | Depth | Airy | Paper | Wheeler | Paper |\n|---|---|---|---|---|---|")
    for (body, depth), paper in TABLE_1.items():
        ours = largest_errors(body, depth)
        water = f"{depth:g} m" if depth else "0.6 wavelengths"
        print(f"| {body} | {water} | {ours[0]:.1f} | {paper[0]} | {ours[1]:.1f} | {paper[1]} |")

    print("\n| Hs [m] | Tp [s] | Pressure | Paper | Sphere load | Flap load |\n|---|---|---|---|---|---|")
    for (height, period), paper in TABLE_2.items():
        try:
            errors = irregular_errors(height, period)
        except WaveBreaks as error:
            print(f"| {height} | {period} | {error.reason} | {paper[0]:.2f}, {paper[1]:.2f} | | |")
            continue
        pairs = (errors["column"], paper, errors["sphere"], errors["flap"])
        print(f"| {height} | {period} | " + " | ".join(f"{a:.2f}, {b:.2f}" for a, b in pairs) + " |")

    print("\n| Hs / Lp | Depth | Energy change [%] | Time [s] |\n|---|---|---|---|")
    x, levels = np.linspace(-12, 12, 24), np.linspace(-10, 0, 12)
    for steepness, depth in ((0.01, math.inf), (0.025, math.inf), (0.035, math.inf), (0.035, DEPTH)):
        length = 2 * math.pi / float(wavenumber(2 * math.pi / 8, depth, GRAVITY))
        start = time.process_time()
        sea = random_sea(steepness * length, 8.0, depth)
        for window in np.arange(5000).reshape(10, -1):
            sea.sample(0.2 * window, x, levels)
        seconds = time.process_time() - start
        print(f"| {steepness} | {depth:g} m | {100 * sea.energy_change:.3f} | {seconds:.0f} |")


if __name__ == "__main__":
    main()
