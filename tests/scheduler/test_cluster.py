"""A real Dask scheduler with two worker processes, on this machine's loopback address alone."""

import dataclasses
import os
import socket

import pandas as pd
import pytest
from processes import study_file

import nlfk_fast
from nlfk_fast import InputError, sweep
from nlfk_fast.cache import cache_root
from nlfk_fast.jobs.sweep import SWEEP
from nlfk_fast.results.parts import Parts
from nlfk_fast.scheduler import cluster
from nlfk_fast.scheduler.running import run

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

GRID = """[sweep]
"wave.height" = { from = 0.5, to = 2.0, count = 20 }
"wave.period" = { from = 5.0, to = 8.0, count = 20 }
"pto.damping" = { from = 1e7, to = 6e7, count = 10 }
"floater.cog.z" = [-0.75, -0.9]"""

# Workers see no Capytaine, and share only compiled code with this process, to keep the tests quick.
BARE = """
import importlib.metadata, sys

sys.modules["capytaine"] = None
importlib.metadata.version = lambda name: importlib.metadata.distribution(name.replace("capytaine", "absent")).version
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    (folder / "cache").mkdir()
    (cache_root() / "kernels").mkdir(exist_ok=True)
    (folder / "cache" / "kernels").symlink_to(cache_root() / "kernels")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
            env={"NLFK_CACHE_DIR": str(folder / "cache")},
            preload=[BARE],
        ) as workers,
        distributed.Client(workers, set_as_default=False) as connected,
    ):
        yield connected


def same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_workers_need_none_of_the_senders_files(client, tmp_path, monkeypatch):
    study = study_file(tmp_path / "study", '[sweep]\ncases = "cases.csv"')
    (study.parent / "other.nc").write_bytes((study.parent / "iswec_like.nc").read_bytes())
    (study.parent / "cases.csv").write_text(
        "hydrodynamics.file,wave.height\nother.nc,1\niswec_like.nc,2\nother.nc,1.5\n"
    )
    local, packed = sweep(study), cluster.packed

    def packed_and_gone(task):
        payload = packed(task)
        study.parent.rename(tmp_path / "gone")
        return payload

    monkeypatch.setattr(cluster, "packed", packed_and_gone)
    same(sweep(study, client=client.scheduler.address), local)
    assert list(local.hydrodynamics_file) == ["other.nc", "iswec_like.nc", "other.nc"]


def test_workers_need_no_capytaine(client, sweeps):
    pytest.importorskip("capytaine")
    study = nlfk_fast.load(sweeps / "sphere.toml").replace(
        {"hydrodynamics.file": None, "sweep": {"wave.period": [5.0, 6.0, 7.0]}}
    )
    local = sweep(study)
    same(sweep(study, client=client), local)


def test_an_optimisation_gives_the_local_table(client, tmp_path):
    text = '[sweep]\n"wave.height" = [0.5, 1.0]\n[optimise]\nvary = { "pto.damping" = [1e6, 1e8] }'
    study = study_file(tmp_path, text)
    local = nlfk_fast.optimise(study)
    same(nlfk_fast.optimise(study, client=client), local)


def test_workers_need_no_file_of_a_law_nor_its_helpers(client, tmp_path):
    (tmp_path / "gains.py").write_text("import numpy as np\nTABLE = np.array([2e7, 3e7])\ndef at(i): return TABLE[i]")
    (tmp_path / "own.py").write_text("import gains\ndef law(now, p, s): return -p.gain * gains.at(1) * now.velocity")
    text = '[[pto]]\ndof = "pitch"\nlaw = "own.py:law"\nparameters = { gain = 1 }'
    study, damping = nlfk_fast.load(study_file(tmp_path, text + '\n[sweep]\n"pto.parameters.gain" = [1, 2]')), 3e7
    local = sweep(study)
    same(sweep(study, client=client), local)
    closure = study.replace({"pto.law": lambda now, p, s: -p.gain * damping * now.velocity})
    assert list(sweep(closure, client=client).mean_power) == pytest.approx(list(local.mean_power), rel=1e-9)


def test_a_fault_in_the_study_comes_back_as_its_message(client, tmp_path):
    with pytest.raises(InputError, match=r"with floater\.mass = 9000000"):
        sweep(study_file(tmp_path, '[sweep]\n"floater.mass" = [1.1e6, 9e6]'), client=client)


def test_workers_of_another_version_are_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "engine_digest", lambda: "a later release")
    with pytest.raises(InputError, match="another version of nlfk_fast"):
        sweep(study_file(tmp_path), client=client)


def test_a_worker_killed_in_mid_run_changes_nothing(client, tmp_path, monkeypatch):
    study, save = study_file(tmp_path, GRID), Parts.save
    sweep(study, tmp_path / "local.parquet")
    before = client.run(os.getpid)

    def save_and_kill(parts, *chunk):
        save(parts, *chunk)
        if len(parts.schemas) == 3:
            os.kill(min(before.values()), 9)

    monkeypatch.setattr(Parts, "save", save_and_kill)
    run(dataclasses.replace(SWEEP, most=200), study, tmp_path / "cluster.parquet", client=client)
    assert (tmp_path / "cluster.parquet").read_bytes() == (tmp_path / "local.parquet").read_bytes()
    client.wait_for_workers(2, timeout=120)
    assert min(before.values()) not in client.run(os.getpid).values()
    assert not any(client.run(lambda dask_worker: [name for name in dask_worker.plugins if "nlfk" in name]).values())


def test_an_absent_scheduler_is_a_plain_message_and_leaves_no_output(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(study_file(tmp_path), tmp_path / "out" / "a.parquet", client=f"127.0.0.1:{deaf.getsockname()[1]}")
    assert not (tmp_path / "out").exists()
