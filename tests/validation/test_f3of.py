"""F3OF's decay tests against the four codes of the WEC3 comparison (Combourieu et al., EWTEC 2015)."""

import numpy as np
import pytest
from validation import jointed_cases as cases

from nlfk_fast import InputError, simulate
from nlfk_fast.engine.symmetry import SEED

# The meshes are open and stop at the waterline, and the Nemoh results are rough. Both are warned of.
pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


def spread(record, column):
    """The codes' shortest and longest period, widened by 3 %."""
    periods = [cases.period(record["t_s"], record[f"{column}_{code}"]) for code in cases.CODES]
    return 0.97 * min(periods), 1.03 * max(periods)


@pytest.fixture(scope="module")
def dt1(public):
    return simulate(cases.f3of_dt1(public))


@pytest.fixture(scope="module")
def dt3(public):
    return simulate(cases.f3of_dt3(public))


def test_the_surge_period_lies_among_the_four_codes(public, dt1):
    low, high = spread(cases.f3of_record(public, "DT1"), "surge_m")
    assert low < cases.period(dt1["time"], dt1["surge"]) < high
    assert dt1[["flap1", "flap2"]].abs().to_numpy().max() < np.radians(0.1)
    assert 4.5 < dt1["surge"][dt1["time"] > 250].max() < 5


def test_surge_stirs_pitch_as_in_the_other_codes(public, dt1):
    # InWave's record has next to no pitch.
    peaks = cases.f3of_record(public, "DT1")[["pitch_deg_WSM", "pitch_deg_WDN", "pitch_deg_PDS"]].max()
    assert peaks.min() < np.degrees(dt1["pitch"].max()) < peaks.max()


def test_meshes_that_stop_at_the_waterline_float_a_little_deeper(public, dt1):
    """The device weighs 0.17 % more than its meshes displace. WaveDyn, released as drawn, swings about its rest."""
    rest = cases.f3of_record(public, "DT1")["heave_m_WDN"].mean() + 9
    assert dt1["heave"][0] == pytest.approx(rest, abs=0.005)


@pytest.mark.parametrize("froude_krylov", ["linear", "nonlinear"])
def test_the_flap_period_lies_among_the_four_codes(public, froude_krylov):
    series = simulate(cases.f3of_dt3(public).replace({"hydrodynamics.froude_krylov": froude_krylov}))
    low, high = spread(cases.f3of_record(public, "DT3"), "flap1_deg")
    assert low < cases.period(series["time"], series["flap1"]) < high


def test_the_first_flap_sets_the_second_moving(public, dt3):
    record = cases.f3of_record(public, "DT3")
    time, codes = record["t_s"], record[["flap2_deg_INW", "flap2_deg_WDN", "flap2_deg_PDS"]]
    ours = np.degrees(np.interp(time, dt3["time"], dt3["flap2"]))
    # Its largest swing so far, among those of the codes that couple the flaps, widened as the periods are.
    for end in 50, 100, 200:
        peaks = codes[time < end].abs().max()
        assert 0.97 * peaks.min() < np.abs(ours[time < end]).max() < 1.03 * peaks.max()
    # In step with them too, until the codes' different periods part them.
    assert min(np.corrcoef(ours[time < 40], codes[code][time < 40])[0, 1] for code in codes) > 0.9


def test_without_coupling_the_second_flap_stays_still_as_in_wec_sim(public):
    series = simulate(cases.f3of_dt3(public).replace({"hydrodynamics.body_coupling": False}))
    assert series["flap1"].min() < -0.1
    # A motion that nothing excites starts from a seed, to show whether it is unstable. It gains nothing on that.
    assert series["flap2"].abs().max() < SEED + 1e-6


def test_a_flap_with_no_hydrostatics_is_refused_by_name(public):
    with pytest.raises(InputError, match=r"body 'flap2' has no hull.*add a \[body.hull\]"):
        simulate(cases.f3of_dt3(public).replace({"flap2.hull": None}))
