"""The two-body point absorber RM3 against WEC-Sim's results, and against the frequency domain."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from validation import jointed_cases as cases

from nlfk_fast import Study, simulate, sweep
from nlfk_fast.bem.readers import read_bem

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


@pytest.mark.parametrize("radiation", cases.RM3_RECORDS)
def test_amplitudes_and_power_are_within_two_per_cent_of_wec_sim(public, radiation):
    found = cases.rm3_result(cases.rm3(public).replace({"hydrodynamics.radiation": radiation}))
    for record in cases.RM3_RECORDS.values():
        np.testing.assert_allclose(found, cases.rm3_steady(cases.rm3_record(public, record)), rtol=0.02)


def test_the_motions_keep_time_with_wec_sim(public):
    record = cases.rm3_record(public, cases.RM3_RECORDS["state-space"]).query("time > 150")
    heaves = cases.rm3_heaves(simulate(cases.rm3(public).replace({"solver.duration": 200})))
    for body in "float", "spar":
        error = np.interp(record["time"], heaves["time"], heaves[body]) - record[body]
        # A shift of one of WEC-Sim's 0.1 s steps would give 8 %.
        assert np.std(error) < 0.04 * np.std(record[body])


def test_the_float_may_be_the_base(public):
    spar, ring = cases.rm3(public).tables()["body"]
    bodies = [
        ring | {"dofs": ["heave"], "joint": None, "bem_body": None},
        spar | {"dofs": None, "joint": ring["joint"] | {"parent": "float"}, "bem_body": None},
    ]
    swapped = cases.rm3(public).tables() | {"body": bodies, "pto": {"dof": "spar", "damping": 1.2e6}}
    # Each run settles to 0.1 % in amplitude.
    assert sweep(Study(**swapped))["mean_power"][0] == pytest.approx(sweep(cases.rm3(public))["mean_power"][0], 4e-3)


def test_nonlinear_forces_on_the_meshes_tend_to_wec_sim_in_small_waves(public):
    found = cases.rm3_result(cases.rm3(public, hulls=True).replace({"wave.height": 0.25}))
    expected = cases.rm3_steady(cases.rm3_record(public, cases.RM3_RECORDS["state-space"])) * [0.1, 0.1, 0.1, 0.01]
    np.testing.assert_allclose(found, expected, rtol=0.02)


def test_the_decay_follows_wec_sim(public):
    record = cases.rm3_record(public, "decay_0.1m_wecsim.txt").query("time <= 40")
    heaves = cases.rm3_heaves(simulate(cases.rm3_decay(public)))
    # 2 % of the release, and a tenth of the spar's 6 mm, of which the rounded masses explain 0.14 mm.
    for body, allowed in ("float", 2e-3), ("spar", 6e-4):
        np.testing.assert_allclose(np.interp(record["time"], heaves["time"], heaves[body]), record[body], atol=allowed)


def test_seven_dofs_match_the_frequency_domain_of_two_constrained_bodies(public):
    held = {"surge": 2e5, "sway": 2e5, "roll": 3e7, "pitch": 3e7, "yaw": 1e7}
    study = cases.rm3(public).replace(
        {
            "spar.dofs": cases.SIX,
            "hydrodynamics.body_coupling": True,
            "mooring": {"stiffness": held, "damping": held},
            "wave.height": 0.02,
        }
    )
    data = read_bem(study.hydrodynamics.file, density=1000, gravity=9.81, length_scale=None, depth=np.inf)
    # The file's twelve motions, the float's first, from the spar's six and the slider.
    modes = np.vstack([np.eye(6, 7), np.eye(6, 7)])
    modes[0, 4], modes[1, 3], modes[2, 6] = 21.29 - 0.72, 0.72 - 21.29, 1
    mass = np.diag([value for body in study.body[::-1] for value in (*[body.mass] * 3, *body.inertia)])
    stiffness = np.zeros((12, 12))
    stiffness[:6, :6], stiffness[6:, 6:] = (body.stiffness for body in data.bodies)
    mooring, damper = np.diag([held.get(dof, 0.0) for dof in study.dofs]), np.diag([0] * 6 + [1.2e6])
    chosen, expected = np.searchsorted(data.omega, [0.45, 0.61, 0.79, 1.01, 1.31]), []
    for i, w in zip(chosen, data.omega[chosen], strict=True):
        water = stiffness - w**2 * (mass + data.added_mass[i]) - 1j * w * data.damping[i]
        dynamic = modes.T @ water @ modes + mooring - 1j * w * (mooring + damper)
        expected.append(np.linalg.solve(dynamic, modes.T @ data.excitation[i, 0])[::2])
    rows = sweep(study.replace({"sweep": {"wave.period": 2 * np.pi / data.omega[chosen]}}))
    assert set(rows["status"]) == {"ok"}
    # The fit aims at 0.3 % of the impedance, and the spar's heave is a small difference of forces.
    np.testing.assert_allclose(cases.harmonics(rows, study.dofs[::2]), expected, rtol=0.01)


def test_the_study_for_users_of_wec_sim_gives_its_power(public, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "wec-sim.md").read_text()
    shutil.copy(public / "bem/rm3/wamit/rm3.out", tmp_path)
    (tmp_path / "rm3.toml").write_text(page.split("```toml")[1].split("```")[0])
    expected = cases.rm3_steady(cases.rm3_record(public, cases.RM3_RECORDS["state-space"]))[-1]
    assert sweep(tmp_path / "rm3.toml")["mean_power"][0] == pytest.approx(expected, rel=0.02)
