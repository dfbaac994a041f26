"""What `nlfk sweep` and `nlfk simulate` write, say and refuse."""

import shlex
from types import SimpleNamespace

import pandas as pd
import pytest
from processes import finish, start, study_file
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, console, read_result
from nlfk_fast.cli import app
from nlfk_fast.scheduler import running, tasks

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

GRID = '[sweep]\n"wave.height" = [0.5, 1.0, 9.0]\n"pto.damping" = [1e6, 2e7]'


def nlfk(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_sweep_ends_with_its_summary_and_warns_of_each_flag_once(tmp_path):
    study, output = study_file(tmp_path, GRID), tmp_path / "results" / "a.parquet"
    status, out, err = finish(start("-m", "nlfk_fast", "sweep", study, "-o", output))
    assert status == 0, err
    table = pd.read_parquet(output)
    pd.testing.assert_frame_equal(table, nlfk_fast.sweep(study), check_exact=True)
    best = table.loc[table.mean_power.idxmax()]
    assert f"number {best.case}: mean_power = {best.mean_power:,.0f} W" in out
    for words in ("6: 4 ok, 2 skipped", "wave_height = 1 m", "cases a second", "real-time factor", "fit", str(output)):
        assert words in out
    assert err.count("2 of 6 cases are flagged too_steep") == 1


def test_a_device_with_no_pto_has_no_best_case(tmp_path):
    study = study_file(tmp_path)
    study.write_text("pto = []\n" + study.read_text())
    out = nlfk("sweep", study, "-o", tmp_path / "a.parquet", "--jobs", 1)
    assert "1 ok" in out and "Best case" not in out


def test_a_log_gets_a_line_of_progress_now_and_then(monkeypatch, capsys):
    clock = iter([0, 20, 40, 60, 80])
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    with console.progress_bar("Sweeping", 1400, True, done=1000) as advance:
        for count in (50, 50, 100, 200):
            advance(count)
    # After the first piece, 50 cases took 20 s, and 300 remain.
    assert capsys.readouterr().err == "Sweeping: 1,100 of 1,400, about 0:02:00 left\n"


def test_an_example_suggests_a_command_that_a_shell_can_run(tmp_path):
    folder = tmp_path / "my studies"
    out = nlfk("example", "bottom_flap", folder)
    assert shlex.split(out.partition("Try: ")[2])[:3] == ["nlfk", "optimise", str(folder / "bottom_flap.toml")]
    assert "extra bem" in out and "extra bem" not in nlfk("example", "sphere", folder)


@pytest.mark.parametrize("name", ["a.parquet", "a.csv"])
def test_a_second_run_says_that_it_is_finished_and_touches_nothing(tmp_path, name, monkeypatch):
    study, output = study_file(tmp_path / "study", GRID), tmp_path / name
    monkeypatch.setattr(running.Report, "frame", lambda self: pytest.fail("the command loaded the whole table"))
    nlfk("sweep", study, "-o", output)
    written = output.stat().st_mtime_ns
    assert "already holds the finished result" in nlfk("sweep", study, "-o", output, "--jobs", 1)
    assert output.stat().st_mtime_ns == written
    assert "4 ok" in nlfk("sweep", study, "-o", output, "--overwrite")


@pytest.mark.parametrize("command", ["sweep", "simulate"])
@pytest.mark.parametrize("name", ["thesis.parquet", "thesis.csv"])
def test_a_foreign_file_is_replaced_only_on_request_and_an_empty_one_freely(tmp_path, command, name):
    study, output = study_file(tmp_path), tmp_path / name
    output.write_text("years of work")
    with pytest.raises(InputError, match="--overwrite"):
        nlfk(command, study, "-o", output)
    assert output.read_text() == "years of work"
    nlfk(command, study, "-o", output, "--overwrite")
    output.write_text("")
    nlfk(command, study, "-o", output)
    assert read_result(output).attrs["kind"] == command


@pytest.mark.parametrize(
    ("name", "message"), [("study.toml/a.parquet", "cannot be written"), (".", "not a plain file")]
)
def test_an_output_that_cannot_be_written_is_refused_before_any_work(tmp_path, name, message, monkeypatch):
    monkeypatch.setattr(tasks.Task, "__call__", lambda *given: pytest.fail("a case ran"))
    with pytest.raises(InputError, match=message):
        nlfk("sweep", study_file(tmp_path), "-o", tmp_path / name)


@pytest.mark.parametrize("command", ["sweep", "simulate"])
def test_a_failed_run_leaves_the_old_result_and_nothing_else(tmp_path, command):
    output = tmp_path / "out" / "a.parquet"
    nlfk(command, study_file(tmp_path), "-o", output)
    before = output.read_bytes()
    with pytest.raises(InputError, match="cannot be stable"):
        stiff = '[solver]\nsteps_per_period = 20\n[[pto]]\ndof = "pitch"\ndamping = 1e11'
        nlfk(command, study_file(tmp_path, stiff), "-o", output, "--overwrite")
    assert output.read_bytes() == before and list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("ending", ["parquet", "csv"])
def test_simulating_an_edited_study_keeps_the_earlier_series_and_says_so(tmp_path, ending):
    output = tmp_path / f"run.{ending}"
    nlfk("simulate", study_file(tmp_path), "-o", output)
    assert "already holds" in nlfk("simulate", study_file(tmp_path, GRID), "-o", output)
    edited = study_file(tmp_path, "[wave]\nheight = 1.0")
    assert f"kept as run.previous.{ending}" in nlfk("simulate", edited, "-o", output)
    pd.testing.assert_frame_equal(read_result(output), nlfk_fast.simulate(edited), check_exact=True)
    assert read_result(tmp_path / f"run.previous.{ending}").attrs["study"]["wave"]["height"] == 2.0


def test_a_time_series_does_not_replace_a_sweep(tmp_path):
    nlfk("sweep", study_file(tmp_path), "-o", tmp_path / "a.parquet")
    with pytest.raises(InputError, match=r"result of nlfk sweep.*--overwrite"):
        nlfk("simulate", study_file(tmp_path), "-o", tmp_path / "a.parquet")
