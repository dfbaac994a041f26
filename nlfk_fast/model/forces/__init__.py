"""The forces on a device besides the water's own. Each kind has a module here, and a kernel of the same name."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces import (
    catenary,
    drag,
    end_stops,
    gyroscope,
    law,
    lines,
    mooring,
    morison,
    pto,
    second_order,
    steady,
    switching,
    tension,
)
from nlfk_fast.model.forces.base import Force, Kept, Term, Use
from nlfk_fast.study.cases import Cases

KINDS: tuple[type[Force], ...] = (
    law.LawForce,
    pto.PtoForce,
    switching.SwitchForce,
    steady.SteadyForce,
    end_stops.EndStopForce,
    drag.DragForce,
    mooring.MooringForce,
    gyroscope.GyroscopeForce,
    lines.LineForce,
    catenary.CatenaryForce,
    morison.MorisonForce,
    second_order.SecondOrderForce,
    tension.StrokeTension,
)
"""In the order in which they act."""
NAMES = (*at.FORCES[1:], at.FORCES[0], *dict.fromkeys(kind.name for kind in KINDS if kind.name))
"""Of all the forces on a dof that a time series can hold."""


def _firsts(force: Force) -> dict[str, int]:
    return {
        name: force.rows.get(name, slice(0, 0)).start for name in (*force.parameters, *force.signals, *force.states)
    }


class Forces:
    """All the forces of some cases, each given its rows."""

    def __init__(self, model: Assembly, cases: Cases, use: Use = Use.RUN) -> None:
        self.count, self._gearing, n, m = cases.count, model.gearing, len(model.dofs), len(model.coordinates)
        compiled = [kind(model, cases, use) for kind in KINDS if kind.compiled_for(model)]
        self.acting = [force for force in compiled if force.present and (force.static or use is not Use.STATICS)]
        by_kind: dict[type, Any] = {type(force): force for force in compiled}
        self.ptos: pto.PtoForce = by_kind[pto.PtoForce]
        self.laws: law.LawForce = by_kind[law.LawForce]
        self.steady: steady.SteadyForce = by_kind[steady.SteadyForce]
        force_block = at.HEADER + n * at.PER_DOF
        sea_block = self._place_table("parameters", force_block)
        self.state_rows = self._place_table("states", model.structure.state_rows) - model.structure.state_rows
        immersion = self._place(Kept.STATISTICS, m)
        events = self._place(Kept.MEAN, immersion + 1 + m)
        ramp = events + at.EVENTS
        self.senses_waves = use is Use.PLANT or self.laws.reads("elevation", "excitation")
        waves, forces = 3 * n + 1 if self.senses_waves else 2 * n, ramp + 1 + n
        signals = self._place(Kept.NOTHING, forces + n + waves)
        self.where = at.Layout(
            n, m, waves, force_block, sea_block, immersion, immersion + 1, events, ramp, ramp + 1, forces, signals
        )
        if tension.StrokeTension in by_kind:
            along = pto.PtoForce, switching.SwitchForce, end_stops.EndStopForce
            by_kind[tension.StrokeTension].add_up([force for force in self.acting if isinstance(force, along)])
        self.packed = tuple(
            force.kernel(
                present=force in self.acting, **force.constants, **_firsts(force), **force.borrowed(_firsts(self.ptos))
            )
            for force in compiled
        )

    def _place_table(self, table: str, row: int) -> int:
        for force in self.acting:
            for name, values in getattr(force, table).items():
                force.rows[name] = slice(row, row := row + len(values))
        return row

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

    def starts(self, rows: Integers) -> list[Floats]:
        """The forces' own states at the start, each (cases, rows)."""
        return [values[:, rows].T for force in self.acting for values in force.states.values()]

    def terms(self) -> list[Term]:
        return [term for force in self.acting for term in force.terms()]

    def own(self, part: str) -> Floats:
        """(coordinates, cases): the stiffness or damping that each one's own motion meets, beyond the model's."""
        total = np.zeros((self.where.coordinates, self.count))
        for term in self.terms():
            if term.force == term.motion:
                total[term.force] += getattr(term, part)
        return total

    def diagonal(self, part: str) -> Floats:
        """(dofs, cases): what that comes to on each dof."""
        own, n = self.own(part), self.where.dofs
        return sum((self._gearing[j, :, None] ** 2 * own[j] for j in range(n, len(own))), own[:n])

    def matrices(self, part: str, terms: Iterable[Term] | None = None) -> Floats:
        """(cases, dofs, dofs): likewise, with the couplings."""
        total = np.zeros((self.count, self.where.dofs, self.where.dofs))
        for term in self.terms() if terms is None else terms:
            shape = np.outer(self._gearing[term.force], self._gearing[term.motion])
            total[:, shape != 0] += np.multiply.outer(getattr(term, part), shape[shape != 0])
        return total

    def kinked(self) -> Booleans:
        return np.logical_or.reduce(
            [np.zeros(self.count, bool) | force.kinked() for force in (self.ptos, *self.acting)]
        )

    def on_dofs(self, signals: Floats) -> dict[str, Floats]:
        """Each named force as (dofs or coordinates, instants), from (signals, instants)."""
        found: dict[str, Floats] = {}
        for force in (force for force in self.acting if force.name):
            found[force.name] = found.get(force.name, 0.0) + force.on_dofs(signals)
        return found
