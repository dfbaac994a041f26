"""A setting for a random sea must survive records that the search never saw."""

import numpy as np
import pandas as pd
import pytest

import nlfk_fast
from nlfk_fast import optimise, sweep
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.outcomes import Status
from nlfk_fast.tuning.confirmation import SEED_OFFSET

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

DAMPERS = np.geomspace(5e6, 2e8, 32)


@pytest.fixture(scope="module")
def storm(sweeps):
    seas = {"sweep": {}, "wave.significant_height": 5.25, "wave.energy_period": 12.5}
    return nlfk_fast.load(sweeps / "iswec_power_matrix.toml").replace(seas)


@pytest.fixture(scope="module")
def sea(sweeps):
    """Short records, and few of them."""
    short = {"solver.duration": 200.0, "solver.discard": 50.0, "sweep": {}}
    tuned = {"optimise": {"vary": {"pto.damping": [5e6, 2e8]}, "confirm": 8}}
    return nlfk_fast.load(sweeps / "iswec_power_matrix.toml").replace(short | tuned)


def in_records(study, row, seeds):
    setting = {key: row[key.replace(".", "_")] for key in study.optimise.vary}
    return sweep(study.replace(setting | {"wave.seeds": 1, "sweep": {"wave.seed": seeds}}), jobs=1)


def unseen(study):
    return study.wave.seed + SEED_OFFSET + np.arange(study.optimise.confirm)


def test_a_storms_setting_survives_further_records_and_costs_little(storm):
    """In this sea, the best of 96 settings that capsize in at most 5 % of 64 records gives 303 kW.

    The best for the search's own record capsizes in four of ten.
    """
    further = np.arange(500, 540)
    row = optimise(storm, jobs=1).iloc[0]
    records = in_records(storm, row, further)
    assert (records.status != "ok").mean() <= 0.05
    assert records.mean_power.mean() > 0.9 * 303e3
    assert (row.status, row.confirmed_records) == ("ok", 32)
    assert "stability" in row.binding_limits
    assert row.confirmed_power == pytest.approx(records.mean_power.mean(), rel=0.02)  # A record scatters by 2.5 %.
    assert row.mean_power == in_records(storm, row, [0]).mean_power[0]


@pytest.mark.parametrize("changes", [{}, {"wave.seeds": 2, "optimise.limits": {"mean_power_standard_error": 1e6}}])
def test_a_safe_optimum_stays_and_reports_its_unseen_records(sea, changes):
    study = sea.replace(changes | {"wave.seed": 7})
    row, bold = optimise(study).iloc[0], optimise(study.replace({"optimise.confirm": 0})).iloc[0]
    pd.testing.assert_series_equal(row[:"runs"], bold[:"runs"], check_exact=True)
    assert (row.confirmed_records, bold.confirmed_records) == (8, 0)
    assert row.confirmed_power == pytest.approx(in_records(study, row, unseen(study)).mean_power.mean(), rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"optimise.limits": {"pitch_peak": 0.1}}, "pitch_peak"),
        ({"optimise.avoid": ["wet_deck"], "wave.significant_height": 3.4}, "wet_deck"),
    ],
)
def test_limits_and_avoided_flags_hold_in_every_unseen_record(sea, changes, cause):
    study = sea.replace(changes)
    dense = sweep(study.replace({"sweep": {"wave.seed": [0, *unseen(study)], "pto.damping": DAMPERS}}))

    def kept(rows):
        return rows.pitch_peak <= 0.1 if cause == "pitch_peak" else ~rows["flags"].str.contains(cause)

    allowed, power = kept(dense).to_numpy().reshape(9, -1), dense.mean_power[: len(DAMPERS)]
    assert power[allowed.all(axis=0)].max() < 0.97 * power[allowed[0]].max()
    row = optimise(study).iloc[0]
    assert kept(in_records(study, row, unseen(study))).all()
    assert row.mean_power >= 0.98 * power[allowed.all(axis=0)].max()  # Backing off stops within 2 %.
    assert row.binding_limits == cause


def test_a_limit_that_only_the_searchs_own_record_can_keep_is_infeasible(sea):
    peaks = in_records(sea, {"pto_damping": 2e8}, [0, *unseen(sea)]).pitch_peak
    study = sea.replace({"optimise.limits": {"pitch_peak": (peaks[0] + peaks.max()) / 2}})
    assert optimise(study.replace({"optimise.confirm": 0})).status[0] == "ok"
    row = optimise(study).iloc[0]
    assert (row.status, row.binding_limits, row.confirmed_records) == ("infeasible", "pitch_peak", 0)
    assert row[["mean_power", "pto_damping", "confirmed_power"]].isna().all()


def capsizing(monkeypatch, where):
    """Make runs capsize `where`, a function of their columns. Returns the heights of the unseen records run."""
    heights = []

    def altered(cases, run):
        columns = evaluate(cases, run)
        heights.extend(columns["wave_significant_height"][columns["wave_seed"] >= SEED_OFFSET])
        return columns | {"status": np.where(where(columns), Status.CAPSIZED, columns["status"])}

    monkeypatch.setattr("nlfk_fast.tuning.problem.evaluate", altered)
    return heights


def test_a_setting_that_survives_its_records_but_not_a_higher_sea_is_backed_off_from(sea, monkeypatch):
    capsizing(monkeypatch, lambda run: (run["wave_significant_height"] > 1.9) & (run["pto_damping"] < 9e7))
    row = optimise(sea).iloc[0]
    assert 9e7 <= row.pto_damping < 9.6e7  # The power falls by 2 % over this span.
    assert row.binding_limits == "stability"


def test_where_no_setting_survives_a_higher_sea_more_records_stand_in(sea, monkeypatch):
    heights = capsizing(monkeypatch, lambda run: run["wave_significant_height"] > 1.9)
    row = optimise(sea).iloc[0]
    assert (row.status, row.binding_limits, row.confirmed_records) == ("ok", "", 8)
    assert heights[-24:] == [1.75] * 24


def test_a_key_that_rebuilds_the_model_is_confirmed(sea):
    """The bounds are one value, since each other would cost a model."""
    study = sea.replace({"optimise.vary": {"floater.inertia.y": [7e7, 7e7]}})
    row = optimise(study).iloc[0]
    assert row.confirmed_power == pytest.approx(in_records(study, row, unseen(study)).mean_power.mean(), rel=1e-12)


def test_a_measured_spectrum_is_confirmed(sea, tmp_path):
    (tmp_path / "spectrum.csv").write_text(
        "frequency (Hz),density (m2/Hz)\n0.08,0\n0.12,3\n0.16,1.5\n0.2,0.3\n0.24,0\n"
    )
    study = sea.replace({"wave": {"kind": "spectrum", "file": tmp_path / "spectrum.csv"}})
    row = optimise(study).iloc[0]
    assert row.confirmed_power == pytest.approx(in_records(study, row, unseen(study)).mean_power.mean(), rel=1e-12)


def test_a_sites_setting_survives_in_every_sea_that_has_weight(sea, tmp_path):
    (tmp_path / "site.csv").write_text("Hs (m),Te (s),occurrence\n1,6,50\n1,9,20\n2,6,0\n2,9,30\n")
    seas = {"wave.significant_height": [1.0, 2.0], "wave.energy_period": [6.0, 9.0]}
    study = sea.replace(
        {"sweep": seas, "optimise.site": tmp_path / "site.csv", "optimise.limits": {"pitch_peak": 0.07}}
    )
    rows, bold = optimise(study, jobs=2), optimise(study.replace({"optimise.confirm": 0}))
    assert rows.pto_damping[0] > 1.05 * bold.pto_damping[0]
    records = sweep(study.replace({"pto.damping": rows.pto_damping[0], "sweep": seas | {"wave.seed": unseen(study)}}))
    peaks, power = (records[name].to_numpy().reshape(4, -1)[[0, 1, 3]] for name in ("pitch_peak", "mean_power"))
    assert 0.97 * 0.07 < peaks.max() <= 0.07
    assert list(rows.confirmed_records) == [8, 8, 0, 8]
    np.testing.assert_allclose(rows.confirmed_power.dropna(), power.mean(axis=1), rtol=1e-12)


def test_a_confirmed_row_depends_on_no_other_sea_and_no_worker_count(sea):
    study = sea.replace({"optimise.limits": {"pitch_peak": 0.1}})
    together = optimise(study.replace({"sweep": {"wave.significant_height": [0.5, 1.75, 2.0, 30.0]}}), jobs=2)
    assert list(together.status) == ["ok", "ok", "ok", "skipped"]
    alone = optimise(study, jobs=1).iloc[0]
    row = together.iloc[1]
    pd.testing.assert_series_equal(alone[row.index][1:], row[1:], check_exact=True, check_names=False)
