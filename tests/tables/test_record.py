import numpy as np
import pandas as pd
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.tables import read_record

TIME = np.arange(40) * 0.5
ETA = np.round(1.2 * np.sin(0.7 * TIME), 3)
STAMPS = pd.Timestamp("2020-03-04 23:59:50") + pd.to_timedelta(TIME, "s")


def lines(header, form, time=TIME, eta=ETA):
    return header + "".join(form(t, e) + "\n" for t, e in zip(time, eta, strict=True))


def plain(time=TIME, eta=ETA):
    return lines("time,elevation\n", lambda t, e: f"{t},{e}", time, eta)


SAVED = {
    "no header": lines("", lambda t, e: f"{t} {e}"),
    "title, no header": lines("Basin run 12\n", lambda t, e: f"{t + 100}\t{e}"),
    "commented header": lines("# run 12\n# time (s)  eta (cm)\n", lambda t, e: f"{t} {100 * e:.1f}"),
    "among others": lines("Sample,Temp,Elevation_mm,Time [ms]\n", lambda t, e: f"1,9,{1e3 * e:.0f},{1e3 * t}"),
    "decimal commas": lines("Zeit;Auslenkung\ns;cm\n", lambda t, e: f"{t};{100 * e:.1f}".replace(".", ",")),
    "iso dates": lines("time,eta\n", lambda t, e: f"{t.isoformat()}Z,{e}", STAMPS),
    "day first": lines("Date Time eta\n", lambda t, e: f"{t:%d/%m/%Y} {t:%H:%M:%S.%f} {e}", STAMPS),
    "month first": lines("Date,Time,eta\n", lambda t, e: f"{t:%m/%d/%y},{t:%I:%M:%S.%f %p},{e}", STAMPS),
    "month names": lines("when,eta\n", lambda t, e: f"{t:%d-%b-%Y %H:%M:%S.%f},{e}", STAMPS),
    "clock over midnight": lines("time,heave\n", lambda t, e: f"{t:%H:%M:%S.%f},{e}", STAMPS),
    "an index": pd.DataFrame({"t_rel": TIME, "eta": ETA}).to_csv(),
    "a thinned index": pd.DataFrame({"x": TIME, "eta": ETA}, index=range(0, 200, 5)).to_csv(),
    "a counter, no header": lines("", lambda t, e: f"{2 * t + 1:.0f} {t} {e}"),
    "a counter named for time": lines("time_step,elapsed,T_water,eta\n", lambda t, e: f"{2 * t:.0f},{t},{9 + e},{e}"),
    "two clocks": lines("time_ms,time_s,eta\n", lambda t, e: f"{1e3 * t},{t},{e}"),
    "newest first": plain(TIME[::-1], ETA[::-1]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_a_record_is_the_same_however_it_is_saved(saved, form):
    time, eta = read_record(saved(SAVED[form]))
    assert time == pytest.approx(TIME)
    assert eta == pytest.approx(ETA)


@pytest.mark.filterwarnings("error")
def test_times_rounded_for_printing_are_even(saved):
    time, eta = read_record(saved(plain(np.round(np.arange(40) / 1.28, 1))))
    assert np.diff(time) == pytest.approx(1 / 1.28, abs=0.05 / 39)  # The last time's rounding, shared out.
    assert eta.tolist() == ETA.tolist()


@pytest.mark.parametrize("gap", [np.nan, -999, 99.99])
def test_one_lost_sample_is_bridged_and_named(saved, gap):
    with pytest.warns(ModelWarning) as caught:
        _, eta = read_record(saved(plain(eta=np.where(TIME == 5, gap, ETA))))
    assert any("line 12" in str(warning.message) for warning in caught)
    # A spline's error is 5/384 (omega h)^4 of the amplitude, with h the doubled step.
    assert eta == pytest.approx(ETA, abs=4e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pd.DataFrame({"eta": ETA}).to_csv(), "'column 1' looks like a row counter"),
        (lines("line,eta\n", lambda t, e: f"{2 * t},{e}"), "'line' looks like a row counter"),
        (lines("time model,time full,eta\n", lambda t, e: f"{t},{5 * t},{e}"), "'time full' could be"),
        (plain().replace("elevation", "wave_pressure"), "'wave_pressure' is taken as the elevation"),
        (plain().replace("elevation", "eta (0.1 m)"), "0.1 m is no unit that is known"),
        (plain(TIME / 5, 20 * ETA), "steeper than waves can be"),
        (lines("t,eta,qc\n", lambda t, e: f"{t},{e},{4 if t == 5 else 1}"), "1 of 40 records as 4.*line 12"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_guess_that_could_change_a_record_draws_a_warning(saved, text, cause):
    with pytest.warns(ModelWarning, match=cause):
        read_record(saved(text))


def test_99_among_centimetres_is_a_crest(saved):
    eta = np.where(TIME == 5, 99, 100 * ETA)
    assert read_record(saved(lines("t,eta (cm)\n", lambda t, e: f"{t},{e}", eta=eta)))[1][10] == 0.99


def test_one_of_several_gauges_is_chosen_by_name(saved):
    path = saved(lines("t,gauge 1 (m),gauge 2 (m)\n", lambda t, e: f"{t},0,{e}"))
    with pytest.raises(InputError, match=r"gauge 1.*gauge 2"):
        read_record(path)
    assert read_record(path, "Gauge 2")[1].tolist() == ETA.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (plain(TIME + 30 * (TIME >= 5)), r"line 12: a gap of 30\.5 s"),
        (plain(np.floor(TIME)), "does not advance"),
        (plain(1000 * TIME), r"time \(ms\)"),
        (plain(eta=1000 * ETA), r"elevation \(mm\)"),
        (plain().replace("elevation", "probe (V)"), "is in V"),
        (lines("eta\n", lambda t, e: f"{e}"), "no time"),
        (lines("t,eta,temp\n0,#REF!,9\n", lambda t, e: f"{t + 1},{e},9"), "line 2: eta is '#REF!'"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_record_that_cannot_be_used_says_why(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_record(saved(text))
