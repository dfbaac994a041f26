"""A user's first hour, which calls on every dependency. `make test-oldest` and `make test-plain` run it too."""

import sys

import numpy as np
import pandas as pd
import pytest
from processes import finish, start

import nlfk_fast
from nlfk_fast import cli
from nlfk_fast.cache import cache_root

pytestmark = pytest.mark.filterwarnings(
    "ignore::nlfk_fast.ModelWarning", "error::FutureWarning:nlfk_fast", "error::DeprecationWarning:nlfk_fast"
)


def test_the_quick_start(tmp_path, monkeypatch, capsys):
    # Compiled code is shared with other tests. The radiation fit is made afresh, and read back by a second process.
    (kernels := cache_root() / "kernels").mkdir(exist_ok=True)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "kernels").symlink_to(kernels)
    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)

    def nlfk(*arguments):
        cli.app(list(arguments), standalone_mode=False)
        return capsys.readouterr().out

    assert "--overwrite" in nlfk("sweep", "--help")
    nlfk("example", "iswec_like", ".")
    pd.DataFrame({"wave.period": [6.0, 7.0]}).to_excel("cases.xlsx", index=False)
    (tmp_path / "study.toml").write_text(
        'extends = "iswec_like.toml"\n[sweep]\ncases = "cases.xlsx"\n"pto.damping" = [1e6, 2e7]'
    )
    assert "Nothing serious" in nlfk("check", "study.toml")
    nlfk("sweep", "study.toml", "-o", "first.parquet")

    # A name that the code page of redirected output lacks, and that Arrow could take for a URI.
    name = "Łeba.parquet" if sys.platform == "win32" else "map-09:46-Łeba.parquet"
    status, out, err = finish(start("-m", "nlfk_fast", "sweep", "study.toml", "-o", name, PYTHONIOENCODING="cp1252"))
    assert status == 0 and "\\u0141" in out, err
    rows = nlfk_fast.read_result(name)
    pd.testing.assert_frame_equal(rows, nlfk_fast.read_result("first.parquet"))
    assert rows.mean_power[1] == pytest.approx(336.9e3, rel=0.01)  # By harmonic balance, for the study's own case.

    nlfk("best", name, "-o", "best.csv")
    assert list(nlfk_fast.read_result("best.csv").mean_power) == list(rows.groupby("wave_period").mean_power.max())
    nlfk("plot", "best.csv")
    assert (tmp_path / "best.png").read_bytes().startswith(b"\x89PNG")


def test_the_extra_cluster(iswec):
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "dashboard_address": None}
    place["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, protocol="tcp", set_as_default=False, **place) as client:
        pd.testing.assert_frame_equal(nlfk_fast.sweep(iswec, client=client), nlfk_fast.sweep(iswec))


def test_the_extra_bem(sphere):
    pytest.importorskip("capytaine")
    from nlfk_fast.bem.compute import solve_panels
    from nlfk_fast.bem.panels import panel_device

    panels = panel_device([sphere.body[0].hull.shape(np.inf)[0]], np.inf, 0.4)
    found = solve_panels(panels, np.zeros((1, 3)), np.eye(6)[:, [2]], gravity=9.81, depth=np.inf, heading=0, omega=[1])
    # At infinite frequency a hemisphere's added mass in heave is half of what it displaces. The panels are coarse.
    assert found.added_mass_infinite[0, 0] == pytest.approx(np.pi * 5**3 / 3, rel=0.02)
