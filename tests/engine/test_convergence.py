"""The default settings, where a coarse step or rule is most likely to show."""

import pytest
from reference import sphere_heave

from nlfk_fast import sweep


def test_the_short_waves_of_a_small_sea_are_right_in_proportion(sphere):
    sizes, omegas, pto = [0.01, 0.006], [0.4, 2.7], {"stiffness": 1.9073e6, "damping": 5e4}
    wave = {"kind": "components", "amplitude": sizes, "omega": omegas}
    speeds = [size * omega * abs(sphere_heave(omega, **pto)) for size, omega in zip(sizes, omegas, strict=True)]
    found = sweep(sphere.replace({"wave": wave, "pto": [{"dof": "heave"} | pto]})).mean_power[0]
    assert found == pytest.approx(5e4 * sum(speed**2 for speed in speeds) / 2, rel=0.015)  # The stated accuracy.
