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


def test_friction_turns_when_the_dof_does(sphere):
    study = sphere.replace({"wave.height": 1.0, "wave.period": 3.0, "pto.damping": 0, "pto.friction": 2e4})
    fine = study.replace({"solver": {"method": "rk4", "steps_per_period": 1000, "periods": 30}})
    # Turning a whole step early would lose 4 %.
    assert sweep(study).mean_power[0] == pytest.approx(sweep(fine).mean_power[0], rel=0.005)
