"""The state-space fit: accurate, stable, passive, small and repeatable."""

import os
import subprocess
import sys

import numpy as np
import pytest
from bem.radiation_cases import ISWEC, PUBLIC, SPHERE, fitted, from_file, oscillators, public_case
from scipy.integrate import solve_ivp

from nlfk_fast.bem.radiation import fit_radiation
from nlfk_fast.errors import InputError

OMEGA = np.arange(1, 121) * 0.05
BROAD = (1.2, 0.6, [1.0])


@pytest.fixture(scope="module")
def iswec(sweeps):
    return from_file(sweeps / "iswec_like.nc", ISWEC)


@pytest.fixture(scope="module")
def sphere(sweeps):
    return from_file(sweeps / "sphere.nc", SPHERE)


def assert_stable_and_passive(fit, case):
    assert (fit.poles.real < 0).all() and (fit.poles.imag > 0).all()
    total = case.inertia + fit.added_mass_infinite
    assert np.array_equal(fit.added_mass_infinite, fit.added_mass_infinite.T)
    assert np.linalg.eigvalsh(total).min() > 0
    top = case.omega[-1]
    omega = np.r_[np.geomspace(1e-5 * top, 1e3 * top, 2000), np.linspace(0, 1.5 * top, 8000)]
    impedance = fit.impedance(omega) / np.sqrt(np.outer(np.diag(total), np.diag(total)))
    round_off = 1e-12 * np.abs(impedance).max()
    assert np.linalg.eigvalsh(impedance + impedance.conj().mT).min() > -round_off
    assert np.abs(impedance[2000]).max() < round_off  # no drag on a steady motion


def controlled_error(fit, truth):
    """(frequencies, dofs): the error in each dof's response with four fifths of its reactance cancelled."""
    scale = truth.damping + 0.2 * truth.omega[:, None, None] * (truth.inertia + np.abs(truth.added_mass))
    return np.einsum("wii->wi", np.abs(fitted(fit, truth.omega) - truth.impedance)) / np.einsum("wii->wi", scale)


def test_a_rational_impedance_gives_back_its_poles_and_infinite_added_mass():
    parts = [(0.9, 0.3, [1.0, 0.5]), (1.6, 0.5, [0.4, -1.0])]
    case = oscillators(OMEGA, parts, [[1.0, 0.2], [0.2, 2.0]], np.eye(2))
    fit = fit_radiation(*case._replace(infinite=None))
    exact = [complex(-decay, np.sqrt(natural**2 - decay**2)) for natural, decay, _ in parts]
    # The pole search stops within its tolerance of 0.3 %, not at round-off.
    assert np.unique(fit.poles) == pytest.approx(np.sort(exact), rel=3e-3)
    assert fit.added_mass_infinite == pytest.approx(case.infinite, abs=3e-3)
    assert any("estimated" in note for note in fit.notes)


def test_modes_integrated_in_time_give_the_force_of_the_bem_table(iswec):
    fit = fit_radiation(*iswec)
    row = np.abs(iswec.omega - 1).argmin()
    omega, velocity = iswec.omega[row], np.array([1.0, 0.5j, 0.1])

    def rate(t, z):
        return fit.poles * z + fit.inputs @ (velocity * np.exp(1j * omega * t)).real

    times = np.linspace(50, 56, 7)
    states = solve_ivp(rate, (0, 56), np.zeros_like(fit.poles), t_eval=times, rtol=1e-8, atol=1e-10).y
    phasor = np.exp(1j * omega * times)
    acceleration = np.outer(1j * omega * velocity, phasor).real
    force = -(fit.outputs.T @ states).real - fit.added_mass_infinite @ acceleration
    expected = -np.outer(iswec.impedance[row] @ velocity, phasor).real
    # The table is itself only symmetric to a few parts in a thousand.
    assert (np.abs(force - expected).max(axis=1) < 5e-3 * np.abs(expected).max(axis=1)).all()


@pytest.mark.parametrize(("hull", "dofs", "most_modes"), [("iswec", (1, 2), 6), ("sphere", (2,), 4)])
def test_few_slow_modes_hold_controlled_response_and_small_damping(request, hull, dofs, most_modes):
    case = request.getfixturevalue(hull).only(*dofs)
    fit = fit_radiation(*case)
    waves = case.at((case.omega > 0.5) & (case.omega < 1.6))  # periods of 4 to 12 s
    assert len(fit.poles) <= most_modes and np.abs(fit.poles).max() < 3
    assert controlled_error(fit, waves).max() < 4e-3  # under half of the 1 % allowed in amplitude
    damping = np.einsum("wii->wi", case.damping)
    felt = (damping > 0.01 * damping.max(axis=0)) & (case.omega < 2)[:, None] & (case.omega > 0.3)[:, None]
    assert np.einsum("wii->wi", fit.impedance(case.omega).real)[felt] == pytest.approx(damping[felt], rel=0.03)
    assert -fit.poles.real.max() > 0.1  # Both files have irregular frequencies, which must get no pole.
    assert_stable_and_passive(fit, case)


@pytest.mark.parametrize("name", PUBLIC)
def test_other_peoples_results_give_stable_passive_close_fits(public, name):
    case = public_case(public, name)
    fit = fit_radiation(*case)
    assert_stable_and_passive(fit, case)
    waves = case.at((case.omega > 0.4) & (case.omega < (4 if "cylinder" in name else 2)))
    # The 1 % allowed in amplitude, as a quantile because several files have spikes. F3OF's is rough by 1 %.
    assert np.quantile(controlled_error(fit, waves), 0.8, axis=0).max() < (0.02 if "F3OF" in name else 0.01)
    assert fit.error.max() < (0.1 if "F3OF" in name else 0.03)


def test_twelve_fully_coupled_dofs_of_low_rank_stay_passive():
    random = np.random.default_rng(0)
    parts = [(random.uniform(0.5, 2), random.uniform(0.2, 0.5), 0.3 * random.normal(size=12)) for _ in range(8)]
    case = oscillators(OMEGA, parts, np.eye(12), np.eye(12))
    fit = fit_radiation(*case)
    assert_stable_and_passive(fit, case)
    assert controlled_error(fit, case.at(OMEGA < 2)).max() < 0.01


def test_a_sphere_has_three_separate_radiators_and_none_in_yaw(sphere):
    fit = fit_radiation(*sphere)
    for ports in (fit.inputs, fit.outputs):
        assert {tuple(np.flatnonzero(row)) for row in ports} == {(0, 4), (1, 3), (2,)}
    assert len(np.unique(fit.poles[fit.inputs[:, 0] != 0])) == np.count_nonzero(fit.inputs[:, 0])
    assert_stable_and_passive(fit, sphere)


def test_turning_an_axisymmetric_body_changes_nothing_despite_noise(sphere):
    noise = 1 + 1e-4 * np.random.default_rng(1).normal(size=(2, *sphere.damping.shape))
    fit = fit_radiation(*sphere._replace(added_mass=sphere.added_mass * noise[0], damping=sphere.damping * noise[1]))
    cos, sin = np.cos(0.7), np.sin(0.7)
    turn = np.kron(np.eye(2), [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    impedance = fitted(fit, OMEGA)
    assert np.abs(turn.T @ impedance @ turn - impedance).max() < 1e-12 * np.abs(impedance).max()


def test_a_dry_dof_gets_no_states_and_spoils_no_other():
    case = oscillators(OMEGA, [(1.2, 0.6, [1.0, 0.0])], np.diag([1.0, 0.0]), [[2.0, 0.3], [0.3, 0.1]])
    fit = fit_radiation(*case)
    assert not (fit.inputs[:, 1].any() or fit.outputs[:, 1].any() or fit.added_mass_infinite[1].any())
    assert fit.error.max() < 1e-3
    dry = fit_radiation(*case.only(1))
    assert dry.inputs.shape == (0, 1) and not dry.impedance(1.0).any() and not dry.error.any()


def test_a_scale_model_in_other_units_gets_the_same_fit(iswec):
    speed, units = 8.0, np.diag([1e-3, 1e-3, 1e-5])  # frequencies to 40 rad/s
    model = iswec._replace(omega=speed * iswec.omega, damping=speed * iswec.damping).along(units)
    full, small = fit_radiation(*iswec), fit_radiation(*model)
    # Round-off differs, and the finite differences of the pole search magnify it.
    assert np.sort(small.poles) == pytest.approx(np.sort(speed * full.poles), rel=1e-3)
    assert fitted(small, model.omega) == pytest.approx(speed * units @ fitted(full, iswec.omega) @ units, rel=1e-3)


def test_a_narrow_resonance_that_the_grid_resolves_is_followed():
    parts = [BROAD, (0.83, 0.02, [0.25])]
    fit = fit_radiation(*oscillators(np.arange(1, 251) * 0.02, parts, [[1]], [[1]]))
    between = oscillators(np.linspace(0.6, 1.1, 400), parts, [[1]], [[1]])
    assert controlled_error(fit, between).max() < 0.01


def test_spikes_and_negative_damping_are_passed_over_and_named():
    clean = oscillators(OMEGA, [BROAD], [[1]], [[1]])
    spiked = clean._replace(damping=clean.damping.copy(), added_mass=clean.added_mass.copy())
    spiked.damping[[29, 49], 0, 0] += [1.0, -1.0]
    spiked.added_mass[29] -= 0.5
    fit = fit_radiation(*spiked)
    assert len(fit.poles) == 1 and controlled_error(fit, clean.at(OMEGA < 3)).max() < 3e-3
    assert "spikes in the BEM results near 1.5, 2.5 rad/s" in fit.notes[0]
    assert "negative damping at 2.5 rad/s" in fit.notes[1]


def test_a_coarse_grid_is_not_taken_for_noise(sphere):
    fit = fit_radiation(*sphere.at(slice(2, None, 4)))
    left_out = sphere.at((sphere.omega > 0.4) & (sphere.omega < 2))
    assert controlled_error(fit, left_out).max() < 0.01


def test_a_cut_off_tail_is_named_and_costs_no_accuracy(iswec):
    short = iswec.at(iswec.omega < 2.01)._replace(infinite=None)
    fit = fit_radiation(*short)
    assert controlled_error(fit, short.at(short.omega > 0.4)).max() < 0.01
    assert any("not died away" in note for note in fit.notes)
    assert_stable_and_passive(fit, short)


@pytest.mark.parametrize("factor", [0.0, 2.0])
def test_a_wrong_infinite_added_mass_is_put_right(iswec, factor):
    fit = fit_radiation(*iswec._replace(infinite=factor * iswec.infinite))
    # Capytaine's own value, which the fit did not see, is good to about 1 %.
    assert np.diag(fit.added_mass_infinite) == pytest.approx(np.diag(iswec.infinite), rel=0.015)
    assert any("is moved" in note for note in fit.notes)


def test_data_that_create_energy_give_a_passive_fit_that_owns_up(iswec):
    active = iswec._replace(damping=-iswec.damping)
    fit = fit_radiation(*active)
    assert_stable_and_passive(fit, active)
    assert np.diag(fit.error).min() > 0.5 and "% off" in fit.notes[0]


def test_too_few_or_broken_coefficients_are_refused(iswec):
    with pytest.raises(InputError, match="these have 2"):
        fit_radiation(*iswec.at(slice(2)))
    for broken in (iswec._replace(damping=iswec.damping * np.nan), iswec.at(slice(None, None, -1))):
        with pytest.raises(InputError, match="finite coefficients at rising frequencies"):
            fit_radiation(*broken)


def test_the_fit_is_the_same_on_any_threads_and_warm_needs_no_scipy(iswec, tmp_path):
    np.savez(tmp_path / "case.npz", *iswec)
    script = (
        "import sys, numpy; from nlfk_fast.cache import digest; from nlfk_fast.bem import radiation;"
        "fit = radiation.fit_radiation(*numpy.load('case.npz').values());"
        "print(digest(*vars(fit).values()), 'scipy.linalg' in sys.modules)"
    )

    def run(threads, cache):
        env = {**os.environ, "OPENBLAS_NUM_THREADS": threads, "NLFK_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True).split()

    one, many, warm = run("1", "a"), run("4", "b"), run("1", "b")
    assert one[0] == many[0] == warm[0]
    assert (many[1], warm[1]) == ("True", "False")
