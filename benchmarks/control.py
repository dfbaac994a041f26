"""The speed of laws and of stepping from Python, on one thread: `python benchmarks/control.py [OLDER_CHECKOUT]`.

Given the folder of an older checkout, it also sets a study with no controller beside that one's.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nlfk_fast
from nlfk_fast.bench.studies import example, span
from nlfk_fast.bench.timing import Row, race, seconds
from nlfk_fast.study import examples

DAMPER = {"dof": "heave", "law": f"{examples.FOLDER}/laws.py:damper", "parameters": {"damping": 1.6e5}}
SEAS = {
    "regular": {"kind": "regular", "height": 2.0, "period": 6.0},
    "random": {"kind": "jonswap", "significant_height": 2.0, "peak_period": 8.0},
}

PLAIN = """
import sys, time, nlfk_fast
grid = {"wave.period": {"from": 5, "to": 9, "count": 100}, "pto.damping": {"from": 5e4, "to": 1e6, "count": 200}}
study = nlfk_fast.load(sys.argv[1])
for one in [study] + [study.replace({"sweep": grid})] * 5:
    began = time.perf_counter()
    nlfk_fast.sweep(one, jobs=1)
    print(time.perf_counter() - began)
"""


def sweep(study: nlfk_fast.Study) -> None:
    nlfk_fast.sweep(study, jobs=1)


def law_against_built_in() -> Iterator[Row]:
    periods, dampings = {"wave.period": span(5, 9, 100)}, span(5e4, 1e6, 200)
    built_in = example("sphere", {"sweep": periods | {"pto.damping": dampings}})
    law = example("sphere", {"pto": [DAMPER], "sweep": periods | {"pto.parameters.damping": dampings}})
    plain, lawful = race(lambda: sweep(built_in), lambda: sweep(law))
    yield "damper as a law", 20_000 / lawful, "cases/s"
    yield "  over the built-in one (target 0.8)", plain / lawful, ""


def compiling() -> Iterator[Row]:
    """It must come first, since a process's first law also starts Numba's compiler."""
    sweep(example("sphere"))
    for name in ("hydraulic", "sampled"):
        study = example(f"sphere_{name}")
        yield f"compiling the {name} law (target 2)", seconds(sweep, study) - seconds(sweep, study), "s"


def many_cases(sea: str, count: int = 2048, samples: int = 2000) -> Iterator[Row]:
    solver = {"method": "rk4", "time_step": 0.1, "duration": 0.1 * samples}
    study = example("sphere", {"wave": SEAS[sea], "solver": solver, "sweep": {"pto.damping": span(1e5, 3e5, count)}})
    plant = nlfk_fast.Plant(study, 0.1)

    def step() -> None:
        seen = plant.reset()
        for _ in range(samples):
            seen = plant.step({"pto": -1e4 * seen["heave_velocity"]})

    swept, stepped = race(lambda: sweep(study), step, rounds=3)
    yield f"Plant of {count:,} cases, {sea} sea", count * samples / stepped, "steps/s"
    yield "  over a sweep (target 0.4)", swept / stepped, ""


def one_case(sea: str, calls: int = 50_000) -> Iterator[Row]:
    plant, times = nlfk_fast.Plant(example("sphere", {"wave": SEAS[sea]}), 0.1), np.empty(calls)
    seen = plant.reset()
    for call in range(calls):
        forces = {"pto": -1e4 * seen["heave_velocity"]}
        began = time.perf_counter()
        seen = plant.step(forces)
        times[call] = time.perf_counter() - began
    yield f"Plant of one case, {sea} sea: median call (target 50)", 1e6 * float(np.median(times)), "us"
    yield "  99.9th percentile", 1e6 * float(np.quantile(times, 0.999)), "us"


def without_control(older: Path) -> Iterator[Row]:
    for name, checkout in {"this checkout": Path(nlfk_fast.__file__).parent.parent, "the older one": older}.items():
        with tempfile.TemporaryDirectory() as cache:
            place = os.environ | {"PYTHONPATH": str(checkout.resolve()), "NLFK_CACHE_DIR": cache}
            command = [sys.executable, "-c", PLAIN, str(examples.path_of("sphere"))]
            first, *rest = map(float, subprocess.check_output(command, env=place, cwd=cache, text=True).split())
        yield f"no controller, {name}: first run from an empty cache", first, "s"
        yield "  then", 20_000 / float(np.median(rest)), "cases/s"


if __name__ == "__main__":
    parts = [compiling(), law_against_built_in(), *map(one_case, SEAS), *map(many_cases, SEAS)]
    for part in [*parts, *(without_control(Path(older)) for older in sys.argv[1:])]:
        for name, value, unit in part:
            print(f"{name:62}{value:14,.{0 if value > 100 else 2}f} {unit}", flush=True)
