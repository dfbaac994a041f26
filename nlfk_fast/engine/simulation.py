"""A set of cases on one model, sorted into groups that can run side by side, and run."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.engine import linear, runs
from nlfk_fast.engine.plan import MOST_STEPS_IN_RUN, plan_of
from nlfk_fast.engine.seas import Environment, waves_of
from nlfk_fast.engine.seas.base import SeaInput
from nlfk_fast.errors import InputError
from nlfk_fast.model.device import Build, device_of
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import model_of
from nlfk_fast.model.quadrature import trial_codes, trial_of
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.study.cases import Cases, groups


class Simulation:
    """Cases whose changes all go in the lanes. `run` fills in how each one ended."""

    def __init__(self, cases: Cases) -> None:
        self.cases, self.study = cases, cases.study
        self.model = model = model_of(cases.study)
        self.waves = waves_of(Environment(cases.study, model), cases)
        self.forces = Forces(model, cases)
        self.where, self.start = self.forces.where, np.empty((2, len(model.dofs), cases.count))
        """Displacements and velocities."""
        for j, (dof, rest) in enumerate(zip(model.dofs, model.equilibrium, strict=True)):
            self.start[:, j] = (
                cases.value("initial", dof, default=rest),
                cases.value("initial", f"{dof}_velocity", default=0.0),
            )
        linear.apply_policy(cases.study, model, self.forces, self.waves.omega)
        self.plan = plan_of(cases.study.solver, model, self.forces, self.waves, self.start)
        if self.plan.span.max(initial=0.0) > MOST_STEPS_IN_RUN:
            raise InputError(
                f"a case would take {self.plan.span.max():.3g} steps, more than the limit of {MOST_STEPS_IN_RUN:.0e}; "
                "shorten solver.duration or lengthen solver.time_step"
            )
        toppling, skipped = linear.unstable_at_rest(model, self.forces), self.waves.skipped
        self.flags = (
            Flag.UNSTABLE_AT_REST.value * toppling
            | Flag.TOO_STEEP.value * skipped
            | Flag.UNSTABLE_STEP.value * (self.plan.unstable & ~skipped)
            | Flag.OUTSIDE_BEM_BAND.value * self.waves.outside_band
        )
        # A linear model that is unstable at rest can only diverge, however slowly.
        bounded = np.isfinite(np.concatenate(list(self.forces.ptos.values("pto", "end_stop", "force_limit").values())))
        self.must_diverge = toppling & (not model.nonlinear and model.structure.planar) & ~bounded.any(axis=0)
        self.status = np.select([skipped, self.plan.unstable], [Status.SKIPPED, Status.DIVERGED], Status.OK)
        self.cycle, self.steps = np.ones(cases.count, dtype=int), np.zeros(cases.count)
        self.statistics = np.full((cases.count, self.where.ramp, at.STATISTICS), np.nan)

    def run(self) -> "Simulation":
        self.status[self.must_diverge & (self.status == Status.OK)] = Status.DIVERGED
        waiting, widening = np.flatnonzero(self.status == Status.OK), 0
        while len(waiting):
            strayed = [self._run(rows, widening) for rows in self._batches(waiting, widening)]
            waiting, widening = np.sort(np.concatenate(strayed)), widening + 1
        return self

    def record(self) -> Floats:
        """The first case's signals, (steps, signals), for as long as `run` would take it."""
        rows, widening = np.zeros(1, dtype=int), 0
        if self.plan.settles:
            self._run(rows, 0)
            self.plan.span[:, 0] = self.steps[0] - self.plan.per_period[0], self.steps[0]
        while True:
            recorded: list[Floats] = []
            if not len(self._run(rows, widening, recorded)):
                return np.concatenate(recorded)
            widening += 1

    @cached_property
    def levels(self) -> Integers:
        """(bodies, 2, cases): the finest quadrature that any band of a case's sea needs."""
        levels = np.zeros((len(self.model.quadratures), 2, self.cases.count), dtype=int)
        wanted = np.flatnonzero(~self.waves.skipped)
        for of_body, quadrature in zip(levels, self.model.quadratures, strict=True):
            for wavenumber, amplitude, leading in self.waves.bands() if quadrature and len(wanted) else ():
                size = quadrature.hull.size  # type: ignore[union-attr]
                codes = trial_codes(size, wavenumber[wanted], amplitude[wanted], leading)
                table = np.zeros((2, codes.max() + 1), dtype=int)
                for code in np.flatnonzero(np.bincount(codes)):
                    table[:, code] = quadrature.level(trial_of(size, int(code)))  # type: ignore[union-attr]
                of_body[:, wanted] = np.maximum(of_body[:, wanted], table[:, codes])
        return levels

    def _batches(self, waiting: Integers, widening: int) -> Iterator[Integers]:
        plan = self.plan
        shared = [*self.levels.reshape(-1, self.cases.count), plan.single, *self.waves.kinds(plan.step, widening)]
        # Timed cases end together, so that none is watched for straying after its own end.
        shared += [plan.per_period if plan.settles else np.ceil(plan.span[1]) * self.waves.may_stray]
        shared += [] if isinstance(self.model.radiation, RadiationFit) else [plan.step]
        differing = [column[waiting] for column in shared if column.min() != column.max()]
        for rows in [waiting[group] for group in groups(*differing)] if differing else [waiting]:
            if plan.settles:
                yield rows
            else:
                # Neighbours that share a sea share the work of making it, and those of a length end together.
                rows = rows[np.lexsort([self.waves.which[rows], plan.step[rows], plan.span[1, rows]])]
                yield from np.split(rows, range(WIDTH, len(rows), WIDTH))

    def _run(self, rows: Integers, widening: int, record: list[Floats] | None = None) -> Integers:
        """Run cases of one kind, and return those that must run again in a wider sea."""
        plan, first, solver = self.plan, rows[0], self.study.solver
        build = Build(
            levels=[(int(along), int(across)) for along, across in self.levels[..., first]],
            single=bool(plan.single[first]),
            step=float(plan.step[first]),
        )
        device = device_of(self.model, self.forces, build)
        sea_input = self.waves.sea_input(rows, plan.step, np.float32 if build.single else np.float64, widening)
        given = device, plan.method, sea_input, self._parameters(rows, sea_input), self._starts(rows)
        if plan.settles and record is None:
            outcome = runs.until_settled(*given, int(plan.per_period[first]), solver.periods is None)
        else:
            outcome = runs.timed(*given, plan.span[:, rows], self.waves.periodic, record)
            if plan.settles:
                return rows[:0]
        self.status[rows], self.cycle[rows], self.steps[rows] = outcome.status, outcome.cycle, outcome.steps
        self.statistics[rows] = outcome.statistics
        strayed = sea_input.strayed()
        for lane, reason in sea_input.broken.items():
            assert self.waves.reasons is not None
            self.status[rows[lane]], self.waves.reasons[int(rows[lane])], strayed[lane] = (
                Status.SKIPPED,
                reason,
                False,
            )
            self.flags[rows[lane]] |= Flag.TOO_STEEP.value
        return rows[strayed]

    def _starts(self, rows: Integers) -> Floats:
        displacement = self.start[0][:, rows]
        if self.plan.settles and not self.model.structure.in_plane and self.waves.amplitude[rows].any():
            # Symmetry would keep an unstable roll at exactly zero, and the case would pass for settled.
            seeded = ~self.plan.drifts[:, rows] & (self.waves.amplitude[rows] > 0)
            displacement = displacement + 1e-3 * self.plan.settle_noise[:, rows] * seeded
        return np.ascontiguousarray(self.model.structure.state(displacement.T, self.start[1][:, rows].T))

    @cached_property
    def _runaway(self) -> Floats:
        """(dofs, cases). Linear resonance and free drift can be huge without being divergence."""
        model = self.model
        reach = 20 * model.size + 100 * self.waves.amplitude
        bounded = model.nonlinear & ~model.structure.turns[:, None] & ~self.plan.drifts
        return reach / model.levers[:, None] * np.where(bounded, 1.0, 1e12 if model.dry else 1e3)

    def _parameters(self, rows: Integers, sea_input: SeaInput) -> Floats:
        plan, waves, where, solver = self.plan, self.waves, self.where, self.study.solver
        table = np.empty((where.sea_block + sea_input.block.shape[1], len(rows)))
        table[at.STEP], table[at.RAMP_TIME] = plan.step[rows], waves.ramp_time(solver)[rows]
        table[[at.AMPLITUDE, at.OMEGA, at.WAVENUMBER]] = sea_input.scale, waves.omega[rows], waves.wavenumber[rows]
        table[at.PERIODS] = solver.periods or max(solver.max_periods, math.ceil(solver.ramp_periods) + 2)
        for row, values in {
            at.SETTLE_SHARE: plan.settle_share,
            at.SETTLE_NOISE: plan.settle_noise,
            at.DRIFTS: plan.drifts,
            at.RUNAWAY: self._runaway,
        }.items():
            table[at.HEADER + row : where.force_block : at.PER_DOF] = values[:, rows]
        self.forces.fill(table, rows)
        table[where.sea_block :] = sea_input.block.T
        return np.ascontiguousarray(table.T)
