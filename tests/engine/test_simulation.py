import numpy as np
import pytest

from nlfk_fast import InputError, sweep
from nlfk_fast.engine import runs
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.study.cases import Cases

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


@pytest.mark.parametrize(
    ("duration", "discard", "status"),
    [(0.001, None, "unsettled"), (122, 120, "unsettled"), (12, 6, "unsettled"), (120, 114, "ok")],
)
def test_a_short_average_is_ok_only_if_it_spans_a_period_that_repeats(sphere, duration, discard, status):
    assert sweep(sphere.replace({"solver": {"duration": duration, "discard": discard}})).status[0] == status


@pytest.mark.parametrize(("position", "flags"), [("displaced", ["drift", ""]), ("rest", ["", ""])])
def test_a_soft_mooring_that_lets_the_hull_slip_out_of_phase_is_flagged(sphere, position, flags):
    changes = {"body.dofs": ["surge", "heave"], "wave.period": 4.5, "hydrodynamics.wave_position": position}
    swept = {"mooring.damping": {"surge": 5e4}, "sweep": {"mooring.stiffness.surge": [1e4, 1e6]}}
    rows = sweep(sphere.replace(changes | swept))
    assert list((2 * np.pi / 4.5) ** 2 / 9.81 * rows.surge_mean.abs() > 0.05) == [True, False]
    assert list(rows["flags"]) == flags


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"solver.time_step": 1e-12}, "lengthen the step"), ({"wave.period": 1e6}, "period of 1e\\+06 s")],
)
def test_too_many_steps_in_a_period_are_blamed_on_their_cause(sphere, changes, message):
    with pytest.raises(InputError, match=message):
        sweep(sphere.replace(changes))


def test_a_case_that_capsizes_in_an_irregular_sea_is_run_once(iswec, monkeypatch):
    wave = {"kind": "jonswap", "significant_height": 4.0, "peak_period": 11.0}
    timed, calls = runs.timed, []
    monkeypatch.setattr(runs, "timed", lambda *given: calls.append(len(given[3])) or timed(*given))
    swept = {"pto.stiffness": [-1.1e8, -1e8, -9e7], "pto.damping": [2e6, 5e6, 1e7]}
    assert set(sweep(iswec.replace({"wave": wave, "sweep": swept}), jobs=1).status) == {"capsized"}
    assert sum(calls) == 9


def test_seas_of_like_period_run_side_by_side(iswec):
    wave = {"kind": "jonswap", "significant_height": 1.0, "peak_period": 8.0}
    swept = {"wave.peak_period": np.linspace(8.0, 8.2, 16)}
    study = iswec.replace({"wave": wave, "solver": {"duration": 300, "time_step": 0.1}})
    simulation = Simulation(Cases(study, swept, 16))
    kinds = np.unique(simulation.waves.kinds(simulation.plan.step, 0), axis=1)
    assert kinds.shape[1] <= 3  # The periods may straddle a rung or two.
