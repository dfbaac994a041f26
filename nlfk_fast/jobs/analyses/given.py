"""What the analyses are given: lists of numbers, and a study's own case."""

from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.study.fields import radians
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.schema import Study


def own_case(study: StudyLike) -> Study:
    """A study without its `[sweep]` and `[optimise]`."""
    return as_study(study).replace({"sweep": {}, "optimise": None})


def numbers(given: Any, name: str, *, positive: bool = False) -> Floats:
    """One number or several as an array. An angle may be text, such as "12 deg"."""
    try:
        listed = np.atleast_1d(np.asarray(given))
        if listed.dtype.kind in "OU":
            listed = np.array([radians(value) for value in listed.tolist()])
        values = listed.astype(float)
        usable = values.ndim == 1 and len(values) and np.isfinite(values).all()
    except (TypeError, ValueError):
        usable = False
    if not usable or (positive and values.min() <= 0):
        wanted = "numbers above zero" if positive else "finite numbers"
        raise InputError(f"{name} is {repr(given)[:60]}; give one or more {wanted}")
    return values


def warn_of_nonlinear_laws(study: Study) -> None:
    """Name what a response in the frequency domain cannot include."""
    found = {
        "quadratic damping": any(pto.quadratic_damping for pto in study.pto),
        "friction": any(pto.friction for pto in study.pto),
        "force limits": any(np.isfinite(pto.force_limit) for pto in study.pto),
        "latching and declutching": any(pto.latch_time or pto.declutch_time for pto in study.pto),
        "a law's states, samples and nonlinear part": any(pto.law for pto in study.pto),
        "end stops": any(np.isfinite(pto.end_stop) for pto in study.pto),
        "quadratic drag": any(drag.quadratic for drag in study.drag) or any(body.morison for body in study.body),
    }
    if left_out := [name for name, there in found.items() if there]:
        warn(f"The linear response leaves out {' and '.join(left_out)}.")
