"""A job whose cases run on the engine: the physics that the scheduler leaves to it."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast.checks import notices
from nlfk_fast.checks.before_running import vet_grid
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError, warn
from nlfk_fast.model.model import model_at_rest
from nlfk_fast.outcomes import Flag
from nlfk_fast.results.tally import Tally
from nlfk_fast.scheduler.chunks import MOST_CASES
from nlfk_fast.scheduler.tasks import Diagnosis, Job, Task
from nlfk_fast.study.cases import Cases, Grid


@dataclass(frozen=True)
class EngineJob(Job):
    lanes: int = WIDTH
    least: int = WIDTH

    def prepare(self, task: Task) -> tuple[float, Diagnosis]:
        """By the first model's first and last cases."""
        notices.check_fixed_bem(task.grid)
        vet_grid(task.grid, optimising=self.kind == "optimise")
        simulation = _first_simulation(task, np.unique([0, task.order.end_of_model(0) - 1]))
        notices.warn_before(simulation)
        model = model_at_rest(simulation.study)
        return _guessed_time(simulation), Diagnosis(model.fit_error, tuple(notices.model_warnings(model)))

    def diagnose(self, task: Task, cases: Cases) -> Diagnosis:
        """Only where the grid has several models."""
        fit_error, warnings = 0.0, list[str]()
        for rows, same in cases.by_model() if task.order.model_keys and not self.whole else ():
            try:
                model = model_at_rest(same.study)
            except InputError as error:
                raise task.grid.located(error, cases[rows]) from None
            fit_error = max(fit_error, model.fit_error)
            warnings += notices.model_warnings(model)
        return Diagnosis(fit_error, tuple(warnings))

    def conclude(self, grid: Grid, tally: Tally) -> None:
        if tally.unstable:
            _, cases = next(grid.cases(np.array(tally.unstable)).by_model())
            if (simulation := Simulation(cases)).plan.unstable.any():
                error, count = notices.unstable_step(simulation), tally.flags[Flag.UNSTABLE_STEP]
                if count >= tally.rows - tally.statuses["skipped"]:
                    raise error
                warn(f"In {count:,} of {tally.rows:,} cases, {error}.")
        notices.warn_after({flag: tally.flags[flag] for flag in Flag}, tally.rows)

    def fill_cache(self, task: Task) -> None:
        """Whatever needs Capytaine or raschii."""
        study, order = task.grid.study, task.order
        by_wave = study.hydrodynamics.second_order or getattr(study.wave, "theory", None) == "stream-function"
        by_wave |= any(key.endswith(("second_order", "theory")) for key in order.model_keys)
        start = order.count if study.hydrodynamics.file and not by_wave else 0
        while start < order.count:
            stop = min(order.end_of_model(start), start + MOST_CASES if by_wave else order.count)
            simulation = _first_simulation(task, np.arange(start, stop if by_wave else start + 1))
            if simulation.study.hydrodynamics.second_order:
                from nlfk_fast.model.second_order import quadratic_forms

                quadratic_forms(simulation.model, simulation.waves.omega[~simulation.waves.skipped])
            start = stop


def _first_simulation(task: Task, places: np.ndarray) -> Simulation:
    cases = task.cases(places)
    try:
        return Simulation(next(cases.by_model())[1])
    except InputError as error:
        raise task.grid.located(error, cases) from None


def _guessed_time(simulation: Simulation) -> float:
    """A case's time [s], within a factor of a few. It only has to serve until a chunk has been timed."""
    plan, model, study = simulation.plan, simulation.model, simulation.study
    steps = plan.per_period.mean() * (study.solver.periods or 12) if plan.settles else plan.span[1].mean()
    stages = (4 if plan.method == "rk4" else 2) * steps * getattr(study.wave, "seeds", 1)
    weight = (1 if model.structure.planar else 10) * (1 if simulation.waves.periodic else 3) * len(study.body)
    return float(2.5e-8 * max(stages, 1) * weight)
