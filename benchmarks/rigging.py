"""What three tethers or three chains cost a six-dof case, beside three elastic lines. The target is 1.3 at most.

Usage: python benchmarks/rigging.py

All three hold the sphere with about the same pull. They run for the same time, with the same step and then with the
engine's own, which is shorter for lines because they may go slack. Times are the process's CPU time, on one thread.
"""

import math
import statistics
import time
import warnings

from nlfk_fast import ModelWarning, sweep
from nlfk_fast.bench.studies import example, span

CASES, ROUNDS = 64, 7
SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
RUNS = {
    "same step": {"solver": {"periods": 60, "steps_per_period": 40, "method": "rk4"}},
    "own step": {"solver": {"periods": 60}},
    "same step, linear forces": {
        "solver": {"periods": 60, "steps_per_period": 40, "method": "rk4"},
        "hydrodynamics.froude_krylov": "linear",
    },
}


def three(reach, **keys):
    turns = {name: (math.cos(i * math.tau / 3), math.sin(i * math.tau / 3)) for i, name in enumerate("abc")}
    return [
        {"name": name, "anchor": [reach * x, reach * y, -200.0], "fairlead": [4 * x, 4 * y, -3.0]} | keys
        for name, (x, y) in turns.items()
    ]


def studies(run):
    common = {
        "body.dofs": SIX,
        "body.mass": "balanced",
        "water.depth": 200.0,
        "mooring.damping": [5e4, 5e4, 0] + [2e5] * 3,
    }
    sphere = example("sphere", common | run | {"sweep": {"wave.height": span(1.0, 2.0, CASES)}})
    chain = {"kind": "catenary", "weight": 500.0, "axial_stiffness": 3e8}
    rigs = {
        "elastic lines": {"line": three(500, stiffness=1e4, pretension=3e5)},
        "tethers": {"pto": three(500, stiffness=1e4, damping=1e5, pretension=3e5)},
        "chains on the floor": {"line": three(500, length=560.0, **chain)},
        "chains that lift their anchors": {"line": three(300, length=365.0, **chain)},
    }
    return {name: sphere.replace(rig) for name, rig in rigs.items()}


def seconds(study):
    began = time.process_time()
    rows = sweep(study, jobs=1, progress=False)
    assert set(rows["status"]) <= {"ok", "unsettled"}
    return time.process_time() - began


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    for title, run in RUNS.items():
        rivals = studies(run)
        turns = [[seconds(study) for study in rivals.values()] for _ in range(ROUNDS + 1)]
        times = [statistics.median(own) for own in zip(*turns[1:], strict=True)]
        print(title)
        for name, taken in zip(rivals, times, strict=True):
            print(f"  {name:32} {1e3 * taken / CASES:6.2f} ms a case  {taken / times[0]:5.2f}")
