"""Users' laws: their parameters and states, and their stiffness as found by trying them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces import law as rows
from nlfk_fast._kernels.forces.law import LawRows
from nlfk_fast._kernels.settling import Heeded
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.model.forces.base import Columns, Force, Kept, Rate, Term, Use, peaks
from nlfk_fast.model.surfaces import in_lanes

_SPEED = 0.1
"""Of sqrt(g size): a usual speed, at which a law is tried besides rest."""
_NUDGE = 0.01
"""Of a usual value. Differences are this wide, so that a jump in a law does not pass for an endless stiffness."""
_FIRST_GUESS = 200.0
"""Of sqrt(g / size): the most decay that is planned for away from rest. The device may never get there."""

_CORNERS = {"abs", "fabs", "absolute", "min", "max", "minimum", "maximum", "clip", "sqrt"}
_JUMPS = {"sign", "copysign", "where", "floor", "ceil", "round", "int", "interp", "tanh", "atan", "arctan", "erf"}
_JUMPS |= {"COMPARE_OP", "%", "//"}
"""What may make a law's force jump, or all but."""


class LawForce(Force):
    kernel, unforeseeable = LawRows, True

    def declare(self) -> None:
        model, value, n = self.model, self.cases.value, len(self.model.dofs)
        ptos = self.study.with_laws().pto if self.use is not Use.STATICS else ()
        self._laws = [(p, pto) for p, pto in enumerate(ptos) if pto.law]
        self.present, self._compiled = bool(self._laws), []
        laws, parameters, memory = list[list[int]](), list[Floats](), list[Floats]()
        self._states: list[str] = []
        self._heeded: dict[int, Floats] = {}
        self.sample_times = [value("pto", p, "sample_time") for p, _ in self._laws]
        for (p, pto), sample_time in zip(self._laws, self.sample_times, strict=True):
            from nlfk_fast.model.law_compiler import compiled_law, scalars_of

            sampled, zero = not np.isnan(sample_time).all(), np.zeros(self.cases.count)
            self._compiled.append(compiled_law(pto.model_copy(update={"sample_time": float(sampled)}), model.dofs))
            firsts = len(parameters), len(memory), len(self._states)
            laws.append([self._compiled[-1].address, p, self.pto_coordinates[p], len(pto.states), sampled, *firsts])
            parameters += [sample_time, *(value("pto", p, "parameters", name) for name in scalars_of(pto))]
            memory += [zero] * rows.PER_LAW + [value("pto", p, "states", name) for name in pto.states]
            memory += [zero] * len(pto.states) * sampled
            for name in pto.states:
                if name in pto.law.snapshot.heeded:
                    self._heeded[len(self._states)] = value("pto", p, "states", name)
                self._states.append(f"{pto.name}_{name}")
        self._table = np.array(laws, np.int64).reshape(-1, 8)
        # On a stroke, it is the force that would give it the same acceleration.
        coordinates = self._table[:, rows.COORDINATE]
        exciting = (
            model.gearing[coordinates] @ model.inverse_mass / np.maximum(model.mobilities[coordinates, None], 1e-300)
        )
        exciting = np.where(coordinates[:, None] < n, model.gearing[coordinates], exciting)
        self.constants = {"laws": self._table, "exciting": np.ascontiguousarray(exciting)}
        self.parameters = {"parameters": np.reshape(parameters, (-1, self.cases.count))}
        self.states = {"memory": np.reshape(memory, (-1, self.cases.count))}
        block = rows.DOFS + 2 * n + 2 * self._table[:, rows.STATES].max(initial=0)
        self.signals = {"levels": (len(self._states), Kept.STATISTICS), "block": (int(block), Kept.NOTHING)}
        self.sample_times = [times for times in self.sample_times if not np.isnan(times).all()]

    def reads(self, *names: str) -> bool:
        return any(pto.law.snapshot.names & set(names) for _, pto in self._laws)

    def heeded(self, cases: Integers) -> Heeded:
        """The states that act on the device, and so must settle with it."""
        levels = np.array([self.rows["levels"].start + k for k in self._heeded], np.int64)
        return Heeded(levels, np.reshape([start[cases] for start in self._heeded.values()], (-1, len(cases))))

    def borrowed(self, pto_rows: dict[str, int]) -> dict[str, Any]:
        return {"by_law": pto_rows["by_law"]}

    def _slopes(self, i: int, inputs: list[list[int]], away: tuple[float, float] = (0, 0)) -> Floats:
        """(inputs and states, force and rates, cases): a law's derivatives, `away` from rest in usual values.

        Each input is some rows of the block that move together.
        """
        from nlfk_fast.model.law_compiler import scalars_of

        model, law, count = self.model, self._table[i], self.cases.count
        n, j, states = len(model.dofs), law[rows.COORDINATE], law[rows.STATES]
        first, unit = rows.DOFS + 2 * n, np.sqrt((self.study.water.gravity or 1.0) / model.size)
        usual = np.ones((first + 2 * states, 1))
        usual[[rows.POSITION, rows.VELOCITY], 0] = (
            _SPEED * model.size / model.coordinate_levers[j] * np.array([1, unit])
        )
        usual[rows.DOFS : first, 0] = _SPEED * model.size * np.outer([1, unit], 1 / model.levers).ravel()
        rest = np.zeros((len(usual), count))
        rest[rows.POSITION], rest[rows.DOFS : rows.DOFS + n] = (
            model.gearing[j] @ model.equilibrium,
            model.equilibrium[:, None],
        )
        for moved, share in zip(inputs, away, strict=False):
            rest[moved] += share * usual[moved]
        rest[first : first + states] = self.states["memory"][law[rows.FIRST_STATE] + rows.PER_LAW :][:states]
        own = self.parameters["parameters"][law[rows.FIRST_PARAMETER] + 1 :][: len(scalars_of(self._laws[i][1]))]
        own, rest, found = in_lanes(own.T) if len(own) else own, in_lanes(rest.T), []
        for moved in [*inputs, *([first + k] for k in range(states))]:
            nudge, sides = _NUDGE * np.maximum(usual[moved[0]], np.abs(rest[:, moved[:1]])), []
            for side in (nudge, -nudge):
                block = rest.copy()
                block[:, moved] += side
                pointers = (part.ctypes.data_as(self._compiled[i].ctypes.argtypes[0]) for part in (block, own))
                self._compiled[i].ctypes(*pointers, len(block))
                sides.append(block[:, [rows.FORCE, *range(first + states, first + 2 * states)]])
            with np.errstate(all="ignore"):
                found.append(
                    ((sides[0] - sides[1]) / (2 * nudge)).transpose(1, 0, 2).reshape(1 + states, -1)[:, :count]
                )
        return np.nan_to_num(found, nan=0.0, posinf=0.0, neginf=0.0)

    def _inputs(self, i: int) -> dict[int, list[list[int]]]:
        """For each coordinate that a law reads, its own first: the rows of its position, and of its velocity."""
        from nlfk_fast.model.law_compiler import now_rows

        n, j, names = len(self.model.dofs), self._table[i, rows.COORDINATE], self._laws[i][1].law.snapshot.names
        read = {
            (row - rows.DOFS) % n
            for name, row in now_rows(self.model.dofs).items()
            if name in names and row >= rows.DOFS
        }
        found = {k: [[rows.DOFS + k], [rows.DOFS + n + k]] for k in sorted(read | ({j} & set(range(n))))}
        own = found.pop(j, [[], []])
        return {j: [[rows.POSITION, *own[0]], [rows.VELOCITY, *own[1]]]} | found

    @cached_property
    def _terms(self) -> list[Term]:
        terms = []
        for i, j in enumerate(self._table[:, rows.COORDINATE]):
            inputs = self._inputs(i)
            force = -self._slopes(i, [moved for pair in inputs.values() for moved in pair])[:, 0]
            terms += [Term(int(j), int(k), force[2 * place], force[2 * place + 1]) for place, k in enumerate(inputs)]
        return terms

    def terms(self) -> Iterable[Term]:
        """With its states held at their starting values."""
        return self._terms

    def rate(self) -> Rate:
        swing = decay = np.zeros(self.cases.count)
        trials, most = [(0.0, 0.0), (0.0, 1.0)], _FIRST_GUESS * np.sqrt(9.81 / self.model.size)
        if self.use is Use.PLANT:  # It cannot try again with a shorter step.
            trials, most = [*trials, (0.0, -1.0), *((far, 0.0) for far in (-4.0, -1.0, 1.0, 4.0))], np.inf
        for i, law in enumerate(self._table):
            if law[rows.SAMPLED]:
                continue
            mobility, own = self.model.mobilities[law[rows.COORDINATE]], self._inputs(i)[law[rows.COORDINATE]]
            at_rest = next(term for term in self._terms if term[:2] == (law[rows.COORDINATE],) * 2)
            slopes = np.abs([self._slopes(i, own, away) for away in trials]).max(axis=0)
            force, rates = slopes[:, 0], slopes[2:, 1:]
            relaxing = np.einsum("kkc->kc", rates)
            decay = (
                decay
                + np.clip(mobility * (force[1] - np.maximum(at_rest.damping, 0)), 0, most)
                + relaxing.max(axis=0, initial=0.0)
            )
            # A state that a velocity feeds is a spring, and two that feed each other swing.
            loops = (np.einsum("klc,lkc->c", rates, rates) - (relaxing**2).sum(axis=0)) / 2
            swing = (
                swing
                + loops
                + mobility
                * (np.maximum(force[0] - np.maximum(at_rest.stiffness, 0), 0) + (force[2:] * slopes[1, 1:]).sum(axis=0))
            )
        return Rate(swing=swing, decay=decay)

    def _continuous_use(self, words: set[str]) -> bool:
        laws = zip(self._laws, self._table[:, rows.SAMPLED], strict=True)
        return any(pto.law.snapshot.words & words for (_, pto), sampled in laws if not sampled)

    def kinked(self) -> bool:
        return (bool(self.sample_times) and self.use is not Use.PLANT) or self._continuous_use(_CORNERS | _JUMPS)

    def abrupt(self, statistics: Floats) -> bool:
        """Neither a second law's samples nor a law's jumps need fall on the steps."""
        return len(self.sample_times) > 1 or self._continuous_use(_JUMPS)

    def columns(self, statistics: Floats) -> Columns:
        own, columns = statistics[self.rows["levels"]], Columns()
        for name, mean, peak in zip(self._states, own[:, at.MEAN], peaks(own), strict=True):
            columns |= {f"{name}_mean": mean, f"{name}_peak": peak}
        return columns

    def series(self, signals: Floats) -> Columns:
        return dict(zip(self._states, signals[self.rows["levels"]], strict=True))

    @property
    def blame(self) -> str:
        names = " or ".join(f"{pto.law.name} of PTO {pto.name!r}" for _, pto in self._laws)
        return f"The law {names} gave NaN or infinity, or raised an exception."
