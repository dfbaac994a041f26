"""Free decay in still water, and the period and damping that it shows."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.jobs.analyses.given import numbers, own_case
from nlfk_fast.jobs.simulate import simulate
from nlfk_fast.study.loading import StudyLike

_SMALLEST_SWING = 0.03
"""Of the first. Under this, radiation's memory and the other dofs drown the dof's own motion."""
_UNEVEN = 0.1
"""The scatter of whole periods, as a share of their mean, that shows more than one mode."""


def free_decay(study: StudyLike, dof: str, displacement: float | str, *, duration: float | None = None) -> pd.DataFrame:
    """Release one dof from a displacement [m or rad] in still water, and return the series as `simulate` does.

    `attrs["decay"]` holds the `dof`, its damped `period` [s], its `damping_ratio`, and the `cycles` that they
    rest on. Both are None if it does not swing there and back. The study's PTOs, drag and moorings stay on,
    and the other dofs start in equilibrium. The run lasts `duration` [s], or else 20 natural periods.
    """
    study = own_case(study)
    start = numbers(displacement, "displacement")
    if len(start) > 1 or start[0] == 0:
        raise InputError(f"displacement is {displacement!r}; give one number other than 0 to release {dof!r} from")
    solver: dict[str, Any] = study.tables()["solver"] | {"periods": None, "steps_per_period": None, "discard": None}
    if duration is not None or study.wave.kind != "still":
        solver["duration"] = duration
    still = {"kind": "still", "heading": study.wave.heading}
    series = simulate(
        study.replace(
            {"wave": still, "solver": solver, "initial": {dof: start[0]}, "hydrodynamics.second_order": False}
        )
    )
    found: dict[str, Any] = {"dof": dof, "period": None, "damping_ratio": None, "cycles": 0.0}
    if series.attrs["summary"]["status"] in ("ok", "unsettled"):
        found |= _measured(dof, *_turning_points(*series[["time", dof, f"{dof}_velocity"]].to_numpy().T))
    series.attrs["decay"] = found
    return series


def _turning_points(time: Floats, position: Floats, velocity: Floats) -> tuple[Floats, Floats]:
    """The times and positions of the release, and of each reversal after it."""
    from scipy.interpolate import CubicHermiteSpline

    curve = CubicHermiteSpline(time, position, velocity)
    roots = curve.derivative().roots(extrapolate=False)
    # A root on a sample is found from both sides of it.
    times = np.concatenate([time[:1], roots[np.isfinite(roots)]])
    times = times[np.diff(times, prepend=-np.inf) > (time[1] - time[0]) / 2]
    return times, curve(times)


def _measured(dof: str, times: Floats, positions: Floats) -> dict[str, float]:
    """From the swings between turning points, which do not depend on where the dof comes to rest.

    With the logarithmic decrement d of a whole cycle, the damping ratio is d / sqrt(4 pi^2 + d^2).
    """
    swings = np.abs(np.diff(positions))
    swings = swings[: int(np.cumprod(swings > _SMALLEST_SWING * swings[:1]).sum())]
    if len(swings) < 2:
        warn(
            f"{dof!r} does not swing there and back, so it has no period or damping ratio. It is overdamped or "
            "unrestrained, or the run is too short."
        )
        return {}
    times = times[: len(swings) + 1]
    periods = times[2:] - times[:-2]
    if periods.std() > _UNEVEN * periods.mean():
        warn(
            f"The swings of {dof!r} last from {periods.min():.3g} to {periods.max():.3g} s, so one period and one "
            "damping ratio describe them poorly. Several modes share the motion, or it is far from linear."
        )
    decrement = -2 * float(np.polyfit(np.arange(len(swings)), np.log(swings), 1)[0])
    ratio = decrement / math.hypot(math.tau, decrement)
    return {"period": float(periods.mean()), "damping_ratio": ratio, "cycles": len(swings) / 2}
