"""Stream-function waves and spectral seas, as the engine uses them."""

import functools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nlfk_fast
from nlfk_fast.engine.seas import nonlinear, stream
from nlfk_fast.engine.seas.realisation import realise
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.study.cases import Cases
from nlfk_fast.waves import stream_function
from nlfk_fast.waves.spectral import SpectralSea

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

RHO_G, RADIUS, COG = 1025 * 9.81, 5.0, np.array([0.0, 0.0, -2.0])
SCALE = RHO_G * 2 / 3 * math.pi * RADIUS**3 * np.repeat([1, RADIUS], 3)
"""What `load_tolerance` is a share of, for the ready sphere."""

gauss = functools.cache(np.polynomial.legendre.leggauss)


@pytest.fixture
def sphere(sweeps):
    return nlfk_fast.load(sweeps / "sphere.toml")


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """No wave is remembered."""
    monkeypatch.setattr("nlfk_fast.cache.cache_root", lambda: tmp_path)
    stream._solved.cache_clear()
    nonlinear._run.cache_clear()


def sphere_load(pose, surface, head, heading=0.0, slices=400):
    """A dense sum over slices across the wave, each from its keel up to the surface.

    `surface(x)` is the elevation, and `head(x, z)` the whole pressure head at points z of shape (x, points).
    """
    arm = Rotation.from_euler("ZYX", pose[:2:-1]).apply(-COG)
    centre, along = COG + pose[:3] + arm, np.array([math.cos(heading), math.sin(heading), 0.0])
    offset, widths = RADIUS * np.array(gauss(slices))
    x, ring = centre @ along + offset, np.sqrt(RADIUS**2 - offset**2)
    wet = np.arccos(np.clip((centre[2] - surface(x)) / ring, -1, 1))[:, None]
    nodes, weights = gauss(24)
    drop = ring[:, None] * np.cos(wet * (nodes + 1) / 2)
    push = RHO_G * head(x, np.minimum(centre[2] - drop, surface(x)[:, None])) * wet * weights * widths[:, None]
    force = -(push * offset[:, None]).sum() * along + [0, 0, (push * drop).sum()]
    return np.concatenate([force, np.cross(arm, force)])


def spectral_load(sea, depth, pose, time, heading=0.0):
    nodes = np.polynomial.chebyshev.chebpts2(20)
    height = min(depth, 14.0)

    def head(x, z):
        sample = sea.sample([time], x, height * (nodes - 1) / 2)
        eta = sample.elevation[0][:, None]
        series = np.polynomial.chebyshev.chebfit(nodes, sample.head[0].T, len(nodes) - 1)
        level = (z - eta) / (1 + eta / depth)
        return np.polynomial.chebyshev.chebval(1 + 2 * level / height, series[..., None], tensor=False) - z

    return sphere_load(pose, lambda x: sea.sample([time], x, [0.0]).elevation[0], head, heading, 48)


def random_poses(count):
    return np.random.default_rng(3).uniform(-1, 1, (count, 6)) * [6, 6, 2, 0.6, 0.6, 3]


def in_spectral_sea(study, height, duration=30.0):
    wave = {"kind": "jonswap", "significant_height": height, "peak_period": 7.0, "theory": "spectral", "seed": 2}
    return study.replace({"wave": wave, "solver.duration": duration})


def evolved(study):
    sea = realise(study.wave, study.solver, study.water.depth, 9.81)
    return SpectralSea(sea.amplitude, sea.omega, sea.phase, study.water.depth, 9.81)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
@pytest.mark.parametrize(
    ("height", "period", "depth"),
    [(1.0, 6.0, math.inf), (8.0, 6.0, math.inf), (2.2, 3.2, math.inf), (3.0, 8.0, 13.0), (7.5, 11.0, 13.0)],
)
def test_stream_function_load_matches_a_dense_sum(sphere, height, period, depth, tolerance):
    """The steep waves are at 80 to 90 % of the highest."""
    wave = {"kind": "regular", "height": height, "period": period, "theory": "stream-function", "heading": 0.4}
    study = sphere.replace({"wave": wave, "water.depth": depth, "solver.load_tolerance": tolerance})
    exact, poses, times = (
        stream_function.solve(height, period, depth, 9.81),
        random_poses(12),
        np.arange(12) * period / 12,
    )
    expected = [
        sphere_load(
            pose, lambda x, t=t: exact.surface(x, t), lambda x, z, t=t: exact.pressure_head(x[:, None], z, t), 0.4
        )
        for pose, t in zip(poses, times, strict=True)
    ]
    assert np.abs((nlfk_fast.pressure_load(study, poses, times) - expected) / SCALE).max() < tolerance


def test_small_stream_function_waves_tend_to_wheelers(sphere):
    """The theories part at second order in the force, so the difference in the mean falls as the square."""
    rows = nlfk_fast.sweep(
        sphere.replace({"sweep": {"wave.height": [0.04, 0.4], "wave.theory": ["wheeler", "stream-function"]}})
    )
    wheeler, exact = (rows[rows.wave_theory == theory] for theory in ("wheeler", "stream-function"))
    # A case settles to 1e-3 of its amplitude.
    assert exact.mean_power.to_numpy() == pytest.approx(wheeler.mean_power.to_numpy(), rel=2e-3)
    assert exact.heave_phase.to_numpy() == pytest.approx(wheeler.heave_phase.to_numpy(), abs=2e-3)
    small, large = exact.heave_mean.to_numpy() - wheeler.heave_mean.to_numpy()
    assert abs(small) < abs(large) / 30


def test_diffraction_is_linear_in_the_harmonics_of_a_stream_function_wave(sphere):
    study = sphere.replace({"wave.height": 7.0, "wave.period": 8.0, "wave.theory": "stream-function"})
    series = nlfk_fast.simulate(study.replace({"solver.periods": 4, "solver.steps_per_period": 64}))[-64:]
    wave, harmonics = stream_function.solve(7.0, 8.0, math.inf, 9.81), np.arange(1, 5)
    unit = Simulation(Cases(study, {}, 1)).model.hydrodynamics.wave_forces(wave.omega * harmonics, 0.0)[:, 2, 0]
    expected = (np.exp(-1j * wave.omega * np.outer(series.time, harmonics)) @ (unit * wave.elevation[:4])).real
    assert series.heave_diffraction_force.to_numpy() == pytest.approx(expected, abs=1e-9 * expected.max())
    # Harmonics worth a tenth of the load tolerance are dropped.
    assert series.elevation.to_numpy() == pytest.approx(wave.surface(0, series.time), abs=7e-4)


def test_a_sweep_solves_each_wave_once_and_goes_on_past_one_that_breaks(sphere, cold, monkeypatch):
    solved, solve = [], stream_function.solve
    monkeypatch.setattr(stream_function, "solve", lambda *wave: solved.append(wave[0]) or solve(*wave))
    grid = {"wave.height": [0.0, 1.0, 2.0, 14.0], "pto.damping": {"from": 1e5, "to": 1e6, "count": 20}}
    rows = nlfk_fast.sweep(sphere.replace({"wave.theory": "stream-function", "sweep": grid}))
    assert solved.count(1.0) == solved.count(2.0) == solved.count(14.0) == 1
    broken = rows.wave_height == 14.0
    assert (rows.status[broken] == "skipped").all() and rows.mean_power[broken].isna().all()
    assert rows.reason[broken].str.contains("break").all()
    assert (rows.status[~broken] == "ok").all() and (rows.reason[~broken] == "").all()


def test_a_wave_past_breaking_has_no_load_and_no_series(sphere):
    study = sphere.replace({"wave.theory": "stream-function", "wave.height": 14.0})
    for job in (nlfk_fast.simulate, lambda study: nlfk_fast.pressure_load(study, np.zeros(6), 0.0)):
        with pytest.raises(nlfk_fast.InputError, match="break"):
            job(study)


@pytest.mark.parametrize("depth", [math.inf, 13.0])
def test_spectral_load_matches_a_dense_sum(sphere, depth):
    study = in_spectral_sea(sphere, 2.4).replace({"water.depth": depth, "wave.heading": 0.4})
    sea, poses, times = evolved(study), random_poses(18), np.linspace(0, 12, 18)
    expected = [spectral_load(sea, depth, poses[i], times[i], 0.4) for i in (0, 6, 11, 17)]
    loads = nlfk_fast.pressure_load(study, poses[::-1], times[::-1])[[17, 11, 6, 0]]
    assert np.abs((loads - expected) / SCALE).max() < study.solver.load_tolerance


def test_forces_in_a_spectral_run_match_direct_integration(sphere):
    study = in_spectral_sea(sphere, 2.4).replace({"solver.time_step": 0.05})
    series, sea = nlfk_fast.simulate(study), evolved(study)
    series = series[series.time > 14].iloc[::-43].iloc[::-1]
    expected = [spectral_load(sea, math.inf, np.eye(6)[2] * row.heave, row.time)[2] for row in series.itertuples()]
    buoyancy = series.heave_froude_krylov_force.to_numpy() + SCALE[2]
    assert np.abs(buoyancy - expected).max() < study.solver.load_tolerance * SCALE[2]
    # The table's rows are close enough for an error of a millimetre or so.
    assert series.elevation.to_numpy() == pytest.approx(sea.sample(series.time, [0], [0]).elevation[:, 0], abs=1e-3)


def test_a_small_spectral_sea_tends_to_the_linear_sea_of_its_components(sphere):
    study = in_spectral_sea(sphere, 0.01).replace({"solver.time_step": 0.05, "solver.ramp_periods": 0})
    amplitude, omega, phase = (part.tolist() for part in evolved(study).components)
    linear = study.replace({"wave": {"kind": "components", "amplitude": amplitude, "omega": omega, "phase": phase}})
    found, expected = nlfk_fast.simulate(study), nlfk_fast.simulate(linear)
    for column in ("elevation", "heave", "heave_diffraction_force"):
        # Bound waves are about 1e-3 of this sea, and each table is good to a few times that.
        assert np.abs(found[column] - expected[column]).max() < 5e-3 * expected[column].abs().max(), column


def test_all_settings_and_steps_share_one_spectral_run(sphere, cold, monkeypatch):
    runs, evolving = [], nonlinear._evolving
    monkeypatch.setattr(nonlinear, "_evolving", lambda *given: runs.append(1) or evolving(*given))
    study = in_spectral_sea(sphere, 1.0)
    dampings = np.array([1e5, 1e7, 5e7])
    assert len(set(Simulation(Cases(study, {"pto.damping": dampings}, 3)).plan.step)) == 3
    rows = nlfk_fast.sweep(study.replace({"sweep": {"pto.damping": dampings.tolist()}}))
    nonlinear._run.cache_clear()
    alone = nlfk_fast.simulate(study.replace({"pto.damping": 1e5}))
    assert len(runs) == 1
    assert alone.attrs["summary"]["mean_power"] == rows.mean_power[0]


def test_a_spectral_sea_that_breaks_is_skipped_with_its_reason(sphere):
    study = in_spectral_sea(sphere, 1.0)
    rows = nlfk_fast.sweep(study.replace({"sweep": {"wave.significant_height": [0.0, 1.0, 8.0, 14.0]}}))
    assert rows.status.tolist() == ["ok", "ok", "skipped", "skipped"]
    assert rows.mean_power.isna().tolist() == [False, False, True, True]
    assert "breaks at t =" in rows.reason[2] and "significant wave breaks" in rows.reason[3]
    for job in (nlfk_fast.simulate, lambda study: nlfk_fast.pressure_load(study, np.zeros(6), 20.0)):
        with pytest.raises(nlfk_fast.InputError, match="breaks at t ="):
            job(study.replace({"wave.significant_height": 8.0}))


def test_the_spectral_surface_keeps_the_order_of_its_arguments(sphere):
    study = in_spectral_sea(sphere, 1.0)
    times, x = np.array([3.0, 1.0, 2.0]), np.array([[5.0], [-4.0]])
    expected = evolved(study).sample(times, x, [0.0]).elevation.T
    assert Simulation(Cases(study, {}, 1)).waves.elevation(times, x) == pytest.approx(expected, abs=1e-12)
