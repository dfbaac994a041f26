"""Stepping from Python, against `simulate`, laws and statics."""

import numpy as np
import pytest

import nlfk_fast
from nlfk_fast import InputError, Plant, simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::nlfk_fast.ModelWarning")

RANDOM = {"kind": "jonswap", "significant_height": 1.5, "peak_period": 7.0}


def run(plant, samples, control=lambda seen: None, **reset):
    """Each column as (samples + 1, cases)."""
    history = [plant.reset(**reset)]
    for _ in range(samples):
        history.append(plant.step(control(history[-1])))
    return {name: np.array([seen[name] for seen in history]) for name in history[0]}


def damping(seen):
    return {"pto": -1e5 * seen["heave_velocity"]}


def assert_same(one, other, cases=slice(None)):
    for name, values in one.items():
        np.testing.assert_array_equal(values, other[name][:, cases], err_msg=name)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"wave": RANDOM},
        {"hydrodynamics.radiation": "convolution"},
        {"pto.latch_time": 0.5},
        {"pto.efficiency": 0.8},
    ],
    ids=["regular", "random", "convolution", "latching", "efficiency"],
)
def test_left_alone_it_gives_every_column_of_a_series(sphere, changes):
    study = sphere.replace({"solver": {"duration": 60.0, "time_step": 0.05, "method": "rk4"}} | changes)
    seen, series = run(Plant(study, 0.1), 600), simulate(study)[::2]
    assert set(seen) == {*series, "status", "energy"}
    # In a step where a latch opens or shuts, a series has the acceleration of the line that stands for the switch.
    for name in set(series) - ({"heave_radiation_force"} if study.pto[0].latch_time else set()):
        # The elevation comes from the sea's table here, and a look ends a step of the convolution.
        share = 2e-3 if name == "elevation" or "hydrodynamics.radiation" in changes else 1e-5
        np.testing.assert_allclose(seen[name][:, 0], series[name], atol=share * series[name].abs().max(), err_msg=name)
    assert seen["energy"][-1, 0] == pytest.approx(np.trapezoid(series.power, series.time), rel=0.005)


def test_a_held_force_is_a_sampled_law_and_its_energy_is_force_times_travel(sphere):
    study = sphere.replace(
        {"pto.damping": 0.0, "pto.force_limit": 8e4, "solver.duration": 40.0, "solver.time_step": 0.05}
    )
    seen = run(Plant(study, 0.2), 200, damping)
    law = study.replace({"pto.law": lambda now, p, s: -1e5 * now.velocity, "pto.sample_time": 0.2})
    np.testing.assert_allclose(seen["heave"][:, 0], simulate(law).heave[::4], atol=1e-6)
    assert_same({"heave": seen["heave"]}, run(Plant(law, 0.2), 200))
    assert np.abs(seen["pto_force"]).max() == 8e4
    work = -(seen["pto_force"][1:] * np.diff(seen["heave"], axis=0)).sum()
    assert seen["energy"][-1, 0] == pytest.approx(work, rel=1e-9)


def test_a_force_on_a_dof_lifts_the_hull_absorbs_nothing_and_lasts_one_sample(sphere):
    plant = Plant(sphere.replace({"wave": {"kind": "still"}, "pto.damping": 0.0, "pto.force_limit": 1.0}), 100.0)
    seen = plant.step({"heave": 1025 * 9.81 * np.pi * (25 - 1 / 3)})  # The weight of a slice 1 m thick.
    assert seen["heave"][0] == pytest.approx(1.0, abs=2e-3) and seen["energy"][0] == 0
    assert plant.step()["heave"][0] == pytest.approx(0.0, abs=2e-3)


def test_each_row_of_a_sweep_is_the_case_alone(sphere):
    grid = {"water.density": [1000.0, 1025.0], "wave.peak_period": [6.0, 9.0], "wave.seed": range(9)}
    study = sphere.replace({"wave": RANDOM, "sweep": grid})
    seen = run(plant := Plant(study, 0.25), 150, damping)
    assert plant.count == len(set(seen["energy"][-1])) == 36
    for row, (density, period, seed) in {2: (1000.0, 6.0, 2), 35: (1025.0, 9.0, 8)}.items():
        alone = Plant(study.replace({"sweep": {}, "water.density": density, "wave.peak_period": period}), 0.25)
        assert_same(run(alone, 150, damping, seed=seed), seen, [row])


def test_cases_that_are_towed_out_of_their_table_still_meet_the_true_sea(iswec):
    changes = {
        "floater.dofs": ["surge", "heave", "pitch"],
        "wave": RANDOM,
        "hydrodynamics.file": iswec.hydrodynamics.file,
    }
    study = iswec.replace(
        changes | {"drag": [{"dof": "surge", "linear": 1e6}], "solver": {"time_step": 0.05, "duration": 60.0}}
    )
    pulls = np.linspace(0, 2e6, 18)
    many = study.replace({"sweep": {"pto.damping": [2e7] * len(pulls)}})
    seen = run(Plant(many, 0.5), 100, lambda seen: {"surge": pulls})
    assert seen["surge"][-1, -1] > 80
    assert_same(run(Plant(study, 0.5), 100, lambda seen: {"surge": pulls[-1]}), seen, [-1])
    # A sweep would start again with a table that is wide enough.
    towed = [study.tables()["pto"][0], {"name": "tug", "dof": "surge", "law": lambda now, p, s: 2e6}]
    whole = study.replace({"pto": towed})
    series = simulate(whole)[:1001:10]
    np.testing.assert_allclose(seen["pitch"][:, -1], series.pitch, atol=0.01 * series.pitch.abs().max())


def test_a_case_that_ends_leaves_its_neighbours_alone(iswec):
    study = iswec.replace({"sweep": {"wave.height": [1.0, 1.0, 1.0, 9.0]}})
    with pytest.warns(nlfk_fast.ModelWarning, match="1 of 4 cases are flagged too_steep"):
        plant = Plant(study, 0.1)
    seen = run(plant, 100, lambda seen: {"pitch": [0, 5e8, np.nan, 0]})
    assert list(seen["status"][-1]) == ["ok", "capsized", "diverged", "skipped"]
    assert np.isnan(seen["pitch"][:, 3]).all()
    assert_same(run(Plant(iswec.replace({"wave.height": 1.0}), 0.1), 100), seen, [0])
    assert list(plant.reset()["status"]) == ["ok", "ok", "ok", "skipped"]


def test_a_law_that_is_stiff_only_away_from_rest_gets_its_step(sphere):
    stop = {"pto.end_stop": 0.6, "pto.end_stop_stiffness": 1e9, "solver.duration": 30.0}
    law = sphere.replace({"pto.law": lambda now, p, s: -1e9 * (now.position - min(max(now.position, -0.6), 0.6))})
    seen, series = run(Plant(law, 0.1), 300), simulate(sphere.replace(stop))
    np.testing.assert_allclose(seen["heave"][:, 0], np.interp(seen["time"][:, 0], series.time, series.heave), atol=0.02)


@pytest.mark.parametrize(
    ("forces", "said"),
    [({"heav": 1.0}, "did you mean 'heave'"), ({"pto": [1, 2]}, "shape"), ({"pto": None}, "number"), (3.0, "by name")],
)
def test_a_slip_in_the_forces_is_named(sphere, forces, said):
    with pytest.raises(InputError, match=said):
        Plant(sphere, 0.1).step(forces)
