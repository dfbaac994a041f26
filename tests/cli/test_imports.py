"""A warm run of one case is nearly all imports, so it makes none that it does not need."""

import pytest
from processes import SWEEPS, finish, start

SLOW = {"pandas", "xarray", "matplotlib", "rich", "joblib", "h5py", "h5netcdf", "capytaine", "numba.np.arraymath"}
SLOW |= {f"scipy.{name}" for name in ("interpolate", "linalg", "optimize", "sparse", "spatial", "special")}
SCRIPT = """
import sys
from nlfk_fast.cli import app
for command, output in zip(sys.argv[2::2], sys.argv[3::2]):
    app([command, sys.argv[1], "-o", output, "--overwrite"], standalone_mode=False)
print(*sys.modules)
"""


@pytest.mark.parametrize("command", ["simulate", "sweep"])
def test_a_warm_case_imports_no_slow_library(tmp_path, command):
    given = "-c", SCRIPT, SWEEPS / "iswec_like.toml", command, tmp_path / "a.parquet", command, tmp_path / "a.csv"
    for _ in range(2):  # The first run may have to fill the caches.
        status, out, err = finish(start(*given))
        assert status == 0, err
        if not (slow := SLOW.intersection(out.splitlines()[-1].split())):
            break
    assert not slow
