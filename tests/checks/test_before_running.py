"""Slips of units, coarse steps and limits: each is told before any case runs, and a sound study draws nothing."""

import dataclasses
import tracemalloc
import warnings

import pytest
from processes import SWEEPS

import nlfk_fast
from nlfk_fast import InputError, ModelWarning
from nlfk_fast.bem import compute
from nlfk_fast.checks import before_running
from nlfk_fast.jobs.optimise import job_of
from nlfk_fast.jobs.sweep import SWEEP
from nlfk_fast.scheduler.running import run
from nlfk_fast.study.cases import Grid

SEA = {"kind": "jonswap", "significant_height": 2.0, "peak_period": 8.0}
STOP = {"pto.end_stop_stiffness": 2e9}


def ready(name, changes):
    return nlfk_fast.load(SWEEPS / f"{name}.toml").replace(changes)


def doubts(study):
    """Steps and bands are judged only where a file spares the computing of BEM data."""
    grid = Grid(study)
    cases = before_running._extremes(grid, True)
    coarse = before_running._too_coarse(grid, cases) if study.hydrodynamics.file else []
    return before_running._slips(grid, cases, True) + coarse


class Reached(Exception):
    pass


def up_to_the_first_case(study, job=SWEEP):
    def work(cases):
        raise Reached

    run(dataclasses.replace(job, work=work), study, jobs=1)


def waves(omega, **more):
    return {"kind": "components", "amplitude": [0.05, 0.02], "omega": omega, **more}


# The study, what else it needs, the key, a sound value, the slip, and words of the warning.
SLIPS = [
    ("iswec_like", STOP, "pto.end_stop", "100 deg", 5, '"5 deg"'),
    ("iswec_like", {}, "initial.pitch", 0.6, -2, '"-2 deg"'),
    ("iswec_like", {}, "initial.pitch_velocity", 0.5, 5, '"5 deg/s"'),
    ("iswec_like", {}, "wave.heading", 3.0, -30, '"-30 deg"'),
    ("iswec_like", {}, "wave.max_steepness", 0.2, 6, "write 0.06"),
    ("iswec_like", {}, "floater.inertia", [4e7, 5.4e7, 7.5e7], [4e4, 5.4e4, 7.5e4], "t m2"),
    ("iswec_like", {}, "floater.cog.z", -6.0, -75.0, "cog"),
    ("iswec_like", {}, "solver.steps_per_period", 75, 8, "steps_per_period = 8"),
    ("iswec_like", {}, "solver.time_step", 0.08, 0.25, "0.08 s or less"),
    ("iswec_like", {"solver.method": "rk4"}, "solver.steps_per_period", 16, 8, "24 or more"),
    ("iswec_like", {"wave": {"kind": "still"}}, "solver.time_step", 0.05, 0.5, "time_step = 0.5"),
    ("iswec_gyro", {}, "gyroscope.flywheel_speed", 100.0, 300.0, "rpm, write 31.42"),
    ("iswec_gyro", {"pto.end_stop_stiffness": 1e7}, "pto.end_stop", 2.0, 70, '"70 deg"'),
    ("sphere", {"wave": SEA}, "wave.max_omega", 2.0, 0.5, "Hz write 3.142"),
    ("sphere", {"wave": SEA}, "solver.time_step", 0.1, 0.5, "time_step = 0.5"),
    ("sphere", {"wave": waves([1, 2])}, "wave.omega", [0.4, 1.0], [0.125, 0.2], "Hz, write 0.7854"),
    ("sphere", {"wave": waves([1, 2])}, "wave.phase", [3.0, 21.7], [0, 45], '"45 deg"'),
    ("sphere", {"wave": waves([1, 2])}, "wave.direction", [0, 0.5], [0, 30], '"30 deg"'),
    ("sphere", {}, "buoy.mass", 3e4, 268.0, "tonnes, write 268000"),
    ("sphere", {}, "water.density", 1000, 1.025, "write 1025"),
    ("sphere", STOP, "pto.end_stop", 3.0, 1500, "millimetres write 1.5"),
    ("sphere", {}, "initial.heave", 5.0, 100, "centimetres 1"),
    ("bottom_flap", {}, "flap.joint.point.z", -11.0, -9500.0, "joint.point"),
    ("bottom_flap", {}, "initial.flap", 0.3, 10, '"10 deg"'),
    ("buoy_g1", {}, "buoy.cog.z", -0.3, -13.1, "cog"),
    ("buoy_g1", {}, "buoy.inertia", [1.0, 1.0, 1.0], [16200, 16200, 11430], "kg m2 about the cog"),
    ("buoy_g1", {"wave": waves([3, 4]), "sweep": {}}, "wave.omega", [2.0, 3.0], [0.5, 0.6], "Hz"),
    ("wavebob_like", {}, "spar.hull.scale", 1.0, 1000.0, "scale = 0.001"),
]


@pytest.mark.parametrize(("name", "given", "key", "sound", "slip", "words"), SLIPS, ids=lambda value: str(value)[:24])
def test_a_slip_is_named_as_an_own_value_and_as_a_swept_one(name, given, key, sound, slip, words):
    study = ready(name, given | {key: sound})
    assert doubts(study) == []
    for changes in ({key: slip}, {"sweep": {key: [sound, slip, sound]}}):
        assert any(words in message for message in doubts(study.replace(changes)))
    assert doubts(study.replace({key: slip, "sweep": {key: [sound]}})) == []


@pytest.mark.parametrize(
    ("name", "given", "key", "sound"),
    [
        ("sphere", {}, "pto.damping", 1.6e5),
        ("sphere", {}, "pto.stiffness", -1.5e5),
        ("sphere", {}, "pto.force_limit", 6e5),
        ("iswec_like", {}, "pto.damping", 2e7),
        ("iswec_like", STOP | {"pto.end_stop": 0.1}, "pto.end_stop_stiffness", 2e9),
        ("wavebob_like", {}, "mooring.stiffness.surge", 1e5),
        ("buoy_g1", {"line.length": 2.6}, "line.stiffness", 67.0),
    ],
)
def test_kilonewtons_are_named_unless_a_range_only_starts_so_low(name, given, key, sound):
    study = ready(name, given | {"optimise": None})
    (message,) = doubts(study.replace({key: sound / 1000}))
    assert key in message and "for kN" in message and f"write {sound:g}." in message
    assert doubts(study.replace({"sweep": {key: [sound / 1e4, sound / 1000]}})) == [message]
    assert doubts(study.replace({"sweep": {key: [sound / 1000, sound]}})) == []


@pytest.mark.parametrize("path", sorted(SWEEPS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_ready_study_draws_no_doubt_even_at_75_steps(path):
    study = nlfk_fast.load(path)
    assert doubts(study) == doubts(study.replace({"solver.steps_per_period": 75})) == []


@pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")
def test_a_step_is_within_two_per_cent_or_is_named(iswec):
    study = iswec.replace({"wave.height": 1.0, "sweep": {"wave.period": [4, 5, 6, 8], "pto.damping": [2e6, 2e7]}})
    converged = nlfk_fast.sweep(study).mean_power
    for steps in (20, 40, 60):
        stepped = study.replace({"solver.steps_per_period": steps})
        error = (nlfk_fast.sweep(stepped).mean_power / converged - 1).abs().max()
        assert (error > 0.02) == bool(doubts(stepped))


def test_values_that_are_doubtful_only_together_are_found(sphere):
    study = sphere.replace(
        {"solver.time_step": 0.05, "sweep": {"wave.period": [9, 4], "solver.time_step": [0.05, 0.1]}}
    )
    (message,) = doubts(study)
    assert "0.1 gives 40 steps" in message


def test_every_job_warns_before_its_first_case(iswec, tmp_path):
    (tmp_path / "cases.csv").write_text("wave.height,initial.pitch\n1,0.1\n2,6\n3,0\n")
    tabled = iswec.replace({"sweep": {"cases": tmp_path / "cases.csv"}})
    bounded = iswec.replace(STOP | {"optimise": {"vary": {"pto.end_stop": [2, 6]}}})
    for study, job in ((tabled, SWEEP), (bounded, job_of(bounded, 1))):
        with pytest.warns(ModelWarning, match='"6 deg"'), pytest.raises(Reached):
            up_to_the_first_case(study, job)
        rows = nlfk_fast.check(study)
        assert rows.message[rows.level == "serious"].str.contains('"6 deg"').sum() == 1
    with warnings.catch_warnings(action="error", category=ModelWarning):
        with pytest.raises(ModelWarning, match="max_steepness"):
            nlfk_fast.simulate(iswec.replace({"wave.max_steepness": 6}))
        with pytest.raises(Reached):  # A sweep does not read [optimise].
            up_to_the_first_case(bounded)


def test_check_names_a_limit_in_degrees(iswec):
    study = iswec.replace({"optimise": {"vary": {"pto.damping": [1e6, 1e8]}, "limits": {"pitch_peak": 60}}})
    assert nlfk_fast.check(study).message.str.contains('pitch_peak is 60 rad.*"60 deg"').any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wave": SEA | {"seeds": 10**9}}, "wave.seed = 1000000000"),
        ({"wave": SEA, "sweep": {"wave.seeds": [1, 10**9]}}, "wave.seeds"),
        ({"wave": SEA, "solver.duration": 1e12}, "lower solver.duration"),
        ({"wave": SEA | {"max_omega": 1e9}}, "wave.max_omega"),
        ({"wave": SEA | {"components": 10**9}, "solver.duration": 1e7}, "wave.components"),
        ({"wave": SEA | {"theory": "spectral"}, "solver.duration": 1e6}, "spectral"),
        ({"wave": {"kind": "focused", "amplitude": 1, "peak_period": 8, "focus_time": 1e9}}, "focus_time"),
        ({"wave": SEA, "sweep": {"solver.duration": [1e3, 1e7], "wave.peak_period": [8, 0.1]}}, "frequencies"),
        ({"hydrodynamics.radiation": "convolution", "solver.time_step": 1e-7, "solver.duration": 60}, "convolution"),
        ({"solver.periods": 10**6, "solver.steps_per_period": 10**5}, r"1e\+11 steps"),
        ({"solver.duration": 60, "sweep": {"solver.duration": [60, 1e12]}}, "steps, more than the limit"),
        ({"solver.duration": 60, "sweep": {"solver.duration": [60, 20], "solver.discard": [0, 30]}}, "with.*= 20"),
    ],
)
def test_a_run_past_the_limits_is_refused_at_once_in_little_memory(sphere, changes, message):
    with pytest.raises(Reached):
        up_to_the_first_case(sphere)  # What is loaded once does not count.
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            up_to_the_first_case(sphere.replace(changes))
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_swept_heading_that_the_bem_file_lacks_is_refused_first(iswec):
    with pytest.raises(InputError, match=r"heading = 1\.0"):
        up_to_the_first_case(iswec.replace({"sweep": {"wave.heading": [0, 1.0, "360 deg"]}}))


def test_a_series_whose_ramp_alone_is_too_long_is_refused(sphere):
    with pytest.raises(InputError, match="rows, more than the limit"):
        nlfk_fast.simulate(sphere.replace({"solver.ramp_periods": 1e6}))


def test_an_endless_range_is_refused_unlisted(sphere):
    with pytest.raises(InputError, match="more values than the limit"):
        nlfk_fast.Study(**sphere.tables() | {"sweep": {"pto.damping": range(10**30)}})


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"buoy.mass": {"from": 2e5, "to": 5.5e5, "count": 40}}, "mass = 550000.0: .* cannot float"),
        ({"water.depth": [50, 4, 20]}, "depth = 4.0: .* less than the draft"),
        ({"buoy.mass": [2e5, 4e5], "buoy.hull.scale": [1.0, 0.8]}, "400000.0, buoy.hull.scale = 0.8: .* cannot float"),
    ],
)
def test_an_impossible_swept_model_is_refused_before_any_bem_data_is_computed(sphere, monkeypatch, sweep, message):
    monkeypatch.setattr(compute, "cached", lambda *given: pytest.fail("BEM data was asked for"))
    with pytest.raises(InputError, match=message):
        up_to_the_first_case(sphere.replace({"hydrodynamics.file": None, "sweep": sweep}))
