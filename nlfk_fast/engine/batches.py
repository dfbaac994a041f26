"""Cases sorted into batches that can run side by side, packed for the kernels, and run once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast._kernels.stepper import Device
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.engine import runs, symmetry
from nlfk_fast.engine.plan import Plan
from nlfk_fast.engine.seas.base import SeaInput, Waves
from nlfk_fast.model.device import Build, device_of
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model
from nlfk_fast.model.quadrature import trial_codes, trial_of
from nlfk_fast.outcomes import Status
from nlfk_fast.study.cases import groups

_FINE = 96
"""With so many steps in a period, the largest sample of a force is its peak to 0.05 %."""


@dataclass(eq=False)
class Attempt:
    """What one run of some cases came to. Arrays have an entry for every case, whether it ran or not."""

    status: Integers
    cycle: Integers
    steps: Floats
    creeps: Booleans
    statistics: Floats  # (cases, signals, STATISTICS)
    envelope: Floats  # (cases, WINDOWS) of the quiet motion, over its seed
    series: list[Floats] = field(default_factory=list)  # the first case's signals, a stretch at a time

    @classmethod
    def of(cls, status: Integers, channels: int) -> "Attempt":
        count = len(status)
        statistics, envelope = np.full((count, channels, at.STATISTICS), np.nan), np.zeros((count, symmetry.WINDOWS))
        return cls(status, np.ones(count, dtype=int), np.zeros(count), np.zeros(count, bool), statistics, envelope)

    def take(self, rows: Integers, other: "Attempt") -> None:
        for name in ("status", "cycle", "steps", "creeps", "statistics", "envelope"):
            getattr(self, name)[rows] = getattr(other, name)[rows]
        self.series = other.series if len(rows) else self.series

    @property
    def by_signal(self) -> Floats:
        """(signals, STATISTICS, cases)."""
        return self.statistics.transpose(1, 2, 0)


@dataclass(frozen=True, eq=False)
class Batches:
    model: Model
    forces: Forces
    waves: Waves
    start: Floats  # (2, dofs, cases) displacements and velocities
    projectors: list[Floats]  # on the quiet motions
    projector_of: Integers

    def run(
        self, plan: Plan, waiting: Integers, into: Attempt | None = None, *, twins: bool = False, record: bool = False
    ) -> Attempt:
        """With `twins`, each case runs beside a disturbed copy, and the envelope is of their difference."""
        attempt, widening = into or Attempt.of(np.full(self.forces.count, Status.OK), self.forces.where.ramp), 0
        while len(waiting):
            batches = self.kinds(plan, waiting, widening, *[plan.per_period] * plan.settles)
            if not plan.settles:
                batches = [rows for kind in batches for rows in self.by_width(plan, kind, WIDTH // (1 + twins))]
            strayed = [self._run(plan, rows, widening, attempt, 1 + twins, record) for rows in batches]
            waiting, widening = np.unique(np.concatenate(strayed)), widening + 1
        return attempt

    @cached_property
    def levels(self) -> Integers:
        """(bodies, 2, cases): the finest quadrature that any band of a case's sea needs."""
        levels = np.zeros((len(self.model.quadratures), 2, self.forces.count), dtype=int)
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

    def kinds(self, plan: Plan, waiting: Integers, widening: int, *more: np.ndarray) -> list[Integers]:
        """Groups that can run side by side, and that agree in `more` too."""
        shared = [*self.levels.reshape(-1, self.forces.count), plan.single, plan.multistep, self.projector_of, *more]
        shared += self.waves.kinds(plan.step, widening)
        shared += [] if isinstance(self.model.radiation, RadiationFit) else [plan.step]
        differing = [column[waiting] for column in shared if column.min() != column.max()]
        return [waiting[group] for group in groups(*differing)] if differing else [waiting]

    def by_width(self, plan: Plan, rows: Integers, width: int) -> list[Integers]:
        """Neighbours that share a sea share the work of making it, and those of a length end together."""
        rows = rows[np.lexsort([self.waves.which[rows], plan.step[rows], plan.span[1, rows]])]
        return np.split(rows, range(width, len(rows), width))

    def _run(self, plan: Plan, rows: Integers, widening: int, attempt: Attempt, copies: int, record: bool) -> Integers:
        """Run cases of one kind, and return those that must run again in a wider sea."""
        model, first, rows = self.model, rows[0], np.repeat(rows, copies)
        device, sea_input, cases = self.packed(plan, rows, widening)
        projector, (displacement, velocity) = self.projectors[self.projector_of[first]], self.start[..., rows]
        seed = symmetry.TWIN_SEED if copies > 1 else symmetry.SEED
        if copies == 1 and (plan.settles or plan.replays):
            seeded = (
                ~plan.drifts[:, rows]
                & (self.waves.amplitude[rows] > 0)
                & (projector.any() or not model.structure.in_plane)
            )
            displacement += symmetry.SETTLING_SEED * plan.settle_noise[:, rows] * seeded
        elif projector.any():
            moves = (
                (self.waves.amplitude[rows] > 0)
                | (displacement != model.equilibrium[:, None]).any(axis=0)
                | velocity.any(axis=0)
            )
            seeded = moves & (np.arange(len(rows)) % copies == copies - 1)
            displacement += seed * symmetry.disturbance(model, projector)[:, None] * seeded
        states, heeded = self.states(rows, displacement, velocity), self.forces.laws.heeded(rows)
        given = device, plan.method_of(first), sea_input, cases, states, heeded
        attempt.envelope[rows], attempt.series = 0.0, []

        def watch(taken: int, samples: Floats, ends: Floats) -> None:
            if record:
                attempt.series.append(samples[: max(int(ends[0]) + 1 - taken, 0), :, 0].copy())
            if projector.any():
                moved = samples[:, : len(projector), : len(rows)]
                moved = moved[..., 1::2] - moved[..., ::2] if copies > 1 else moved - self.start[0][:, rows]
                steps, own = taken + np.arange(len(samples))[:, None], rows[::copies]
                sizes = np.where(steps <= ends[: len(rows) : copies], symmetry.sizes(model, projector, moved), 0.0)
                window = np.minimum(symmetry.WINDOWS * steps / plan.span[1, own], symmetry.WINDOWS - 1).astype(int)
                np.fmax.at(attempt.envelope, (own, window), sizes / seed)

        if plan.settles:
            quiet = np.ascontiguousarray(projector if projector.any() else np.zeros((0, 0)))
            early = self.waves.cases.study.solver.periods is None
            outcome = runs.until_settled(*given, int(plan.per_period[first]), quiet, early)
        else:
            watching = watch if record or projector.any() else None
            outcome = runs.timed(*given, plan.span[:, rows], self.waves.periodic, watching, record)
        attempt.status[rows], attempt.cycle[rows], attempt.steps[rows] = outcome.status, outcome.cycle, outcome.steps
        attempt.statistics[rows], attempt.creeps[rows] = outcome.statistics, outcome.creeps
        strayed = sea_input.strayed()
        for lane, reason in sea_input.broken.items():
            assert self.waves.reasons is not None
            attempt.status[rows[lane]], self.waves.reasons[int(rows[lane])], strayed[lane] = (
                Status.SKIPPED,
                reason,
                False,
            )
        return rows[strayed]

    def states(self, rows: Integers, displacement: Floats, velocity: Floats) -> Floats:
        """(cases, rows): the first rows of the state."""
        return np.ascontiguousarray(
            np.hstack([self.model.structure.state(displacement.T, velocity.T), *self.forces.starts(rows)])
        )

    def packed(self, plan: Plan, rows: Integers, widening: int) -> tuple[Device, SeaInput, Floats]:
        """Cases of one kind as the kernels take them: their device, their sea, and (cases, parameters)."""
        first, waves, where, solver = rows[0], self.waves, self.forces.where, self.waves.cases.study.solver
        levels = tuple((int(along), int(across)) for along, across in self.levels[..., first])
        build = Build(levels, single=bool(plan.single[first]), step=float(plan.step[first]))
        sea_input = waves.sea_input(rows, plan.step, np.float32 if build.single else np.float64, widening)
        table = np.empty((where.sea_block + sea_input.block.shape[1], len(rows)))
        table[at.STEP], table[at.RAMP_TIME] = plan.step[rows], waves.ramp_time(solver)[rows]
        table[[at.AMPLITUDE, at.OMEGA, at.WAVENUMBER]] = sea_input.scale, waves.omega[rows], waves.wavenumber[rows]
        table[at.PERIODS] = solver.periods or max(solver.max_periods, math.ceil(solver.ramp_periods) + 2)
        table[at.LAST_STEP] = np.inf
        table[at.KINKED] = self._kinked[rows] | (plan.per_period[rows] >= _FINE) & (not plan.own_step)
        for row, values in {
            at.SETTLE_SHARE: plan.settle_share,
            at.SETTLE_NOISE: plan.settle_noise,
            at.DRIFTS: plan.drifts,
            at.RUNAWAY: self._runaway(plan),
        }.items():
            table[at.HEADER + row : where.force_block : at.PER_DOF] = values[:, rows]
        self.forces.fill(table, rows)
        table[where.sea_block :] = sea_input.block.T
        return self._device(build), sea_input, table.T

    @cached_property
    def _device(self) -> Callable[[Build], Device]:
        return lru_cache(maxsize=1)(partial(device_of, self.model, self.forces))

    @cached_property
    def _kinked(self) -> Booleans:
        return self.forces.kinked()

    def _runaway(self, plan: Plan) -> Floats:
        """(dofs, cases). Linear resonance and free drift can be huge without being divergence."""
        model = self.model
        reach = 20 * model.size + 100 * self.waves.amplitude
        bounded = model.nonlinear & ~model.structure.turns[:, None] & ~plan.drifts
        return reach / model.levers[:, None] * np.where(bounded, 1.0, 1e12 if model.dry else 1e3)
