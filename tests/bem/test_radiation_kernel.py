"""The kernel for direct convolution."""

import numpy as np
import pytest
from bem.radiation_cases import ISWEC, SPHERE, from_file, oscillators, public_case

from nlfk_fast.bem.radiation import fit_radiation, impulse_response

OMEGA = np.arange(1, 161) * 0.05


def transformed(kernel, omega):
    """B + i omega A, by plain quadrature of the kernel."""
    times = np.linspace(0, kernel.memory, 5001)
    weights = np.exp(-1j * np.outer(omega, times)) * times[1]
    weights[:, 0] /= 2
    return np.tensordot(weights, kernel.at(times), 1) + 1j * omega[:, None, None] * kernel.added_mass_infinite


def test_an_oscillator_has_a_damped_cosine_for_a_kernel():
    natural, decay = 1.2, 0.3
    kernel = impulse_response(*oscillators(OMEGA, [(natural, decay, [1.0])], [[1]], [[1]])._replace(infinite=None))
    times, ringing = np.linspace(0.5, 40, 200), np.sqrt(natural**2 - decay**2)
    exact = np.exp(-decay * times) * (np.cos(ringing * times) - decay / ringing * np.sin(ringing * times))
    # The kink at t = 0 takes unbounded frequencies, so the comparison starts just after it.
    assert kernel.at(times)[:, 0, 0] == pytest.approx(exact, abs=5e-3)
    assert kernel.added_mass_infinite[0, 0] == pytest.approx(1, abs=1e-3)
    assert 3 / decay < kernel.memory < 15 / decay
    assert not kernel.at([-1e-9, kernel.memory, 1e9]).any()


@pytest.mark.parametrize(("name", "inertia"), [("iswec_like", ISWEC), ("sphere", SPHERE)])
def test_the_kernel_gives_back_the_table_and_no_steady_drag(sweeps, name, inertia):
    case = from_file(sweeps / f"{name}.nc", inertia)
    kernel = impulse_response(*case._replace(infinite=None))
    waves = case.at((case.omega > 0.4) & (case.omega < 2))
    total = np.diag(case.inertia + case.infinite)
    scale = np.sqrt(np.outer(total, total))
    table = (waves.impedance + waves.impedance.mT) / 2
    # A part in 200 of the inertial force: the tables obey Ogilvie's relation no better than that.
    assert (np.abs(transformed(kernel, waves.omega) - table) / waves.omega[:, None, None] < 5e-3 * scale).all()
    assert (np.abs(kernel.added_mass_infinite - case.infinite) < 5e-3 * scale).all()
    assert (np.abs(transformed(kernel, np.zeros(1))) < 1e-5 * scale).all()  # the error of the quadrature
    assert kernel.memory < 40  # A spike left in would ring for minutes.


def test_a_tail_cut_off_at_most_of_the_peak_is_made_good(sweeps):
    case = from_file(sweeps / "iswec_like.nc", ISWEC).only(2)
    kernel = impulse_response(*case.at(case.omega < 2.01)._replace(infinite=None))
    waves = case.at((case.omega > 0.4) & (case.omega < 1.6))
    # 1 % is what the engine is allowed in amplitude.
    assert transformed(kernel, waves.omega) == pytest.approx(waves.impedance, rel=0.01)


def test_a_resonance_is_kept_when_another_dof_has_faulty_data():
    omega = np.arange(1, 251) * 0.02
    case = oscillators(omega, [(1.2, 0.6, [1, 0]), (0.83, 0.04, [0.3, 0]), (1.2, 0.6, [0, 1])], np.eye(2), np.eye(2))
    case.added_mass[:, 1, 1] += np.sin(3 * omega)
    kernel = impulse_response(*case)
    assert kernel.error[0, 0] < 0.02 < 0.2 < kernel.error[1, 1]


@pytest.mark.parametrize("name", ["sphere Nemoh 2", "RM3 WAMIT heave", "F3OF flaps"])
def test_kernel_and_state_space_fit_agree(public, name):
    case = public_case(public, name)
    fit, omega = fit_radiation(*case), np.linspace(0.4, 0.9, 11)  # F3OF has a glitch at 1 rad/s.
    inertial = 1j * omega[:, None, None] * case.inertia
    by_fit = fit.impedance(omega) + 1j * omega[:, None, None] * fit.added_mass_infinite + inertial
    by_kernel = transformed(impulse_response(*case), omega) + inertial
    # 1 % is what the engine is allowed in amplitude.
    assert (np.linalg.norm(by_kernel - by_fit, axis=(1, 2)) < 0.01 * np.linalg.norm(by_fit, axis=(1, 2))).all()
