"""A stopped run carries on to the same table, and no result is mixed with or replaced by another."""

import dataclasses
import errno
import shutil

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import study_file

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, read_result, sweep
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.jobs.engine_job import EngineJob
from nlfk_fast.results import origin, parts
from nlfk_fast.scheduler.running import run

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

# The last key shapes the model, so the cases do not run in the order of their numbers.
GRID = """[sweep]
"wave.height" = [0.5, 1.0, 9.0]
"pto.damping" = { from = 1e7, to = 6e7, count = 10 }
"floater.cog.z" = [-0.75, -0.9]"""
COUNT = 60


def stopping(after, most=7, error=KeyboardInterrupt):
    """A sweep in small chunks that is interrupted after some, and a list of the chunks' sizes."""
    sizes = []

    def work(cases):
        if len(sizes) >= after:
            raise error
        sizes.append(cases.count)
        return evaluate(cases)

    return EngineJob("sweep", work, least=1, most=most), sizes


def interrupted(study, output, after=3, **options):
    with pytest.raises(KeyboardInterrupt):
        run(stopping(after)[0], study, output, jobs=1, **options)


def same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.fixture
def study(tmp_path):
    return study_file(tmp_path / "study", GRID)


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out" / "result.parquet"


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    stops=st.lists(st.tuples(st.integers(0, 3), st.integers(1, 9), st.integers(1, 3)), min_size=1, max_size=3),
    block=st.sampled_from([7, 32, 1000]),
)
def test_any_history_of_stops_chunks_and_workers_ends_in_the_same_bytes(tmp_path_factory, stops, block):
    folder = tmp_path_factory.mktemp("history")
    study = nlfk_fast.load(study_file(tmp_path_factory.getbasetemp() / "history-study", GRID))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "BLOCK", block)
        same(sweep(study, folder / "straight.parquet", jobs=1), sweep(study))
        for after, most, jobs in stops:
            try:
                run(stopping(after, most)[0], study, folder / "stopped.parquet", jobs=jobs)
            except KeyboardInterrupt:
                assert not (folder / "stopped.parquet").exists()
        sweep(study, folder / "stopped.parquet", jobs=2)
    assert (folder / "stopped.parquet").read_bytes() == (folder / "straight.parquet").read_bytes()
    assert sorted(path.name for path in folder.iterdir()) == ["stopped.parquet", "straight.parquet"]


def test_finished_chunks_can_be_read_and_are_not_run_again(study, output):
    interrupted(study, output)
    whole, so_far = sweep(study), read_result(output)
    same(so_far, whole.loc[so_far.case].reset_index(drop=True))
    assert (len(so_far), so_far.attrs["unfinished"]) == (21, COUNT - 21)
    same(pd.read_parquet(f"{output}.parts").sort_values("case", ignore_index=True), so_far)
    job, sizes = stopping(after=99)
    same(run(job, study, output).frame(), whole)
    assert sum(sizes) == COUNT - 21


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-40], lambda data: data[:40] + bytes(40) + data[80:]]
)
def test_a_chunk_damaged_by_a_power_cut_is_run_again(study, output, damage):
    interrupted(study, output)
    part = sorted(output.parent.glob("*.parts/*.parquet"))[1]
    part.write_bytes(damage(part.read_bytes()))
    job, sizes = stopping(after=99)
    same(run(job, study, output).frame(), sweep(study))
    assert sum(sizes) == COUNT - 14


def test_a_moved_folder_is_the_same_study(study, output, tmp_path):
    interrupted(study, output)
    moved = shutil.move(study.parent, tmp_path / "elsewhere") / study.name
    assert run(stopping(99)[0], moved, output).cases_run == COUNT - 21
    assert run(stopping(0)[0], shutil.move(moved.parent, study.parent) / study.name, output).output.finished


def test_unfinished_work_is_never_mixed_with_another_study_or_engine(study, output, monkeypatch):
    interrupted(study, output)
    changed = nlfk_fast.load(study).replace({"wave.period": 7.0})
    with pytest.raises(InputError, match=r"unfinished work of a different study.*--overwrite"):
        sweep(changed, output)
    with monkeypatch.context() as patch:
        patch.setattr(origin, "engine_digest", lambda: "a later release")
        with pytest.raises(InputError, match=r"another version of the engine.*--overwrite"):
            sweep(study, output)
    assert len(read_result(output)) == 21
    same(sweep(changed, output, overwrite=True), sweep(changed))


def test_a_finished_result_stays_until_its_replacement_is_whole(study, output):
    sweep(study, output)
    before, changed = output.read_bytes(), nlfk_fast.load(study).replace({"wave.period": 7.0})
    with pytest.raises(InputError, match=r"a different study.*--overwrite"):
        sweep(changed, output)
    interrupted(changed, output, overwrite=True)
    assert output.read_bytes() == before
    report = run(stopping(99)[0], changed, output, overwrite=True)
    assert report.cases_run == COUNT - 21
    same(report.frame(), sweep(changed))


def test_a_finished_result_of_another_engine_is_kept_with_a_warning(study, output, monkeypatch):
    sweep(study, output)
    monkeypatch.setattr(origin, "engine_digest", lambda: "a later release")
    with pytest.warns(ModelWarning, match="another version of the engine"):
        assert run(stopping(0)[0], study, output).output.finished


def test_an_edited_input_file_makes_another_study(tmp_path, output):
    study, table = study_file(tmp_path, '[sweep]\ncases = "cases.csv"'), tmp_path / "cases.csv"
    table.write_text("wave.height\n1.0\n")
    assert {name.rpartition("/")[2] for name in sweep(study, output).attrs["input_files"]} == {
        "cases.csv",
        "iswec_like.nc",
    }
    table.write_text("wave.height\n1.5\n")
    with pytest.raises(InputError, match=r"cases\.csv has since changed"):
        sweep(study, output)
    with pytest.raises(InputError, match="one of the study's input files"):
        sweep(study, table, overwrite=True)


def test_a_file_that_changes_during_the_run_stops_it(study, output):
    data, job = study.parent / "iswec_like.nc", stopping(99)[0]

    def work(cases):
        columns = job.work(cases)
        data.write_bytes(data.read_bytes() + b"\0")
        return columns

    with pytest.raises(InputError, match=r"iswec_like\.nc changed during the run"):
        run(dataclasses.replace(job, work=work), study, output, jobs=1)
    assert not output.parent.exists()


def test_a_second_run_at_one_output_is_turned_away(study, output):
    def work(cases):
        with pytest.raises(InputError, match="another run is writing"):
            sweep(study, output, overwrite=True)
        return evaluate(cases)

    same(run(EngineJob("sweep", work), study, output, jobs=1).frame(), sweep(study))


def test_a_full_disk_is_a_plain_message(study, output):
    with pytest.raises(InputError, match=r"No space left.*same command"):
        run(stopping(2, error=OSError(errno.ENOSPC, "No space left on device"))[0], study, output, jobs=1)
    assert len(read_result(output)) == 14


def test_a_study_that_failed_midway_can_be_mended_and_run(tmp_path, output):
    job = stopping(1, most=1, error=InputError("a fault that only running shows"))[0]
    with pytest.raises(InputError, match="only running shows"):
        run(job, study_file(tmp_path, '[sweep]\n"floater.mass" = [1.1e6, 1.3e6]'), output, jobs=1)
    assert len(read_result(output)) == 1
    assert len(sweep(study_file(tmp_path, '[sweep]\n"floater.mass" = [1.1e6, 1.2e6]'), output)) == 2


def test_a_job_may_take_all_its_cases_at_once(study, output):
    job, sizes = stopping(99)
    same(run(dataclasses.replace(job, whole=True), study, output, jobs=2).frame(), sweep(study))
    assert sizes == [COUNT]


def test_an_optimisation_carries_on_to_the_same_table(tmp_path, output):
    from nlfk_fast.jobs.optimise import job_of

    text = '[sweep]\n"wave.height" = [0.5, 1.0, 1.5]\n[optimise]\nvary = { "pto.damping" = [1e6, 1e8] }'
    study = nlfk_fast.load(study_file(tmp_path, text))
    job, chunks = job_of(study, 1), iter([True])

    def once(cases):
        if not next(chunks, False):
            raise KeyboardInterrupt
        return job.work(cases)

    with pytest.raises(KeyboardInterrupt):
        run(dataclasses.replace(job, work=once, least=1, most=1), study, output, jobs=1)
    report = run(job, study, output)
    assert report.cases_run == 2
    same(report.frame(), nlfk_fast.optimise(study))
