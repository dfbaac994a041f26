import ast
import base64
import io
import math
import re
import shutil
import subprocess
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, plots
from nlfk_fast.cli import app
from nlfk_fast.plots import film, seas
from nlfk_fast.plots.film_files import Film
from nlfk_fast.plots.result import Result
from nlfk_fast.plots.scene import Scene, SurfaceGrid
from nlfk_fast.results.tables import result_frame

SEA = {"kind": "jonswap", "significant_height": 1.0, "peak_period": 22.0, "seed": 3}


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(film, "_FRAMES", 4)
    monkeypatch.setattr(film, "_FRAMES_PER_PERIOD", 1)


def made_up(study, times, **columns):
    """A series in which each dof that is not named stays at rest."""
    waves = seas.waves_met(study)
    still = {"time": times, "elevation": waves.elevation(times)} | dict.fromkeys(study.dofs, 0 * times)
    return result_frame("simulate", study, still | columns)


def scene_of(series, times):
    result = Result(series)
    return Scene(result, seas.waves_met(seas.study_of(result), result), np.asarray(times, float))


def wetted_share(frame):
    """Of the hull's pixels in the scene: orange against grey. Each must be amid its like, unlike those of text."""
    from scipy.ndimage import binary_opening

    red, green, blue = np.asarray(frame.convert("RGB"), int)[:370, :500].transpose(2, 0, 1)
    grey = (abs(red - blue) < 6) & (abs(red - green) < 6) & (red > 80) & (red < 230)
    wet, dry = (binary_opening(part, np.ones((3, 3))).sum() for part in (red > blue + 60, grey))
    return wet / (wet + dry)


@pytest.fixture(scope="module")
def random_run(iswec):
    """The floater resonates at the top of this sea's usual band, which is therefore widened."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        return nlfk_fast.simulate(iswec.replace({"wave": SEA}))


def test_both_pictures_draw_the_sea_that_was_suited_to_the_device(random_run, tmp_path):
    random_run.to_parquet(tmp_path / "run.parquet")
    rows = random_run.iloc[[150, 300, 4000, -1]]  # The first two are in the ramp.
    alone = seas.waves_met(seas.study_of(Result(random_run))).elevation(rows.time.to_numpy())
    assert np.abs(alone - rows.elevation)[2:].max() > 0.005
    scene = scene_of(tmp_path / "run.parquet", rows.time)
    surface = SurfaceGrid(scene, scene.low, scene.high)
    # The surface is interpolated between places 0.1 m apart.
    assert [surface.at(i, np.zeros(1), 0.0)[0] for i in range(4)] == pytest.approx(list(rows.elevation), abs=2e-4)
    lines = plots.hull(random_run, time=rows.time.iloc[2]).axes[0].lines
    drawn = next(line for line in lines if line.get_label() == "incident wave")
    assert np.interp(0, *drawn.get_data()) == pytest.approx(rows.elevation.iloc[2], abs=2e-4)


def test_a_sea_that_cannot_be_rebuilt_is_owned_up_to(random_run):
    other = random_run.copy()
    other.attrs["study"]["wave"]["seed"] = 4
    with pytest.warns(ModelWarning, match="not the one that the device met"):
        plots.animation(other, progress=False)


def test_the_default_film_of_a_random_sea_holds_its_highest_crest(random_run):
    times = plots.animation(random_run, progress=False).times
    assert times[0] < random_run.time[random_run.elevation.idxmax()] < times[-1] < times[0] + 6 * SEA["peak_period"]


def test_crossing_waves_are_drawn_in_world_axes(sphere):
    waves = {"kind": "components", "amplitude": [0.5, 0.3], "omega": [0.8, 1.1], "direction": [0.0, 0.9]}
    scene = scene_of(made_up(sphere.replace({"wave": waves | {"heading": 0.4}}), np.arange(0, 20, 0.1)), [7.0])
    x, y = np.array([-4.0, 3.0]), np.array([5.0, -2.0])
    expected = sum(
        a * np.cos(w**2 / 9.81 * (x * math.cos(0.4 + d) + y * math.sin(0.4 + d)) - 7 * w)
        for a, w, d in zip(waves["amplitude"], waves["omega"], waves["direction"], strict=True)
    )
    assert SurfaceGrid(scene, scene.low, scene.high).at(0, x, y) == pytest.approx(expected, abs=1e-3)


def test_the_wetted_part_of_a_sphere_is_a_circles_segment(sphere):
    times = np.arange(5.0)
    series = made_up(sphere.replace({"wave": {"kind": "still"}}), times, heave=np.array([-2.5, 0, 2.5, 6, 6]))
    frames = plots.animation(series, duration=4, progress=False).frames
    segment = (2 * math.pi / 3 - math.sin(2 * math.pi / 3)) / (2 * math.pi)
    # The outline and the mark on the centre of gravity take a few of the pixels.
    assert list(map(wetted_share, frames)) == pytest.approx([1 - segment, 0.5, segment, 0], abs=0.015)


def test_hinges_and_tethers_follow_their_bodies(sweeps):
    times = np.arange(3.0)
    flaps = scene_of(made_up(nlfk_fast.load(sweeps / "floating_flaps.toml"), times, front=times * math.pi / 2), [1.0])
    # The flap is 12 m long above its hinge at (-12.5, -9), and now lies flat.
    assert flaps.hull(1, 0)[..., 0].max() == pytest.approx(-0.5)
    assert flaps.hull(2, 0)[..., 2].max() == pytest.approx(3.0)
    assert not flaps.arms(0)
    study = nlfk_fast.load(sweeps / "float_on_arm.toml")
    (arm,) = scene_of(made_up(study, times), [1.0]).arms(0)
    assert arm == pytest.approx(np.array([study.body[1].joint.point, study.body[1].cog]))
    study = nlfk_fast.load(sweeps / "sphere_tethers.toml")
    (_, fore), _ = scene_of(made_up(study, times, pitch=times * math.pi / 2, surge=times), [1.0]).lines(0)
    assert fore == pytest.approx(np.array([[-25, 0, -30], [0, 0, 2]]))


def test_a_film_needs_neither_the_law_nor_the_bem_file(sweeps):
    series = made_up(nlfk_fast.load(sweeps / "sphere_hydraulic.toml"), np.arange(30.0))
    told = str(series.attrs["study"])
    assert "laws.py" in told
    series.attrs["study"] = ast.literal_eval(told.replace("laws.py", "gone.py").replace(".nc", "-gone.nc"))
    assert len(plots.animation(series, progress=False).frames) == 4


def test_the_command_writes_a_film_that_a_notebook_would_play(sphere, tmp_path):
    times = np.arange(0, 60, 0.1)
    made_up(sphere, times, heave=np.sin(times)).to_parquet(source := tmp_path / "run.parquet")
    run = CliRunner().invoke(
        app, ["plot", str(source), "-o", str(target := tmp_path / "new" / "film.GIF"), "--view", "3d"]
    )
    assert run.exit_code == 0 and "Drawing 4 frames" in run.output, run.output
    assert Image.open(target).n_frames == 4
    page = plots.animation(source, view="3d", progress=False)._repr_html_()
    assert base64.b64decode(re.search('base64,(.*)"', page)[1]) == target.read_bytes()


def test_a_film_over_its_size_drops_frames_and_keeps_its_pace(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (8, 100, 100), np.uint8)
    Film([Image.fromarray(one) for one in noise], np.arange(8.0), 70_000).save(tmp_path / "film.gif")
    written = Image.open(io.BytesIO(content := (tmp_path / "film.gif").read_bytes()))
    assert len(content) <= 70_000 and (written.n_frames, written.info["duration"]) == (4, 160)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_an_mp4_holds_every_frame(sphere, tmp_path):
    plots.animation(made_up(sphere, np.arange(60.0)), progress=False).save(tmp_path / "film.mp4")
    command = ["ffmpeg", "-i", tmp_path / "film.mp4", "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    assert len(subprocess.run(command, capture_output=True, check=True).stdout) == 4 * 840 * 460


def test_an_mp4_without_ffmpeg_is_refused_before_the_series_is_read(tmp_path):
    with matplotlib.rc_context({"animation.ffmpeg_path": str(tmp_path / "absent")}):
        run = CliRunner().invoke(app, ["plot", "absent.parquet", "-o", str(tmp_path / "film.mp4")])
    assert "needs the program ffmpeg" in run.output + str(run.exception)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda series: pd.DataFrame(series.to_dict()), {}, "still has its study's description"),
        (lambda series: series.drop(columns="heave"), {}, "no column 'heave'"),
        (lambda series: series[:1], {}, "two rows or more"),
        (lambda series: series, {"time": 1e5}, "start the film within it"),
        (lambda series: series, {"duration": 0}, "duration is 0"),
        (lambda series: series, {"duration": 9000}, "shorten its duration"),
        (lambda series: series, {"view": "top"}, '"side" or "3d"'),
    ],
)
def test_what_cannot_be_filmed_is_explained(sphere, change, options, message):
    with pytest.raises(InputError, match=message):
        plots.animation(change(made_up(sphere, np.arange(1e4))), progress=False, **options)
