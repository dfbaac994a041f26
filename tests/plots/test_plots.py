import io
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_rgb
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, Study, plots, site
from nlfk_fast.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning", "error::UserWarning:matplotlib")

WAVES = {"wave.height": [1.0, 2.0, 3.0], "wave.period": [4.0, 6.0, 8.0, 10.0]}
SETTINGS = {"pto.stiffness": [-1.1e8, -6e7, -3e7, 0.0], "pto.damping": [2e6, 8e6, 3.2e7]}


@pytest.fixture(scope="module")
def floater(sweeps):
    return nlfk_fast.load(sweeps / "iswec_like.toml")


@pytest.fixture(scope="module")
def swept(floater):
    return nlfk_fast.sweep(floater.replace({"sweep": SETTINGS | WAVES}), jobs=1)


@pytest.fixture(scope="module")
def series(floater):
    return nlfk_fast.simulate(floater)


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title() == title)


def painted(axes):
    return next(one for one in axes.collections if isinstance(one, QuadMesh)).get_array().filled(np.nan)


def key(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def labels(figure):
    return {label for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel(), axes.get_title())}


def cells(rows, column, up="wave_height", across="wave_period"):
    return rows.pivot(index=up, columns=across, values=column).to_numpy(float)


def seas():
    """Two seeds of four sea states. One run of the highest and longest capsized."""
    rows = [(h, t, seed) for h in (1.0, 2.0) for t in (6.0, 8.0) for seed in (0, 1)]
    table = pd.DataFrame(rows, columns=["wave_significant_height", "wave_energy_period", "wave_seed"])
    table["status"] = ["ok"] * 7 + ["capsized"]
    table["mean_power"] = [10e3, 20e3, 30e3, 40e3, 50e3, 60e3, 70e3, np.nan]
    return table.assign(capture_width=table.mean_power / 1e4)


def test_map_of_a_sweep_shows_each_waves_best_setting_within_the_limit(swept):
    figure = plots.control_map(swept, limits={"pitch_peak": "15 deg"})
    allowed = swept[(swept.status == "ok") & (swept.pitch_peak <= math.radians(15))]
    rows = allowed.loc[allowed.groupby(["wave_height", "wave_period"]).mean_power.idxmax()]
    for title, column, factor in [
        ("Mean power [kW]", "mean_power", 1e-3),
        ("Pitch peak [deg]", "pitch_peak", 180 / math.pi),
        ("PTO stiffness [MN m/rad]", "pto_stiffness", 1e-6),
        ("PTO damping [MN m s/rad]", "pto_damping", 1e-6),
    ]:
        assert painted(panel(figure, title)) == pytest.approx(factor * cells(rows, column), nan_ok=True)
    assert {"too steep", "held back by its limit"} <= set(key(figure))


def test_compared_maps_share_their_colour_scale(swept):
    weak, strong = (swept.query("pto_stiffness == 0 and pto_damping == @b") for b in (2e6, 3.2e7))
    figure = plots.control_map({"weak": weak, "strong": strong}, ["mean_power"])
    for axes in figure.axes[:2]:
        assert axes.collections[0].get_clim() == pytest.approx((0, strong.mean_power.max() / 1000))


def test_surface_shows_the_capsized_region_the_limit_and_the_best_setting(swept):
    rows = swept.query("wave_height == 3 and wave_period == 8")
    figure = plots.pto_surface(rows, limits={"pitch_peak": "15 deg"})
    axes = panel(figure, "Mean power [kW]")
    assert painted(axes) == pytest.approx(cells(rows, "mean_power", "pto_damping", "pto_stiffness") / 1e3, nan_ok=True)
    hatched = next(one for one in axes.collections if one.get_hatch() == "xxxx")
    assert len(hatched.get_paths()) == (rows.status == "capsized").sum() > 0
    best = rows.loc[rows.query(f"status == 'ok' and pitch_peak <= {math.radians(15)}").mean_power.idxmax()]
    star = next(line for line in axes.lines if line.get_marker() == "*")
    assert star.get_xydata()[0] == pytest.approx([best.pto_stiffness / 1e6, best.pto_damping / 1e6])
    assert best.mean_power < rows.mean_power.max()
    assert {"capsized", "pitch peak of 15 deg"} <= set(key(figure))
    assert axes.get_yscale() == "log"


def test_power_matrix_averages_seeds_caps_power_and_shows_a_failed_cell():
    figure = plots.power_matrix(seas(), rated_power="50 kW")
    assert painted(panel(figure, "Mean power [kW]")).ravel() == pytest.approx([15, 35, 50, np.nan], nan_ok=True)
    assert painted(panel(figure, "Capture width [m]")).ravel() == pytest.approx([1.5, 3.5, 5.5, np.nan], nan_ok=True)
    assert key(figure) == ["capsized"]
    for given in (seas(), site.power_matrix(seas())):
        assert painted(panel(plots.plot(given), "Mean power [kW]"))[1, 0] == pytest.approx(55)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("case >= 0", {"Wave period [s]", "Wave height [m]", "PTO stiffness [MN m/rad]"}),
        ("pto_stiffness == 0 and pto_damping == 8e6", {"Wave period [s]", "Wave height [m]", "Heave peak [m]"}),
        ("wave_height == 1", {"Wave period [s]", "PTO damping [MN m s/rad]"}),
        ("wave_height == 1 and wave_period == 8", {"PTO stiffness [MN m/rad]", "PTO damping [MN m s/rad]"}),
        ("wave_height == 1 and pto_stiffness == 0", {"Wave period [s]", "Mean power [kW]"}),
        ("wave_height == 3 and pto_stiffness == 0 and pto_damping == 8e6", {"Wave period [s]", "Pitch peak [deg]"}),
        ("wave_height == 1 and wave_period == 6 and pto_stiffness == 0 and pto_damping == 8e6", {"Pitch [deg]"}),
        ("wave_height > 1 and wave_period == 4", {"Wave height [m]"}),
        ("wave_height == 3 and wave_period == 4", {"PTO stiffness [MN m/rad]"}),
        ("case == 8", {""}),
    ],
)
def test_any_part_of_a_sweep_gets_a_picture_with_units(swept, rows, expected):
    figure = plots.plot(swept.query(rows))
    figure.savefig(io.BytesIO(), dpi=30)
    assert expected <= labels(figure)


def test_lines_follow_the_swept_key_in_order_with_one_for_each_model(floater):
    grid = {"hydrodynamics.froude_krylov": ["linear", "nonlinear"], "wave.period": [8.0, 3.0, 6.0]}
    rows = nlfk_fast.sweep(floater.replace({"sweep": grid}), jobs=1)
    figure = plots.plot(rows)
    expected = rows.query("hydrodynamics_froude_krylov == 'nonlinear'").sort_values("wave_period")
    line = next(line for line in figure.axes[0].lines if line.get_label() == "model nonlinear")
    assert line.get_xdata().tolist() == [3, 6, 8]
    assert line.get_ydata() == pytest.approx(expected.mean_power.to_numpy() / 1000, nan_ok=True)
    assert "too steep" in key(figure)


def test_sweep_of_many_keys_that_are_no_settings_shows_the_effect_of_each(floater):
    grid = {"wave.height": [1, 2], "wave.theory": ["airy", "wheeler"], "initial.pitch": [0, 0.1]}
    rows = nlfk_fast.sweep(floater.replace({"sweep": grid}), jobs=1)
    figure = plots.plot(rows)
    assert {"Wave height [m]", "Wave theory", "Initial pitch [deg]"} <= labels(figure)
    medians = rows.groupby("wave_height").mean_power.median().to_numpy()
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(medians / 1000)


def test_cases_off_any_grid_are_dots_at_their_own_places():
    height, period = np.linspace(1, 3, 12), np.roll(np.linspace(5, 9, 12), 5)
    table = pd.DataFrame({"wave_height": height, "wave_period": period, "status": "ok", "mean_power": 1e4 * height})
    dots = plots.plot(table).axes[0].collections[0]
    assert np.asarray(dots.get_offsets()) == pytest.approx(np.column_stack([period, height]))


def test_table_without_its_description_claims_no_unit_that_it_cannot_know(swept):
    bare = swept.copy()
    bare.attrs = {}
    assert {"Mean power [kW]", "Pitch peak [deg]", "PTO damping [1e6 SI]"} <= labels(plots.plot(bare))


def test_series_is_drawn_in_degrees_and_kilowatts(series):
    drawn = {axes.get_ylabel(): axes.lines[0].get_ydata() for axes in plots.plot(series).axes}
    assert drawn["Pitch\n[deg]"] == pytest.approx(np.degrees(series.pitch))
    assert drawn["Power\n[kW]"] == pytest.approx(series.power / 1000)
    assert "Load on pitch\n[MN m]" in drawn


def test_with_no_pto_the_pictures_show_a_dof_that_moves_rather_than_rounding():
    time = np.linspace(0, 6, 20)
    sizes = {"heave": 0.2, "pitch": 0.1, "yaw": 1e-7}
    columns = ("", "_velocity", "_froude_krylov_force", "_radiation_force")
    traces = {dof + column: size * np.sin(time) for dof, size in sizes.items() for column in columns}
    assert "Load on pitch\n[N m]" in labels(plots.plot(pd.DataFrame({"time": time} | traces)))
    peaks = {f"{dof}_{kind}": size for dof, size in sizes.items() for kind in ("rms", "peak")}
    figure = plots.plot(pd.DataFrame({"wave_period": [5.0, 6.0], "status": "ok", "mean_power": 0.0} | peaks))
    assert [axes.get_ylabel() for axes in figure.axes] == ["Pitch peak [deg]", "Heave peak [m]"]
    assert figure.axes[1].get_ylim() == pytest.approx((0, 0.22))


def test_long_series_keeps_its_one_spike():
    heave = np.zeros(200_003)
    heave[123_457] = 2.0
    line = plots.time_series(pd.DataFrame({"time": np.arange(len(heave)), "heave": heave})).axes[0].lines[0]
    assert len(line.get_xdata()) < 20_000 and line.get_ydata().max() == 2


def test_each_analysis_has_its_picture(floater):
    free = floater.replace({"pto": []})
    assert {"RAO [deg/m]", "RAO [m/m]", "Phase lag [deg]"} <= labels(plots.plot(nlfk_fast.rao(free)))
    assert "deck under water" in key(plots.plot(nlfk_fast.displaced_volume(free)))
    assert "Volume change [m³]" in labels(plots.plot(nlfk_fast.displaced_volume(free, 0)))
    assert "damping ratio 0." in plots.plot(nlfk_fast.free_decay(free, "pitch", 0.1)).get_suptitle()
    loads = plots.plot(nlfk_fast.prescribed_forces(free)).axes[-1]
    assert [line.get_label() for line in loads.lines] == ["linear", "nonlinear"]


def wetted_area(figure):
    """Of the section, by counting the pixels of its colour [m2]."""
    axes = figure.axes[0]
    for artist in (*axes.collections, *axes.lines):
        artist.set_visible(False)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[:, : int(axes.bbox.x1), :3] / 255
    count = (np.abs(pixels - to_rgb("#f3c6a5")).max(axis=-1) < 0.01).sum()
    return count / np.prod(np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0))


# Pixels on the section's edge are blended, and not counted.
PIXELS = 0.03


def test_wetted_section_of_a_prism_is_its_displaced_volume_over_its_width(floater):
    figure = plots.hull(floater.replace({"wave": {"kind": "still"}}), pose={"heave": 1.0, "pitch": "12 deg"})
    volume = nlfk_fast.displaced_volume(floater, 1.0, "12 deg").volume[0]
    assert wetted_area(figure) == pytest.approx(volume / 18.6, rel=PIXELS)


def test_wetted_section_of_a_ring_leaves_out_its_moonpool():
    ring = {"kind": "revolution", "start": [2, 1], "outline": [{"to": [2, -3]}, {"to": [5, -3]}, {"to": [5, 1]}]}
    study = Study(body=[{"mass": 1.0, "cog": [0, 0, 0], "dofs": [], "hull": ring}])
    assert wetted_area(plots.plot(study)) == pytest.approx(2 * 3 * 3, rel=PIXELS)


@pytest.mark.parametrize("time", [0.0, 2.0])
def test_wetted_section_of_a_meshed_box_follows_the_wave(tmp_path, time):
    corners = [f"v {x} {y} {z}" for x in (-5, 5) for y in (-2, 2) for z in (-3, 2)]
    faces = ["f 1 2 4 3", "f 5 7 8 6", "f 1 5 6 2", "f 3 4 8 7", "f 1 3 7 5", "f 2 6 8 4"]
    (tmp_path / "box.obj").write_text("\n".join(corners + faces))
    body = {"mass": 1.0, "cog": [0, 0, 0], "dofs": [], "hull": {"kind": "mesh", "file": tmp_path / "box.obj"}}
    figure = plots.hull(Study(body=[body], wave={"kind": "regular", "height": 2, "period": 4}), time=time)
    k = (math.tau / 4) ** 2 / 9.81
    expected = 30 + 2 * math.sin(5 * k) / k * math.cos(math.tau * time / 4)
    assert wetted_area(figure) == pytest.approx(expected, rel=PIXELS)


def test_hull_of_a_series_stands_where_it_was_in_the_ramped_wave(series):
    row = series.iloc[series.time.searchsorted(6.5)]
    lines = {line.get_label(): line.get_xydata() for line in plots.hull(series, time=row.time).axes[0].lines}
    assert lines["centre of gravity"][0] == pytest.approx([0, row.heave - 0.75])
    # The ramp is averaged over three samples.
    assert np.interp(0, *lines["incident wave"].T) == pytest.approx(row.elevation, abs=5e-3)


def test_command_draws_beside_its_input_and_says_where(swept, series, sweeps, tmp_path):
    swept.query("wave_height == 1").to_csv(tmp_path / "sweep.csv", index=False)
    series.to_parquet(tmp_path / "series.parquet")
    for arguments, name, start in [
        ([tmp_path / "sweep.csv"], "sweep.png", b"\x89PNG"),
        ([tmp_path / "series.parquet", "--time", "20"], "series.png", b"\x89PNG"),
        ([sweeps / "sphere.toml", "-o", tmp_path / "new" / "hull.PDF"], "new/hull.PDF", b"%PDF"),
    ]:
        done = CliRunner().invoke(app, ["plot", *map(str, arguments)], catch_exceptions=False)
        assert str(tmp_path / name) in done.stdout
        assert (tmp_path / name).read_bytes().startswith(start)


def test_command_never_writes_a_picture_over_a_table(series, tmp_path):
    series.to_parquet(path := tmp_path / "series.parquet")
    done = CliRunner().invoke(app, ["plot", str(path), "-o", str(path)])
    assert "kind of picture" in str(done.exception)
    assert len(pd.read_parquet(path)) == len(series)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rows, series: plots.plot(rows.iloc[:0]), "no rows"),
        (lambda rows, series: plots.plot(pd.DataFrame({"a": [1]})), "no picture suits"),
        (lambda rows, series: plots.control_map(series), "no wave height and period"),
        (lambda rows, series: plots.control_map(rows, ["pitch_peek"]), "pitch_peak"),
        (lambda rows, series: plots.pto_surface(rows), "select one wave"),
        (lambda rows, series: plots.power_matrix(rows), "regular waves"),
        (lambda rows, series: plots.time_series(rows), "not a time series"),
        (lambda rows, series: plots.hull(rows), "from a study"),
        (lambda rows, series: plots.hull(series, time=1e4), "runs from 0"),
        (lambda rows, series: plots.hull(Study(**rows.attrs["study"]), pose={"pich": 1}), "pitch"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(swept, series, call, message):
    with pytest.raises(InputError, match=message):
        call(swept, series)
