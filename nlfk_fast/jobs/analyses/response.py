"""Response amplitude operators."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Floats
from nlfk_fast.checks import notices
from nlfk_fast.engine import linear
from nlfk_fast.errors import InputError, warn
from nlfk_fast.jobs.analyses.given import numbers, own_case, warn_of_nonlinear_laws
from nlfk_fast.jobs.sweep import sweep
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model, model_at_rest
from nlfk_fast.outcomes import Flag
from nlfk_fast.results.tables import result_frame
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import StudyLike
from nlfk_fast.study.schema import Study


def rao(study: StudyLike, period: Any = None, *, height: Any = None) -> pd.DataFrame:
    """Each dof's motion for a metre of wave amplitude, in regular waves of each `period` [s].

    In a wave of amplitude a, a dof moves as `a <dof>_rao cos(omega t - <dof>_phase)`. It comes from the BEM
    tables in the frequency domain. With one `height` [m] or several, it is the first harmonic of the study's
    own model in the time domain instead, and rows gain `wave_height` and `status`. The study's PTOs and
    heading apply. The default periods suit the device's size, within the BEM data.
    """
    study = own_case(study)
    if study.wave.kind != "regular":
        wave = {"kind": "regular", "height": 1.0, "period": 1.0, "heading": study.wave.heading}
        study = study.replace({"wave": wave, "solver.duration": None, "solver.discard": None})
    periods = None if period is None else numbers(period, "period", positive=True)
    heights = None if height is None else numbers(height, "height", positive=True)
    model = model_at_rest(study)
    if not len(model.hydrodynamics.omega):
        raise InputError("nothing in this study is moved by waves; give a body in the water a free dof")
    periods = _default_periods(model) if periods is None else periods
    columns = _in_frequency(study, model, periods) if heights is None else _in_time(study, periods, heights)
    return result_frame("rao", study, columns)


def _default_periods(model: Model) -> Floats:
    """Waves from a third of the device's length to some twenty times it."""
    longest, shortest = math.tau / model.hydrodynamics.omega[[0, -1]]
    low, high = np.clip(np.array([1.5, 11]) * math.sqrt(model.size / model.study.water.gravity), shortest, longest)
    return np.geomspace(*((low, high) if high > 2 * low else (shortest, longest)), 120)


def _in_frequency(study: Study, model: Model, periods: Floats) -> dict[str, np.ndarray]:
    for message in dict.fromkeys(notices.model_warnings(model)):
        warn(message)
    omega, forces = math.tau / periods, Forces(model, Cases(study, {}, len(periods)))
    warn_of_nonlinear_laws(study)
    linear.apply_policy(study, model, forces, omega)
    flags = Flag.OUTSIDE_BEM_BAND.value * ~model.hydrodynamics.covers(omega)
    flags |= Flag.UNSTABLE_AT_REST.value * linear.unstable_at_rest(model, forces)
    notices.warn_after(notices.flag_counts(flags), len(periods))
    columns = {"wave_period": periods, "flags": flags}
    motions = linear.response(model, forces, omega)
    for dof, motion in zip(model.coordinates, [*motions.T, *model.gearing[len(model.dofs) :] @ motions.T], strict=True):
        columns[f"{dof}_rao"], columns[f"{dof}_phase"] = np.abs(motion), np.angle(motion)
    return columns


def _in_time(study: Study, periods: Floats, heights: Floats) -> dict[str, np.ndarray]:
    rows = sweep(study.replace({"sweep": {"wave.height": heights, "wave.period": periods}}))
    columns = {name: rows[name].to_numpy() for name in ("wave_height", "wave_period", "status", "flags")}
    for dof in (*study.dofs, *(pto.coordinate for pto in study.strokes)):
        columns[f"{dof}_rao"] = rows[f"{dof}_harmonic"].to_numpy(float) / (columns["wave_height"] / 2)
        columns[f"{dof}_phase"] = rows[f"{dof}_phase"].to_numpy(float)
    return columns
