import numpy as np
import pytest
from scipy.optimize import minimize

from nlfk_fast.waveform import fourier, quadratic


@pytest.mark.parametrize("seed", range(3))
def test_the_programme_has_the_value_of_its_dual(seed):
    random = np.random.default_rng(seed)
    curvature, slope = random.uniform(0.1, 2, 6), random.normal(size=6)
    rows, offsets, prices = random.normal(size=(20, 6)), random.normal(size=20) - 0.5, random.uniform(0.1, 5, 20)
    x, multipliers = quadratic.minimise(curvature, slope, rows, offsets, prices, 1e-10)

    def dual(y):
        pull = slope + y @ rows
        return pull @ (pull / curvature) / 2 - y @ offsets, rows @ (pull / curvature) - offsets

    found = minimize(dual, prices / 2, jac=True, bounds=np.outer(prices, [0, 1]), tol=1e-15)
    value = curvature @ x**2 / 2 + slope @ x + prices @ np.maximum(rows @ x + offsets, 0)
    assert value == pytest.approx(-found.fun, abs=1e-7)
    np.testing.assert_allclose(multipliers, found.x, atol=1e-4)


def test_a_harmonic_of_six_samples_is_interpolated_to_a_part_in_500():
    coarse, fine = (np.cos(8 * 2 * np.pi * np.arange(count) / count + 1) for count in (48, 48 * fourier.BETWEEN))
    np.testing.assert_allclose(fourier.between(coarse[None])[0], fine, atol=2e-3)
