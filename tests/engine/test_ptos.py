"""PTO laws and drag, on the linear sphere so that nothing else is nonlinear."""

import numpy as np
import pytest
from reference import SPHERE_MASS, SPHERE_STIFFNESS, sphere_heave, sphere_tables
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from nlfk_fast import InputError, Study, simulate, sweep

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

OMEGA = 2 * np.pi / 6


@pytest.fixture(scope="module")
def linear(sphere):
    return sphere.replace({"hydrodynamics.froude_krylov": "linear"})


def oscillator(start, duration, **pto):
    """A dry 2 kg mass on a spring of 8 N/m."""
    return Study(
        body={"mass": 2, "cog": [0, 0, 0], "dofs": ["surge"]},
        pto={"dof": "surge", **pto},
        mooring={"stiffness": {"surge": 8}},
        initial={"surge": start},
        solver={"duration": duration},
    )


def test_coulomb_friction_takes_the_same_amplitude_each_swing_and_then_sticks():
    series = simulate(oscillator(1.0, 12, friction=0.9))
    # Each half swing loses 2 F / k = 0.225 m, until the spring can no longer beat the friction.
    assert np.interp(np.pi / 2 * np.arange(1, 5), series.time, series.surge) == pytest.approx(
        [-0.775, 0.55, -0.325, 0.1], abs=3e-3
    )
    assert np.ptp(series.surge[series.time > 8]) < 1e-6
    assert series.attrs["summary"]["mean_power"] * 12 == pytest.approx(4 * (1 - 0.1**2), rel=0.01)


def test_an_end_stop_and_saturation_follow_an_independent_integration():
    pto = {"stiffness": 3, "damping": 0.4, "quadratic_damping": 0.3, "force_limit": 1.5}
    series = simulate(oscillator(1.0, 10, **pto, end_stop=0.5, end_stop_stiffness=60, end_stop_damping=1))

    def slopes(_, state):
        q, u = state
        stop = np.sign(q) * max(60 * (abs(q) - 0.5) + np.sign(q) * u, 0) * (abs(q) > 0.5)
        return u, (np.clip(-3 * q - 0.4 * u - 0.3 * abs(u) * u, -1.5, 1.5) - 8 * q - stop) / 2

    true = solve_ivp(slopes, (0, series.time.iloc[-1]), [1, 0], t_eval=series.time, rtol=1e-10, atol=1e-12).y[0]
    assert series.surge.to_numpy() == pytest.approx(true, abs=0.01)  # 1 % of the start, after four bounces.
    assert series.pto_force.abs().max() == series.attrs["summary"]["pto_force_peak"] == 1.5
    assert "end_stop" in series.attrs["summary"]["flags"]


@pytest.mark.parametrize("where", ["pto", "drag"])
@pytest.mark.parametrize("quadratic", [1e5, 3e5])
def test_quadratic_damping_matches_its_equivalent_linear_damper(linear, where, quadratic):
    changes = (
        {"pto.quadratic_damping": quadratic} if where == "pto" else {"drag": [{"dof": "heave", "quadratic": quadratic}]}
    )
    row = sweep(linear.replace(changes)).iloc[0]

    def equivalent(amplitude):
        return 8 / (3 * np.pi) * quadratic * OMEGA * amplitude

    amplitude = brentq(lambda a: abs(sphere_heave(OMEGA, damping=1.6e5 + equivalent(a))) - a, 0, 3)
    absorbing = 1.6e5 + equivalent(amplitude) * (where == "pto")
    # The describing function leaves out a third harmonic of about 1 %.
    assert row.heave_harmonic == pytest.approx(amplitude, rel=0.01)
    assert row.mean_power == pytest.approx(absorbing * (OMEGA * amplitude) ** 2 / 2, rel=0.02)


@pytest.mark.parametrize(
    "changes", [{"pto.quadratic_damping": 1e9}, {"drag": [{"dof": "heave", "quadratic": 1e8}]}, {"pto.friction": 1e8}]
)
def test_huge_nonlinear_damping_is_stepped_stably(linear, changes):
    row, fine = (sweep(linear.replace(changes | more)).iloc[0] for more in ({}, {"solver.steps_per_period": 20000}))
    assert row.status == "ok"
    assert row.heave_amplitude == pytest.approx(fine.heave_amplitude, rel=0.01, abs=1e-4)


def test_linear_drag_damps_but_absorbs_nothing(linear):
    row = sweep(linear.replace({"drag": [{"dof": "heave", "linear": 2e5}]})).iloc[0]
    assert row.mean_power == pytest.approx(1.6e5 * abs(OMEGA * sphere_heave(OMEGA, damping=3.6e5)) ** 2 / 2, rel=0.005)


def test_efficiency_charges_reactive_power(linear):
    stiffness, damping, efficiency = -3e5, 1.6e5, 0.8
    row = sweep(linear.replace({"pto.stiffness": stiffness, "pto.efficiency": efficiency})).iloc[0]
    turn = sphere_heave(OMEGA, stiffness, damping) * np.exp(-1j * np.linspace(0, 2 * np.pi, 10000, endpoint=False))
    position, velocity = turn.real, (-1j * OMEGA * turn).real
    power = (stiffness * position + damping * velocity) * velocity
    assert row.mean_power == pytest.approx(power.mean(), rel=0.005)
    assert row.mean_electrical_power == pytest.approx(
        np.where(power > 0, efficiency * power, power / efficiency).mean(), rel=0.005
    )


@pytest.mark.parametrize("period", [4.0, 7.0, 10.0])
def test_policies_reach_linear_theorys_optima(linear, period):
    omega, tables = 2 * np.pi / period, sphere_tables()
    force, own = (
        abs(tables.excitation(omega)[0]),
        tables.dynamic_stiffness(omega, SPHERE_MASS, SPHERE_STIFFNESS["heave"])[0, 0],
    )
    radiated = -own.imag / omega
    conjugate, damper = (
        sweep(linear.replace({"wave.period": period, "pto.policy": policy})).iloc[0]
        for policy in ("complex-conjugate", "best-damping")
    )
    assert (conjugate.pto_stiffness, conjugate.pto_damping) == pytest.approx((-own.real, radiated), rel=1e-3)
    assert conjugate.mean_power == pytest.approx(force**2 / (8 * radiated), rel=0.01)
    assert damper.pto_damping == pytest.approx(abs(own) / omega, rel=1e-3)
    assert damper.mean_power == pytest.approx(force**2 / (4 * (radiated + abs(own) / omega)), rel=0.01)


def test_two_ptos_share_the_power_of_one(linear):
    both = [{"name": "small", "dof": "heave", "damping": 4e4}, {"name": "large", "dof": "heave", "damping": 1.2e5}]
    one, two = sweep(linear).iloc[0], sweep(linear.replace({"pto": both})).iloc[0]
    assert (two.small_mean_power, two.large_mean_power) == pytest.approx((one.mean_power / 4, 3 * one.mean_power / 4))


def test_a_hull_that_only_a_spring_holds_up_is_refused_without_it_whatever_ran_before(sphere):
    heavy = sphere.replace({"body.mass": 6e5, "wave.height": 0.1})
    assert sweep(heavy.replace({"pto.stiffness": 1e6})).status[0] == "ok"
    with pytest.raises(InputError, match=r"cannot float.*positive stiffness"):
        sweep(heavy.replace({"sweep": {"pto.stiffness": [1e6, 2e6]}}))
