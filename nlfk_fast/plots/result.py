"""A result as a picture needs it: what was swept, what is worth showing, and in which units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.errors import InputError
from nlfk_fast.model.forces import NAMES
from nlfk_fast.results.reading import read_result
from nlfk_fast.site import periods
from nlfk_fast.site.matrix import HEIGHT, swept_period
from nlfk_fast.study import keys
from nlfk_fast.study.fields import radians
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study
from nlfk_fast.study.units import unit_of

ResultLike: TypeAlias = pd.DataFrame | str | PathLike[str]

_STILL = 1e-4
_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
_DEGREES = {"rad": "deg", "rad/m": "deg/m"}
_WORDS = {"pto": "PTO", "rao": "RAO", "froude krylov": "Froude-Krylov"}
_NAMES = {
    HEIGHT: "significant wave height",
    "wave_energy_period": "energy period",
    "wave_peak_period": "peak period",
    "hydrodynamics_froude_krylov": "model",
}


def words(column: str) -> str:
    """A column's name in prose."""
    text = f" {_NAMES.get(column, column).replace('_', ' ')} "
    for plain, spelt in _WORDS.items():
        text = text.replace(f" {plain} ", f" {spelt} ")
    return text.strip().replace("$", r"\$")


def listed(names: str) -> str:
    """Flags, or other names joined by commas, in prose."""
    return ", ".join(map(words, names.split(",")))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Scale:
    """How a column is shown: its values times `factor` are in `unit`."""

    column: str
    factor: float
    unit: str

    @property
    def label(self) -> str:
        return capital(words(self.column)) + (f" [{self.unit}]" if self.unit else "")

    def text(self, value: object) -> str:
        """One value, with its unit."""
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return str(value).replace("$", r"\$")
        return f"{float(f'{value * self.factor:.4g}'):,.10g} {self.unit}".strip()


class Result:
    """A table of rows or of times. Without its description, the columns' names must tell all."""

    def __init__(self, given: ResultLike) -> None:
        if not isinstance(given, pd.DataFrame | str | PathLike):
            raise InputError(f"a result is a DataFrame or the path of one, not {type(given).__name__}")
        source = given if isinstance(given, pd.DataFrame) else read_result(given)
        if source.empty:
            raise InputError("the result has no rows, so there is nothing to draw")
        self.attrs, self.table = source.attrs, source.reset_index(drop=True).rename(columns=str)
        # pandas copies `attrs` at every step, and a study is not small.
        self.table.attrs = {}
        self.tables = self.attrs.get("study") or {}

    def __contains__(self, column: object) -> bool:
        return column in self.table

    def frame(self, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """The table or some rows of it, with the description."""
        table = (self.table if rows is None else rows).copy(deep=False)
        table.attrs = self.attrs
        return table

    def numeric(self, column: str) -> bool:
        return self.table[column].dtype.kind in "iuf" or bool(self.table[column].isna().all())

    def values(self, column: str) -> Floats:
        return self.table[column].to_numpy(float, na_value=np.nan)

    def checked(self, columns: Sequence[str] | str) -> list[str]:
        """Columns that a caller asks for."""
        asked = [columns] if isinstance(columns, str) else list(columns)
        known = [name for name in self.table if self.numeric(name)]
        for name in asked or [""]:
            if name not in known:
                raise InputError(f"the result has no column of numbers named {name!r}; {nearest(name, known)}")
        return asked

    def ending(self, suffix: str) -> list[str]:
        """What comes before `suffix` in the names of columns."""
        return [name.removesuffix(suffix) for name in self.table if name.endswith(suffix)]

    @cached_property
    def status(self) -> np.ndarray:
        return self.table["status"].astype(str).to_numpy() if "status" in self else np.full(len(self.table), "ok")

    def marked(self, column: str, word: str) -> np.ndarray:
        """The rows that list a word in `flags`, or in another column of names."""
        if column not in self:
            return np.zeros(len(self.table), dtype=bool)
        return self.table[column].astype(str).str.contains(word, regex=False).to_numpy(bool)

    @cached_property
    def dofs(self) -> list[str]:
        found = self.ending("_rms") or self.ending("_velocity") or self.ending("_rao") or self.ending("_linear_force")
        return found or [dof for dof in (*RIGID_DOFS, "precession") if dof in self]

    @cached_property
    def moving(self) -> list[str]:
        """The dofs whose motion is more than rounding, which is all that sway, roll and yaw have in a head sea."""
        columns = {dof: name for dof in self.dofs for name in (f"{dof}_peak", dof) if name in self}
        sizes = {dof: largest_of(self.values(name)) for dof, name in columns.items() if self.numeric(name)}
        return [dof for dof, size in sizes.items() if size > _STILL * max(sizes.values())] or self.dofs

    @cached_property
    def ptos(self) -> list[str]:
        if self.tables:
            return [keys.column(pto["name"]) for pto in self.tables.get("pto", ())]
        of_dofs = {f"{dof}_{kind}" for dof in self.dofs for kind in (*NAMES, "linear", "nonlinear")}
        return self.ending("_force_peak") or [name for name in self.ending("_force") if name not in of_dofs]

    @property
    def power(self) -> str:
        """The column that the study maximises."""
        asked = str((self.tables.get("optimise") or {}).get("objective"))
        return next((name for name in (asked, "mean_electrical_power") if name in self), "mean_power")

    def limits(self, given: Mapping[str, float | str] | None = None) -> dict[str, float]:
        """Those given, or else those that the result was made with."""
        if given is None:
            own = self.attrs.get("limits", (self.tables.get("optimise") or {}).get("limits", {}))
            return {name: float(limit) for name, limit in own.items() if name in self}
        try:
            limits = {name: float(radians(limit)) for name, limit in given.items()}
        except (AttributeError, TypeError, ValueError):
            raise InputError(f'limits is {given!r}; write it as {{"pitch_peak": "60 deg"}}') from None
        return {name: limits[name] for name in (self.checked(list(limits)) if limits else [])}

    def motions(self, limits: Mapping[str, float]) -> list[str]:
        """The columns of motion that matter most: those with a limit, then those of the PTOs' dofs."""
        driven = [pto["dof"] for pto in self.tables.get("pto", ())] or self.moving[-1:]
        return [name for name in dict.fromkeys([*limits, *(f"{dof}_peak" for dof in driven)]) if name in self]

    def varies(self, column: str) -> bool:
        return self.table[column].nunique() > 1

    @cached_property
    def sea_axes(self) -> tuple[str, str] | None:
        """The columns of period and height, if it has both."""
        if "wave_height" in self and "wave_period" in self:
            return "wave_period", "wave_height"
        if HEIGHT in self and ("wave_energy_period" in self or "wave_peak_period" in self):
            return periods.column_name(swept_period(self.table)), HEIGHT
        return None

    @cached_property
    def inputs(self) -> list[str]:
        names = list(self.table)
        end = min((names.index(name) for name in ("status", "mean_power") if name in names), default=0)
        return [name for name in names[:end] if name != "case" and not name.startswith("Unnamed")]

    def is_setting(self, column: str) -> bool:
        """Whether a controller could choose it for each wave."""
        return column.startswith(("pto_", "gyroscope_flywheel_speed", *(f"{name}_" for name in self.ptos)))

    @cached_property
    def axes(self) -> list[str]:
        """The inputs that tell rows apart. One that follows from the others, as an optimum does, is left out."""
        found = [name for name in self.sea_axes or () if self.varies(name)]
        swept = [keys.column(key) for key in self.tables.get("sweep", ())]
        others = [name for name in self.inputs if name not in found and self.varies(name)]
        for name in sorted(others, key=lambda name: (self.is_setting(name), name not in swept)):
            if not found or self.table.groupby(found, dropna=False)[name].nunique().max() > 1:
                found.append(name)
        return found

    def unit(self, column: str) -> str:
        """In SI. Where the table does not say which dof a PTO drives, or how a joint moves, it is just that."""
        if (stated := self.attrs.get("units", {}).get(column)) or (stated == "" and self.tables):
            return str(stated)
        unknown = [*self.ptos, *(dof for dof in self.dofs if dof not in (*RIGID_DOFS, "precession"))]
        if column.startswith(tuple(unknown)) and not column.endswith(("power", "phase", "efficiency")):
            return "SI"
        if column.startswith("precession"):
            column = column.replace("precession", "pitch")
        return unit_of(column, Study(body=[{"mass": 1.0, "cog": [0, 0, 0], "dofs": []}]))

    def scale(self, column: str, largest: float | None = None) -> Scale:
        """Angles in degrees, power in kW, and forces with a prefix that suits the `largest` magnitude."""
        unit = self.unit(column)
        if unit in _DEGREES or (unit == "rad/s" and column.endswith("_velocity")):
            return Scale(column, 180 / math.pi, _DEGREES.get(unit, "deg/s"))
        if not self.numeric(column) or not unit.startswith(("W", "N", "SI")):
            return Scale(column, 1.0, unit.replace("m3", "m³").replace("m2", "m²"))
        largest = largest_of(self.values(column)) if largest is None else largest
        for size, prefix in _PREFIXES:
            # Power is quoted in kW well into the megawatts.
            if largest >= size * (100 if unit == "W" and size > 1e3 else 2):
                return Scale(column, 1 / size, f"1e{math.log10(size):.0f} SI" if unit == "SI" else prefix + unit)
        return Scale(column, 1.0, unit)

    def fixed(self, columns: Sequence[str]) -> str:
        """The values of those of some columns that are the same in every row, for a title."""
        same = [name for name in columns if name in self and self.table[name].nunique() == 1]
        return ", ".join(f"{words(name)} {self.scale(name).text(self.table[name].dropna().iloc[0])}" for name in same)

    @property
    def sea(self) -> str:
        """The wave, as far as all rows share it."""
        return capital(self.fixed((self.sea_axes or ())[::-1]))


def largest_of(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
