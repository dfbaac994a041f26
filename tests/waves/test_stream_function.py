import math

import numpy as np
import pytest

from nlfk_fast.errors import InputError
from nlfk_fast.waves import stream_function
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.stream_function import solve

raschii = pytest.importorskip("raschii")

G = 9.81
# Height, period, depth: mild and steep, from deep water to a wave 33 depths long, and a tank's scale.
WAVES = [(1, 8, math.inf), (16, 8, math.inf), (1, 3, 4000), (7.5, 8, 13), (3, 20, 5), (0.1, 1.2, 0.5)]


def one_length(wave, count=512):
    return np.arange(count) * 2 * math.pi / wave.wavenumber / count


@pytest.mark.parametrize(("height", "period", "depth"), WAVES)
def test_surface_has_no_pressure_and_no_flow_through_it(height, period, depth):
    wave = solve(height, period, depth, G)
    x, t, dt = one_length(wave), 0.37 * period, 1e-6 * period
    eta = wave.surface(x, t)
    # The solver refines to 1e-6 of the height; round-off stops the steepest a little short of that.
    assert np.abs(wave.pressure_head(x, eta, t)).max() < 1e-5 * height
    u, w = wave.flow(x, eta, t)
    rise = (wave.surface(x + u * dt, t + dt) - wave.surface(x - u * dt, t - dt)) / (2 * dt)
    assert rise == pytest.approx(w, abs=1e-3 * wave.omega * height)  # Slopes magnify the last harmonics.


@pytest.mark.parametrize(("height", "period", "depth"), WAVES)
def test_wave_has_its_height_and_period_with_one_crest(height, period, depth):
    wave = solve(height, period, depth, G)
    eta = wave.surface(0, np.linspace(0, period / 2, 200))
    assert eta[0] - eta[-1] == pytest.approx(height, rel=1e-6)
    assert np.diff(eta).max() < 1e-5 * height
    assert wave.elevation.shape == wave.velocity.shape


@pytest.mark.parametrize(("height", "period", "depth"), [(7.5, 8, 13), (3, 20, 5)])
def test_bed_carries_the_weight_of_the_water(height, period, depth):
    wave = solve(height, period, depth, G)
    assert wave.pressure_head(one_length(wave), -depth, 0).mean() == pytest.approx(depth, abs=1e-5 * height)


@pytest.mark.parametrize("depth", [math.inf, 4000, 30, 6])
@pytest.mark.parametrize("height", [1e-3, 1e-5, 1e-8, 0])
def test_small_wave_tends_to_airy(height, depth):
    wave = solve(height, 8, depth, G)
    k = float(wavenumber(wave.omega, depth, G))
    x, z = one_length(wave, 16)[:, None], np.array([-0.01, -2, -6])
    shape = np.exp(k * z) if depth > 100 else np.cosh(k * (z + depth)) / np.cosh(k * depth)
    airy = height / 2 * shape * np.cos(k * x - wave.omega)
    second_order = k * height**2 / math.tanh(k * depth) ** 3
    assert wave.pressure_head(x, z, 1) + z == pytest.approx(airy, abs=second_order + 1e-12)


def test_deep_water_speed_follows_stokes():
    wave = solve(3, 8, math.inf, G)
    e = wave.wavenumber * 3 / 2
    # Fenton's (1985) fifth-order theory, whose next term is of order e^6 = 7e-7.
    assert wave.omega / math.sqrt(G * wave.wavenumber) == pytest.approx(1 + e**2 / 2 + e**4 / 8, abs=1e-6)


def test_wave_matches_raschii_driven_by_length():
    wave = solve(5, 8, 13, G)
    other = raschii.FentonWave(5, 13, 2 * math.pi / wave.wavenumber, N=20, g=G, relax=1)
    x, z = one_length(wave, 9), np.full(9, -3.0)
    assert other.period == pytest.approx(8, rel=1e-6)
    assert np.transpose(wave.flow(x, z, 0)) == pytest.approx(other.velocity(x, z + 13), abs=1e-5)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_truncation_keeps_the_head_within_its_tolerance(tolerance):
    wave = solve(7.5, 8, 13, G)
    short = wave.truncated(tolerance)
    x = one_length(wave)
    z = wave.surface(x, 0) - np.array([[0], [0.5], [4]])
    error = np.abs(short.pressure_head(x, z, 0) - wave.pressure_head(x, z, 0)).max()
    assert short.elevation.size == short.velocity.size < wave.velocity.size
    assert error < 1.05 * tolerance * 7.5  # It is checked at fewer points than these.
    assert solve(1e-3, 8, 13, G).truncated(1e-3).velocity.size == 1


@pytest.mark.parametrize(("height", "period", "depth"), [(17.5, 8, math.inf), (30, 8, math.inf), (4.4, 12, 5)])
def test_wave_past_breaking_is_refused(height, period, depth):
    with pytest.raises(WaveBreaks, match=f"height {height:g} m .* breaking"):
        solve(height, period, depth, G)


@pytest.mark.parametrize("bad", [(-1, 8, 13), (1, 0, 13), (1, 8, -1), (math.nan, 8, 13)])
def test_impossible_numbers_are_input_errors(bad):
    with pytest.raises(InputError, match="positive"):
        solve(*bad, G)


def test_waves_and_refusals_are_solved_once(tmp_path, monkeypatch):
    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path))
    stream_function._remembered.cache_clear()
    first = solve(2, 9, 20, G)
    assert solve(2.0, 9.0, 20.0, G) is first
    with pytest.raises(WaveBreaks):
        solve(40, 9, 20, G)
    stream_function._remembered.cache_clear()
    monkeypatch.setattr(stream_function, "_solve", None)
    assert solve(2, 9, 20, G).pressure_head(1, -2, 3) == first.pressure_head(1, -2, 3)
    with pytest.raises(WaveBreaks, match="past breaking"):
        solve(40, 9, 20, G)
