"""How many times faster this checkout is than release 0.1.0. The two take turns, and each row is a ratio of medians.

Usage: python benchmarks/against_release.py [--release FOLDER] [--turns N] [NAME]...

FOLDER holds the release's source. Without it, the release is taken from git. Both run the studies in the
release's `sweeps/`, with caches and bytecode of their own in a temporary folder. It needs Linux or macOS. The peak
memory of a row is taken in a new process, since that of a process that has compiled is the compiler's.
For AVX2 on a machine with AVX-512, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES to the empty string.
"""

import argparse
import contextlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

RELEASE = "fcc5f26"
CHECKOUT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Row:
    """A ready study with some keys changed, and how it is run."""

    what: str
    target: float
    study: str
    changes: dict[str, Any] = field(default_factory=dict)
    how: str = "warm"
    """In a process that has run it before; as a "command", with caches filled or "cold"; or for its "sizes"."""
    job: str = "sweep"
    jobs: int | None = 1
    turns: int = 5
    output: str = "result.parquet"


def span(start: float, end: float, count: int) -> dict[str, float]:
    return {"from": start, "to": end, "count": count}


def random_sea(swept: dict[str, Any], **keys: Any) -> dict[str, Any]:
    return {"wave": {"kind": "jonswap", "significant_height": 2.0, "peak_period": 8.0, **keys}, "sweep": swept}


WAVES = {"wave.height": span(0.25, 2.25, 5), "wave.period": span(5, 8, 10)}
ISWEC = {"sweep": WAVES | {"pto.stiffness": span(-3e7, 3e7, 20), "pto.damping": span(1e7, 6e7, 16)}}
SPHERE = {"sweep": WAVES | {"pto.stiffness": span(-2e5, 2e5, 20), "pto.damping": span(5e4, 1e6, 32)}}
PAPER = {"solver": {"periods": 50, "steps_per_period": 75, "method": "rk2"}}
DAMPERS = {"pto.damping": span(1e7, 6e7, 64)}
SEAS = {"wave.significant_height": span(0.5, 2.5, 8), "wave.peak_period": span(6, 11, 8)}
SPREAD = random_sea({"pto.damping": span(5e4, 1e6, 64)}, spreading=10)
"""For the sphere, whose BEM data can be turned to any heading."""
SIX_DOFS = {
    "buoy.dofs": ["surge", "sway", "heave", "roll", "pitch", "yaw"],
    "mooring.stiffness": {"surge": 5e4, "sway": 5e4, "yaw": 1e6},
    "mooring.damping": {"surge": 1e5, "sway": 1e5, "roll": 1e6, "pitch": 1e6, "yaw": 1e6},
    "wave.heading": 0.5,
    "sweep": {"wave.height": [0.5, 1.0], "wave.period": span(6, 9, 8), "pto.damping": span(5e4, 1e6, 32)},
}
LINEAR = ISWEC | {"hydrodynamics.froude_krylov": "linear"}
COMPUTED = {"hydrodynamics.file": None, "wave.height": 1.0}
SIZES = {"sweep": {"buoy.hull.scale": span(0.7, 1.5, 12)}}

ROWS = {
    "iswec": Row("iswec_like until settled", 2, "iswec_like", ISWEC),
    "rk2": Row("iswec_like at 50 x 75 RK2 steps", 1.4, "iswec_like", ISWEC | PAPER),
    "sphere": Row("sphere until settled", 2.5, "sphere", SPHERE),
    "matrix": Row("iswec_power_matrix, optimised", 3, "iswec_power_matrix", job="optimise", jobs=None, turns=3),
    "spread": Row("64 dampers in a spread sea", 8, "sphere", SPREAD, turns=3),
    "cold": Row("One case from a cold cache", 2, "iswec_like", how="cold", job="simulate", turns=3),
    "warm": Row("One case, warm", 1.4, "iswec_like", how="command", job="simulate"),
    "warm-csv": Row("The same into CSV", 1.4, "iswec_like", how="command", job="simulate", output="result.csv"),
    "warm-sweep": Row("The same by nlfk sweep", 1.4, "iswec_like", how="command"),
    "scale": Row("With BEM data: one size now, against twelve", 0.5, "sphere", COMPUTED, how="sizes", turns=3),
    "own-seas": Row("64 cases, each in its own sea", 1, "iswec_like", random_sea(SEAS), turns=3),
    "six-dofs": Row("Six dofs in regular waves", 1 / 1.05, "sphere", SIX_DOFS),
    "linear": Row("The linear model", 1 / 1.05, "iswec_like", LINEAR),
    "random": Row("64 dampers in a long-crested sea", 1 / 1.15, "iswec_like", random_sea(DAMPERS)),
}


def serve() -> None:
    """A worker: for each line of input, run that job, and answer with its time and the peak memory so far."""
    import nlfk_fast
    from nlfk_fast.bench.timing import peak_memory

    warnings.simplefilter("ignore", nlfk_fast.ModelWarning)
    for line in sys.stdin:
        path, changes, job, jobs = json.loads(line)
        study, run = nlfk_fast.load(path).replace(changes), getattr(nlfk_fast, job)
        began = time.perf_counter()
        run(study, jobs=jobs)
        print(time.perf_counter() - began, peak_memory(), flush=True)


class Side:
    """The release or the checkout."""

    def __init__(self, package: Path, studies: Path, folder: Path) -> None:
        self.studies, self.folder, self.cache = studies, folder, folder / "cache"
        folder.mkdir()
        self.environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        own = {"PYTHONPATH": package, "NLFK_CACHE_DIR": self.cache, "PYTHONPYCACHEPREFIX": folder / "bytecode"}
        self.environment |= {name: str(path) for name, path in own.items()}
        self.memory = 0.0
        """The peak of its last worker [MB]."""

    def command(self, row: Row) -> float:
        if row.how == "cold":
            shutil.rmtree(self.cache, ignore_errors=True)
        words = [sys.executable, "-m", "nlfk_fast", row.job, self.studies / f"{row.study}.toml", "-o", row.output]
        began = time.perf_counter()
        done = subprocess.run([*words, "--overwrite"], cwd=self.folder, env=self.environment, capture_output=True)
        if done.returncode:
            sys.exit(done.stderr.decode())
        return time.perf_counter() - began

    @contextlib.contextmanager
    def worker(self, row: Row) -> Iterator[Callable[[dict[str, Any]], float]]:
        """Yields what times the row with some changes. Each row has a process of its own, for its own peak."""
        words, pipe = [sys.executable, str(Path(__file__).resolve()), "--serve"], subprocess.PIPE
        with subprocess.Popen(
            words, cwd=self.folder, env=self.environment, stdin=pipe, stdout=pipe, text=True
        ) as child:

            def timed(changes: dict[str, Any]) -> float:
                assert child.stdin and child.stdout
                request = [str(self.studies / f"{row.study}.toml"), changes, row.job, row.jobs]
                print(json.dumps(request), file=child.stdin, flush=True)
                if not (answer := child.stdout.readline()):
                    sys.exit(f"{row.what}: the worker of the {self.folder.name} failed")
                seconds, self.memory = map(float, answer.split())
                return seconds

            yield timed

    def with_bem(self, row: Row, changes: dict[str, Any]) -> float:
        """In a new process, with the compiled code and the Green function's table, but no BEM data and no fits."""
        for kind in ("bem", "radiation"):
            shutil.rmtree(self.cache / kind, ignore_errors=True)
        with self.worker(row) as timed:
            return timed(row.changes | changes)


def medians(turns: int, *rivals: Callable[[], float]) -> list[float]:
    """After one turn each that fills the caches."""
    times = [[rival() for rival in rivals] for _ in range(turns + 1)]
    return [statistics.median(own) for own in zip(*times[1:], strict=True)]


def measure(row: Row, turns: int, release: Side, checkout: Side) -> list[float]:
    if row.how == "sizes":
        return medians(turns, lambda: checkout.with_bem(row, {}), lambda: checkout.with_bem(row, SIZES))
    if row.how != "warm":
        return medians(turns, lambda: release.command(row), lambda: checkout.command(row))
    for side in (release, checkout):
        with side.worker(row) as compiling:
            compiling(row.changes)
    with release.worker(row) as old, checkout.worker(row) as new:
        return medians(turns, lambda: old(row.changes), lambda: new(row.changes))


def unpacked_release(folder: Path) -> Path:
    archive = folder / "release.zip"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "nlfk_fast", "sweeps"], cwd=CHECKOUT, check=True)
    shutil.unpack_archive(archive, folder / "source")
    return folder / "source"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(ROWS)}; all by default")
    parser.add_argument("--release", type=Path, metavar="FOLDER")
    parser.add_argument("--turns", type=int, metavar="N", help="5 by default, or 3 for the long rows")
    given = parser.parse_args()
    if unknown := set(given.names) - set(ROWS):
        parser.error(f"there is no row {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = given.release.resolve() if given.release else unpacked_release(folder)
        if not ((source / "nlfk_fast").is_dir() and (source / "sweeps").is_dir()):
            parser.error(f"{source} lacks nlfk_fast/ or sweeps/")
        release = Side(source, source / "sweeps", folder / "release")
        checkout = Side(CHECKOUT, source / "sweeps", folder / "checkout")
        print("| Row | Job | Release [s] | Now [s] | Ratio | Target | Peak memory [MB] |\n" + "|---" * 7 + "|")
        for name in given.names or ROWS:
            row = ROWS[name]
            before, now = measure(row, given.turns or row.turns, release, checkout)
            memory = f"{release.memory:.0f}, now {checkout.memory:.0f}" if row.how == "warm" else ""
            target = f"{row.target:.2f}" + (", missed" if before / now < row.target else "")
            figures = f"{before:.3g} | {now:.3g} | {before / now:.2f} | {target} | {memory}"
            print(f"| {name} | {row.what} | {figures} |", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
