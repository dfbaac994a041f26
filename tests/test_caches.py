"""The caches of machine code and of arrays, through cold starts, damage, upgrades and nowhere to write."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from processes import finish, start, wait_for

import nlfk_fast
from nlfk_fast import cache
from nlfk_fast._kernels import compiling

BUOYANCY = """
import nlfk_fast
hull = dict(kind="prism", width=2, start=(-1, 1), outline=[dict(to=point) for point in [(-1, -1), (1, -1), (1, 1)]])
study = nlfk_fast.Study(body=[dict(name="box", mass=4100, cog=(0, 0, 0), dofs=["heave"], hull=hull)])
print(nlfk_fast.__file__, nlfk_fast.pressure_load(study, [0] * 6, 0.0)[2], sep="\\n")
"""


def compiled(process, install):
    """Whether a process had to compile, once it has given Archimedes' answer from the right install."""
    status, out, err = finish(process)
    assert status == 0, err
    source, force = out.splitlines()
    assert Path(source).is_relative_to(install)
    assert float(force) == pytest.approx(1025 * 9.81 * 4, rel=1e-9)  # The rule is exact on straight sides.
    return "Compiling" in err


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_machine_code_survives_no_home_two_cold_starts_damage_and_an_upgrade(tmp_path):
    install, temporary, file = tmp_path / "install", tmp_path / "temporary", tmp_path / "file"
    shutil.copytree(
        Path(nlfk_fast.__file__).parent, install / "nlfk_fast", ignore=shutil.ignore_patterns("__pycache__")
    )
    temporary.mkdir()
    file.touch()
    before = listing(install)

    def launch():
        # Permissions do not bind root, but nobody can make a folder inside a file.
        nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NLFK_CACHE_DIR"), file / "home")
        return start("-B", "-c", BUOYANCY, cwd=install, PYTHONPATH=install, TMPDIR=temporary, **nowhere)

    assert any([compiled(process, install) for process in (launch(), launch())])
    assert not compiled(launch(), install)
    assert listing(install) == before
    (entry,) = (path for path in temporary.rglob("*") if path.is_file())

    entry.write_bytes(entry.read_bytes()[:-1000])
    assert compiled(launch(), install)

    # The edit is to a file that the kernel only calls into, which Numba's own cache would miss.
    with (install / "nlfk_fast" / "_kernels" / "elementary.py").open("a") as source:
        source.write("# A later release.\n")
    assert compiled(launch(), install)
    assert len(list(entry.parent.iterdir())) == 2


def doubled(x):
    return 2 * x


def test_a_kernel_is_compiled_again_only_if_its_entry_is_damaged_or_cannot_be_kept(tmp_path, monkeypatch):
    compilations = []
    monkeypatch.setattr(compiling.hooks, "announce", lambda: compilations.append(1))
    monkeypatch.setattr(compiling.hooks, "folder", lambda: tmp_path)

    def compiles():
        compilations.clear()
        assert compiling.kernel(doubled)(21) == 42
        return bool(compilations)

    assert compiles() and not compiles()
    (entry,) = tmp_path.rglob("*.bin")
    for damage in (lambda data: b"", lambda data: data[:-9], lambda data: data[:900] + b"damage" + data[906:]):
        entry.write_bytes(damage(entry.read_bytes()))
        assert compiles() and not compiles()
    for nowhere in (None, entry / "folder"):
        monkeypatch.setattr(compiling.hooks, "folder", lambda folder=nowhere: folder)
        assert compiles() and compiles()


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Fetches an entry, and tells whether it had to be computed."""
    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path))

    def computed(key="key"):
        calls = []
        arrays = cache.cached("test", key, lambda: calls.append(1) or {"values": np.arange(1000.0)})
        np.testing.assert_array_equal(arrays["values"], np.arange(1000.0))
        return bool(calls)

    return computed


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:4000], lambda data: data[:4000] + b"damage" + data[4006:]]
)
def test_damaged_arrays_are_computed_again(fetch, tmp_path, damage):
    assert fetch() and not fetch()
    entry = tmp_path / "test" / "key.npz"
    entry.write_bytes(damage(entry.read_bytes()))
    assert fetch() and not fetch()


def test_arrays_are_computed_when_nothing_can_be_written(fetch, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NLFK_CACHE_DIR", nowhere := str(tmp_path / "file" / "home"))
    monkeypatch.setattr(cache.platformdirs, "user_cache_dir", lambda *given, **named: nowhere)
    monkeypatch.setattr(tempfile, "tempdir", nowhere)
    assert fetch() and fetch()


def test_an_entry_holds_its_own_arrays_alone(fetch, tmp_path):
    fetch()
    with np.load(tmp_path / "test" / "key.npz") as stored:
        assert list(stored) == ["values"]


def test_arrays_are_kept_without_file_locks(fetch, tmp_path, no_locks):
    (tmp_path / "test").mkdir()
    (tmp_path / "test" / "key.lock").write_text("1\nanother-node\n")  # As filelock marks it, where flock is absent.
    assert fetch() and not fetch()


def test_no_key_depends_on_line_ends(monkeypatch):
    plain, read = cache.source_digest("bem/*.py"), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path).replace(b"\n", b"\r\n"))
    assert cache.source_digest("bem/*.py") == plain != cache.source_digest("waves/*.py")


def test_capytaine_needs_no_home(tmp_path):
    pytest.importorskip("capytaine")
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "CAPYTAINE_CACHE_DIR"), tmp_path / "file" / "home")
    script = "import os, nlfk_fast.bem.compute as c; c._capytaine(); print(os.environ['CAPYTAINE_CACHE_DIR'])"
    status, out, err = finish(start("-c", script, NLFK_CACHE_DIR=tmp_path, **nowhere))
    assert (status, out.strip()) == (0, str(tmp_path / "file" / "home")), err


def test_the_green_functions_table_is_capytaines_own_and_is_mended_if_cut_short(tmp_path, monkeypatch):
    capytaine = pytest.importorskip("capytaine")
    from nlfk_fast.bem import capytaine_solver

    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path))
    small = {"tabulation_nr": 30, "tabulation_nz": 12, "tabulation_cache_dir": None}
    monkeypatch.setattr(capytaine_solver, "_tabulation", capytaine_solver._tabulation.__wrapped__)
    for _ in range(2):
        found = capytaine_solver._Green(**small).tabulated_integrals
        np.testing.assert_array_equal(found, capytaine.Delhommeau(**small).tabulated_integrals)
        (entry,) = tmp_path.rglob("*.npz")
        assert entry.stat().st_size > found.nbytes
        os.truncate(entry, 1000)


def test_an_upgrade_of_capytaine_or_of_the_method_solves_again(tmp_path, monkeypatch, sweeps):
    from nlfk_fast.bem import compute
    from nlfk_fast.model.model import Model

    def key():
        def stop(kind, key, solve):
            raise LookupError(key)

        monkeypatch.setattr(compute, "cached", stop)
        with pytest.raises(LookupError) as stopped:
            Model(nlfk_fast.load(sweeps / "sphere.toml").replace({"hydrodynamics.file": None}))
        return str(stopped.value)

    monkeypatch.setattr(compute, "_capytaine_version", lambda: "3.0")
    keys = [key(), key()]
    monkeypatch.setattr(compute, "_capytaine_version", lambda: "3.1")
    keys.append(key())
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == "panels.py"))
    assert keys[0] == keys[1] and len({*keys, key()}) == 3


SLOW = """
import pathlib, sys, time, numpy
from nlfk_fast.cache import cached

folder, name = pathlib.Path(sys.argv[1]), sys.argv[2]

def compute():
    (folder / f"{name} computes").touch()
    while not (folder / "go").exists():
        time.sleep(0.01)
    return {"by": numpy.array(name)}

(folder / f"{name} asks").touch()
print(cached("test", "key", compute)["by"])
"""


@pytest.mark.parametrize("killed", [False, True])
def test_of_two_cold_processes_one_computes_and_the_other_takes_over_if_it_dies(tmp_path, killed):
    processes = []
    try:
        for name, stage in (("first", "computes"), ("second", "asks")):
            processes.append(start("-c", SLOW, tmp_path, name, NLFK_CACHE_DIR=tmp_path))
            wait_for((tmp_path / f"{name} {stage}").exists, processes[-1])
        if killed:
            processes[0].kill()
    finally:
        (tmp_path / "go").touch()
    outs = [finish(process)[1].strip() for process in processes]
    assert outs == (["", "second"] if killed else ["first", "first"])
