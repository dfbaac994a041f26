"""The studies that the benchmarks time. They are the ready studies, with grids that fill the lanes."""

import math
from typing import Any

from nlfk_fast.study import examples
from nlfk_fast.study.loading import load
from nlfk_fast.study.schema import Study

Changes = dict[str, Any]

PAPER: Changes = {"solver.periods": 50, "solver.steps_per_period": 75, "solver.method": "rk2"}
"""The run of Giorgi et al. (2021), and of the yardstick."""
SHORT: Changes = {"hydrodynamics.froude_krylov": "linear", "solver.periods": 3}


def example(name: str, changes: Changes | None = None) -> Study:
    return load(examples.path_of(name)).replace(changes or {})


def span(start: float, end: float, count: int) -> dict[str, float]:
    return {"from": start, "to": end, "count": count}


def operating(cases: float, changes: Changes | None = None) -> Study:
    """The ISWEC-like floater in 50 working waves with 20 springs, and as many dampers as make up the cases."""
    grid = {"wave.height": span(0.25, 2.25, 5), "wave.period": span(5, 8, 10), "pto.stiffness": span(-3e7, 3e7, 20)}
    grid["pto.damping"] = span(1e7, 6e7, max(math.ceil(cases / 1000), 2))
    return example("iswec_like", {"sweep": grid} | (changes or {}))


def jonswap(duration: float, swept: Changes) -> Study:
    wave = {"kind": "jonswap", "significant_height": 2.0, "peak_period": 8.0, "components": 300}
    return example("iswec_like", {"wave": wave, "solver": {"duration": duration, "time_step": 0.1}, "sweep": swept})


def moored_buoy(cases: int = 64) -> Study:
    """G1 in six dofs and its steepest focused wave, with the RK2 steps of 0.04 s of Giorgi (2020)."""
    run = {"wave.peak_period": 1 / 0.4382, "solver": {"method": "rk2", "time_step": 0.04}}
    return example("buoy_g1", run | {"drag": [{"dof": "heave"}], "sweep": {"drag.heave.linear": span(0, 5, cases)}})


def two_bodies(cases: int = 64) -> Study:
    """The Wavebob-like device in seven dofs with nonlinear forces, for 50 regular waves at the default accuracy."""
    return example("wavebob_like", {"solver.periods": 50, "sweep": {"pto.damping": span(0.8e6, 1.2e6, cases)}})
