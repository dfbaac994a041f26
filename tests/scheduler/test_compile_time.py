import numba
import pytest

from nlfk_fast.cli.summary import summary
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.jobs.engine_job import EngineJob
from nlfk_fast.jobs.sweep import SWEEP
from nlfk_fast.scheduler.running import run


@pytest.mark.parametrize("compiler", [numba.njit, numba.cfunc], ids=["kernel", "law"])
def test_a_summary_shows_compile_time_apart_from_its_speed(tmp_path, iswec, compiler):
    def work(cases):
        compiler("float64(float64)")(lambda x: 2 * x)
        return evaluate(cases)

    run(SWEEP, iswec, jobs=1)
    warm = run(SWEEP, iswec, tmp_path / "warm.parquet", jobs=1)
    assert warm.compile_seconds == 0 and "Compiling" not in summary(warm)
    cold = run(EngineJob("sweep", work), iswec, tmp_path / "cold.parquet", jobs=1)
    assert 0 < cold.compile_seconds < cold.seconds
    cold.seconds, cold.compile_seconds = 12.0, 10.0
    rows = {line[:15].strip(): line[15:] for line in summary(cold).splitlines()}
    assert rows["Time"] == "12 s" and rows["Compiling"].startswith("10 s") and rows["Speed"].startswith("0.5 cases")
