"""A study's cases, stepped from Python."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.checks import notices
from nlfk_fast.checks.before_running import vet_grid
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.engine.stepping import Stepping
from nlfk_fast.errors import InputError
from nlfk_fast.outcomes import Flag, status_words
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.messages import nearest

MOST_CASES = 100_000


class Plant:
    """A device for a controller that Numba cannot compile, with a case for each row of the study's `[sweep]`.

    `reset` and `step` return what is seen: each column of a time series as an array over the cases, `status`, and
    `energy`, the joules absorbed since the reset. A case that is no longer "ok" stays so until the next reset.
    """

    def __init__(self, study: StudyLike, sample_time: float) -> None:
        if (
            isinstance(sample_time, bool)
            or not isinstance(sample_time, int | float | np.integer | np.floating)
            or not 0 < sample_time < math.inf
        ):
            raise InputError(f"sample_time is {sample_time!r}; give the seconds between two calls of step")
        self.study, self.sample_time = as_study(study).with_laws(), float(sample_time)
        grid = Grid(self.study)
        if grid.count > MOST_CASES:
            raise InputError(
                f"[sweep] has {grid.count:,} cases, but a Plant steps {MOST_CASES:,} at most; lower the counts"
            )
        self.count = grid.count
        """How many cases there are."""
        vet_grid(grid, optimising=False)
        self._cases = grid.cases(np.arange(grid.count))
        self._names = dict.fromkeys([*(pto.name for pto in self.study.pto), *self.study.dofs])
        self._simulations = [(rows, Simulation(cases, self.sample_time)) for rows, cases in self._cases.by_model()]
        for _, simulation in self._simulations:
            notices.warn_before(simulation)
            if simulation.plan.unstable.any():
                raise notices.unstable_step(simulation)
        skipped = sum(int(simulation.waves.skipped.sum()) for _, simulation in self._simulations)
        notices.warn_after({Flag.TOO_STEEP: skipped}, self.count)
        spectral = [one for _, one in self._simulations if getattr(one.study.wave, "theory", None) == "spectral"]
        self._sea_ends = min(((one.plan.span[1] * one.plan.step).min() for one in spectral), default=math.inf)
        self._parts: list[tuple[np.ndarray, Stepping]] = []
        self._sample, self._began = 0, np.zeros(self.count)

    def reset(self, seed: ArrayLike | None = None) -> dict[str, np.ndarray]:
        """Go back to the start. A `seed`, or one for each case, picks another random sea in place of the study's."""
        simulations = self._simulations
        if seed is not None and hasattr(self.study.wave, "seed"):
            seeds = self._each("seed", seed)
            if not np.all((seeds >= 0) & (seeds == np.floor(seeds))):
                raise InputError(f"the seed is {seed!r}; give whole numbers from 0 up")
            cases = self._cases.changing({"wave.seed": np.broadcast_to(seeds, self.count).astype(np.int64)})
            simulations = [(rows, Simulation(same, self.sample_time)) for rows, same in cases.by_model()]
        self._parts = [(rows, Stepping(simulation, self.sample_time)) for rows, simulation in simulations]
        self._sample, self._began[:] = 0, 0.0
        return self._seen()

    def step(self, forces: Mapping[str, ArrayLike] | None = None) -> dict[str, np.ndarray]:
        """Hold some forces [N, N m] for one sample. Each is a number, or an array with an entry for each case.

        A PTO's name adds the force to that PTO, within its `force_limit`. A dof's name applies it from outside, and
        absorbs nothing.
        """
        if not self._parts:
            self.reset()
        if forces is not None and not hasattr(forces, "items"):
            raise InputError(f'step takes forces by name, such as {{"{(*self._names, "pto")[0]}": 0.0}}')
        if self._sample * self.sample_time > self._sea_ends:
            raise InputError(f"the spectral sea ends at {self._sea_ends:.4g} s; reset, or raise solver.duration")
        given = {}
        for name, force in () if forces is None else forces.items():
            if name not in self._names:
                raise InputError(f"the study has no PTO or free dof {name!r}; {nearest(str(name), self._names)}")
            given[name] = force if isinstance(force, float) else self._each(name, force)
        if len(self._parts) == 1:
            self._parts[0][1].step(given)
        else:
            for rows, part in self._parts:
                part.step({name: one if isinstance(one, float) else one[rows] for name, one in given.items()})
        self._sample += 1
        return self._seen()

    @property
    def _duration(self) -> float:
        """Of the longest case, if the study were run for a set time [s]."""
        return max(float((one.plan.span[1] * one.plan.step).max()) for _, one in self._simulations)

    def _restart(self, which: np.ndarray) -> dict[str, np.ndarray]:
        """Start some cases again, and leave the others as they are."""
        for rows, part in self._parts:
            part.restart(np.flatnonzero(which[rows]))
        self._began[which] = self._sample * self.sample_time
        return self._seen()

    def _each(self, name: str, given: Any) -> Any:
        try:
            values = np.asarray(() if given is None else given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name!r} is {given!r}; give a number, or one for each case") from None
        if values.size == 1:
            return values.item()
        if values.shape != (self.count,):
            raise InputError(
                f"{name!r} has the shape {values.shape}; give a number, or one for each of {self.count} cases"
            )
        return values

    def _seen(self) -> dict[str, np.ndarray]:
        if len(self._parts) == 1:
            seen, status = self._parts[0][1].columns(), self._parts[0][1].status
        else:
            seen, status = {}, np.zeros(self.count, np.int64)
            for rows, part in self._parts:
                for name, values in part.columns().items():
                    if name not in seen:
                        seen[name] = np.full(self.count, np.nan)
                    seen[name][rows] = values
                status[rows] = part.status
        seen["time"], seen["status"] = self._sample * self.sample_time - self._began, status_words(status)
        return seen
