"""The varied keys, and the unit cube that stands for their bounds."""

import math
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.search.method import Cube
from nlfk_fast.study import keys
from nlfk_fast.study.cases import in_lanes
from nlfk_fast.study.keys import Place
from nlfk_fast.study.schema import Study

MOST_KEYS = 12

_WIDE = 10.0
"""Positive bounds in this ratio or more are searched by logarithm."""
_DISSIPATING = ("damping", "quadratic_damping", "friction", "linear", "quadratic")
"""These matter over decades, even where their bounds start from 0."""
_DIGITS = 6


@dataclass(frozen=True)
class Variable:
    """One varied key."""

    key: str
    place: Place
    low: float
    high: float

    @property
    def column(self) -> str:
        return keys.column(self.key)

    @property
    def rebuilds(self) -> bool:
        return not in_lanes(self.place, np.zeros(1))

    @property
    def _origin(self) -> float | None:
        """The value from which the logarithm is taken, or None on an even scale."""
        if self.low > 0 and self.high >= _WIDE * self.low:
            return 0.0
        return -1e-3 * self.high if self.low == 0 < self.high and self.place[-1] in _DISSIPATING else None

    def share(self, values: Floats) -> Floats:
        """Where values lie, from 0 at the lower bound to 1 at the upper."""
        values, origin = np.clip(values, self.low, self.high), self._origin
        if origin is None:
            return (values - self.low) / (self.high - self.low or 1.0)
        return np.log((values - origin) / (self.low - origin)) / math.log((self.high - origin) / (self.low - origin))

    def value(self, shares: Floats) -> Floats:
        """The inverse of `share`, to few enough digits that a setting can be typed back exactly."""
        origin, span = self._origin, self.high - self.low
        if origin is None:
            values = self.low + span * shares
        else:
            growth = math.log((self.high - origin) / (self.low - origin))
            values = origin + (self.low - origin) * np.exp(growth * shares)
        decimals = _DIGITS - 1 - np.floor(np.log10(np.clip(np.abs(values), 1e-100, max(span, 1e-100))))
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        rounded = np.clip(np.rint(values * up / down) * down / up, self.low, self.high)
        return np.select([shares <= 0, shares >= 1], [self.low, self.high], rounded)


@dataclass(frozen=True)
class Space:
    """Points are shares of each axis, along the last dimension of an array."""

    axes: tuple[Variable, ...]

    @classmethod
    def of(cls, study: Study, swept: list[str]) -> "Space":
        """The study's `optimise.vary`, checked. `swept` are the keys that its cases already change."""
        assert study.optimise is not None
        vary, tables = study.optimise.vary, study.tables()
        if not 1 <= len(vary) <= MOST_KEYS:
            remedy = "fix some, or move them to [sweep]" if vary else 'add one, such as "pto.damping" = [1e5, 1e8]'
            raise InputError(f"optimise.vary has {len(vary)} keys, but takes one to {MOST_KEYS}; {remedy}")
        try:
            axes = tuple(_axis(study, key, *bounds) for key, bounds in vary.items())
        except InputError as error:
            raise InputError(f"optimise.vary: {error}") from None
        taken: dict[Place | None, str] = {keys.resolve(tables, key): f"is also swept, as {key!r}" for key in swept}
        for axis in axes:
            if clash := taken.get(axis.place) or taken.get(keys.rival(axis.place)):
                raise InputError(f"optimise.vary: {axis.key!r} {clash}; leave out one or the other")
            taken[axis.place] = f"sets the same thing as {axis.key!r}"
        return cls(axes)

    @property
    def size(self) -> int:
        return len(self.axes)

    @property
    def rebuilds(self) -> bool:
        return any(axis.rebuilds for axis in self.axes)

    @property
    def cube(self) -> Cube:
        """Runs can share a model only if the keys that rebuild it keep to a few values."""
        return Cube(tuple(axis.rebuilds for axis in self.axes))

    def settings(self, points: Floats) -> dict[str, np.ndarray]:
        """Each key's values at (points, axes)."""
        return {axis.key: axis.value(shares) for axis, shares in zip(self.axes, points.T.copy(), strict=True)}


def _axis(study: Study, key: str, low: float, high: float) -> Variable:
    place = keys.resolve(study.tables(), key)
    if low > high:
        raise InputError(f"the bounds of {key!r} are reversed; write [{high:g}, {low:g}], the lower one first")
    if place[0] in ("solver", "sweep", "optimise"):
        raise InputError(f"{key!r} is no property of the device or its sea, so it has no optimum; leave it out")
    given = keys.fetch(study.tables(), place)
    if isinstance(given, bool | list | dict) or (isinstance(given, str) and given != "equilibrium"):
        raise InputError(f"{key!r} is not a single number, so it cannot be varied; list its values in [sweep]")
    whole = InputError(f"{key!r} takes whole numbers alone, so it cannot be varied; list its values in [sweep]")
    if isinstance(given, int):
        raise whole
    for bound in (low, high):
        try:
            tried = study.replace({"sweep": {}, key: bound})
        except InputError as error:
            raise InputError(f"{key!r} cannot reach its bound of {bound:g}: {error}") from None
        if isinstance(keys.fetch(tried.tables(), place), int):
            raise whole
    if place[0] == "pto" and place[2] in study.pto[int(place[1])].set_by_policy:
        raise InputError(f"{key!r} is set by the PTO's policy; leave out one or the other")
    if place[0] == "body" and place[2:3] == ("hull",) and study.hydrodynamics.file:
        raise InputError(
            f"{key!r} changes the hull, but hydrodynamics.file holds BEM data for one hull alone; "
            "leave the file out, so that each hull's data is computed"
        )
    return Variable(key, place, low, high)
