"""The study's smaller tables."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nlfk_fast.study.fields import (
    Count,
    File,
    NonNegative,
    Number,
    Positive,
    PositiveOrInfinite,
    Section,
)

_MOST_PERIODS = 1_000_000


class Water(Section):
    """The water that the device floats in."""

    density: Positive = 1025.0
    """Its density [kg/m3]"""
    gravity: NonNegative = 9.81
    """The acceleration of gravity [m/s2]"""
    depth: PositiveOrInfinite = math.inf
    """The depth of the flat sea bed [m]; `inf` is deep water."""


class HydrodynamicSettings(Section):
    """Where the linear coefficients come from, and which forces are used."""

    file: File | None = None
    """BEM results. Left out, Capytaine computes them from the hulls, once (extra `bem`)."""
    length_scale: Positive | None = None
    """The length scale of WAMIT's numeric files [m], where no file beside them gives it."""
    conjugate: bool = False
    """Whether the file's phases follow the other time convention than its format's."""
    froude_krylov: Literal["nonlinear", "linear"] = "nonlinear"
    """Whether static and incident pressure act on the instantaneous wetted surface, or are linearised."""
    radiation: Literal["state-space", "convolution"] = "state-space"
    """The fitted model, or direct convolution, which is slower and needs no fit."""
    body_coupling: bool = True
    """Whether one body's radiated waves push on another. WEC-Sim leaves this out by default."""
    wave_position: Literal["displaced", "rest"] = "displaced"
    """Whether a hull meets the wave where it has drifted to, or where it lay at rest."""
    second_order: bool = False
    """Adds second-order forces of the radiated and diffracted flow, in regular waves (extra `bem`)."""

    @model_validator(mode="after")
    def _of_a_file(self) -> Self:
        if self.conjugate and not self.file:
            raise ValueError("has conjugate but no file, and computed data has the right phases; remove conjugate")
        return self


class Drag(Section):
    """Drag on one dof, from its own velocity: `-(linear + quadratic |dq/dt|) dq/dt`."""

    dof: str
    """The dof, which also names this table in a sweep: "drag.heave.quadratic"."""
    linear: NonNegative = 0.0
    """The linear coefficient [N s/m, N m s/rad]"""
    quadratic: NonNegative = 0.0
    """The quadratic coefficient, rho Cd A / 2 [N s2/m2, N m s2/rad2]."""


class Gyroscope(Section):
    """Flywheels in the first body, whose pitch drives the dof `precession`."""

    units: Count = 1
    """How many flywheels."""
    flywheel_inertia: Positive
    """The inertia of each flywheel, about its spin axis [kg m2]."""
    flywheel_speed: Number
    """Their speed of spin [rad/s]"""
    inertia: Positive
    """The inertia of all units together, about the precession axis [kg m2]."""
    stiffness: Number = 0.0
    """The stiffness of all units together, about the precession axis [N m/rad]."""


class Solver(Section):
    """Numerical settings. The defaults suit most studies."""

    method: Literal["rk2", "rk4"] | None = None
    """Default: "rk2" if you set the step; if not, "rk4", which reaches the same accuracy in less time."""
    load_tolerance: Annotated[Number, Field(ge=1e-9, le=0.1)] = 1e-3
    """Bounds a force's error as a share of the displaced weight, and a moment's as a share of that weight times
    the hull's reach."""
    quadrature: Literal["gauss", "trapezoid"] = "gauss"
    """The rule on the wet part of an outline."""
    steps_per_period: Annotated[int, Field(ge=4, le=100_000)] | None = None
    """Steps in a wave period, or in an irregular sea's peak period."""
    periods: Annotated[Count, Field(le=_MOST_PERIODS)] | None = None
    """Regular waves: how many periods to run. Default: until the motion has settled."""
    max_periods: Annotated[Count, Field(le=_MOST_PERIODS)] = 300
    """When to give up waiting for that, and call the case unsettled."""
    ramp_periods: Annotated[NonNegative, Field(le=_MOST_PERIODS)] = 2.0
    """The periods over which the waves rise from nothing."""
    duration: Positive | None = None
    """The length of the run [s], in place of `periods`."""
    time_step: Positive | None = None
    """The step [s], in place of `steps_per_period`."""
    discard: NonNegative | None = None
    """The time at the start that is left out of the statistics [s]."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for one, other in (("periods", "duration"), ("steps_per_period", "time_step")):
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"has both {one} and {other}, which say the same thing; keep one")
        if self.duration and max(self.discard or 0, self.time_step or 0) >= self.duration:
            raise ValueError("discard and time_step must be shorter than duration; lengthen the run")
        return self
