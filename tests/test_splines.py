import numpy as np
import pytest
from scipy.interpolate import CubicSpline, make_interp_spline

from nlfk_fast.splines import Spline


@pytest.mark.parametrize("count", [2, 3, 4, 6, 7, 47, 48, 49, 50, 53, 96, 1000])
def test_splines_are_those_of_scipy(count):
    random = np.random.default_rng(count)
    points = random.uniform(0.05, 1, count).cumsum()
    values = random.normal(size=(count, 2, 3)) + 1j * random.normal(size=(count, 2, 3))
    at = np.concatenate([points, random.uniform(points[0], points[-1], 2500)])
    np.testing.assert_allclose(Spline(points, values)(at), CubicSpline(points, values)(at), atol=1e-10)
    if count > 5:
        quintic = make_interp_spline(points, values.real, k=5)
        np.testing.assert_allclose(Spline(points, values.real, 5)(at), quintic(at), atol=1e-10)
    assert Spline(points, values)(np.zeros(0)).shape == (0, 2, 3)
