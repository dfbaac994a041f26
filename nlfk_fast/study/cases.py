"""Cases: a study with some keys changed in each. A `Grid` makes them from `[sweep]`, a stretch at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.study import keys
from nlfk_fast.study.case_table import read_cases
from nlfk_fast.study.fields import Angle, Count, Section, radians
from nlfk_fast.study.keys import Place
from nlfk_fast.study.limits import MAX_CASES
from nlfk_fast.study.messages import explained
from nlfk_fast.study.schema import Study

# Cases that differ in these keys alone share a model, and can run side by side in the lanes.
_LANE_KEYS = {
    "wave": {"height", "period", "max_steepness", "significant_height", "peak_period", "energy_period"}
    | {"gamma", "seed", "amplitude", "focus_time", "focus_position"},
    "gyroscope": {"units", "flywheel_inertia", "flywheel_speed", "stiffness"},
}


def in_lanes(place: Place, values: np.ndarray) -> bool:
    """Whether a key can differ from lane to lane."""
    listed = len(place) == 2 and place[1] in _LANE_KEYS.get(str(place[0]), ())
    # A PTO's ends and pretension shape the equilibrium, and a law's tables are compiled into it.
    of_pto = place[0] == "pto" and place[2:3] not in (("anchor",), ("fairlead",), ("pretension",)) and len(place) < 5
    return values.dtype.kind in "if" and (listed or of_pto or place[0] in ("drag", "initial"))


def groups(*columns: np.ndarray) -> list[Integers]:
    """The rows that agree in every column, group by group, each in rising order."""
    order = np.lexsort(columns[::-1])
    changes = np.zeros(len(order), dtype=bool)
    for column in columns:
        ordered = column[order]
        changes[1:] |= ordered[1:] != ordered[:-1]
    return np.split(order, np.flatnonzero(changes)) if len(order) else []


@dataclass(frozen=True, eq=False)
class Cases:
    """`count` cases of a study. `changes` holds, for each changed key as it was typed, a value for each."""

    study: Study
    changes: Mapping[str, np.ndarray]
    count: int

    @cached_property
    def _tables(self) -> dict[str, Any]:
        return self.study.tables()

    @cached_property
    def _by_place(self) -> dict[Place, np.ndarray]:
        return {keys.resolve(self._tables, key): values for key, values in self.changes.items()}

    def _with(self, changes: Mapping[str, np.ndarray], count: int) -> "Cases":
        other = Cases(self.study, changes, count)
        vars(other)["_tables"] = self._tables
        return other

    def __getitem__(self, rows: Integers | slice) -> "Cases":
        changes = {key: values[rows] for key, values in self.changes.items()}
        return self._with(changes, len(range(self.count)[rows]) if isinstance(rows, slice) else len(rows))

    def changing(self, changes: Mapping[str, np.ndarray]) -> "Cases":
        """The same cases with more keys changed."""
        places = {keys.resolve(self._tables, key) for key in changes}
        kept = {key: v for key, v in self.changes.items() if keys.resolve(self._tables, key) not in places}
        return self._with({**kept, **changes}, self.count)

    def value(self, *place: str | int, default: float = math.nan) -> Floats:
        """Each case's value of a numeric key, or `default` where the study leaves it out."""
        if place in self._by_place:
            return self._by_place[place].astype(float)
        given = None if keys.rival(place) in self._by_place else keys.fetch(self._tables, place)
        return np.full(self.count, default if given is None else given, dtype=float)

    def one(self, row: int) -> Study:
        """A single case, as a study of its own."""
        return self.study.replace({"sweep": {}} | {key: values[row] for key, values in self.changes.items()})

    def by_model(self) -> Iterator[tuple[Integers, "Cases"]]:
        """The rows that share a model, each time as cases whose changes all go in the lanes."""
        shaping = {
            key: values
            for (key, values), place in zip(self.changes.items(), self._by_place, strict=True)
            if not in_lanes(place, values)
        }
        if not shaping:
            yield np.arange(self.count), self
            return
        labels = [v if v.dtype != object else np.array([repr(one) for one in v]) for v in shaping.values()]
        for rows in groups(*labels):
            study = self.study.replace({key: values[rows[0]] for key, values in shaping.items()})
            changes = {key: values[rows] for key, values in self.changes.items() if key not in shaping}
            yield rows, Cases(study, changes, len(rows))


class Span(Section):
    """Evenly spaced values of a swept key, both ends included."""

    start: Angle = Field(alias="from")
    to: Angle
    count: Count
    spacing: Literal["linear", "log"] = "linear"


class Grid:
    """Every combination of a study's swept values. The last key runs fastest, and a table's rows slowest."""

    def __init__(self, study: Study) -> None:
        self.study = study
        given = dict(study.sweep)
        table = given.pop("cases", None)
        spans = {key: _span(key, value) for key, value in given.items() if isinstance(value, dict)}
        axes = [] if table is None else [{key: _listed(key, v) for key, v in read_cases(table, study).items()}]
        lists = {key: _listed(key, value) for key, value in given.items() if key not in spans}
        sizes = [len(next(iter(axis.values()))) for axis in axes]
        self.shape = (*sizes, *(spans[key].count if key in spans else len(lists[key]) for key in given))
        self.count = math.prod(self.shape)
        if self.count > MAX_CASES:
            raise InputError(
                f"[sweep] asks for {self.count:,} cases, more than the limit of {MAX_CASES:,}; "
                "lower the counts, or let nlfk optimise search the PTO settings"
            )
        axes += [{key: _spaced(key, spans[key]) if key in spans else lists[key]} for key in given]
        sources = [f"{table}:"] * len(sizes) + ["[sweep]"] * len(given)
        self.axes = [
            {key: self._checked(key, values, source) for key, values in axis.items()}
            for axis, source in zip(axes, sources, strict=True)
        ]
        self._check_distinct()

    def cases(self, numbers: Integers) -> Cases:
        """The cases with these numbers."""
        indices = np.unravel_index(numbers, self.shape) if self.axes else ()
        changes = {key: v[index] for axis, index in zip(self.axes, indices, strict=True) for key, v in axis.items()}
        return Cases(self.study, changes, len(numbers))

    def located(self, error: InputError, cases: Cases) -> InputError:
        """An error in the model of some cases, with the swept values that led to it."""
        tables = self.study.tables()
        shaping = {key: v[0] for key, v in cases.changes.items() if not in_lanes(keys.resolve(tables, key), v)}
        values = ", ".join(f"{key} = {keys.plain(value)}" for key, value in shaping.items())
        return InputError(f"[sweep] with {values}: {error}") if values else error

    def _checked(self, key: str, values: np.ndarray, source: str) -> np.ndarray:
        """The values in the type that the key takes, once the study has accepted them."""
        try:
            place = keys.resolve(self.study.tables(), key)
            if (
                len(place) == 1
                or place[0] in ("sweep", "optimise")
                or (place[-1] in ("name", "kind", "dof", "dofs", "law") and place[-2] not in ("parameters", "states"))
            ):
                raise InputError(f"{key!r} changes the table's columns, so it cannot be swept; use a study for each")
            if values.dtype == object:
                values = self._read(key, place, values)
            # A number's valid values are an interval, so its extremes stand for all.
            numeric = values.dtype.kind in "if"
            trials = [values.min(), values.max()] if numeric else {repr(value): value for value in values}.values()
            tried = [self.study.replace({"sweep": {}, key: value}) for value in trials]
        except InputError as error:
            raise InputError(f"{source} {error}") from None
        if numeric and isinstance(keys.fetch(tried[0].tables(), place), int):
            if (values != np.rint(values)).any():
                raise InputError(f"[sweep] {key!r} takes whole numbers alone; list them, or mend from, to and count")
            return values.astype(np.int64)
        return values.astype(float, copy=False) if numeric else values

    def _read(self, key: str, place: Place, values: np.ndarray) -> np.ndarray:
        """Text as the study reads it: "60 deg" as radians where the key takes an angle, "TRUE" as true."""
        meanings, takes_angles = dict[str, Any](), False
        for text in dict.fromkeys(value for value in values if isinstance(value, str)):
            is_angle = radians(text) is not text
            if is_angle and takes_angles:
                meanings[text] = radians(text)
            else:
                meant = keys.fetch(self.study.replace({"sweep": {}, key: text}).tables(), place)
                meanings[text] = text if isinstance(meant, str) else meant
                takes_angles |= is_angle
        return _listed(key, [meanings[value] if isinstance(value, str) else value for value in values])

    def _check_distinct(self) -> None:
        tables, seen = self.study.tables(), dict[Place | None, str]()
        for key in (key for axis in self.axes for key in axis):
            place = keys.resolve(tables, key)
            if other := seen.get(place) or seen.get(keys.rival(place)):
                raise InputError(f"[sweep] {key!r} and {other!r} set the same thing; keep one")
            seen[place] = key
            if place[0] == "pto" and place[2] in self.study.pto[int(place[1])].set_by_policy:
                raise InputError(f"[sweep] {key!r} is set by the PTO's policy; leave out one or the other")
            if place[0] == "body" and place[2:3] == ("hull",) and self.study.hydrodynamics.file:
                raise InputError(
                    f"[sweep] {key!r} changes the hull, but hydrodynamics.file holds BEM data for one hull "
                    "alone; leave the file out, so that each hull's data is computed"
                )


def _span(key: str, table: dict[str, Any]) -> Span:
    try:
        return Span.model_validate(table)
    except ValidationError as error:
        raise InputError(f"[sweep] {key!r}: {explained(error, table, Span)}") from None


def _spaced(key: str, span: Span) -> Floats:
    if span.spacing == "linear":
        return np.linspace(span.start, span.to, span.count)
    if span.start * span.to <= 0:
        raise InputError(f"[sweep] {key!r} cannot be spaced by logarithm through zero; give from and to one sign")
    return np.geomspace(span.start, span.to, span.count)


def _listed(key: str, given: Any) -> np.ndarray:
    values = keys.plain(given)
    values = values if isinstance(values, list) else [values]
    if not values:
        raise InputError(f"[sweep] {key!r} has no values; list at least one")
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))
