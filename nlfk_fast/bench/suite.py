"""The benchmarks, by name. Each is timed end to end through the public functions, on one core unless it says so."""

import itertools
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast._kernels import settling
from nlfk_fast._kernels.stepper import METHODS
from nlfk_fast.bench import long, mesh
from nlfk_fast.bench.studies import PAPER, example, jonswap, moored_buoy, operating, span, two_bodies
from nlfk_fast.bench.timing import Row, race, seconds
from nlfk_fast.bench.yardstick import Yardstick
from nlfk_fast.engine.seas.realisation import realise
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.jobs.optimise import optimise
from nlfk_fast.jobs.sweep import sweep
from nlfk_fast.model.surfaces import RULES
from nlfk_fast.study import examples
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.schema import Study


class _Job:
    """A call to time, which keeps its table."""

    def __init__(self, study: Study, function: Callable[..., pd.DataFrame] = sweep, jobs: int = 1) -> None:
        self.study, self._function, self._jobs = study, function, jobs

    def __call__(self) -> None:
        self.table = self._function(self.study, jobs=self._jobs)

    @property
    def cases(self) -> int:
        return int((self.table.status != "skipped").sum())

    def rows(self, name: str, taken: float, yardstick: float | None = None) -> Iterator[Row]:
        yield name, self.cases / taken, "cases/s"
        yield "", self.table.simulated_time.sum() / taken, "x real time"
        if yardstick:
            yield "", yardstick * self.cases / taken, "x yardstick"


def _against_yardstick(*jobs: _Job, rounds: int = 5) -> list[float]:
    """The time of one yardstick run of 50 periods, and then each job's."""
    given = Yardstick(example("iswec_like")).regular()
    first, *rest = race(lambda: [Yardstick.run(*given) for _ in range(50)], *jobs, rounds=rounds)
    return [first / 50, *rest]


def regular() -> Iterator[Row]:
    """The main sweep."""
    fixed, settled = _Job(operating(2000, PAPER)), _Job(operating(16_000))
    yardstick, fixed_time, settled_time = _against_yardstick(fixed, settled)
    yield "yardstick, 50 x 75 RK2 steps", 1e3 * yardstick, "ms"
    yield from fixed.rows("sweep, 50 x 75 RK2 steps", fixed_time, yardstick)
    yield from settled.rows("sweep, until settled", settled_time, yardstick)


def cores() -> Iterator[Row]:
    """Two cores against one."""
    for name, study in {"50 x 75 RK2 steps": operating(4000, PAPER), "until settled": operating(64_000)}.items():
        one, two = race(_Job(study), _Job(study, jobs=2))
        yield f"two cores, {name}", one / two, "x one core"


def control_map() -> Iterator[Row]:
    """The optimiser, on the ready control map."""
    job = _Job(example("iswec_control_map"), optimise)
    yardstick, taken = _against_yardstick(job, rounds=1)
    yield "optimise, control map", job.cases / taken, "waves/s"
    yield "", taken / job.cases / yardstick, "yardstick runs a wave"


def irregular() -> Iterator[Row]:
    """JONSWAP seas of 300 components, for 1,000 s at 0.1 s."""
    shared = _Job(jonswap(1000, {"pto.damping": span(1e7, 6e7, 128)}))
    study, seeds = shared.study, itertools.count()
    by_seed, by_period = _Job(study), _Job(study)

    def fresh_seeds() -> None:
        by_seed.study = study.replace({"sweep": {"wave.seed": [next(seeds) for _ in range(64)]}})
        by_seed()

    def fresh_periods() -> None:
        by_period.study = study.replace({"wave.seed": next(seeds), "sweep": {"wave.peak_period": span(5, 12, 64)}})
        by_period()

    given = Yardstick(study).irregular(realise(study.wave, study.solver, math.inf, study.water.gravity), 0.1)
    yardstick, *times = race(lambda: Yardstick.run(*given), shared, fresh_seeds, fresh_periods, rounds=3)
    yield "yardstick, irregular", 1e3 * yardstick, "ms"
    yield from shared.rows("irregular, cases share a sea", times[0], yardstick)
    yield from by_seed.rows("irregular, each its own seed", times[1], yardstick)
    yield from by_period.rows("irregular, each its own peak period", times[2], yardstick)


def power_matrix() -> Iterator[Row]:
    """The ready power matrix on all cores: with a fixed PTO, and with the best for each sea state."""
    study = example("iswec_power_matrix")
    seconds(sweep, study)
    # Another seed is another sea, so nothing of the first run is remembered.
    yield "168 sea states, fixed PTO, all cores", seconds(sweep, study.replace({"wave.seed": 1})), "s"
    yield "168 sea states, optimised, all cores", seconds(optimise, study.replace({"wave.seed": 2})), "s"


def stream_function() -> Iterator[Row]:
    """Stream-function waves, already solved, against Wheeler's."""
    for name, changes in {"50 x 75 RK2 steps": PAPER, "until settled": {}}.items():
        study = operating(2000 if changes else 8000, changes)
        wheeler, stream = race(_Job(study), _Job(study.replace({"wave.theory": "stream-function"})), rounds=3)
        yield f"stream function, {name}", stream / wheeler, "x Wheeler's time"


def meshes() -> Iterator[Row]:
    """An ellipsoid of 2,880 triangles, against a plain loop over its panels."""
    with tempfile.TemporaryDirectory() as folder:
        rivals, counts = mesh.mesh_race(Path(folder)), [0, 0]

        def count(side: int, work: Callable[[], int]) -> None:
            counts[side] = work()

        plain, engine = np.divide(
            race(lambda: count(0, rivals.plain), lambda: count(1, rivals.engine), rounds=3), counts
        )
    yield "mesh, plain loop", 1e6 * plain, "us a force"
    yield "mesh, sweep", 1e6 * engine, "us a force"
    yield "", plain / engine, "x plain loop"


def jointed_devices() -> Iterator[Row]:
    """Six dofs and two bodies."""
    for name, study in {"G1, six dofs, focused wave": moored_buoy(), "two bodies, seven dofs": two_bodies()}.items():
        job = _Job(study)
        yield from job.rows(name, *race(job, rounds=3))


def _node_time(study: Study) -> tuple[_Job, int]:
    """A job, and the nodes that each of its cases evaluates, wet or dry."""
    simulation = Simulation(Cases(study, {}, 1))
    quadrature, (along, across) = simulation.model.quadratures[0], simulation.batches.levels[0, :, 0]
    patches = np.diff(quadrature.surface((int(along), int(across))).chains).sum()  # type: ignore[union-attr]
    steps = simulation.plan.per_period[0] * (study.solver.periods or 0) or simulation.plan.span[1, 0]
    return _Job(study), int(
        steps * len(METHODS[simulation.plan.method]) * patches * len(RULES[study.solver.quadrature][0])
    )


def nodes() -> Iterator[Row]:
    """What a node costs, all else included, and how much of a sweep is outside the kernel."""
    some = {"sweep": {"pto.damping": span(1e5, 6e5, 128)}, "solver.load_tolerance": 1e-4}
    six = {"body.dofs": ["surge", "sway", "heave", "roll", "pitch", "yaw"], "mooring.stiffness": [1e5] * 6}
    timed = {"solver.duration": 300, "solver.time_step": 0.08}
    studies = {
        "prism": example("iswec_like", PAPER | {"sweep": {"pto.damping": span(1e7, 6e7, 1024)}}),
        "sphere, planar": example("sphere", some | PAPER),
        "sphere, six dofs": example("sphere", some | six | timed),
        "sphere, six dofs, float64": example("sphere", some | six | timed | {"solver.load_tolerance": 9e-5}),
    }
    jobs, counts = zip(*map(_node_time, studies.values()), strict=True)
    for name, job, count, taken in zip(studies, jobs, counts, race(*jobs, rounds=3), strict=True):
        yield f"a node, {name}", 1e9 * taken / job.cases / count, "ns"

    inside, kernel, job = list[float](), settling.settle, _Job(example("iswec_sweep"))
    seconds(job)
    settling.settle = lambda *given: inside.append(seconds(kernel, *given))  # type: ignore[assignment]
    try:
        whole = seconds(job)
    finally:
        settling.settle = kernel
    yield "iswec_sweep, 69,632 cases", whole, "s"
    yield "", 100 * (1 - sum(inside) / whole), "% outside the kernel"


def start_up() -> Iterator[Row]:
    """The command, with nothing cached and then with all of it."""
    with tempfile.TemporaryDirectory() as folder:

        def command(name: str) -> float:
            output = ["-o", Path(folder, "out.parquet"), "--overwrite"]
            line = [sys.executable, "-m", "nlfk_fast", "sweep", examples.path_of(name), *output]
            return seconds(
                subprocess.run, line, env=os.environ | {"NLFK_CACHE_DIR": folder}, check=True, capture_output=True
            )

        yield "nlfk sweep, one case, first run", command("iswec_like"), "s"
        yield "nlfk sweep, one case, later runs", float(np.median([command("iswec_like") for _ in range(3)])), "s"
        yield "nlfk sweep, 69,632 cases, all cores", command("iswec_sweep"), "s"


QUICK: dict[str, Callable[[], Any]] = {
    "regular": regular,
    "cores": cores,
    "optimise": control_map,
    "irregular": irregular,
}
"""These need no optional extra, and take a minute or two together."""

ALL = QUICK | {
    "stream-function": stream_function,
    "matrix": power_matrix,
    "mesh": meshes,
    "jointed": jointed_devices,
    "nodes": nodes,
    "start-up": start_up,
    "memory": long.memory,
    "checkpoints": long.checkpoints,
    "cluster": long.cluster,
    "growth": long.growth,
}
