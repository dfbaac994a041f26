"""Laws as users write, mistype and edit them."""

import importlib
import sys

import pytest
from processes import study_file
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, sweep
from nlfk_fast.cli import app

PTO = """[[pto]]
dof = "pitch"
law = "own.py:law"
parameters = { damping = 2e7, file = 1 }
states = { pressure = 0 }
[sweep]
"pto.parameters.file" = [1, 2]
"""


def study_with(folder, code):
    study = study_file(folder, PTO)
    (folder / "own.py").write_text(code)
    return study


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("def law(now, p, s):\n  x = 1\n  return p.dampin", "line 3.*did you mean 'damping'"),
        ("def law(now, p, s):\n  return now.velocty", "line 2.*did you mean 'velocity'"),
        ("def law(now, p, s):\n  s.presure_rate = 1\n  return 0", "line 2.*did you mean 'pressure_rate'"),
        ("def law(now, p, s):\n  s.pressure = 1\n  return 0", "line 2.*only a sampled law"),
        ("def law(now, p, s):\n  return f(s)\ndef f(x):\n  return x.presure", "line 4, in f.*mean 'pressure'"),
        ("def law(now, p, s):\n  return f(p)\ndef f(x):\n  return x.dampin", "line 4, in f.*mean 'damping'"),
        ("def law(now, p, s):\n  x = 1\n  return gain * x", "line 3.*'gain' is not defined"),
        ("def law(now, p, s):\n  x = 1\n  return open('a')", "line 3.*Numba cannot compile"),
        ("def law(now, p, s):\n  x = 1\n  import math\n  return 0", "line 3.*Numba cannot compile"),
        ("def law(now, p, s):\n  if now.time > 1: return 1.0", "line 1.*must return one number"),
        ("def law(now):\n  return 0", "line 1.*three arguments"),
        ("def law(now, p, s):\n  return (", "line 2: SyntaxError"),
        ("def laws(now, p, s):\n  return 0", "has no function 'law'; did you mean 'laws'"),
        ("import nlfk_fast\nnlfk_fast.sweep(__file__.replace('own.py', 'study.toml'))", "line 2.*__main__"),
    ],
)
def test_a_slip_is_told_in_one_line_with_its_place(tmp_path, code, said):
    with pytest.raises(InputError, match=rf"own\.py.*{said}") as caught:
        sweep(study_with(tmp_path, code))
    message = str(caught.value).replace(str(tmp_path), "")
    assert len(message) < 250 and "\n" not in message


def test_check_finds_a_slip(tmp_path):
    found = nlfk_fast.check(study_with(tmp_path, "def law(now, p, s):\n  return p.dampin"))
    assert found.query("level == 'fault'").message.str.contains("did you mean 'damping'").any()


LAW = "from parts import scaled\nGAIN = 1\ndef law(now, p, s):\n  return -GAIN * scaled(p.damping) * now.velocity\n"
PARTS = "import numpy as np\nTABLE = np.array([1.0])\ndef scaled(x):\n  return x * TABLE[0]\n"


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("own.py", "-GAIN", "-2 * GAIN"),
        ("own.py", "= 1", "= 2"),
        ("parts.py", "x *", "2 * x *"),
        ("parts.py", "1.", "2."),
    ],
    ids=["law", "constant", "helper", "helper's table"],
)
def test_an_edit_is_run_and_is_another_study(tmp_path, monkeypatch, iswec, file, old, new):
    study, output = nlfk_fast.load(study_with(tmp_path, LAW)), tmp_path / "out.parquet"
    (tmp_path / "parts.py").write_text(PARTS)
    # The user's script has imported the helper too, so Python holds it as it was.
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setitem(sys.modules, "parts", None)
    del sys.modules["parts"]
    held = importlib.import_module("parts")
    before = sweep(study, output).mean_power[0]
    (tmp_path / file).write_text("# A remark changes nothing.\n" + (tmp_path / file).read_text())
    assert sweep(study, output).mean_power[0] == before
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match="overwrite"):
        sweep(study, output)
    # Runs that settle apart agree to 0.3 %.
    assert sweep(study).mean_power[0] == pytest.approx(sweep(iswec.replace({"pto.damping": 4e7})).mean_power[0], 0.003)
    assert sys.modules["parts"] is held


def test_a_notebooks_constant_is_read_afresh_for_each_run(iswec):
    cell = {"__name__": "__main__"}
    exec("GAIN = 2e7\ndef law(now, p, s):\n  return -GAIN * now.velocity", cell)
    study, found = iswec.replace({"pto.damping": 0.0, "pto.law": cell["law"]}), []
    for cell["GAIN"] in (2e7, 4e7):
        found.append(sweep(study).mean_power[0])
    expected = sweep(iswec.replace({"sweep": {"pto.damping": [2e7, 4e7]}})).mean_power
    assert found == pytest.approx(list(expected), rel=0.003)


def test_reading_plotting_and_ranking_never_import_a_law(tmp_path):
    study = study_with(tmp_path, "def law(now, p, s):\n  return -p.damping * p.file * now.velocity")
    rows, series = str(tmp_path / "rows.parquet"), str(tmp_path / "series.parquet")
    commands = [["sweep", str(study), "-o", rows], ["simulate", str(study), "-o", series]]
    assert [CliRunner().invoke(app, command).exit_code for command in commands] == [0, 0]
    (tmp_path / "own.py").write_text("open(__file__ + '.ran', 'w').close()")
    commands = [["best", rows, "-o", str(tmp_path / "best.csv")], ["plot", rows], ["plot", series]]
    assert [CliRunner().invoke(app, command).exit_code for command in commands] == [0, 0, 0]
    assert nlfk_fast.best(rows).mean_power[0] == nlfk_fast.read_result(rows).mean_power.max()
    assert not (tmp_path / "own.py.ran").exists()
