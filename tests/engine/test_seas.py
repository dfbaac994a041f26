import numpy as np
import pandas as pd
import pytest
from reference import RHO, SPHERE_MASS, G, sphere_heave
from scipy.integrate import quad

from nlfk_fast import pressure_load, simulate, sweep
from nlfk_fast.bench.yardstick import Yardstick
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.engine.seas.realisation import realise
from nlfk_fast.study.cases import Cases

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


def jonswap(height, period, **more):
    return {"kind": "jonswap", "significant_height": height, "peak_period": period, **more}


def density(omega, height, period, gamma):
    def shape(x):
        return x**-5 * np.exp(-1.25 / x**4) * gamma ** np.exp(-((x - 1) ** 2) / (2 * (0.07 if x < 1 else 0.09) ** 2))

    peak = 2 * np.pi / period
    return height**2 / 16 * shape(omega / peak) / peak / quad(shape, 0.3, 50, points=[1, 2, 5], limit=200)[0]


def table_error(study, weight, reach):
    """The stepper's own pressure load against every component summed at every node of a finer rule."""
    series = simulate(study)
    series = series[series.time > 2 * study.wave.peak_period].iloc[::3]
    poses = np.column_stack(
        [series.get(dof, 0 * series.time) for dof in ("surge", "sway", "heave", "roll", "pitch", "yaw")]
    )
    true = pressure_load(study.replace({"solver.load_tolerance": study.solver.load_tolerance / 10}), poses, series.time)
    errors = {"surge": true[:, 0], "heave": true[:, 2] - weight, "pitch": true[:, 4]}
    return max(
        np.abs(series[f"{dof}_froude_krylov_force"] - errors[dof]).max() / weight / (reach if dof == "pitch" else 1)
        for dof in study.dofs
    )


@pytest.mark.parametrize(
    ("height", "period", "gamma", "tolerance"),
    [(2, 5, 3.3, 1e-3), (4, 8, 1, 1e-3), (6, 14, 3.3, 1e-3), (2, 8, 3.3, 1e-4)],
)
def test_the_table_gives_the_loads_of_direct_summation(iswec, height, period, gamma, tolerance):
    solver = {"duration": 15 * period, "time_step": period / 50, "load_tolerance": tolerance}
    assert (
        table_error(iswec.replace({"wave": jonswap(height, period, gamma=gamma), "solver": solver}), 12050178, 11)
        < tolerance
    )


@pytest.mark.parametrize("speed", [0.0, 0.7, 8.0], ids=["staying", "leaving the first table", "leaving all"])
def test_a_body_that_travels_is_never_extrapolated_to(sphere, speed):
    changes = {"body.dofs": ["surge", "heave"], "initial.surge_velocity": speed, "wave": jonswap(2, 7)}
    study = sphere.replace(changes | {"solver": {"duration": 60, "time_step": 0.1}})
    assert table_error(study, SPHERE_MASS * G, 5) < 1e-3


def test_the_table_holds_in_finite_depth(sphere, public):
    changes = {"hydrodynamics.file": public / "bem/sphere/wamit/sphere.out", "water.depth": 50, "wave": jonswap(4, 14)}
    assert (
        table_error(sphere.replace(changes | {"solver": {"duration": 200, "time_step": 0.2}}), SPHERE_MASS * G, 5)
        < 1e-3
    )


def test_one_component_is_a_regular_wave(iswec):
    regular = sweep(iswec).iloc[0]
    row = sweep(
        iswec.replace({"wave": {"kind": "components", "amplitude": [1], "omega": [np.pi / 3], "phase": [1.3]}})
    ).iloc[0]
    for column in ("mean_power", "pitch_amplitude", "heave_rms", "capture_width"):
        assert row[column] == pytest.approx(regular[column], rel=3e-3)  # Settling, and steps of other lengths.


@pytest.mark.parametrize(
    ("wave", "solver"),
    [
        (jonswap(0.05, 6), {}),
        (jonswap(0.3, 11, components=80, gamma=2, seed=7), {"duration": 1000, "time_step": 0.1, "discard": 100}),
        ({"kind": "pierson-moskowitz", "significant_height": 0.3, "peak_period": 4.5}, {}),
        (jonswap(0.3, 8, spreading=5, components=90), {"duration": 600}),
    ],
)
def test_power_in_a_small_sea_is_the_frequency_domain_integral(sphere, wave, solver):
    gamma = wave.get("gamma", 3.3 if wave["kind"] == "jonswap" else 1)
    omega = np.linspace(0.2, 5, 400)
    spectrum = [density(w, wave["significant_height"], wave["peak_period"], gamma) for w in omega]
    true = 1.6e5 * np.trapezoid(np.abs([w * sphere_heave(w, damping=1.6e5) for w in omega]) ** 2 * spectrum, omega)
    assert sweep(sphere.replace({"wave": wave, "solver": solver})).mean_power[0] == pytest.approx(true, rel=0.015)


def test_spreading_shares_the_motion_between_surge_and_sway(sphere):
    mooring = {"stiffness": {"surge": 1e5, "sway": 1e5}, "damping": {"surge": 1e5, "sway": 1e5}}
    study = sphere.replace(
        {"body.dofs": ["surge", "sway"], "pto": [], "mooring": mooring, "hydrodynamics.froude_krylov": "linear"}
    )
    row = sweep(study.replace({"wave": jonswap(1, 8, spreading=4)})).iloc[0]
    # For cos(angle / 2)^(2 s), the mean of cos(2 angle) is s (s - 1) / ((s + 1) (s + 2)).
    # Fifteen directions give it to 0.03.
    assert (row.surge_rms**2 - row.sway_rms**2) / (row.surge_rms**2 + row.sway_rms**2) == pytest.approx(
        12 / 30, abs=0.03
    )


def test_the_energy_period_goes_through_the_real_spectrum(sphere):
    wave = {"kind": "jonswap", "significant_height": 1.5, "energy_period": 8.0, "gamma": 5}
    series = simulate(sphere.replace({"wave": wave, "solver": {"duration": 1100, "discard": 100, "time_step": 0.1}}))
    elevation = series.elevation[(series.time > 99.99) & (series.time < 1099.99)].to_numpy()
    variance, frequency = np.abs(np.fft.rfft(elevation)[1:]) ** 2, np.fft.rfftfreq(len(elevation), 0.1)[1:]
    # The band leaves out 0.3 % of the variance.
    assert 4 * elevation.std() == pytest.approx(1.5, rel=0.003)
    assert variance @ (1 / frequency) / variance.sum() == pytest.approx(8.0, rel=0.003)
    assert series.attrs["summary"]["capture_width"] == pytest.approx(
        series.attrs["summary"]["mean_power"] / (RHO * G**2 / (64 * np.pi) * 1.5**2 * 8), rel=0.003
    )


def test_every_pto_setting_meets_the_same_sea_and_each_seed_another(sphere):
    study = sphere.replace({"wave": jonswap(2, 7), "solver": {"duration": 100, "time_step": 0.1}})
    soft, stiff, other = (
        simulate(study.replace(change)).elevation for change in ({}, {"pto.damping": 9e5}, {"wave.seed": 1})
    )
    assert soft.equals(stiff)
    assert abs(np.corrcoef(soft, other)[0, 1]) < 0.7


def test_several_seeds_give_a_mean_and_its_standard_error(iswec):
    study = iswec.replace({"wave": jonswap(3, 6, seed=4), "solver.duration": 300})
    each = sweep(study.replace({"sweep": {"wave.seed": [4, 5, 6, 7]}}))
    row = sweep(study.replace({"wave.seeds": 4})).iloc[0]
    assert list(each.wave_seed) == [4, 5, 6, 7] and row.wave_seed == 4
    assert (row.mean_power, row.mean_power_standard_error) == pytest.approx(
        (each.mean_power.mean(), each.mean_power.sem())
    )
    assert row.pitch_peak == each.pitch_peak.max()


def test_an_irregular_case_does_not_depend_on_its_neighbours(iswec):
    random = np.random.default_rng(8)
    changes = {
        "wave.significant_height": random.choice([1.2, 1.9, 5.0], 40),
        "wave.peak_period": random.choice([7.0, 7.1, 9.0], 40),
        "wave.seed": random.integers(0, 3, 40),
        "pto.stiffness": random.choice([0, -2e7, -1.3e8], 40),
    }
    cases = Cases(iswec.replace({"wave": jonswap(2, 7), "solver.duration": 200}), changes, 40)
    together = pd.DataFrame(evaluate(cases))
    for rows in np.split(random.permutation(40), [1, 2, 9]):
        pd.testing.assert_frame_equal(
            pd.DataFrame(evaluate(cases[rows]), index=rows), together.loc[rows], check_exact=True
        )


def test_the_yardstick_agrees_in_a_steep_sea(iswec):
    study = iswec.replace({"wave": jonswap(3, 7, components=60), "solver": {"duration": 300, "time_step": 0.05}})
    true = Yardstick.run(*Yardstick(study).irregular(realise(study.wave, study.solver, np.inf, G), 0.05))
    assert sweep(study).mean_power[0] == pytest.approx(true, rel=0.015)


def test_a_focused_group_reaches_its_crest_at_its_time_and_is_symmetric(sphere):
    wave = {"kind": "focused", "amplitude": 2.5, "peak_period": 8, "focus_time": 60}
    series = simulate(sphere.replace({"wave": wave, "solver.time_step": 0.1}))
    assert (series.elevation.max(), series.time[series.elevation.idxmax()]) == pytest.approx((2.5, 60))
    assert series.elevation[300:600].to_numpy() == pytest.approx(series.elevation[900:600:-1], abs=1e-6)


def test_a_record_drives_the_hull_as_the_sea_that_it_was_taken_from(iswec, tmp_path):
    study = iswec.replace({"wave": jonswap(2.5, 7), "solver": {"duration": 300, "time_step": 0.1}})
    given = simulate(study)
    (given[["time", "elevation"]].iloc[::4] + np.array([1000, 0.4])).to_csv(tmp_path / "gauge.csv", index=False)
    found = simulate(study.replace({"wave": {"kind": "record", "file": tmp_path / "gauge.csv"}}))
    middle = (given.time > 50) & (given.time < 280)
    # The record's band is cut a little short, which leaves out about 1 % of the elevation and less of the motion.
    assert (found.elevation - given.elevation)[middle].std() < 0.03 * given.elevation.std()
    assert (found.pitch - given.pitch)[middle].std() < 0.01 * given.pitch.std()


def test_a_measured_spectrum_keeps_its_height_and_period(sphere, public):
    file = public / "site/ndbc_swden_2018_01.txt"
    lines = file.read_text().splitlines()
    hertz, spectrum = (np.array(lines[i].split()[5:], dtype=float) for i in (0, 20))
    variance = spectrum * np.gradient(hertz)
    row = sweep(sphere.replace({"wave": {"kind": "spectrum", "file": file, "record": 20}})).iloc[0]
    # The bands of an uneven list of frequencies can be drawn in several ways, about 2 % apart.
    assert row.wave_significant_height == pytest.approx(4 * np.sqrt(variance.sum()), rel=0.02)
    assert row.wave_energy_period == pytest.approx(variance @ (1 / hertz) / variance.sum(), rel=0.02)
