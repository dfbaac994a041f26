"""Cases of one model, stepped a sample at a time for a controller outside."""

import itertools
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.calling import specialised
from nlfk_fast._kernels.lanes import WIDTH, allocate
from nlfk_fast._kernels.plant import advance, gather
from nlfk_fast._kernels.stepper import stepper_of
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.engine.series import series_columns
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.model.device import batch_of
from nlfk_fast.model.forces.base import Columns
from nlfk_fast.model.surfaces import in_lanes
from nlfk_fast.outcomes import Status

_SERVED = 64
"""Steps of a sea's table that are laid out at once. More would lengthen the slowest call, and take more memory."""


def _input_rows(simulation: Simulation) -> dict[str, int]:
    """The parameter that holds the force of each name."""
    forces = simulation.forces
    rows = {dof: forces.steady.rows["forces"].start + j for j, dof in enumerate(simulation.model.dofs)}
    return rows | {pto.name: forces.ptos.rows["command"].start + p for p, pto in enumerate(simulation.study.pto)}


class _Group:
    """Batches that share a device and a sea, so that one call steps them all."""

    def __init__(self, simulation: Simulation, batches: list[Integers], widening: int, per_sample: int) -> None:
        rows, self.widening, self._per_sample = np.concatenate(batches), widening, per_sample
        # A table is made for one batch, and serves the others too. Any other sea serves any number.
        pieces = batches if simulation.waves.may_stray else [rows]
        packed = (simulation.batches.packed(simulation.plan, piece, widening) for piece in pieces)
        self._device, self._sea_input, first = next(packed)
        self._room = batch_of(self._device, simulation.plan.method, 0, 0, 0)
        self.cases = in_lanes(np.vstack([first, *(one[2] for one in packed)]))
        self.owners = np.append(rows, [-1] * (-len(rows) % WIDTH)).astype(np.int64).reshape(-1, WIDTH)
        """Each lane's case, or -1."""
        self.follows = np.where(self.owners < 0, rows[-1], self.owners)
        """Likewise, but a spare lane copies the last case, so as to ask for no work of its own."""
        self.inputs = {name: self.cases[:, row] for name, row in _input_rows(simulation).items()}
        self.states, self.steps, self.signals = (
            allocate(len(batches), size) for size in (len(self._room.state), 1, simulation.where.signals)
        )
        self.statuses = np.zeros(self.owners.shape, np.int64)
        self._arrays = self.cases, self.states, self.steps, self.signals, self.statuses
        self._stepper, self._served = stepper_of(self._device, self._sea_input.sea, self._room), range(0)
        self._advance = specialised(advance, self._stepper.handle, simulation.where, self._room, self._arrays, 0, 0)
        self._reach = getattr(self._sea_input.sea, "reach", None)
        self._before = [] if self._reach is None else [(now, now.copy()) for now in self.carried[1:]]

    @property
    def carried(self) -> tuple[np.ndarray, ...]:
        """What a case takes with it to another group."""
        return self.cases, self.states, self.steps, self.statuses

    def advance(self, sample: int, samples: int) -> Booleans | None:
        """Returns the lanes that left the sea's table, if any did. Those are put back as they were."""
        taken, count, reach = sample * self._per_sample, samples * self._per_sample, self._reach
        if taken + count not in self._served:
            self._served = range(taken, taken + max(count, _SERVED) + 1)
            self._stepper = stepper_of(self._device, self._sea_input.at(taken, len(self._served)), self._room)
            self.statuses[:, list(self._sea_input.broken)] = Status.SKIPPED
        for now, before in self._before:
            before[...] = now
        given = self._stepper.handle, self._device.where, self._room
        self._advance(*given, self._arrays, taken, count)
        if reach is None or not reach.item(reach.argmax()) > 1.0:
            return None
        # The batches share one record of their reach, so each must take the sample again alone.
        strayed = np.zeros(self.owners.shape, bool)
        for b in range(len(strayed)):
            reach[:] = 0.0
            for now, before in self._before:
                now[b] = before[b]
            self._advance(*given, tuple(a[b : b + 1] for a in self._arrays), taken, count)
            strayed[b] = (reach > 1.0).any(axis=0)
        reach[:] = 0.0
        lost = strayed & (self.statuses >= Status.DIVERGED)
        np.copyto(self.states, np.nan, where=lost[:, None])
        for now, before in self._before:
            np.moveaxis(now, -1, 1)[strayed & ~lost] = np.moveaxis(before, -1, 1)[strayed & ~lost]
        return strayed & ~lost if (strayed & ~lost).any() else None


class Stepping:
    """`status` is as of the last call of `columns`."""

    def __init__(self, simulation: Simulation, sample_time: float) -> None:
        self.simulation, self._sample, forces, where = simulation, 0, simulation.forces, simulation.where
        self._per_sample = np.rint(sample_time / simulation.plan.step).astype(int)
        self.status = simulation.result.status.astype(np.int64)
        running = np.flatnonzero(self.status == Status.OK)
        self._groups = self._grouped(running, 0)
        self._set: set[str] = set()
        # Every column but the power is linear in the signals. The rows that follow them are for the power.
        trials, ptos = np.hstack([np.eye(where.signals), np.zeros((where.signals, 1))]), simulation.study.pto
        powers = dict.fromkeys(forces.ptos.powers(trials, trials), 0 * trials[0])
        columns = {"time": 0 * trials[0], "elevation": trials[where.forces + at.ELEVATION * where.dofs]}
        columns |= series_columns(simulation, trials, powers)
        columns["energy"] = trials[forces.ptos.rows.get("energy", slice(0))].sum(axis=0)
        factors, self._lone_pto = trials[: where.velocity + where.coordinates], len(powers) == len(ptos) == 1
        if self._lone_pto:
            factors = np.array([-columns[f"{ptos[0].name}_force"], columns[f"{ptos[0].coordinate}_velocity"]])
        table = np.vstack([*columns.values(), factors])
        self._names, weights = list(columns), table[:, :-1] - table[:, -1:]
        self._terms, self._weights = np.ascontiguousarray(np.argwhere(weights)), weights[weights != 0]
        self._offsets: Floats = np.ascontiguousarray(table[:, -1:] + np.where(self.status == Status.OK, 0.0, np.nan))
        lanes = self.status[None], self.status[None]
        self._gather = specialised(gather, allocate(1, 1), *lanes, self._terms, self._weights, table, self.status)
        self.restart(running)

    def _grouped(self, rows: Integers, widening: int) -> list[_Group]:
        batches, plan, waves = self.simulation.batches, self.simulation.plan, self.simulation.waves

        def table(rows: Integers) -> bytes:
            return np.array([of[rows] for of in (waves.which, plan.step, waves.amplitude) if waves.may_stray]).tobytes()

        return [
            _Group(self.simulation, list(alike), widening, int(self._per_sample[kind[0]]))
            for kind in (batches.kinds(plan, rows, widening, self._per_sample) if len(rows) else ())
            for _, alike in itertools.groupby(batches.by_width(plan, kind, WIDTH), table)
        ]

    def restart(self, rows: Integers) -> None:
        """Put some cases back at their start. A tabulated sea goes on, and rises again from nothing."""
        simulation = self.simulation
        for group in self._groups:
            b, lane = np.nonzero(np.isin(group.follows, rows) & (group.statuses != Status.SKIPPED))
            cases = group.follows[b, lane]
            if len(cases):
                starts = simulation.batches.states(cases, *simulation.start[..., cases])
                group.states[b, :, lane], group.steps[b, :, lane], group.statuses[b, lane] = 0.0, 0.0, Status.OK
                group.states[b, : starts.shape[1], lane] = starts
                for force in group.inputs.values():
                    force[b, lane] = 0.0
        self._advance(self._groups, 0)

    def step(self, forces: dict[str, Any]) -> None:
        """Each force is a number, or an array over these cases. Any that is left out is 0."""
        if forces.keys() != self._set:
            self._set, forces = set(forces), dict.fromkeys(self._set, 0.0) | forces
        for name, force in forces.items():
            for group in self._groups:
                if isinstance(force, float):
                    group.inputs[name].fill(force)
                else:
                    group.inputs[name][:] = force[group.follows]
        self._advance(self._groups, 1)
        self._sample += 1

    def _advance(self, groups: list[_Group], samples: int) -> None:
        strayed: dict[int, dict[int, Any]] = {}
        outermost = self._groups
        for group in groups:
            if (lanes := group.advance(self._sample, samples)) is not None:
                strayed.setdefault(group.widening + 1, {}).update(_taken_out(group, lanes))
        if strayed:
            # They take the sample again with a roomier table, and then join those that had one already.
            for widening, carried in strayed.items():
                roomier = self._filled(carried, widening)
                self._groups = [*self._groups, *roomier]
                self._advance(roomier, samples)
            if groups is outermost:
                self._join()

    def _join(self) -> None:
        """Repack the groups that are half empty, so that stray cases do not each cost a whole batch."""
        self._groups = [group for group in self._groups if group.owners.max() >= 0]
        for widening in {group.widening for group in self._groups} - {0}:
            thin = [one for one in self._groups if one.widening == widening and (one.owners >= 0).sum() < WIDTH / 2]
            if len(thin) > 4:
                carried = {case: kept for one in thin for case, kept in _taken_out(one, one.owners >= 0).items()}
                joined = self._filled(carried, widening)
                self._groups = [*(group for group in self._groups if group not in thin), *joined]

    def _filled(self, carried: dict[int, Any], widening: int) -> list[_Group]:
        groups, inputs = self._grouped(np.array(sorted(carried)), widening), list(_input_rows(self.simulation).values())
        for group in groups:
            for b, lane in np.argwhere(group.owners >= 0):
                case, *rest = carried[group.owners[b, lane]]
                group.cases[b, inputs, lane] = case[inputs]
                for array, kept in zip((*group.carried[1:], group.signals), rest, strict=True):
                    array[b, ..., lane] = kept
        return groups

    def columns(self) -> Columns:
        """Those of a time series, and the energy absorbed. The time is left at 0."""
        values, count = self._offsets.copy(), len(self._names)
        for group in self._groups:
            self._gather(group.signals, group.statuses, group.owners, self._terms, self._weights, values, self.status)
        columns = dict(zip(self._names, values, strict=False))
        if self._lone_pto:  # A fifth of the time of a whole step is saved.
            columns["power"] = values[-2] * values[-1]
        else:
            velocity = count + self.simulation.where.velocity
            columns.update(self.simulation.forces.ptos.powers(values[count:], values[velocity:]))
        return columns


def _taken_out(group: _Group, lanes: Booleans) -> dict[int, list[np.ndarray]]:
    """By case, all that some lanes hold. They are left as NaN, which never strays."""
    arrays = *group.carried, group.signals
    owned = np.argwhere(lanes & (group.owners >= 0))
    carried = {int(group.owners[b, i]): [one[b, ..., i].copy() for one in arrays] for b, i in owned}
    group.owners[lanes] = group.follows[lanes] = -1
    np.copyto(group.states, np.nan, where=lanes[:, None])
    return carried
