"""One case's time series."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from nlfk_fast.arrays import Floats
from nlfk_fast.checks import notices
from nlfk_fast.checks.before_running import vet_own_case
from nlfk_fast.engine.columns import Columns, columns_of
from nlfk_fast.engine.seas.irregular import IrregularWaves
from nlfk_fast.engine.seas.realisation import Extent
from nlfk_fast.engine.series import filled_in, series_columns
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError, warn
from nlfk_fast.outcomes import Flag, Status, flag_words, status_words
from nlfk_fast.results.origin import origin_of
from nlfk_fast.results.outputs import Output
from nlfk_fast.results.tables import arrow_table, described, description, frame
from nlfk_fast.scheduler.threads import one_blas_thread
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.schema import Study

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20_000_000


def simulate(study: StudyLike) -> "pd.DataFrame":
    """Run the study's own case, ignoring `[sweep]` and `[optimise]`, and return its time series.

    The columns are `time`, `elevation`, each dof and its velocity, `power`, and each force apart. The case's
    status, flags and statistics, as a sweep would give them, are in `attrs["summary"]`. A run that capsizes
    or diverges ends there, with a warning.

    With `[optimise] waveform`, the series is one repeat of the sea under the best force.
    """
    return frame(described(*_series(as_study(study).with_laws())))


def _series(study: Study) -> tuple[pa.Table, dict[str, Any]]:
    """The series and its description."""
    with one_blas_thread():
        vet_own_case(study)
        best = study.optimise is not None and study.optimise.waveform is not None
        simulation, times, signals, row = (_best_waveform if best else _stepped)(Cases(study, {}, 1))
        columns = {"time": times, "elevation": signals[:, simulation.where.ramp] * simulation.waves.elevation(times)}
        columns |= series_columns(
            simulation, signals.T, simulation.forces.ptos.powers(signals.T, signals.T[simulation.where.velocity :])
        )
    notices.warn_after(notices.flag_counts(row["flags"]), 1)
    row["status"], row["flags"] = status_words(row["status"]), flag_words(row["flags"])
    if not best and simulation.result.status[0] in (Status.CAPSIZED, Status.DIVERGED, Status.FAILED):
        reason = row["reason"][0] if "reason" in row else ""
        warn(f"The run {row['status'][0]} at {times[-1]:.4g} s, and the series ends there. {reason}".strip())
    summary = {name: values.tolist()[0] for name, values in row.items()}
    summary = {name: None if value != value else value for name, value in summary.items()}
    told = description("simulate", study, list(columns)) | {"summary": summary}
    if isinstance(simulation.waves, IrregularWaves):
        told["sea_extent"] = Extent(*simulation.waves.extents[0].tolist())._asdict()
    return arrow_table(columns), told


def _stepped(case: Cases) -> tuple[Simulation, Floats, Floats, Columns]:
    """With the times, the signals (times, signals), and the row of a sweep."""
    simulation = Simulation(case)
    notices.warn_before(simulation)
    _check_runnable(simulation)
    signals = simulation.record()
    if simulation.result.status[0] == Status.SKIPPED:
        _check_runnable(simulation)
    return simulation, *filled_in(simulation, signals), columns_of(simulation)


def _best_waveform(case: Cases) -> tuple[Simulation, Floats, Floats, Columns]:
    """As `_stepped`, over one repeat of the sea with both its ends."""
    from nlfk_fast.waveform.problem import WaveformProblem
    from nlfk_fast.waveform.rows import solved

    problem = WaveformProblem(case)
    notices.warn_before(problem.simulation)
    for doubt in problem.doubts():
        warn(doubt)
    optimum, row = solved(problem)
    status, reason = row["status"][0], row["reason"][0]
    if status == Status.SKIPPED:
        _check_runnable(problem.simulation)
    if optimum is None or status == Status.INFEASIBLE:
        raise InputError(f"There is no best waveform to show. {reason} Loosen the limits, or lower the waves.")
    if status != Status.OK:
        warn(reason)
    signals = np.vstack([optimum.signals.T, optimum.signals[:, 0]])
    return problem.simulation, np.append(optimum.times, problem.period), signals, row


def _check_runnable(simulation: Simulation) -> None:
    if simulation.flags[0] & Flag.TOO_STEEP:
        reason = (simulation.waves.reasons or {}).get(
            0, "The wave is steeper than wave.max_steepness, or than the breaking limit."
        )
        raise InputError(f"{reason} Lower the wave's height or lengthen its period.")
    if simulation.plan.unstable[0]:
        raise notices.unstable_step(simulation)
    solver = simulation.study.solver
    steps = (
        simulation.plan.per_period[0] * (solver.periods or solver.ramp_periods + 1)
        if simulation.plan.settles
        else simulation.plan.span[1, 0]
    )
    if steps > MOST_ROWS:
        raise InputError(
            f"the series would have {steps:,.0f} rows, more than the limit of {MOST_ROWS:,}; "
            "shorten the run, or take its statistics from sweep"
        )


def save_series(study: StudyLike, path: str | PathLike[str], overwrite: bool) -> tuple[Output, dict[str, Any]]:
    """Returns the output, and the series' description: empty if the file already held it."""
    study = as_study(study).with_laws()
    origin = origin_of("simulate", study)
    with Output(path, "simulate", origin, overwrite).claimed() as output:
        if output.finished:
            return output, {}
        series, about = _series(study)
        about |= origin
        output.write(iter([series]), about)
    return output, about
