"""A set of cases on one model: planned, run, and checked for their step and their stability."""

from dataclasses import replace

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.engine import convergence, linear, symmetry
from nlfk_fast.engine.batches import Attempt, Batches
from nlfk_fast.engine.plan import MOST_STEPS, MOST_STEPS_IN_RUN, plan_of
from nlfk_fast.engine.seas import Environment, waves_of
from nlfk_fast.errors import InputError
from nlfk_fast.model import statics
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.forces.base import Use, peaks
from nlfk_fast.model.model import model_of
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.study.cases import Cases


class Simulation:
    """Cases whose changes all go in the lanes. `run` fills in `result`, and may shorten the plan's steps."""

    def __init__(self, cases: Cases, sample_time: float | None = None) -> None:
        """`sample_time` is that of a controller outside, which will do the stepping."""
        self.cases, self.study = cases, cases.study
        self.model = model = model_of(cases.study)
        self.forces = Forces(model, cases, Use.RUN if sample_time is None else Use.PLANT)
        self.waves = waves_of(Environment(cases.study, model, self.forces.senses_waves), cases)
        self.where, self.start = self.forces.where, np.empty((2, len(model.dofs), cases.count))
        """Displacements and velocities."""
        linear.apply_policy(cases.study, model, self.forces, self.waves.omega)
        for j, (dof, rest) in enumerate(zip(model.dofs, statics.starts(model, self.forces), strict=True)):
            self.start[:, j] = (
                cases.value("initial", dof, default=rest),
                cases.value("initial", f"{dof}_velocity", default=0.0),
            )
        short = np.zeros(cases.count, bool)
        if self.waves.may_stray:
            from nlfk_fast.engine.seas.extent import suited

            self.waves, short = suited(model, self.forces, self.waves)  # type: ignore[arg-type]
        projectors, which = symmetry.quiet_motions(model, self.forces, self.start, self.waves.moves)
        self._quiet = np.array([np.diag(projector) > 0 for projector in projectors])[which].T
        """(dofs, cases): which have a part in a motion that nothing excites."""
        self.batches = Batches(model, self.forces, self.waves, self.start, projectors, which)
        self.plan = plan_of(
            cases.study.solver, model, self.forces, self.waves, self.start, self._quiet.any(axis=0), sample_time
        )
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
            | Flag.SHALLOW_WATER.value * (self.waves.shallow & ~skipped)
            | Flag.SHORT_RECORD.value * (short & ~skipped & ~toppling)
        )
        # A linear model that is unstable at rest can only diverge, however slowly.
        bounded = np.isfinite(np.concatenate(list(self.forces.ptos.values("pto", "end_stop", "force_limit").values())))
        self.must_diverge = (
            toppling
            & (not model.nonlinear and model.structure.planar)
            & ~bounded.any(axis=0)
            & (not self.forces.ptos.constants["controlled"])
        )
        status = np.select([skipped, self.plan.unstable], [Status.SKIPPED, Status.DIVERGED], Status.OK)
        self.result = Attempt.of(status, self.where.ramp)

    def run(self, record: bool = False, *, rough: bool = False) -> "Simulation":
        """With `record`, a case is run even if it can only diverge, and a timed one keeps its series.

        With `rough`, a case whose forces are all smooth keeps its first step, though it may be a per cent or so off.
        """
        result = self.result
        result.status[self.must_diverge & (result.status == Status.OK) & (not record)] = Status.DIVERGED
        rows = np.flatnonzero(result.status == Status.OK)
        self.batches.run(self.plan, rows, result, record=record)
        self._lengthen(rows[((result.status == Status.UNSETTLED) | result.creeps)[rows]], record)
        if not self.plan.own_step:
            self._refine(rows, record, rough)
        self._check_symmetry(rows[result.status[rows] <= Status.UNSETTLED])
        self.flags[rows] |= Flag.TOO_STEEP.value * (result.status[rows] == Status.SKIPPED)
        return self

    def record(self) -> Floats:
        """The first case's signals, (steps, signals), for as long as `run` takes it."""
        self.run(record=True)
        if self.plan.settles and self.result.status[0] != Status.SKIPPED:
            replay = self.plan.for_periods(self.result.steps / self.plan.per_period)
            return np.concatenate(self.batches.run(replay, np.zeros(1, dtype=int), record=True).series)
        return np.concatenate(self.result.series)

    def _lengthen(self, rows: Integers, record: bool) -> None:
        """Where a law's clock keeps a regular wave from running until settled, try again for the longest time."""
        solver, plan = self.study.solver, self.plan
        given = solver.periods or solver.duration or solver.discard is not None
        if len(rows) and self.waves.periodic and not (plan.settles or given):
            periods = np.array([[solver.max_periods - max(solver.max_periods // 5, 1)], [solver.max_periods]])
            plan.span[:, rows] = periods * 2 * np.pi / (self.waves.omega * plan.step)[rows]
            self.batches.run(plan, rows, self.result, record=record)

    def _check_symmetry(self, rows: Integers) -> None:
        plan, result = self.plan, self.result
        if plan.settles:
            # Settling itself waits for a quiet motion that grows, unless that is a free turn.
            doubted = (self._quiet & plan.drifts).any(axis=0)
            tuned = symmetry.tuned(self.model, self.forces, self.waves.omega, self._quiet)
            doubted |= (result.status == Status.UNSETTLED) & (tuned | self._unfaded())
            doubted |= self._slower_if_pushed(rows[(tuned & ~doubted & (result.cycle == 1))[rows]])
        else:
            doubted = self._quiet.any(axis=0) & symmetry.suspect(result.envelope)
        rows = rows[doubted[rows] & ((self.waves.amplitude[rows] > 0) | (not self.waves.moves))]
        if len(rows):
            plan = plan.for_periods(symmetry.TWIN_PERIODS) if self.waves.periodic else plan
            envelope = self.batches.run(plan, rows, twins=True).envelope
            self.flags[rows] |= Flag.UNSTABLE_MODE.value * symmetry.grows(envelope[rows])

    def _unfaded(self) -> Booleans:
        """The cases with a quiet motion that is above its seed."""
        seed = symmetry.SETTLING_SEED * self.plan.settle_noise
        return (self._quiet & (peaks(self.result.by_signal[: len(seed)]) > seed)).any(axis=0)

    def _slower_if_pushed(self, rows: Integers) -> Booleans:
        """A seed in the phase that fades hides slow growth, so near a resonance the other phase is tried too."""
        plan, omega, slower = self.plan, self.waves.omega, np.zeros(self.cases.count, bool)
        if len(rows):
            push = np.multiply.outer([0.0, 1e-2], omega * plan.settle_noise * self._quiet)
            again = replace(self.batches, start=self.start + push).run(plan, rows)
            slower = (again.status != Status.OK) | (again.steps > self.result.steps + 2 * plan.per_period)
        return slower

    def _refine(self, rows: Integers, record: bool, rough: bool) -> None:
        """Set each doubtful case beside a run of twice its step, and then halve the step until two runs agree."""
        result, parts = self.result, np.ones(self.cases.count)

        def change(other: Attempt) -> Floats:
            found = convergence.change(self.model, self.forces, self.waves, other.by_signal, result.by_signal)
            return np.where(np.maximum(other.status, result.status) <= Status.UNSETTLED, found, np.inf)

        def doubted() -> Booleans:
            return convergence.in_doubt(self.model, self.forces, result.by_signal, self.waves.periodic)

        # A force that turns stiff may have chattered or blown up for want of steps alone.
        stiffens = any(force.unforeseeable for force in self.forces.acting)
        if rough and not stiffens:
            rows = rows[self.forces.kinked()[rows]]
        judged = (result.status == Status.OK) | ((result.status == Status.UNSETTLED) & stiffens)
        failed = (result.status > Status.UNSETTLED) & (result.status != Status.SKIPPED) & stiffens
        if not len(rows := rows[((judged & doubted()) | failed)[rows]]):
            return
        error, plan = np.full(self.cases.count, np.inf), self.plan
        coarse = rows[
            ((2 * plan.step <= plan.safe_step) & (plan.per_period >= 64) & (result.status == Status.OK))[rows]
        ]
        error[coarse] = change(self.batches.run(plan.divided(0.5), coarse))[coarse]
        working = np.zeros(self.cases.count, int)  # How many halvings have been tried since it first ran through.
        for halving in range(1, convergence.HALVINGS_IF_FAILED + 1):
            finer, status = plan.divided(2.0**halving), result.status
            # A true failure comes at the same time with any step, and so takes ever more steps.
            retried = (
                stiffens
                & (result.steps < 20_000)
                & (status != Status.SKIPPED)
                & ((status != Status.CAPSIZED) | (halving < 3))
            )
            refined = (
                (working < convergence.HALVINGS)
                & (error > convergence.AGREED)
                & ((status == Status.OK) | (stiffens & doubted()))
            )
            allowed = (
                (finer.per_period <= MOST_STEPS)
                & (finer.span[1] <= MOST_STEPS_IN_RUN)
                & (parts == 2.0 ** (halving - 1))
            )
            if not len(going := rows[(np.where(status <= Status.UNSETTLED, refined, retried) & allowed)[rows]]):
                break
            attempt = self.batches.run(finer, going, record=record)
            working[going] += status[going] <= Status.UNSETTLED
            error[going], parts[going] = change(attempt)[going], 2.0**halving
            result.take(going, attempt)
        self.plan = self.plan.divided(parts)
        self.flags[rows] |= (
            Flag.STEP_ERROR.value * ((error > convergence.DOUBTFUL) & (result.status == Status.OK))[rows]
        )
