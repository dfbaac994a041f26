"""The forces on a device besides the water's own. Each kind has a module here, and a kernel of the same name."""

from collections.abc import Iterable

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces import drag, end_stops, gyroscope, lines, mooring, morison, pto, second_order
from nlfk_fast.model.forces.base import Force, Kept, Term
from nlfk_fast.study.cases import Cases

KINDS: tuple[type[Force], ...] = (
    pto.PtoForce,
    end_stops.EndStopForce,
    drag.DragForce,
    mooring.MooringForce,
    gyroscope.GyroscopeForce,
    lines.LineForce,
    morison.MorisonForce,
    second_order.SecondOrderForce,
)
NAMES = (*at.FORCES, *dict.fromkeys(kind.name for kind in KINDS if kind.name))
"""Of all the forces on a dof that a time series can hold."""


class Forces:
    """All the forces of some cases, each given its rows. With `static`, only those of the equilibrium act."""

    def __init__(self, model: Assembly, cases: Cases, static: bool = False) -> None:
        self.count, n = cases.count, len(model.dofs)
        compiled = [kind(model, cases) for kind in KINDS if kind.compiled_for(model)]
        self.acting = [force for force in compiled if force.present and (force.static or not static)]
        (self.ptos,) = (force for force in compiled if isinstance(force, pto.PtoForce))
        force_block = row = at.HEADER + n * at.PER_DOF
        for force in self.acting:
            for name, values in force.parameters.items():
                force.rows[name] = slice(row, row := row + len(values))
        velocity = self._place(Kept.STATISTICS, n) + 1
        events = self._place(Kept.MEAN, velocity + n)
        ramp = events + at.EVENTS
        signals = self._place(Kept.NOTHING, ramp + 1 + n + len(at.FORCES) * n)
        self.where = at.Layout(
            n, force_block, row, velocity - 1, velocity, events, ramp, ramp + 1, ramp + 1 + n, signals
        )
        self.packed = tuple(
            force.kernel(
                present=force in self.acting,
                **force.constants,
                **{name: force.rows.get(name, slice(0, 0)).start for name in force.parameters | force.signals},
            )
            for force in compiled
        )

    def _place(self, wanted: Kept, row: int) -> int:
        for force in self.acting:
            for name, (count, kept) in force.signals.items():
                if kept is wanted:
                    force.rows[name] = slice(row, row := row + count)
        return row

    def fill(self, table: Floats, rows: Integers) -> None:
        """Write some cases' parameters into a table (parameters, cases)."""
        for force in self.acting:
            for name, values in force.of_cases(rows).items():
                table[force.rows[name]] = values

    def terms(self) -> list[Term]:
        return [term for force in self.acting for term in force.terms()]

    def diagonal(self, part: str) -> Floats:
        """(dofs, cases): the stiffness or damping that each dof's own motion meets, beyond the model's."""
        total = np.zeros((self.where.dofs, self.count))
        for term in self.terms():
            if term.force == term.motion:
                total[term.force] += getattr(term, part)
        return total

    def matrices(self, part: str, terms: Iterable[Term] | None = None) -> Floats:
        """(cases, dofs, dofs): likewise, with the couplings."""
        total = np.zeros((self.count, self.where.dofs, self.where.dofs))
        for term in self.terms() if terms is None else terms:
            total[:, term.force, term.motion] += getattr(term, part)
        return total

    def kinked(self) -> Booleans:
        return np.logical_or.reduce(
            [np.zeros(self.count, bool) | force.kinked() for force in (self.ptos, *self.acting)]
        )

    def on_dofs(self, signals: Floats) -> dict[str, Floats]:
        """Each named force as (dofs, instants), from (signals, instants)."""
        found: dict[str, Floats] = {}
        for force in (force for force in self.acting if force.name):
            found[force.name] = found.get(force.name, 0.0) + force.on_dofs(signals)
        return found
