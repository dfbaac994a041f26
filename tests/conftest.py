import errno
import os
from pathlib import Path

import pytest

import nlfk_fast

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def public():
    """Other people's data, which is not ours to ship. CI must have it; elsewhere its tests skip."""
    folder = Path(os.environ.get("NLFK_PUBLIC_DATA", ROOT.parent / "shared" / "public"))
    if not folder.is_dir():
        if os.environ.get("CI") and folder.parent.is_dir():
            pytest.fail(f"{folder} is missing")
        pytest.skip("the public reference data is absent")
    return folder


@pytest.fixture(params=[524, errno.ENOLCK, errno.ENOSYS], ids=["Cray DVS", "NFS", "Lustre"])
def no_locks(request, monkeypatch):
    """A file system on which flock fails, in each of the ways that those of clusters do."""

    def flock(*given):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


@pytest.fixture(scope="session")
def sweeps():
    return ROOT / "sweeps"


@pytest.fixture(scope="session")
def iswec(sweeps):
    return nlfk_fast.load(sweeps / "iswec_like.toml")


@pytest.fixture(scope="session")
def sphere(sweeps):
    return nlfk_fast.load(sweeps / "sphere.toml")
