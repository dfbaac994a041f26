import math
import tracemalloc

import numpy as np
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.waves import stream_function
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectra import jonswap
from nlfk_fast.waves.spectral import SpectralSea
from nlfk_fast.waves.spectral_flow import Probe
from nlfk_fast.waves.spectral_march import March
from nlfk_fast.waves.spectral_surface import Domain

G = 9.81
X, LEVELS = np.linspace(-12, 12, 7), np.array([-10, -4, -1, -0.2, 0])


def frequency(k, depth):
    return np.sqrt(G * k * np.tanh(k * depth))


def components(height, omega, seed=0):
    """A JONSWAP sea that peaks at 8 s."""
    energy = jonswap(omega, height, 8) * np.gradient(omega)
    phase = np.random.default_rng(seed).uniform(0, 2 * math.pi, omega.size)
    return height * np.sqrt(energy / energy.sum() / 8), omega, phase


def short_domain_sea(height, depth, seed=0):
    """Eight peak wavelengths long, which is quick."""
    k = wavenumber(2 * math.pi / 8, depth, G) / 8 * np.arange(3, 50)
    return SpectralSea(*components(height, frequency(k, depth), seed), depth, G)


def linear_sea(amplitude, omega, phase, depth, times):
    """Elevation, head, u and w at X and LEVELS."""
    k = wavenumber(omega, depth, G)
    waves = amplitude * np.exp(1j * (k * X[:, None] - omega * times[:, None, None] + phase))
    kz = np.outer(LEVELS, k)
    cosh, sinh = (
        np.cosh(kz) + np.tanh(k * depth) * np.sinh(kz),
        np.sinh(kz) + np.tanh(k * depth) * np.cosh(kz),
    )
    speed = G * k / omega
    return (
        waves.real.sum(axis=-1),
        waves.real @ cosh.T,
        waves.real @ (speed * cosh).T,
        waves.imag @ (speed * sinh).T,
    )


def steady_wave(steepness, depth):
    """A stream-function wave 100 m long with this k H / 2, a domain for it, and its surface modes."""
    pytest.importorskip("raschii")
    k, period = 2 * math.pi / 100, 8.0
    for _ in range(12):
        wave = stream_function.solve(2 * steepness / k, period, depth, G)
        period *= (wave.wavenumber / k) ** 0.6
    k, j = wave.wavenumber, np.arange(1, wave.velocity.size + 1)
    x = np.arange(128) * 2 * math.pi / k / 128
    eta = wave.surface(x, 0)
    shape = np.exp(np.outer(eta, j * k)) + np.exp(-np.outer(eta + 2 * depth, j * k))
    psi = (shape * np.sin(np.outer(x, j * k))) @ (wave.velocity / (j * k))
    return wave, Domain(k, 12, depth, G, 5), np.fft.rfft([eta, psi], norm="forward")[:, 1:13]


@pytest.mark.parametrize("depth", [math.inf, 25])
def test_steady_wave_keeps_its_height_and_phase_for_100_periods(depth):
    wave, domain, state = steady_wave(0.2, depth)
    late = March(domain, state).states(np.array([100 * 2 * math.pi / wave.omega]))[0, 0]
    eta = np.fft.irfft(np.append(0, late), 1024, norm="forward")
    assert np.ptp(eta) == pytest.approx(wave.height, rel=0.01)
    assert abs(np.angle(late[0], deg=True)) < 4  # The speed's error is of order (k a)^6 = 6e-5, or 2 degrees.


@pytest.mark.parametrize(
    ("steepness", "depth", "tolerance"),
    [(0.1, math.inf, 2e-5), (0.2, math.inf, 5e-4), (0.2, 25, 5e-4), (0.3, math.inf, 4e-3)],
)
def test_flow_matches_the_stream_function_up_to_the_crest(steepness, depth, tolerance):
    # The terms left out are of relative order (k a)^5: 1e-5, 3e-4 and 2e-3.
    wave, domain, state = steady_wave(steepness, depth)
    x = np.linspace(0, 100, 23)
    eta, head, u, w = (field[0] for field in Probe(domain, x, LEVELS).read(state[:, None]))
    z = eta[:, None] + LEVELS * (1 + eta[:, None] / depth)
    amplitude = wave.height / 2
    assert head == pytest.approx(wave.pressure_head(x[:, None], z, 0) + z, abs=tolerance * amplitude)
    exact = np.array(wave.flow(x[:, None], z, 0))
    assert np.array([u, w]) == pytest.approx(exact, abs=tolerance * wave.omega * amplitude)


def test_head_under_a_steep_irregular_crest_matches_a_source_method():
    sea = short_domain_sea(3.5, math.inf)
    domain, states = sea._domain, sea._march.states(np.arange(0, 80, 0.25))
    k, count = domain.k, 16 * domain.modes
    x = np.arange(count) * 2 * math.pi / k[0] / count
    surfaces = 2 * (states @ np.exp(1j * np.outer(k, x))).real
    instant, crest = np.unravel_index(surfaces[0].argmax(), surfaces[0].shape)
    eta, psi = surfaces[:, instant]
    assert eta[crest] > 3

    # Periodic sources just above the surface, with a sink far above to leave the deep water at rest.
    surface = x + 1j * eta
    sources = surface + 3j * x[1]

    def potentials(points):
        return np.log(np.abs(1 - np.exp(-1j * k[0] * (points[:, None] - sources)))) + 1

    def speeds_squared(points):
        return np.abs(k[0] / np.expm1(1j * k[0] * (points[:, None] - sources)) @ strengths) ** 2

    strengths = np.linalg.solve(potentials(surface), psi)
    unsteady = np.linalg.solve(potentials(surface), eta + speeds_squared(surface) / (2 * G))
    near = np.arange(crest - 16, crest + 17) % count
    points = (surface[near, None] + 1j * LEVELS).ravel()
    exact = potentials(points) @ unsteady - speeds_squared(points) / (2 * G)
    head = Probe(domain, x[near], LEVELS).read(states[:, [instant]])[1]
    assert head.ravel() == pytest.approx(exact, abs=3e-3 * eta[crest])  # The fifth power of a slope of 0.3.


@pytest.mark.parametrize("depth", [math.inf, 13])
def test_small_sea_on_a_grid_is_the_linear_sea(depth):
    # The last components are too short for the domain, and so are carried linearly.
    given = components(1e-4, frequency(0.008 * np.arange(3, 150), depth))
    times = np.arange(-1, 60, 0.3)
    sample = SpectralSea(*given, depth, G).sample(times, X, LEVELS, velocity=True)
    for ours, linear in zip(vars(sample).values(), linear_sea(*given, depth, times), strict=True):
        assert ours == pytest.approx(linear, abs=1e-4 * 1e-4)  # Second order is k Hs = 1e-5 of Hs.


@pytest.mark.parametrize("depth", [math.inf, 13])
def test_components_off_the_grid_keep_their_energy_and_nearly_their_frequencies(depth):
    amplitude, omega, phase = components(1e-4, np.linspace(0.02, 3.5, 300))
    sea = SpectralSea(amplitude, omega, phase, depth, G)
    moved, new_omega, _ = sea.components
    assert moved @ moved == pytest.approx(amplitude @ amplitude, rel=1e-12, abs=0)
    # Half a wavenumber step is 0.7 % of the peak frequency, and the shifts mostly cancel.
    assert moved**2 @ new_omega == pytest.approx(amplitude**2 @ omega, rel=2e-3, abs=0)
    times = np.arange(0, 16, 0.25)
    elevation = sea.sample(times, X, LEVELS).elevation
    assert elevation == pytest.approx(linear_sea(*sea.components, depth, times)[0], abs=1e-4 * 1e-4)
    given = linear_sea(amplitude, omega, phase, depth, times)[0]
    assert np.corrcoef(elevation.ravel(), given.ravel())[0, 1] > 0.95


@pytest.mark.parametrize("depth", [math.inf, 13])
def test_gentle_start_gives_stokes_second_harmonic_and_no_free_one(depth):
    omega, a = 2 * math.pi / 8, 0.2
    k = float(wavenumber(omega, depth, G))
    x = np.arange(16) * 2 * math.pi / k / 16
    eta = SpectralSea([a], [omega], [0.3], depth, G).sample(np.arange(0, 24, 0.5), x, [0]).elevation
    first, second = 2 * np.fft.rfft(eta, norm="forward")[:, 1:3].T
    tanh = math.tanh(k * depth)
    stokes = k * first**2 * (3 - tanh**2) / (4 * tanh**3)
    assert second == pytest.approx(stokes, rel=0.01)  # An abrupt start would be 100 % out.


def test_mild_sea_keeps_its_energy():
    sea = short_domain_sea(2, math.inf)
    sample = sea.sample(np.arange(0, 1001, 50), X, LEVELS)
    assert 0 < abs(sea.energy_change) < 1e-3
    assert sample.head[..., -1] == pytest.approx(sample.elevation, abs=1e-4)  # No pressure on the surface.


def test_design_sea_survives_and_a_far_steeper_one_breaks():
    elevation = short_domain_sea(3.5, math.inf).sample(np.arange(0, 1000, 0.5), [0.0], LEVELS).elevation
    assert 4 * elevation.std() == pytest.approx(3.5, rel=0.1)  # One point, and a little spilling.
    steep = short_domain_sea(8, math.inf)
    for _ in range(2):
        with pytest.raises(WaveBreaks, match=r"breaks at t = -?\d"):
            steep.sample(np.arange(0, 1000, 5), X, LEVELS)


def test_windows_do_not_change_the_sea():
    times = 0.25 * np.arange(-2, 600)
    whole = short_domain_sea(2, 20).sample(times, X, LEVELS)
    sea = short_domain_sea(2, 20)
    for window in (slice(0, 100), slice(90, 333), slice(500, None), slice(5, 20)):
        # Single-precision sums depend on how instants are grouped.
        assert sea.sample(times[window], X, LEVELS).head == pytest.approx(whole.head[window], abs=1e-5)


def test_memory_does_not_grow_with_time():
    sea = short_domain_sea(1, math.inf)
    sea.sample([0], X, LEVELS)
    tracemalloc.start()
    held = []
    for end in (120, 240):
        sea.sample([end], X, LEVELS)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.2 * held[0]


def test_short_component_is_not_moved_on_to_a_harmonic_of_a_long_one():
    omega = frequency(np.array([0.06, 0.57]), math.inf)
    assert SpectralSea([1, 0.01], omega, [0, 0], math.inf, G).components[1] == pytest.approx(omega)


def test_very_shallow_sea_is_flagged():
    with pytest.warns(ModelWarning, match="Ursell"):
        SpectralSea([0.25], [0.4], [0], 2, G)


def test_calm_stays_calm():
    assert not SpectralSea([0, 0], [0.7, 0.9], [0, 0], 20, G).sample([0, 5], X, LEVELS).head.any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 1], [1], [0], 20, G), "2 amplitudes"),
        (([], [], [], 20, G), "at least one"),
        (([1, 1], [1, 0], [0, 0], 20, G), "Component 2"),
        (([math.nan], [1], [0], 20, G), "finite"),
        (([1], [1], [0], -20, G), "depth=-20"),
        (([1], [1], [0], 20, G, 1), "order=1"),
    ],
)
def test_bad_seas_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        SpectralSea(*arguments)
