"""The series of sea states at one place of a NetCDF file."""

import math
import re

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.site.columns import SeaColumns
from nlfk_fast.site.meanings import Meaning, by_provider, meaning, meanings
from nlfk_fast.site.netcdf_place import chosen_indices
from nlfk_fast.tables import labels, limits
from nlfk_fast.tables.netcdf import NetcdfFile, NetcdfVariable
from nlfk_fast.tables.notes import several
from nlfk_fast.tables.sheet import LayoutError
from nlfk_fast.tables.table import NamedColumns
from nlfk_fast.tables.times import Times, counted_times


class PointSeries(NamedColumns):
    """The variables that run along `along`, at the `chosen` index of other dimensions.

    Any dimension that is left, such as ERA5's expver or a buoy's depth, must hold one value for each record.
    """

    def __init__(self, file: NetcdfFile, height: NetcdfVariable, along: str, chosen: dict[str, int]) -> None:
        self.source, self._height, self._along, self._chosen = file.source, height, along, chosen
        self.variables = [
            variable
            for variable in file.variables.values()
            if variable.numeric and along in variable.sizes and variable.sizes.keys() <= height.sizes.keys()
        ]
        self.names = [f"{v.name} ({unit})" if (unit := _unit(v)) else v.name for v in self.variables]

    def numbers(self, column: int, unit: str = "") -> Floats:
        variable = self.variables[column]
        layers = self._layers(variable)
        # A flag is read from the layer that has the height, since the others are flagged as missing.
        is_flag = _meaning(variable, meaning(variable.name)).quantity == "flag"
        guide = self._layers(self._height) if is_flag and variable.sizes == self._height.sizes else layers
        values = layers[np.arange(len(layers)), np.isnan(guide).argmin(axis=1)]
        if not is_flag and (np.abs(layers - values[:, None]) > 1e-3 * np.abs(values[:, None])).any():
            extra = next(d for d, size in variable.sizes.items() if size > 1 and d not in (self._along, *self._chosen))
            raise InputError(
                f"{self.source}: {variable.name} has several values at one time, along {extra}; "
                f'choose one by its value, or by its number from 0 if it has none, as "{self.source}#{extra}=0".'
            )
        return values

    def _layers(self, variable: NetcdfVariable) -> Floats:
        left = [dimension for dimension in variable.sizes if dimension not in self._chosen]
        values = np.moveaxis(variable.read(self._chosen), left.index(self._along), 0)
        return values.reshape(len(values), -1)

    def texts(self, column: int) -> list[str]:
        distinct, which = np.unique(self.numbers(column), return_inverse=True)
        return list(np.array([f"{value:.9g}" for value in distinct], dtype=object)[which])

    def place(self, index: int) -> str:
        return f"record {index + 1}"

    def flag_meanings(self, column: int) -> dict[int, str]:
        variable = self.variables[column]
        if "flag_masks" in variable.attributes:
            return {0: "good"}
        codes, words = variable.figures("flag_values"), variable.text("flag_meanings").split()
        return dict(zip(codes.tolist(), words, strict=True)) if len(codes) == len(words) else {}


def sea_columns(file: NetcdfFile) -> tuple[SeaColumns, Times | None]:
    """The columns at the place that the path names after #, and their times if the file gives them."""
    variables = [variable for variable in file.variables.values() if variable.numeric and variable.sizes]
    named = meanings([variable.name for variable in variables])
    meant = {v.name: _meaning(v, by_name) for v, by_name in zip(variables, named, strict=True)}
    heights = [variable for variable in variables if meant[variable.name].quantity == "height"]
    misfit = LayoutError(
        f"{file.source} has no series of significant height and period among its variables "
        f"({several(file.variables)}); name them Hs and Te or Tp, or give them CF standard names."
    )
    if not heights:
        raise misfit
    height = min(heights, key=lambda variable: (meant[variable.name].part, meant[variable.name].rank))
    if not math.prod(height.sizes.values()):
        raise InputError(f"{file.source} has no records; fetch it again.")
    clock = _clock(variables, height)
    along = _record_dimension(file, height, clock)
    limits.check_size(file.source, height.sizes[along], "rows")
    series = PointSeries(file, height, along, chosen_indices(file, height, along))
    found = [_with_subjects(variable, meant[variable.name], series) for variable in series.variables]
    if not any(one.quantity == "period" for one in found):
        raise misfit
    columns, times = SeaColumns(series, found), None
    if clock is not None:
        columns.used.add(series.variables.index(clock))
        times = counted_times(
            series.numbers(series.variables.index(clock)), clock.text("units"), clock.text("calendar")
        )
    return columns, times


def _unit(variable: NetcdfVariable) -> str:
    unit = variable.text("units")
    unit = "Hz" if re.sub(r"[ *^]", "", unit) in ("s-1", "1/s") else unit
    return unit if re.fullmatch(r"[^()\[\]{}]{1,20}", unit) and unit != "1" else ""


def _meaning(variable: NetcdfVariable, by_name: Meaning) -> Meaning:
    """By the variable's CF standard name, its own name, or its long name."""
    if "flag_meanings" in variable.attributes and by_name.quantity != "flag":
        return Meaning("flag")
    if by_name.quantity == "flag":
        return by_name
    if variable.text("units").lower().startswith("deg") or " since " in variable.text("units"):
        return Meaning()
    standard = variable.text("standard_name")
    if " " in standard:  # A modifier, as in "sea_surface_wave_significant_height standard_error".
        return Meaning("flag") if standard.endswith("_flag") else Meaning()
    by_standard, by_long = meaning(standard), meaning(variable.text("long_name"))
    # WAVEWATCH III gives the whole sea's periods the standard names of the wind sea's.
    known = by_provider(variable.name) is not None and by_name[:2] == by_standard[:2]
    if known and (by_name.quantity == "period" or by_name.part == by_standard.part):
        return by_name
    if by_standard.quantity == "height" or by_standard.kinds:
        return by_standard
    if by_provider(variable.name) is not None and (by_name.kinds or by_name.quantity != "period"):
        return by_name._replace(part=by_name.part or (by_long.quantity == "height" and by_long.part))
    stated = [one for one in (by_name, by_long, by_standard) if one.quantity in ("height", "period")]
    return min(stated, key=lambda one: (not one.kinds, not one.part, one.rank), default=Meaning())


def _with_subjects(variable: NetcdfVariable, meant: Meaning, series: PointSeries) -> Meaning:
    """A flag also speaks of each variable that lists it among its `ancillary_variables`."""
    if meant.quantity != "flag":
        return meant
    owners = zip(series.variables, series.names, strict=True)
    listed = [labels.bare(name) for owner, name in owners if variable.name in owner.text("ancillary_variables").split()]
    return meant._replace(subjects=(*meant.subjects, *listed))


def _clock(variables: list[NetcdfVariable], height: NetcdfVariable) -> NetcdfVariable | None:
    clocks = [v for v in variables if " since " in v.text("units") and v.sizes.keys() <= height.sizes.keys()]
    return max(clocks, key=lambda v: (max(v.sizes.values()), -len(v.sizes), labels.has(v.name, "time")), default=None)


def _record_dimension(file: NetcdfFile, height: NetcdfVariable, clock: NetcdfVariable | None) -> str:
    among = list((clock or height).sizes)
    timely = [dimension for dimension in among if labels.has(dimension, "time times obs row record date")]
    if len(among) > 1 and not timely:
        raise InputError(f"{file.source} does not show which of {several(among)} is its time; name that one time.")
    return (timely or among)[0]
