"""The `[[pto]]` tables."""

import keyword
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from nlfk_fast.study.fields import (
    Angle,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveOrInfinite,
    Section,
    Vector,
    either,
    radians,
)
from nlfk_fast.study.laws import Law

_Parameter = Annotated[
    Any, either(Angle | tuple[Number, ...] | tuple[tuple[Number, ...], ...], "a number, or a list or table of them")
]


class Pto(Section):
    """A power take-off on one dof, or between two points. On a dof that turns, read N m and rad for N and m."""

    name: Name = "pto"
    """Names its keys in a sweep, and its columns."""
    dof: str | None = None
    """A dof of the first body, a jointed body's name, or "precession". Or else give `anchor` and `fairlead`."""
    anchor: Vector | None = None
    """One end, at rest [m]. The PTO's coordinate is then its length less its length at rest, `<pto>_stroke`."""
    fairlead: Vector | None = None
    """The other end, at rest [m]."""
    body: str | None = None
    """The fairlead's body. Default: the first."""
    anchor_body: str | None = None
    """The anchor's body. Default: the ground."""
    pretension: Number = 0.0
    """A steady pull between the two points, besides the PTO's force [N]."""
    slack: bool = False
    """True for a rope, which cannot push; false for a ram."""
    stiffness: Number = 0.0
    """The stiffness of its spring [N/m]. It may be negative."""
    damping: NonNegative = 0.0
    """The linear damping [N s/m]"""
    policy: Literal["complex-conjugate", "best-damping"] | None = None
    """Sets both coefficients, or the damping alone, to linear theory's optimum for each wave."""
    quadratic_damping: NonNegative = 0.0
    """Adds `-quadratic_damping |dq/dt| dq/dt` [N s2/m2]."""
    friction: NonNegative = 0.0
    """Adds a Coulomb force of this size, which can stick [N]. Its work counts as absorbed."""
    force_limit: PositiveOrInfinite = math.inf
    """The force saturates here [N]."""
    efficiency: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Scales the power taken, and divides the power given back. Adds `mean_electrical_power`."""
    end_stop: Annotated[PositiveOrInfinite, BeforeValidator(radians)] = math.inf
    """The displacement, either way, at which a stop is met [m]."""
    end_stop_stiffness: Positive | None = None
    """The stop's stiffness [N/m]"""
    end_stop_damping: NonNegative = 0.0
    """The stop's damping [N s/m]. Its work is lost."""
    latch_time: NonNegative | None = None
    """Holds the coordinate still for this long whenever its velocity changes sign [s]."""
    declutch_time: NonNegative | None = None
    """Removes the PTO's force for this long whenever its velocity changes sign [s]."""
    law: Annotated[Any, PlainValidator(Law.of)] = None
    """A function of your own, as "laws.py:name", whose force is added before `force_limit`."""
    parameters: dict[str, _Parameter] = Field(default_factory=dict)
    """The law's numbers and look-up tables, by name."""
    states: dict[str, Angle] = Field(default_factory=dict)
    """The law's states, with their starting values."""
    sample_time: Positive | None = None
    """The law is called once in this time, and its force is held [s]. Default: it is continuous."""

    @property
    def coordinate(self) -> str:
        return self.dof or f"{self.name}_stroke"

    @property
    def set_by_policy(self) -> tuple[str, ...]:
        return {None: (), "best-damping": ("damping",), "complex-conjugate": ("stiffness", "damping")}[self.policy]

    @model_validator(mode="after")
    def _stop_has_stiffness(self) -> Self:
        if math.isfinite(self.end_stop) and self.end_stop_stiffness is None:
            raise ValueError("has an end_stop but no end_stop_stiffness; say how stiff the stop is")
        return self

    @model_validator(mode="after")
    def _placed(self) -> Self:
        between = [
            key for key in ("anchor", "fairlead", "body", "anchor_body", "pretension", "slack") if getattr(self, key)
        ]
        if self.dof is not None and between:
            raise ValueError(f"has a dof, and also {between[0]}, which is for a PTO between points; keep one")
        if self.dof is None and not (self.anchor and self.fairlead):
            raise ValueError("needs a dof to act on, or else both an anchor and a fairlead to act between")
        if self.anchor and self.fairlead and math.dist(self.anchor, self.fairlead) < 1e-9:
            raise ValueError(f"{self.name!r} has no length, so it has no direction; move its anchor from its fairlead")
        if self.slack and self.pretension < 0:
            raise ValueError("is a rope, which cannot push; give it a pretension of 0 or more")
        return self

    @model_validator(mode="after")
    def _lawful(self) -> Self:
        for key in ("parameters", "states", "sample_time"):
            if getattr(self, key) and not self.law:
                raise ValueError(f'has {key} but no law; add one, as law = "laws.py:name"')
        for name in (*self.parameters, *self.states):
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
                raise ValueError(f"a law cannot read the name {name!r}; use letters, digits and _, from a letter on")
        for name, value in self.parameters.items():
            if isinstance(value, tuple) and len({len(row) if isinstance(row, tuple) else 0 for row in value}) != 1:
                raise ValueError(f"the table {name!r} is empty or ragged; give every row as many numbers")
        for name in self.states:
            if name.removesuffix("_rate") in set(self.states) - {name} or name in ("force", "stroke", "tension"):
                raise ValueError(f"the state {name!r} has the name of a rate or of a column; rename it")
        return self
