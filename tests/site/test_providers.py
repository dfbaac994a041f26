"""One year of sea states, as each provider delivers it."""

import io
import warnings
import zipfile

import h5netcdf
import numpy as np
import pandas as pd
import pytest
from scipy.io import netcdf_file

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.site import read_site

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.date_range("2021-01-08", periods=24, freq="365h")
HOURS = 365.0 * np.arange(24)
HS = np.round(2 + np.cos(np.arange(24) / 3.8), 2)
T = np.round(8 + 2 * np.sin(np.arange(24) / 3.8), 2)
BAD = np.isin(np.arange(24), (3, 14))
CF = "sea_surface_wave_"
CF_TE = CF + "mean_period_from_variance_spectral_density_inverse_frequency_moment"
CF_TP = CF + "period_at_variance_spectral_density_maximum"


def text(head, row, stamp="%Y-%m-%dT%H:%M:%SZ"):
    """`row` may use the whole sea's h and t, a part's p and q, the frequency f, and the hours n."""
    rows = [
        row.format(time=time.strftime(stamp), h=h, t=t, p=0.6 * h, q=0.7 * t, f=1 / t, cm=100 * h, n=n)
        for time, h, t, n in zip(TIMES, HS, T, HOURS, strict=True)
    ]
    return "\n".join([head, *rows, ""])


@pytest.fixture
def site(tmp_path):
    def read(content, wanted=""):
        (tmp_path / "site").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_site(f"{tmp_path / 'site'}{wanted}")

    return read


def assert_year(read, kind, kept=slice(None)):
    assert read.period_kind == kind
    # Single precision, and packing to a millimetre.
    np.testing.assert_allclose([read.height, read.period], [HS[kept], T[kept]], atol=1e-3)
    np.testing.assert_allclose(read.weight, 1 / len(HS[kept]))
    assert any("records from 2021-01-08 to 2021-12-2" in note for note in read.notes)


DELIVERED = {
    "ERA5": ("energy", text("valid_time,shww,swh,shts,mpww,mwp,hmax", "{time},{p},{h},{p},{q},{t},9")),
    "ERA5 in words": (
        "energy",
        text(
            "time,Significant height of total swell,Significant height of combined wind waves and swell,mwp",
            "{time},{p},{h},{t}",
        ),
    ),
    "Copernicus": ("energy", text("time,VHM0_SW2,VHM0_WW,VHM0,VTM01_WW,VTM10", "{time},{p},{p},{h},{q},{t}")),
    "Copernicus in situ": (
        "peak",
        text("TIME,VAVH,VHM0,VHM0_QC,VTZA,VTPK,TEMP,TEMP_QC", "{time},{p},{h},1,{q},{t},9,4"),
    ),
    "a row for each value": (
        "peak",
        text(
            "variable,platform_id,time,depth,value,value_qc",
            "VHM0,B,{time},0,{h},1\nTEMP,B,{time},0,9,1\nTEMP,B,{time},5,8,4\nVTPK,B,{time},0,{t},1",
        ),
    ),
    "an empty first choice": ("peak", text("TIME,VAVH,VHM0,VTPK", "{time},{h},,{t}")),
    "CF": (
        "peak",
        text(f"time,{CF_TP},sea_surface_wind_wave_significant_height,{CF}significant_height", "{time},{t},{p},{h}"),
    ),
    "CF of one station": ("energy", text(f"time,{CF}significant_height_0,{CF_TE}_0", "{time},{h},{t}")),
    "ERDDAP": (
        "peak",
        text(
            "station_id,time,SignificantWaveHeight,SprTp,ThTp,UpcrossPeriod,PeakPeriod\n,UTC,cm,degrees,degrees_true,s,s",
            "M2,{time},{cm},28,285,{q},{t}",
        ),
    ),
    "counted hours": ("peak", text("time (hours since 2021-01-08),hs (m),tp (s)", "{n},{h},{t}")),
    "NDBC real time": (
        "zero-crossing",
        text(
            "#YY MM DD hh mm WVHT SwH SwP WWH APD\n#yr mo dy hr mn m m sec m sec",
            "{time} {h} {p} {q} {p} {t}",
            "%Y %m %d %H %M",
        ),
    ),
    "NDBC without tides": (
        "peak",
        text("YYYY MM DD hh WVHT DPD VIS TIDE", "{time} {h} {t} 99.0", "%Y %m %d %H").rstrip() + " 99.00\n",
    ),
    "Portus": (
        "peak",
        text(
            "Valor nulo: -9999.9\nFecha (GMT)\tAltura Máxima del Oleaje(m)\tAltura Signif. del Oleaje(m)\t"
            "Mar de viento: Altura signif. espectral(m)\tPeriodo Medio(s)\tPeríodo de Pico(s)",
            "{time}\t9\t{h}\t{p}\t{q}\t{t}",
            "%Y %m %d %H",
        ).encode("cp1252"),
    ),
    "SIMAR": (
        "peak",
        text(
            " Hm0 : Altura (m)\n Tp : Periodo (s)\n DirM : Direccion (0=N,90=E)\n\n"
            " AA MM DD HH Hm0 Tm02 Tp Hm0_V Hm0_F1 Tm02_F1",
            "{time} {h} {q} {t} {p} {p} {q}",
            "%Y %m %d %H",
        ),
    ),
    "SWAN": (
        "peak",
        text(
            "%\n% Run:1 Table:P SWAN version:41.45\n%\n% Time Hswell Hsig RTpeak TPsmoo\n% [ ] [m] [m] [sec] [sec]\n%",
            " {time} {p} {h} {q} {t}",
            "%Y%m%d.%H%M%S",
        ),
    ),
    "units under a comment mark": (
        "energy",
        text("% Time Hsig Tm_10\n% [ ] [cm] [s]", "{time} {cm} {t}", "%Y%m%d.%H%M%S"),
    ),
    "RESOURCECODE": ("energy", text(",phs0,hs,ptp0,fp,t0m1,t02,cge,spr", "{time},{p},{h},{q},0.1,{t},{q},20,30")),
    "a frequency": ("peak", text("time,hs,fp,dp", "{time},{h},{f},290")),
    "through xarray": ("peak", text("time,hs,tp", "{time},{h},0 days 00:00:{t:09.6f}")),
    "beside extremes": ("energy", text("time,Hs,Hs_max,Te,Tp_max,Hs_sea", "{time},{h},9,{t},20,{p}")),
}


@pytest.mark.parametrize("provider", DELIVERED)
def test_each_providers_table_gives_the_whole_sea_with_no_warning(site, provider):
    kind, content = DELIVERED[provider]
    assert_year(site(content), kind)


@pytest.mark.parametrize(
    "names", ["VHM0_WW,Te", "Hm0_V,Te", "shts,mwp", "Swell height,Te", "Hs (swell),Te", "SwH,APD", "Hs,Tp_swell"]
)
def test_a_part_of_the_sea_is_not_taken_for_the_whole_in_silence(site, names):
    with pytest.warns(ModelWarning, match="only a part of the sea"):
        site(text(f"time,{names}", "{time},{h},{t}"))


def frame(**more):
    return pd.DataFrame({"time": TIMES, "Hs": HS, "Te": T} | more)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("QC_Flag", 1, 4),
        ("Hs_qc_agg", 2, 3),
        ("Q_Te", 1, 9),
        ("HsQC", 1, 4),
        ("Hm0 quality", "good", "Suspect"),
        ("Qc_e", 1.0, 4.0),
    ],
)
def test_records_that_a_flag_rejects_are_left_out(name, good, bad):
    with pytest.warns(ModelWarning, match=f"'{name}' flags 2 of 24"):
        read = read_site(frame(Hs=np.where(BAD, 9, HS), **{name: np.where(BAD, bad, good)}))
    assert_year(read, "energy", ~BAD)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"flag": BAD.astype(int)}, "'flag' holds the flags '0', '1', whose meaning is not known"),
        ({"qc2": np.where(BAD, 4, 1)}, "'qc2' flags 2 of 24.*count all the same"),
        ({"quality": 9}, "every record as bad"),
        ({"station": np.where(BAD, "M2", "M3")}, "more than one place"),
        ({"latitude": np.where(BAD, 44.5, 45.0)}, "more than one place"),
        ({"Hs": np.where(BAD, 0, HS)}, "2 of 24 rows have a height of zero"),
        ({"Hs": np.where(HOURS < 3300, 2, HS), "Te": np.where(HOURS < 3300, 8, T)}, "10 records in a row"),
    ],
)
def test_doubtful_records_count_and_are_named(more, cause):
    with pytest.warns(ModelWarning, match=cause):
        assert len(read_site(frame(**more)).height) == 24


def test_zeros_are_an_outage_in_a_series_but_a_calm_in_a_list():
    zeros = frame(Hs=np.where(BAD, 0, HS), Te=np.where(BAD, 0, T))
    with pytest.warns(ModelWarning, match="2 of 24 rows are zeros"):
        assert_year(read_site(zeros), "energy", ~BAD)
    assert len(read_site(zeros.drop(columns="time").assign(weight=1)).height) == 24


def netcdf(classic, **variables):
    """The bytes of a file. Each variable is (dimensions, values, attributes)."""
    sizes = {
        d: n for dims, values, _ in variables.values() for d, n in zip(dims.split(), np.shape(values), strict=True)
    }
    stream = io.BytesIO()
    with netcdf_file(stream, "w") if classic else h5netcdf.File(stream, "w") as file:
        if classic:
            for dimension, size in sizes.items():
                file.createDimension(dimension, size)
        else:
            file.dimensions = sizes
        for name, (dims, values, attributes) in variables.items():
            values = np.asarray(values)
            if classic:
                variable = file.createVariable(name, values.dtype, dims.split())
                variable[:] = values
                variable._attributes.update(attributes)
            else:
                stored = file.create_variable(name, dims.split(), data=values, fillvalue=attributes.get("_FillValue"))
                stored.attrs.update({key: value for key, value in attributes.items() if key != "_FillValue"})
        file.flush()
        content = stream.getvalue()
    return content if classic else stream.getvalue()


CLOCK = ("time", HOURS, {"units": "hours since 2021-01-08 00:00:0.0"})
both_formats = pytest.mark.parametrize("classic", [True, False], ids=["classic", "hdf5"])


def packed(dims, values):
    stored = np.where(np.isnan(values), -32767, np.rint((np.nan_to_num(values) - 5) / 1e-3)).astype("i2")
    return dims, stored, {"scale_factor": np.float32(1e-3), "add_offset": 5.0, "_FillValue": np.int16(-32767)}


def area(classic, others):
    """Two latitudes by three longitudes, and ERA5's two versions, each with half of the year."""

    def field(values):
        whole = np.full((24, 2, 2, 3), np.nan)
        whole[:12, 0], whole[12:, 1] = others, others
        whole[:12, 0, 1, 0], whole[12:, 1, 1, 0] = values[:12], values[12:]
        whole[..., 2] = np.nan
        return packed("time expver latitude longitude", whole)

    north, east = ("latitude", [45.0, 44.5], {}), ("longitude", [356.0, 356.5, 357.0], {})
    return netcdf(classic, time=CLOCK, latitude=north, longitude=east, swh=field(HS), mwp=field(T))


@both_formats
def test_an_area_asks_for_a_place_unless_only_one_is_wet(site, classic):
    assert_year(site(area(classic, np.nan)), "energy")
    with pytest.raises(InputError, match=r"4 places; choose one by latitude and longitude.*#45,356"):
        site(area(classic, 3.0))
    for place in ("#44.6,-4.1", "#latitude=44.5,longitude=356"):
        assert_year(site(area(classic, 3.0), place), "energy")
    with pytest.warns(ModelWarning, match="is 79 km from the place"):  # A degree of longitude, at 44.5 north.
        assert_year(site(area(classic, np.nan), "#44.5,-3"), "energy")


@both_formats
def test_a_buoys_own_flag_meanings_are_heeded_at_the_depth_of_its_waves(site, classic):
    def deep(values, fill):
        return np.column_stack([np.full(24, fill), values]).astype(np.asarray(fill).dtype)

    gap = np.float32(9.96921e36)
    codes = {"flag_values": np.array([0, 1, 7], "i1"), "flag_meanings": "good_data sensor_failed missing_value"}
    content = netcdf(
        classic,
        time=CLOCK,
        a=("time DEPTH", deep(HS, gap), {"standard_name": CF + "significant_height", "ancillary_variables": "b"}),
        b=("time DEPTH", deep(BAD, np.int8(7)), codes),
        c=("time DEPTH", deep(T, gap), {"long_name": "Wave peak period", "units": "seconds"}),
    )
    with pytest.warns(ModelWarning, match=r"flags 2 of 24 records as 1 \(sensor failed\)"):
        assert_year(site(content), "peak", ~BAD)


@both_formats
@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.where(BAD, 7.77, HS).astype("f4"), {"missing_value": 7.77}),
        (np.where(BAD, 25, HS), {"valid_range": np.array([0.0, 20.0])}),
        (np.where(BAD, -32767, np.rint(100 * HS)).astype("i2"), {"units": "cm"}),
        (np.where(BAD, 2001, np.rint(100 * HS)).astype("i2"), {"scale_factor": 0.01, "valid_max": np.int16(2000)}),
        (
            np.where(BAD, 65535, np.rint(2e4 * HS)).astype("u2").view("i2"),
            {"scale_factor": 5e-5, "_Unsigned": "true", "_FillValue": np.int16(-1)},
        ),
    ],
)
def test_every_way_of_marking_a_gap_is_a_gap(site, classic, stored, attributes):
    with pytest.warns(ModelWarning, match="2 of 24 rows have no height"):
        read = site(netcdf(classic, time=CLOCK, hs=("time", stored, attributes), te=("time", T, {})))
    assert_year(read, "energy", ~BAD)


@both_formats
def test_a_station_or_a_member_is_chosen_by_name_or_number(site, classic):
    wrong = {"standard_name": CF_TE.replace("wave", "wind_wave")}  # As WAVEWATCH III writes it.
    names = ("station letter", np.array([list("M2"), list("M3")], "S1"), {})
    for dimension, more, wanted in (("station", {"name": names}, "#name=M3"), ("number", {}, "#number=1")):
        dims = f"{dimension} time"
        content = netcdf(classic, time=CLOCK, hs=(dims, [HS + 1, HS], {}), t0m1=(dims, [T, T], wrong), **more)
        with pytest.raises(InputError, match=f"#{dimension}=0"):
            site(content)
        assert_year(site(content, wanted), "energy")


def test_the_waves_are_found_in_an_archive(site):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("oper.nc", netcdf(False, time=CLOCK, u10=("time", HS, {})))
        archive.writestr("wave.nc", area(False, 3.0))
    assert_year(site(stream.getvalue(), "#44.5,356"), "energy")


def test_a_field_too_large_to_read_is_refused_unread(site):
    with h5netcdf.File(stream := io.BytesIO(), "w") as file:
        file.dimensions = {"time": 1000, "lat": 100_000, "lon": 100_000}
        for name in ("hs", "tp"):
            file.create_variable(name, ("time", "lat", "lon"), "f4", chunks=(1, 10, 10))
    with pytest.raises(InputError, match="limit of 30,000,000 cells"):
        site(stream.getvalue())


def test_a_damaged_netcdf_file_gives_a_site_or_an_input_error(site):
    sound, random, refused = area(True, np.nan), np.random.default_rng(0), 0
    for _ in range(150):
        content = bytearray(sound[: random.integers(8, len(sound))] if random.random() < 0.2 else sound)
        content[random.integers(4, min(len(content), 600))] = random.choice([0, 1, 2, 6, 65, 127, 255])
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            try:
                read = site(bytes(content))
            except InputError:
                refused += 1
                continue
        assert read.weight.sum() == pytest.approx(1) and np.isfinite(read.height + read.period).all()
    assert 0 < refused < 150
