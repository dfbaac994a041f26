"""The study as a whole, and the checks that span its tables."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.errors import InputError
from nlfk_fast.study import keys
from nlfk_fast.study.bodies import Body, Line, Mooring
from nlfk_fast.study.display import study_html
from nlfk_fast.study.fields import Angle, Section
from nlfk_fast.study.keys import sweep_keys
from nlfk_fast.study.limits import check_size
from nlfk_fast.study.messages import explained, nearest
from nlfk_fast.study.optimise import Optimise
from nlfk_fast.study.pto import Pto
from nlfk_fast.study.seas import Sea, StillWater
from nlfk_fast.study.settings import Drag, Gyroscope, HydrodynamicSettings, Solver, Water


def _listed(value: Any) -> Any:
    """`[pto]` typed for `[[pto]]` can mean one thing only."""
    return [value] if isinstance(value, Mapping) else value


class Study(Section):
    """A device, its sea and the cases to run. It takes the tables of a study file as keyword arguments.

    A study cannot be altered; `replace` makes a changed copy.
    """

    water: Water = Field(default_factory=Water)
    body: Annotated[tuple[Body, ...], BeforeValidator(_listed)] = Field(min_length=1)
    hydrodynamics: HydrodynamicSettings = Field(default_factory=HydrodynamicSettings)
    wave: Sea = Field(default_factory=StillWater)
    pto: Annotated[tuple[Pto, ...], BeforeValidator(_listed)] = ()
    gyroscope: Gyroscope | None = None
    drag: Annotated[tuple[Drag, ...], BeforeValidator(_listed)] = ()
    mooring: Mooring = Field(default_factory=Mooring)
    line: Annotated[tuple[Line, ...], BeforeValidator(_listed)] = ()
    initial: dict[str, Angle] = Field(default_factory=dict)
    """Start any dof at a displacement from rest, as in `pitch = "10 deg"`, or with a velocity, as in
    `heave_velocity = 0.5`. Other dofs start in static equilibrium."""
    solver: Solver = Field(default_factory=Solver)
    sweep: Annotated[dict[str, Any], BeforeValidator(sweep_keys)] = Field(default_factory=dict)
    """Give each `"table.key"` a list of values, or a range `{ from, to, count }` with an optional `spacing = "log"`.
    Bodies, PTOs and lines go by name, and a list's entries by x, y, z or their number from 0, as in `"buoy.cog.z"`.
    `cases` names a table whose columns are such keys, and whose paths are relative to itself. Its rows run at every
    combination of any other keys. Columns named `case`, `name`, `notes` or the like are passed over."""
    optimise: Optimise | None = None

    def __init__(self, /, **tables: Any) -> None:
        if "optimize" in tables and "optimise" not in tables:
            tables["optimise"] = tables.pop("optimize")
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise InputError(explained(error, tables, Study)) from None

    def tables(self) -> dict[str, Any]:
        """The study as plain tables with its defaults filled in, so that `Study(**tables)` gives it back."""
        return keys.plain(self.model_dump())

    def replace(self, changes: Mapping[str, Any]) -> "Study":
        """A copy with keys changed, named as in a sweep: `{"wave.height": 3.0}`. A table's name sets it whole."""
        tables = self.tables()
        for key, value in changes.items():
            keys.assign(tables, keys.resolve(tables, key, must_exist=False), value)
        return Study(**tables)

    def _repr_html_(self) -> str:
        return study_html(keys.plain(self.model_dump(exclude_defaults=True)), self.dofs)

    @property
    def dofs(self) -> tuple[str, ...]:
        """The names of the free dofs: the first body's, each joint's, then the gyroscope's."""
        base = [dof for dof in RIGID_DOFS if dof in (self.body[0].dofs or ())]
        return (*base, *(body.name for body in self.body[1:]), *(["precession"] if self.gyroscope else []))

    @property
    def strokes(self) -> tuple[Pto, ...]:
        """The PTOs between points."""
        return tuple(pto for pto in self.pto if pto.dof is None)

    @property
    def spans(self) -> tuple[Line | Pto, ...]:
        """All that acts between two points."""
        return (*self.line, *self.strokes)

    def with_laws(self) -> "Study":
        """With its laws imported as they now are, to stay so for a whole run. Nothing else imports them."""
        if all(pto.law is None or pto.law.snapshot for pto in self.pto):
            return self
        ptos = tuple(pto.model_copy(update={"law": pto.law and pto.law.imported()}) for pto in self.pto)
        return self.model_copy(update={"pto": ptos})

    @property
    def short_crested(self) -> bool:
        return bool(getattr(self.wave, "spreading", None) or any(getattr(self.wave, "direction", None) or ()))

    @property
    def wheeler(self) -> bool:
        """Whether linear waves are stretched to the surface."""
        return getattr(self.wave, "theory", None) != "airy"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        self._check_tree()
        self._check_ends()
        self._check_inertia()
        self._check_dofs()
        check_size(self)
        if self.water.gravity == 0 and (self.wave.kind != "still" or any(body.hull for body in self.body)):
            raise ValueError("water.gravity is 0, which only a dry device in still water allows; make it 9.81")
        if self.hydrodynamics.second_order and self.wave.kind != "regular":
            raise ValueError("hydrodynamics.second_order is for regular waves alone; turn it off for this sea")
        if self.solver.periods and self.wave.kind != "regular":
            raise ValueError("solver.periods is for regular waves alone; give solver.duration in seconds")
        if self.solver.steps_per_period and self.wave.kind == "still":
            raise ValueError("still water has no period for solver.steps_per_period; give solver.time_step")
        return self

    def _check_names(self) -> None:
        names = [(table, entry.name) for table in ("body", "pto", "line") for entry in getattr(self, table)]
        for table, name in names:
            if names.count((table, name)) > 1:
                raise ValueError(f"two [[{table}]] tables are named {name!r}; give each its own name")
        for body in self.body[1:]:
            if body.name in (*RIGID_DOFS, "precession", "time", "elevation", "power"):
                raise ValueError(f"body {body.name!r} would give its joint a column's name; rename the body")
        dragged = [drag.dof for drag in self.drag]
        if len(set(dragged)) < len(dragged):
            raise ValueError("two [[drag]] tables act on one dof; add their coefficients up in one")

    def _check_tree(self) -> None:
        base, parents = self.body[0], {}
        if base.joint:
            raise ValueError(f"body {base.name!r} comes first, so it is the base and takes dofs, not a joint")
        if base.dofs is None:
            raise ValueError(f'body {base.name!r} needs dofs: a list such as ["heave"], or [] if it is fixed')
        names = [body.name for body in self.body]
        for body in self.body[1:]:
            if body.joint is None or body.dofs:
                raise ValueError(f"body {body.name!r} is not the first, so it needs a joint and takes no dofs")
            if body.joint.parent not in names:
                hint = nearest(body.joint.parent, names)
                raise ValueError(f"body {body.name!r} has the unknown parent {body.joint.parent!r}; {hint}")
            parents[body.name] = body.joint.parent
        for name in parents:
            chain = [name]
            while chain[-1] in parents and chain.count(chain[-1]) == 1:
                chain.append(parents[chain[-1]])
            if chain[-1] != base.name:
                raise ValueError(
                    f"body {name!r} hangs in a loop of joints ({' -> '.join(chain)}); "
                    f"every chain of parents must end at {base.name!r}"
                )

    def _check_ends(self) -> None:
        names, depth = [body.name for body in self.body], self.water.depth
        for one in self.spans:
            what = f"{'line' if isinstance(one, Line) else 'pto'} {one.name!r}"
            for body in {one.body, one.anchor_body} - {None, *names}:
                raise ValueError(f"{what} holds the unknown body {body!r}; {nearest(str(body), names)}")
            if one.anchor_body == (one.body or names[0]):
                raise ValueError(f"{what} has both ends on body {one.anchor_body!r}; change body or anchor_body")
            kind = getattr(one, "kind", None)
            if kind == "catenary" and math.isinf(depth) and not one.anchor_body:
                raise ValueError(f"{what} is a chain with no floor to lie on; give water.depth")
            for end in ("anchor", "fairlead") if kind != "elastic" else ():
                if (level := getattr(one, end)[2]) < -depth * (1 + 1e-9):
                    raise ValueError(
                        f"{what} has its {end} at z = {level:g} m, below the floor at water.depth = {depth:g} m; "
                        "raise it, or deepen the water"
                    )
        for pto in self.strokes:
            if pto.name in (line.name for line in self.line) or pto.coordinate in names:
                raise ValueError(f"pto {pto.name!r} would share its columns with a line or a body; rename it")

    def _check_inertia(self) -> None:
        """Moments about axes that never turn are often typed as placeholders, so those are not judged."""
        base = [np.eye(3)[RIGID_DOFS.index(dof) - 3] for dof in self.body[0].dofs or () if dof in RIGID_DOFS[3:]]
        by_name = {body.name: body for body in self.body}
        for body in self.body:
            axes, link = list(base), body
            while link.joint:
                axes += [np.array(link.joint.axis)] if link.joint.kind == "hinge" else []
                link = by_name[link.joint.parent]
            if axes and body.inertia is None:
                raise ValueError(f"body {body.name!r} can turn, so it needs inertia: three moments about its cog")
            least, middle, most = np.linalg.eigvalsh(body.inertia_matrix())
            # Published devices miss the bound by a per cent or two, through rounding and estimated parts.
            if axes and np.linalg.matrix_rank(np.array(axes)) > 1 and most > 1.05 * (least + middle):
                raise ValueError(
                    f"body {body.name!r} has an impossible inertia: its largest principal moment, {most:.4g} kg m2, "
                    f"exceeds the sum of the other two, {least + middle:.4g}; check the three moments"
                )

    def _check_dofs(self) -> None:
        if self.gyroscope and "pitch" not in self.dofs:
            raise ValueError(f'the gyroscope is driven by pitch; add "pitch" to the dofs of {self.body[0].name!r}')
        used = [(f"pto {pto.name!r} acts on", pto.dof) for pto in self.pto if pto.dof is not None]
        used += [("[[drag]] acts on", drag.dof) for drag in self.drag]
        used += [("[initial] sets", key if key in self.dofs else key.removesuffix("_velocity")) for key in self.initial]
        for what, dof in used:
            if dof in RIGID_DOFS and dof not in self.dofs:
                raise ValueError(
                    f"{what} the dof {dof!r}, which is locked; add it to the dofs of body {self.body[0].name!r}"
                    + (f", or use one of {', '.join(self.dofs)}" if self.dofs else "")
                )
            if dof not in self.dofs:
                raise ValueError(f"{what} the unknown dof {dof!r}; {nearest(dof, self.dofs)}")
        if sum(pto.policy is not None for pto in self.pto) > 1:
            raise ValueError("two PTOs have a policy, but each optimum assumes that the other is fixed; keep one")
        if self.wave.kind == "still" and any(pto.policy for pto in self.pto):
            raise ValueError("a PTO's policy needs a wave to tune to; give stiffness and damping in still water")
