"""Cases of one model, stepped a sample at a time for a controller outside."""

import itertools
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import specialised
from nlfk_fast._kernels.lanes import WIDTH, allocate
from nlfk_fast._kernels.plant import advance
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.runs import STRETCH
from nlfk_fast.engine.series import series_columns
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.model.device import batch_of
from nlfk_fast.model.forces.base import Columns
from nlfk_fast.model.surfaces import in_lanes
from nlfk_fast.outcomes import Status


class _Group:
    """Batches that share a device and a sea, so that one call steps them all."""

    def __init__(self, simulation: Simulation, batches: list[Integers], widening: int, per_sample: int) -> None:
        plan, self.rows, self.widening, self._per_sample = (
            simulation.plan,
            np.concatenate(batches),
            widening,
            per_sample,
        )
        # A table is made for one batch, and serves the others too. Any other sea serves any number.
        pieces = batches if simulation.waves.may_stray else [self.rows]
        packed = [simulation.batches.packed(plan, rows, widening) for rows in pieces]
        (self._device, self.sea_input, _), self._served = packed[0], range(0)
        self._room = batch_of(self._device, plan.method, 0, 0, 0)
        self.cases, self.index = (
            in_lanes(np.vstack([one[2] for one in packed])),
            in_lanes(self.rows[:, None].astype(float))[:, 0].astype(int),
        )
        self.states, self.steps, self.signals = (
            allocate(len(batches), size) for size in (len(self._room.state), 1, simulation.where.signals)
        )
        self.statuses = np.zeros((len(batches), WIDTH), np.int64)
        self._arrays = self.cases, self.states, self.steps, self.signals, self.statuses
        self._sea = self.sea_input.sea
        self._advance = specialised(advance, self._device, self._sea, self._room, self._arrays, 0, 0)
        self.reach = getattr(self._sea, "reach", None)

    def advance(self, sample: int, samples: int, arrays: Any = None) -> None:
        taken, count = sample * self._per_sample, samples * self._per_sample
        if taken not in self._served or taken + count not in self._served:
            self._served = range(taken, taken + max(count, STRETCH) + 1)
            self._sea = self.sea_input.at(taken, len(self._served))
            for lane in self.sea_input.broken:
                self.statuses[:, lane] = Status.SKIPPED
        self._advance(self._device, self._sea, self._room, arrays or self._arrays, taken, count)

    def strayed(self, sample: int) -> Integers:
        """The cases that lie outside the sea's table, found by a look at each batch."""
        assert self.reach is not None
        outside = np.zeros(self.index.shape, bool)
        for b in range(len(outside)):
            self.reach[:] = 0.0
            self.advance(sample, 0, tuple(array[b : b + 1] for array in self._arrays))
            outside[b] = (self.reach > 1.0).any(axis=0)
        self.reach[:] = 0.0
        return np.unique(self.index[outside & (self.statuses == Status.OK)])


class Stepping:
    """`signals` (signals, cases) and `status` are as after the last sample."""

    def __init__(self, simulation: Simulation, sample_time: float) -> None:
        self.simulation, self._sample, forces, where = simulation, 0, simulation.forces, simulation.where
        self._per_sample = np.rint(sample_time / simulation.plan.step).astype(int)
        self.status, self.signals = simulation.result.status.copy(), np.full((where.signals, forces.count), np.nan)
        self._widening, self._running = np.zeros(forces.count, int), np.flatnonzero(self.status == Status.OK)
        self._groups = self._grouped()
        self._inputs = {dof: forces.steady.rows["forces"].start + j for j, dof in enumerate(simulation.model.dofs)}
        self._inputs |= {pto.name: forces.ptos.rows["command"].start + p for p, pto in enumerate(simulation.study.pto)}
        self._set: set[str] = set()
        # Every column but the power is linear in the signals, so one small product gives them all.
        trials = np.hstack([np.eye(where.signals), np.zeros((where.signals, 1))])
        powers = dict.fromkeys(forces.ptos.powers(self.signals, self.signals), 0 * trials[0])
        columns = {"time": 0 * trials[0], "elevation": trials[where.forces + at.ELEVATION * where.dofs]}
        columns |= series_columns(simulation, trials, powers) | {
            "energy": trials[forces.ptos.rows.get("energy", slice(0))].sum(axis=0)
        }
        table = np.array(list(columns.values()))
        self._names, self._offsets, weights = list(columns), table[:, -1:], table[:, :-1] - table[:, -1:]
        self._used = np.flatnonzero(weights.any(axis=0))
        self._weights = weights[:, self._used]
        self.restart(self._running)

    def _grouped(self) -> list[_Group]:
        batches, plan, waves, groups = self.simulation.batches, self.simulation.plan, self.simulation.waves, []

        def table(rows: Integers) -> bytes:
            return np.array([waves.which, plan.step, waves.amplitude])[:, rows].tobytes() if waves.may_stray else b""

        for widening in np.unique(self._widening[self._running]).tolist():
            for kind in batches.kinds(
                plan, self._running[self._widening[self._running] == widening], widening, self._per_sample
            ):
                for _, alike in itertools.groupby(batches.by_width(plan, kind, WIDTH), table):
                    groups.append(_Group(self.simulation, list(alike), widening, int(self._per_sample[kind[0]])))
        return groups

    def restart(self, rows: Integers) -> None:
        """Put some cases back at their start. A tabulated sea goes on, and rises again from nothing."""
        simulation = self.simulation
        for group in self._groups:
            b, lane = np.nonzero(np.isin(group.index, rows))
            cases = group.index[b, lane]
            starts = simulation.batches.states(cases, *simulation.start[..., cases])
            group.states[b, :, lane], group.steps[b, :, lane], group.statuses[b, lane] = 0.0, 0.0, Status.OK
            group.states[b, : starts.shape[1], lane] = starts
            for row in self._inputs.values():
                group.cases[b, row, lane] = 0.0
        self._advance(0)

    def step(self, forces: dict[str, Any]) -> None:
        """Each force is a number, or an array over these cases. Any that is left out is 0."""
        if self._set - forces.keys():
            forces = dict.fromkeys(self._set, 0.0) | forces
        self._set = set(forces)
        for group in self._groups:
            for name, force in forces.items():
                group.cases[:, self._inputs[name]] = force if isinstance(force, float) else force[group.index]
        self._advance(1)

    def _advance(self, samples: int) -> None:
        strayed = []
        for group in self._groups:
            group.advance(self._sample, samples)
            count = len(group.rows)
            self.signals[:, group.rows] = group.signals.transpose(1, 0, 2).reshape(len(self.signals), -1)[:, :count]
            self.status[group.rows] = group.statuses.ravel()[:count]
            if group.reach is not None and group.reach.max() > 1.0:
                strayed += group.strayed(self._sample + samples).tolist()
        self._sample += samples
        if strayed:
            self._widen(strayed)

    def _widen(self, rows: list[int]) -> None:
        """Carry on with a roomier table for some cases."""
        kept = {
            int(row): [array[b, ..., lane].copy() for array in (group.states, group.steps, group.statuses)]
            for group in self._groups
            for (b, lane), row in np.ndenumerate(group.index)
        }
        self._widening[rows] += 1
        self._groups = self._grouped()
        for group in self._groups:
            for (b, lane), row in np.ndenumerate(group.index):
                group.states[b, :, lane], group.steps[b, :, lane], group.statuses[b, lane] = kept[int(row)]

    def columns(self) -> Columns:
        """Those of a time series, and the energy absorbed. The time is left at 0."""
        values: Floats = self._weights @ self.signals[self._used] + self._offsets
        powers = self.simulation.forces.ptos.powers(self.signals, self.signals[self.simulation.where.velocity :])
        return dict(zip(self._names, values, strict=True)) | powers
