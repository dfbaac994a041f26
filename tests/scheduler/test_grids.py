"""A grid's rows are its single studies, in the order of every combination, however they are chunked."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import SWEEPS, study_file

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, sweep
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.jobs.engine_job import EngineJob
from nlfk_fast.model import model
from nlfk_fast.scheduler.chunks import Chunks, Order
from nlfk_fast.scheduler.running import run
from nlfk_fast.study.cases import Grid

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

FLOATER, SPHERE = nlfk_fast.load(SWEEPS / "iswec_like.toml"), nlfk_fast.load(SWEEPS / "sphere.toml")
LANES = {"wave.height": (0.5, 2.0), "wave.period": (5.0, 8.0), "pto.damping": (1e7, 6e7)}
MODELS = {"floater.cog.z": (-0.9, -0.7), "water.density": (1000.0, 1030.0)}


@st.composite
def grids(draw):
    ranges = LANES | MODELS
    names = draw(st.lists(st.sampled_from(sorted(ranges)), unique=True, max_size=5))
    return {name: np.linspace(*ranges[name], draw(st.integers(1, 5))).tolist() for name in names}


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(axes=grids(), most=st.integers(1, 200), workers=st.integers(1, 9), seed=st.integers(0, 99), table=st.booleans())
def test_chunks_cover_every_combination_once_and_keep_models_together(
    tmp_path_factory, axes, most, workers, seed, table
):
    random, rows, given = np.random.default_rng(seed), [{}], dict(axes)
    if table and axes:
        listed = {name: random.choice(given.pop(name), 6).round(3) for name in list(axes)[:2]}
        rows = pd.DataFrame(listed).to_dict("records")
        pd.DataFrame(listed).to_csv(path := tmp_path_factory.mktemp("table") / "cases.csv", index=False)
    expected = [
        row | dict(zip(given, rest, strict=True)) for row in rows for rest in itertools.product(*given.values())
    ]
    grid = Grid(FLOATER.replace({"sweep": given | ({"cases": path} if rows[0] else {})}))
    order = Order(grid)
    numbers = order.numbers(np.arange(grid.count))
    assert sorted(numbers) == list(range(len(expected)))
    cases = grid.cases(numbers)
    assert [{key: v[i] for key, v in cases.changes.items()} for i in range(cases.count)] == [
        expected[number] for number in numbers
    ]
    models = [tuple(expected[number].get(key) for key in MODELS) for number in numbers]
    assert len(list(itertools.groupby(models))) == len(set(models))

    edges = np.unique(random.integers(0, grid.count + 1, 4)).tolist()
    done = list(zip(edges[::2], edges[1::2], strict=False))
    chunks = Chunks(order, done, 10.0 ** random.uniform(-6, 0), 1, most)
    chunks.share_among(workers)
    left = list(chunks)
    assert all(0 < stop - start <= most for start, stop in left)
    assert [place for stretch in sorted(left + done) for place in range(*stretch)] == list(range(grid.count))


def test_workers_get_even_shares_of_a_short_job():
    chunks = Chunks(
        Order(Grid(FLOATER.replace({"sweep": {"wave.height": np.linspace(1, 2, 4096)}}))), [], 2e-5, 16, 9999
    )
    chunks.share_among(2)
    assert list(chunks) == [(0, 2048), (2048, 4096)]


@pytest.mark.parametrize(
    ("study", "key", "values"),
    [
        (FLOATER, "floater.mass", [1.1e6, 1.2e6]),
        (FLOATER, "floater.cog.z", [-0.75, -1.0]),
        (FLOATER, "floater.inertia.y", [5.0e7, 6.0e7]),
        (FLOATER, "water.density", [1000.0, 1025.0]),
        (FLOATER, "water.depth", [250.0, np.inf]),
        (FLOATER, "solver.steps_per_period", [60, 90]),
        (FLOATER.replace({"mooring.stiffness": {"heave": 1.0}}), "mooring.stiffness.heave", [1e5, 1e6]),
        (SPHERE, "wave.heading", [0.0, 0.7]),
        (SPHERE.replace({"hydrodynamics.file": None}), "buoy.hull.scale", [1.0, 1.2]),
        (SPHERE.replace({"hydrodynamics.file": None}), "water.depth", [15.0, np.inf]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_swept_key_gives_the_rows_of_the_single_studies(study, key, values):
    if not study.hydrodynamics.file:
        pytest.importorskip("capytaine")
    table = sweep(study.replace({"sweep": {"wave.period": [6.0, 7.0], key: values}}))
    singles = pd.concat(
        [sweep(study.replace({"wave.period": period, key: value})) for period in (6.0, 7.0) for value in values],
        ignore_index=True,
    ).drop(columns="case")
    assert list(table[key.replace(".", "_")]) == values * 2 and set(table.status) == {"ok"}
    pd.testing.assert_frame_equal(table[singles.columns], singles, check_exact=True)
    assert key == "wave.heading" or table.mean_power[0] != table.mean_power[1] or values[0] == 250


def test_each_model_is_built_once_though_there_are_more_than_are_remembered(monkeypatch):
    built, build = Counter(), model.Model.__init__

    def counted(self, study):
        built[study.mooring.stiffness["heave"]] += 1
        build(self, study)

    monkeypatch.setattr(model.Model, "__init__", counted)
    springs = np.linspace(1e3, 1e5, model._REMEMBERED_MODELS + 9)
    grid = {"wave.height": np.linspace(0.5, 1.5, 5), "mooring.stiffness.heave": springs}
    study = FLOATER.replace({"mooring.stiffness": {"heave": 1.0}, "sweep": grid})
    run(EngineJob("sweep", evaluate), study, jobs=3)
    assert built == dict.fromkeys(springs, 1)


@pytest.mark.parametrize(("jobs", "most"), [(1, 1), (2, 5), (3, 17), (7, 1000)])
def test_results_are_the_same_bit_for_bit_for_any_workers_and_chunks(jobs, most):
    grid = {"wave.height": [0.01, 1.0, 3.0], "wave.period": [5.0, 6.5], "pto.stiffness": np.linspace(-9e7, 6e7, 8)}
    study = FLOATER.replace({"sweep": grid})
    table = run(EngineJob("sweep", evaluate, least=1, most=most), study, jobs=jobs).frame()
    assert {"ok", "skipped"} <= set(table.status)
    pd.testing.assert_frame_equal(table, sweep(study, jobs=1), check_exact=True)


def test_a_column_that_only_some_models_have_is_null_for_the_others(tmp_path):
    def work(cases):
        return evaluate(cases) | ({"extra": np.ones(cases.count)} if cases.changes["solver.periods"][0] == 9 else {})

    study = FLOATER.replace({"sweep": {"wave.height": [1.0, 2.0], "solver.periods": [8, 9]}})
    for output in (None, tmp_path / "a.parquet"):
        np.testing.assert_array_equal(
            run(EngineJob("sweep", work), study, output).frame().extra, [np.nan, 1, np.nan, 1]
        )


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"floater.hull.scale": [1.0, 1.1]}, r"changes the hull.*leave the file out"),
        ({"floater.hull.width": [18.0, 19.0]}, r"changes the hull.*leave the file out"),
        ({"water.depth": [np.inf, 20.0]}, r"'water.depth'.*computed for deep water.*leave hydrodynamics.file out"),
    ],
)
def test_what_a_fixed_bem_file_cannot_serve_is_refused_before_any_case_runs(grid, message):
    with pytest.raises(InputError, match=message):
        run(EngineJob("sweep", lambda cases: pytest.fail("a case ran")), FLOATER.replace({"sweep": grid}))


def test_density_against_a_fixed_file_scales_every_force_alike():
    table = sweep(
        FLOATER.replace({"sweep": {"water.density": [512.5]}, "floater.inertia.y": 2.7e7, "pto.damping": 1e7})
    )
    # The two runs differ by a factor of two in every force, which only the fit and float32 rounding can tell.
    assert 2 * table.mean_power[0] == pytest.approx(sweep(FLOATER).mean_power[0], rel=1e-4)


def test_a_table_of_cases_runs_its_rows_at_each_combination_of_other_keys(tmp_path):
    (tmp_path / "cases.csv").write_bytes(
        "wave.height;wave.period;floater.cog.z\r\n1,5;6;-0,9\r\n0,5;7,25;-0,75\r\n1;5;-0,9\r\n".encode("utf-8-sig")
    )
    table = sweep(study_file(tmp_path, '[sweep]\n"pto.damping" = [1e7, 2e7]\ncases = "cases.csv"'))
    rows = itertools.product([(1.5, 6, -0.9), (0.5, 7.25, -0.75), (1, 5, -0.9)], [1e7, 2e7])
    names = ("wave.height", "wave.period", "floater.cog.z", "pto.damping")
    singles = [FLOATER.replace(dict(zip(names, (*row, damping), strict=True))) for row, damping in rows]
    assert list(table.mean_power) == [sweep(single).mean_power[0] for single in singles]


def test_a_step_that_no_case_can_take_is_an_error_and_leaves_no_output(tmp_path):
    study = FLOATER.replace(
        {"solver.steps_per_period": 60, "sweep": {"wave.height": [1, 9], "pto.damping": [9e9, 9e10]}}
    )
    with pytest.raises(InputError, match=r"steps_per_period = 60 cannot be stable"):
        sweep(study, tmp_path / "out" / "a.parquet")
    assert not list(tmp_path.iterdir())


def test_a_step_that_some_cases_cannot_take_is_a_warning_with_a_step_that_all_can():
    study = FLOATER.replace({"solver.steps_per_period": 60, "sweep": {"pto.damping": [2e7, 9e9, 3e10]}})
    with pytest.warns(ModelWarning, match=r"In 2 of 3 cases, solver.steps_per_period = 60 cannot be stable") as said:
        assert list(sweep(study).status) == ["ok", "diverged", "diverged"]
    needed = int(str(said[0].message).partition("needs ")[2].split()[0])
    assert "diverged" not in set(sweep(study.replace({"solver.steps_per_period": needed})).status)
