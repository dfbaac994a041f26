import gzip

import numpy as np
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.tables import read_spectra, read_spectrum
from nlfk_fast.tables.notes import collected
from nlfk_fast.waves import spectra

TURN = 2 * np.pi
RECORDS = ("0.50  99.00   1.25", "999.00 999.00 999.00", "0.10   2.00   0.30")


def ndbc(header, stamp):
    rows = [f"{stamp.format(hour)} {record}" for hour, record in enumerate(RECORDS)]
    return "\n".join([f"{header} .0500 .1000 .1500", *rows, ""])


NEW = ndbc("#YY  MM DD hh mm", "1998 03 04 0{} 00")
LAYOUTS = {
    "two-digit years": ndbc("YY MM DD hh", "98 03 04 0{}"),
    "four-digit years": ndbc("YYYY MM DD hh", "1998 03 04 0{}"),
    "minutes": ndbc("YYYY MM DD hh mm", "1998 03 04 0{} 00"),
    "new": NEW,
    "gzip": gzip.compress(NEW.encode()),
    "lower case": NEW.lower(),
    "MM for a gap": NEW.replace("999.00", "MM"),
    "99 for a gap": NEW.replace("999.00", "99.00"),
    "joined files": NEW.replace("1998 03 04 02", NEW.splitlines()[0] + "\n1998 03 04 02"),
    "through a spreadsheet": "\n".join(";".join(line.split()) for line in NEW.replace(".", ",").splitlines()),
    "real time": "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) spec_3 (freq_3) ... >\n"
    + "".join(
        "1998 03 04 0{} 00 9.999 {} (0.050) {} (0.100) {} (0.150)\n".format(hour, *record.split())
        for hour, record in enumerate(RECORDS)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_ndbc_layout_gives_the_same_spectra(saved, layout):
    times, omega, density = read_spectra(saved(LAYOUTS[layout]))
    assert (times == np.datetime64("1998-03-04T00") + np.arange(3)).all()
    assert omega / TURN == pytest.approx([0.05, 0.1, 0.15])
    np.testing.assert_allclose(density * TURN, [[0.5, 99, 1.25], [np.nan] * 3, [0.1, 2, 0.3]])


def test_the_ndbc_month_agrees_with_mhkit(public):
    """First record, last record and mean from MHKiT 1.1.2 (g = 9.81, ratio = 1000), to the digits kept."""
    month = read_spectra(public / "site" / "ndbc_swden_2018_01.txt")
    table = month.omega, month.density, month.widths
    for ours, theirs in (
        (spectra.significant_height(*table), [0.939574, 2.895928, 3.43213]),
        (spectra.energy_period(*table), [7.458731, 10.385678, 10.484134]),
        (spectra.peak_period(*table[:2]), [9.090909, 12.121212, 12.437069]),
        (spectra.energy_flux(*table, depth=60), [3357.193769, 47105.555267, 82549.091795]),
        (spectra.energy_flux(*table), [3230.422407, 42730.940197, 73861.130908]),
    ):
        assert [ours[0], ours[-1], ours.mean()] == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("record", [3, "3", "1998-03-04 02:00", "1998-03-04T03:00+01:00", "4 March 1998 2:00"])
def test_a_record_is_chosen_by_number_or_time(saved, record):
    _, density, widths = read_spectrum(saved(NEW), record)
    assert density @ widths == pytest.approx(2.4 * 0.05)


def test_the_nearest_record_is_named(saved):
    with pytest.warns(ModelWarning, match="1998-03-04 02:00"):
        read_spectrum(saved(NEW), "1998-03-04 02:20")


@pytest.mark.parametrize(
    ("text", "record", "cause"),
    [
        (NEW, None, "3 spectra; set record to a number from 1 to 3"),
        (NEW, 0, "no record 0"),
        (NEW, 2, "marked as missing"),
        (NEW, "1999-01-01", "within an hour"),
        (NEW, "04/03/1998 02:00", "year first"),
        (NEW[:-8], 1, "line 4"),
        (NEW + NEW.replace(".1500", ".2000"), 1, "line 5.*second header"),
        ("YY MM DD hh .05 .10 .15\n98 03 04 00 270 281 300\n", 1, "directional"),
        ("0.1,1\n0.2,2\n", None, r"frequency \(Hz\)"),
        ("frequency,density\n0.1,1\n0.2,2\n", None, "Hz or rad/s"),
        ("f (Hz),S\n0.1,1\n0.2,-2\n", None, "line 3.*negative"),
        ("f (Hz),amplitude (m)\n0.1,1\n0.2,2\n", None, "not a spectral density"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_spectrum_that_cannot_be_used_says_why(saved, text, record, cause):
    with pytest.raises(InputError, match=cause):
        read_spectrum(saved(text), record)


@pytest.mark.parametrize(
    ("header", "per_hertz", "per_density"),
    [
        ("Frequency (Hz),Density (m²/Hz)", 1, 1),
        ("f,S(f) [m^2/Hz]", 1, 1),
        ("freq_hz,S [cm2/Hz]", 1, 1e4),
        ("omega (rad/s),S (m2 s/rad)", TURN, 1 / TURN),
        ("omega,density", TURN, 1 / TURN),
        ("f (Hz),density (m2 s/rad)", 1, 1 / TURN),
    ],
)
def test_a_plain_spectrum_keeps_its_variance_in_any_unit(saved, header, per_hertz, per_density):
    rows = [f"{f * per_hertz},{s * per_density}" for f, s in ((0.3, 0), (0.2, 2), (0.1, 4), (0, 0))]
    omega, density, widths = read_spectrum(saved("\n".join([header, *rows])))
    assert omega / TURN == pytest.approx([0.1, 0.2, 0.3])
    assert density @ widths == pytest.approx(0.6)


def beside(name, values):
    """A spectrum of variance 0.7 m2, after one more column."""
    rows = (f"{value},{f},{s}" for value, f, s in zip(values, (0.1, 0.2, 0.3), (4, 2, 1), strict=True))
    return "\n".join([f"{name},f (Hz),S (m2/Hz)", *rows])


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("phase (rad)", (0, 0, 0), 'phases are drawn at random.*kind = "components"'),
        ("Dir (deg)", (30, 30, 40), "wave.heading"),
        ("df (Hz)", (0.2, 0.2, 0.2), "variance would be 2 times"),
        ("psi", (1, 5, 2), "'psi' is not used"),
    ],
)
def test_an_unused_column_that_could_change_the_sea_draws_a_warning(saved, name, values, cause):
    with pytest.warns(ModelWarning, match=cause):
        _, density, widths = read_spectrum(saved(beside(name, values)))
    assert density @ widths == pytest.approx(0.7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "values"), [("period (s)", (10, 5, 3.3)), ("bandwidth (Hz)", (0.1, 0.1, 0.1))])
def test_an_unused_column_that_follows_from_the_others_is_only_noted(saved, name, values):
    with collected() as notes:
        read_spectrum(saved(beside(name, values)))
    assert notes[-1].endswith(f"not used: {name!r}.")
