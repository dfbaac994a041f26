import math

import numpy as np
import pytest
from scipy.integrate import quad

from nlfk_fast.errors import InputError
from nlfk_fast.waves import spectra


def moment(order, gamma, height=2.5, period=8.0):
    """Adaptive quadrature, split at the peak's kink; good to about 1e-8."""
    peak = 2 * math.pi / period
    pieces = ((0, peak), (peak, 3 * peak), (3 * peak, math.inf))
    return sum(quad(lambda w: w**order * spectra.jonswap(w, height, period, gamma), *p)[0] for p in pieces)


@pytest.mark.parametrize("gamma", [1, 2, 3.3, 7, 20])
def test_jonswap_has_the_height_and_periods_it_claims(gamma):
    m = {order: moment(order, gamma) for order in (-1, 0, 1, 2)}
    assert 4 * math.sqrt(m[0]) == pytest.approx(2.5, rel=1e-7)
    turn = 2 * math.pi / 8
    assert spectra.energy_period_ratio(gamma) == pytest.approx(turn * m[-1] / m[0], rel=1e-7)
    assert spectra.mean_period_ratio(gamma) == pytest.approx(turn * m[0] / m[1], rel=1e-7)
    assert spectra.zero_crossing_period_ratio(gamma) == pytest.approx(turn * (m[0] / m[2]) ** 0.5, rel=1e-7)


def test_gamma_one_is_pierson_moskowitz():
    omega, peak = np.linspace(0.3, 4, 50), 2 * math.pi / 8
    closed = 5 / 16 * 2.5**2 * peak**4 / omega**5 * np.exp(-1.25 * (peak / omega) ** 4)
    assert spectra.jonswap(omega, 2.5, 8, 1) == pytest.approx(closed, rel=1e-12)


def test_the_peak_is_gamma_times_higher_and_narrower_on_its_long_side():
    omega = 2 * math.pi / 8 * np.array([1, 0.93, 1.09, 5])
    raised = spectra.jonswap(omega, 2.5, 8, 3.3) / spectra.jonswap(omega, 2.5, 8, 1)
    one_sigma = 3.3 ** math.exp(-0.5)
    assert raised[:3] / raised[3] == pytest.approx([3.3, one_sigma, one_sigma], rel=1e-12)


def test_zero_frequency_holds_no_energy():
    assert spectra.jonswap([0.0, 1e-200], 2.5, 8, 3.3).tolist() == [0, 0]


def test_a_gamma_that_dents_the_peak_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        spectra.energy_period_ratio(0.5)


def test_a_tabulated_spectrum_gives_back_its_parameters():
    omega = np.linspace(0, 20, 8001)
    density = np.stack([spectra.jonswap(omega, height, 2 * math.pi, 3.3) for height in (1, 3)])
    energy_period = 2 * math.pi * spectra.energy_period_ratio(3.3)
    # The tail beyond 20 peak frequencies holds 5e-6 of the variance.
    assert spectra.significant_height(omega, density) == pytest.approx([1, 3], rel=1e-5)
    assert spectra.energy_period(omega, density) == pytest.approx(energy_period, rel=1e-5)
    assert spectra.peak_period(omega, density) == pytest.approx(2 * math.pi)
    deep = 1025 * 9.81**2 / (64 * math.pi) * np.array([1, 9]) * energy_period
    assert spectra.energy_flux(omega, density) == pytest.approx(deep, rel=1e-5)


def test_long_waves_carry_their_energy_at_the_shallow_water_speed():
    flux = spectra.energy_flux([0.01], [3.0], [0.5], depth=2.0)
    # The first correction is (k h)^2 / 2 = 1e-5.
    assert flux == pytest.approx(1025 * 9.81 * 1.5 * math.sqrt(9.81 * 2), rel=2e-5)
