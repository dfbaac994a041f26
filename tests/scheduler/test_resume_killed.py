"""Real processes of `nlfk sweep`, stopped at one point after another on the way to a single result."""

import signal
import sys

import pytest
from processes import finish, start, study_file, wait_for

import nlfk_fast

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits"),
    pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning"),
]

GRID = """[sweep]
"wave.height" = { from = 0.5, to = 2.0, count = 20 }
"wave.period" = { from = 5.0, to = 8.0, count = 20 }
"pto.damping" = { from = 1e7, to = 6e7, count = 20 }"""

# The command itself, in small chunks. It halts at the nth call of a function, and leaves a file to say so.
HALTING = """
import dataclasses, itertools, os, pathlib, pkgutil, resource, sys, time
from nlfk_fast.cli import main
from nlfk_fast.jobs import sweep as sweeping

sweeping.SWEEP = dataclasses.replace(sweeping.SWEEP, most=500)
if limit := int(os.environ.get("LARGEST_FILE", 0)):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
if "HALT" in os.environ:
    owner, name, nth = os.environ["HALT"].split()
    owner, calls = pkgutil.resolve_name(owner), itertools.count(1)
    usual = getattr(owner, name)

    def halting(*given, **named):
        result = usual(*given, **named)
        if next(calls) == int(nth):
            pathlib.Path(os.environ["HALTED"]).touch()
            while True:
                time.sleep(0.01)
        return result

    setattr(owner, name, halting)
main()
"""


def test_the_same_command_carries_on_after_kills_an_interrupt_and_a_full_disk(tmp_path):
    study, output, halted = study_file(tmp_path, GRID), tmp_path / "out" / "result.parquet", tmp_path / "halted"
    nlfk_fast.sweep(study, tmp_path / "straight.parquet")

    def command(jobs, **environment):
        return start("-c", HALTING, "sweep", study, "-o", output, "--jobs", jobs, HALTED=halted, **environment)

    def stopped(where, how, jobs, meanwhile=lambda: None):
        halted.unlink(missing_ok=True)
        process = command(jobs, HALT=where)
        try:
            wait_for(halted.exists, process)
            meanwhile()
            process.send_signal(how)
            return finish(process)
        finally:
            process.kill()

    def saved():
        return len(list(output.parent.glob("*.parts/*.parquet")))

    def turned_away():
        assert len(nlfk_fast.read_result(output)) == 1000
        with pytest.raises(nlfk_fast.InputError, match="another run is writing"):
            nlfk_fast.sweep(study, output)

    # Between writing the third chunk and giving it its name.
    assert stopped("pyarrow.parquet write_table 3", signal.SIGKILL, 1, turned_away)[0] == -signal.SIGKILL
    assert saved() == 2

    status, _, err = stopped("nlfk_fast.results.parts:Parts save 2", signal.SIGINT, 2)
    assert (status, saved()) == (130, 4)
    assert "1,000 of 8,000 cases are already done" in err and "Traceback" not in err

    # No file may grow past a size that a chunk fits in, but the result does not.
    status, _, err = finish(command(3, LARGEST_FILE=200_000))
    assert status == 1 and "same command" in err and "Traceback" not in err
    assert len(nlfk_fast.read_result(output)) == 8000

    # With the rows of the result written, but not its footer.
    stopped("pyarrow.parquet:ParquetWriter write_table 1", signal.SIGKILL, 1)
    assert not output.exists()

    # With the result in place, and the chunks not yet cleared away.
    stopped("pathlib:Path replace 1", signal.SIGKILL, 2)
    assert saved() and output.read_bytes() == (tmp_path / "straight.parquet").read_bytes()

    nlfk_fast.sweep(study, output)
    assert list(output.parent.iterdir()) == [output]
    assert output.read_bytes() == (tmp_path / "straight.parquet").read_bytes()
