import pytest

import nlfk_fast


@pytest.fixture(scope="session")
def iswec(sweeps):
    return nlfk_fast.load(sweeps / "iswec_like.toml")


@pytest.fixture(scope="session")
def sphere(sweeps):
    return nlfk_fast.load(sweeps / "sphere.toml")
