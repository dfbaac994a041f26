"""The default stepper, which finds the water's forces once a step, and the tables that serve it."""

import numpy as np
import pandas as pd
import pytest
from reference import SPHERE_MASS, SPHERE_STIFFNESS, sphere_heave

from nlfk_fast import sweep
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.engine.seas import irregular, synthesis, table
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.study.cases import Cases

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

SEA = {"kind": "jonswap", "significant_height": 2.0, "peak_period": 7.0}
SIX_DOFS = {
    "body.dofs": ["surge", "sway", "heave", "roll", "pitch", "yaw"],
    "mooring": {"stiffness": [2e5, 2e5, 0, 0, 0, 1e6], "damping": [1e5, 1e5, 0, 5e5, 5e5, 1e6]},
}


def planned(study):
    return Simulation(Cases(study, {}, 1))


@pytest.mark.parametrize(
    ("changes", "multistep"),
    [
        ({}, True),
        ({"wave": SEA}, True),
        ({"solver.method": "rk4"}, False),
        ({"solver.steps_per_period": 40}, False),
        ({"pto.friction": 1e4}, False),
        ({"initial.heave": 1.0}, False),
        ({"solver.ramp_periods": 0}, False),
    ],
)
def test_it_is_used_only_where_the_study_leaves_the_method_open_and_starts_smoothly(sphere, changes, multistep):
    assert planned(sphere.replace(changes)).plan.multistep[0] == multistep


@pytest.mark.parametrize("changes", [{}, SIX_DOFS | {"wave.heading": 0.4}], ids=["planar", "tree"])
def test_its_error_falls_with_the_fourth_power_of_the_step(sphere, changes):
    """Against plain RK4 at a far shorter step. The linear model has no quadrature to blur the order."""
    study = sphere.replace(changes | {"hydrodynamics.froude_krylov": "linear", "solver.duration": 36.0})

    def last_pose(simulation, parts):
        series = simulation.batches.run(simulation.plan.divided(parts), np.zeros(1, int), record=True).series
        return np.concatenate(series)[-1, : len(study.dofs)]

    true = last_pose(planned(study.replace({"solver.method": "rk4"})), 32.0)
    coarse, fine = (np.abs(last_pose(planned(study), parts) - true).max() for parts in (2.0, 4.0))
    assert np.log2(coarse / fine) > 3.7


def test_it_meets_plain_rk4_in_steep_waves(iswec):
    swept = {"wave.period": [5.0, 7.0, 11.0], "pto.damping": [5e6, 3e7, 2e8], "pto.stiffness": [-5e7, 0.0, 8e7]}
    study = iswec.replace({"sweep": swept})
    found, true = sweep(study), sweep(study.replace({"solver": {"method": "rk4", "steps_per_period": 200}}))
    settled = true.status == "ok"
    assert settled.sum() > 20
    for column in ("mean_power", "pto_force_peak", "pitch_amplitude"):
        np.testing.assert_allclose(found[column][settled], true[column][settled], rtol=0.005)  # Half the promise.


def test_a_long_wave_does_not_make_a_quick_mode_grow(sphere):
    """At 24 steps a period, heave would swing through 2 radians in a step."""
    row = sweep(sphere.replace({"wave.period": 30.0, "wave.height": 0.02, "pto.damping": 1e3})).iloc[0]
    assert 30 / 24 * np.sqrt(SPHERE_STIFFNESS["heave"] / (1.5 * SPHERE_MASS)) > 1.5
    assert row.status == "ok"
    assert row.heave_amplitude == pytest.approx(0.01 * abs(sphere_heave(2 * np.pi / 30, damping=1e3)), rel=0.005)


def test_a_spread_sea_s_table_gives_what_summing_its_waves_gives(sphere, monkeypatch):
    drag = [{"point": [1.0, 2.0, -3.0], "drag_area": [30.0, 60.0, 20.0]}]
    wave = SEA | {"spreading": 4.0, "heading": 0.5}
    study = sphere.replace(SIX_DOFS | {"wave": wave, "body.morison": drag, "solver": {"duration": 330, "discard": 30}})
    simulation = planned(study)
    assert isinstance(simulation.batches.packed(simulation.plan, np.zeros(1, int), 0)[1], table.TableInput)
    tabulated = sweep(study).iloc[0]
    monkeypatch.setattr(irregular, "_FEW_COMPONENTS", 1000)
    summed = sweep(study).iloc[0]
    columns = ["mean_power", *(f"{dof}_rms" for dof in study.dofs)]
    # The table's error is load_tolerance of the weight, and these loads are about a fifth of that.
    np.testing.assert_allclose(tabulated[columns].astype(float), summed[columns].astype(float), rtol=0.005)


def test_one_transform_gives_the_rows_that_summing_gives():
    random, turns = np.random.default_rng(0), np.array([3, 4, 11, 40])
    shapes = random.normal(size=(5, 4)) + 1j * random.normal(size=(5, 4))
    repeating = synthesis.Repeating(turns, shapes, 200)
    for number in (0, 1, 7):
        rows = number * table.BLOCK - table.STENCIL + np.arange(table.BLOCK)
        true = (np.exp(-2j * np.pi * np.outer(rows, turns) / 200) @ shapes.T).real
        np.testing.assert_allclose(repeating.blocks(range(number, number + 1)), true, atol=1e-12)


@pytest.mark.parametrize("allowed", [1e-1, 1e-3, 1e-5])
def test_a_few_signals_carry_a_table_about_as_well_as_its_singular_vectors(allowed):
    matrix = np.cos(np.outer(np.linspace(-3, 3, 60), np.linspace(0.1, 4, 200)) + np.linspace(0, 1, 200))
    tall, flat = synthesis.factorised(matrix, allowed)
    assert np.linalg.norm(tall @ flat - matrix) <= allowed
    fewest = (np.cumsum(np.linalg.svd(matrix, compute_uv=False)[::-1] ** 2) > allowed**2).sum()
    assert fewest <= len(flat) <= fewest + 2


def test_long_waves_take_long_steps_beside_a_quick_mode_that_they_do_not_drive(iswec):
    sea = {"kind": "jonswap", "significant_height": 2.5, "peak_period": 18.0}
    swept = {"pto.stiffness": [-7e7, 0.0, 1e8], "pto.damping": [3e6, 4e7]}
    study = iswec.replace({"wave": sea, "sweep": swept})
    # The heave's period is 5 s, so following it as closely as a driven mode would take 96 steps or more.
    assert planned(study).plan.per_period.max() <= 64
    columns = ["mean_power", "pitch_peak", "heave_peak", "pto_force_peak"]
    fine = sweep(study.replace({"solver": {"method": "rk4", "steps_per_period": 192}}))
    np.testing.assert_allclose(sweep(study)[columns], fine[columns], rtol=0.005)


def test_cases_with_seas_of_their_own_fill_the_lanes_and_keep_their_results(iswec):
    swept = {"wave.peak_period": np.linspace(5.0, 12.0, 64), "wave.significant_height": np.tile([0.7, 2.5], 32)}
    cases = Cases(iswec.replace({"wave": SEA, "pto.damping": 4e7}), swept, 64)
    simulation = Simulation(cases)
    kinds = simulation.batches.kinds(simulation.plan, np.arange(64), 0)
    assert sum(-(-len(rows) // 16) for rows in kinds) <= 8  # The lanes are at least half full.
    together = pd.DataFrame(evaluate(cases))
    for row in (0, 31, 62):
        pd.testing.assert_series_equal(
            pd.DataFrame(evaluate(cases[row : row + 1])).iloc[0],
            together.iloc[row],
            check_exact=True,
            check_names=False,
        )
