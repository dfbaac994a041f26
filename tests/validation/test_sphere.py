"""A floating sphere against other people's codes, and against a tank."""

import pandas as pd
import pytest
from validation.sphere_cases import kramer_drop, oes_decay, oes_harmonics, oes_sphere, released, rms

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


@pytest.fixture(scope="module")
def harmonics(public):
    return oes_harmonics(public)


def test_first_harmonics_are_within_two_per_cent_of_the_nonlinear_codes_where_those_agree(harmonics):
    rows = harmonics[harmonics.codes_agree]
    assert len(rows) == 16
    assert rows.ours.to_numpy() == pytest.approx((rows.Marin_NLin + rows.NREL_NLin) / 2, rel=0.02)
    assert rows.ours.to_numpy() == pytest.approx(rows.NREL_NLin, rel=0.02)


def test_first_harmonics_are_within_two_per_cent_of_marin_unless_it_strays_in_gentle_waves_too(harmonics):
    """At 4 s with the damper, MARIN's code lies 2.5 % below NREL's even in the gentle wave."""
    gentle = harmonics[harmonics.steepness == 0.002].set_index(["T_s", "pto_damping_Ns_per_m"]).codes_agree
    rows = harmonics[harmonics.codes_agree].join(gentle.rename("in_gentle"), on=gentle.index.names)
    rows = rows[rows.in_gentle.ne(False)]
    assert len(rows) == 13
    assert rows.ours.to_numpy() == pytest.approx(rows.Marin_NLin, rel=0.02)


def test_the_steepest_long_wave_loses_what_the_nonlinear_codes_lose(harmonics):
    row = harmonics.query("T_s == 10 and steepness == 0.01 and pto_damping_Ns_per_m > 0").iloc[0]
    assert row.InWave_Lin - row.ours == pytest.approx(row.InWave_Lin - row.NREL_NLin, rel=0.05)  # The loss is 11 %.


def test_five_metre_decay_follows_the_nonlinear_results(public):
    """Within 0.5 % of the drop: the two references are themselves 0.4 % apart at the first trough."""
    table = oes_decay(public, 5)
    assert rms(table.ours - table.NREL_CFD) < 0.025
    other = pd.read_csv(public / "validation/oes10_sphere/decay_5m_seastack_nonlinear_hydrostatics.csv")
    assert rms(released(oes_sphere(public), 5.0, other.t_s) - other.heave_m) < 0.025


def test_one_metre_decay_is_nearer_to_nrels_nonlinear_result_than_any_other_code_is(public):
    table = oes_decay(public, 1)
    distances = table.drop(columns=["t_s", "NREL_CFD"]).sub(table.NREL_CFD, axis=0).apply(rms)
    assert len(distances) == 6 and distances.idxmin() == "ours"


def test_linear_decay_follows_wecsim(public):
    table = pd.read_csv(public / "validation/oes10_sphere/decay_1m_wecsim_linear.csv")
    study = oes_sphere(public).replace({"hydrodynamics.froude_krylov": "linear"})
    assert rms(released(study, 1.0, table.t_s) - table.heave_m) < 0.005


def test_tank_drop_is_met_with_computed_bem_data_and_missed_by_the_linear_model(public):
    pytest.importorskip("capytaine")
    errors = {}
    for forces in ("nonlinear", "linear"):
        table = kramer_drop(public, forces)
        errors[forces] = rms(table.ours - table.heave_over_H0_mean)
    assert errors["nonlinear"] < 0.025 < errors["linear"]
