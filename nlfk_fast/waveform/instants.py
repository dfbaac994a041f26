"""The stepper's own forces at many instants of a period at once, each instant in a lane of its own."""

from dataclasses import replace

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.lanes import WIDTH, allocate
from nlfk_fast._kernels.plant import advance
from nlfk_fast._kernels.radiation import StateSpace
from nlfk_fast._kernels.stepper import stepper_of
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.model.device import batch_of

_SUMMED = 1000
"""A sea whose table has been widened so often is summed instead, and only then can each lane have its own time."""
_MOST_BATCHES = 16
"""In one call. Each holds its own copy of the sea."""


class Instants:
    """A case's signals as a function of time and of its *inputs*.

    Those are, in turn, the dofs, their rates, the force of one PTO, and the memory part of the radiation force.
    """

    def __init__(self, simulation: Simulation, pto: int) -> None:
        self._structure, self._where, n = simulation.model.structure, simulation.where, simulation.where.dofs
        # Finite differences need float64.
        plan = replace(simulation.plan, single=np.zeros(1, bool))
        device, sea_input, (case,) = simulation.batches.packed(plan, np.zeros(1, int), _SUMMED)
        case[[at.STEP, at.RAMP_TIME, at.LAST_STEP]] = 1.0, 0.0, np.inf
        # A mode for each dof, whose state is the force itself.
        given = StateSpace(np.zeros(n, complex), np.zeros((n, n)), np.diag(np.full(n, -1 + 0j)))
        self._device = device = device._replace(radiation=given, stepped=device.radiation_row + 2 * n)
        unwetted = device._replace(hulls=device.hulls._replace(nonlinear=np.zeros_like(device.hulls.nonlinear)))
        self._room = batch_of(device, "rk2", 0, 0, 0)
        self._wetted, self._unwetted = (stepper_of(one, sea_input.sea, self._room) for one in (device, unwetted))
        self._command = simulation.forces.ptos.rows["command"].start + pto
        cases, *rest = (allocate(_MOST_BATCHES, rows) for rows in (len(case), device.stepped, 1, self._where.signals))
        cases[:] = case[:, None]
        self._arrays = (cases, *rest, np.zeros((_MOST_BATCHES, WIDTH), np.int64))

    def speeds(self, motion: Floats) -> Floats:
        """(dofs, instants) from the first inputs. They are the dofs' rates, unless the base turns every way."""
        n = self._where.dofs
        return self._structure.state(motion[:n].T, motion[n : 2 * n].T)[:, :n].T

    def signals(self, times: Floats, inputs: Floats, pressure: bool = True) -> Floats:
        """(signals, instants) from (inputs, instants), for a whole number of batches.

        Without `pressure` its integral is left out. That is nearly all the work, and it depends on the pose alone.
        """
        n, stepper = self._where.dofs, self._wetted if pressure else self._unwetted
        states = self._structure.state(inputs[:n].T, inputs[n : 2 * n].T).T
        found, size = np.empty((self._where.signals, len(times))), _MOST_BATCHES * WIDTH

        def batched(rows: Floats, first: int) -> Floats:
            return rows[:, first : first + size].reshape(len(rows), -1, WIDTH).transpose(1, 0, 2)

        for first in range(0, len(times), size):
            arrays = tuple(array[: (len(times) - first) // WIDTH] for array in self._arrays)
            cases, state, steps, signals, _ = arrays
            cases[:, self._command, None], steps[:] = batched(inputs[2 * n, None], first), batched(times[None], first)
            state[:, : len(states)] = batched(states, first)
            state[:, self._device.radiation_row :: 2] = batched(inputs[2 * n + 1 :], first)
            advance(stepper.handle, self._where, self._room, arrays, 0, 0)
            found[:, first : first + size] = signals.transpose(1, 0, 2).reshape(len(found), -1)
        return found
