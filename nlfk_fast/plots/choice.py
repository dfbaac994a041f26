"""Which picture suits a result."""

from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from nlfk_fast.errors import InputError
from nlfk_fast.plots import analyses, hulls, lines, maps
from nlfk_fast.plots.result import Result, ResultLike
from nlfk_fast.plots.series import time_series
from nlfk_fast.plots.surface import pto_surface
from nlfk_fast.site.matrix import HEIGHT
from nlfk_fast.study.schema import Study

_MOST_LINES = 8


def plot(result: ResultLike | Study) -> Figure:
    """The picture that suits a result of any job or analysis. A study gives its hull in its wave."""
    if isinstance(result, Study) or (isinstance(result, str | PathLike) and hulls.is_study_file(Path(result))):
        return hulls.hull(result)
    if getattr(getattr(result, "index", None), "name", None) == HEIGHT:
        return maps.power_matrix(result)
    given = Result(result)
    if "annual_energy_kwh" in given and "cells" in given.attrs and len(given.table) == 1:
        return maps.energy_by_sea_state(given.attrs["cells"])
    if "time" in given:
        return time_series(given.frame())
    if all(name in given for name in ("heave", "pitch", "volume_change", "neutral_heave", "wet_deck")):
        return analyses.volume(given)
    if "wave_period" in given and given.ending("_rao"):
        return analyses.response(given)
    if "mean_power" not in given or not given.numeric("mean_power"):
        name = result if isinstance(result, str | PathLike) else "the table"
        raise InputError(
            f"{name} has neither a column time nor numbers under mean_power, so no picture suits it; "
            "give a result of simulate, sweep or optimise, or a study"
        )
    return _of_rows(given)


def _of_rows(result: Result) -> Figure:
    swept, counts = result.axes, {name: result.table[name].nunique() for name in result.axes}
    over_seas = bool(result.sea_axes) and set(result.sea_axes or ()) <= set(swept)
    settings = [name for name in swept if result.is_setting(name)]
    if settings and len(settings) < len(swept) and len(swept) > 2 and "status" in result:
        figure = _of_rows(maps.at_best_settings(result))
        figure.suptitle(f"{figure.get_suptitle()}\nAt the best of the swept settings".strip(), fontsize=12)
        return figure
    if over_seas:
        irregular = HEIGHT in swept
        others = maps.other_axes(result, ["wave_seed"] * irregular)
        if not others or result.table.groupby(others).ngroups <= maps.MOST_COMPARED:
            return (maps.power_matrix if irregular else maps.control_map)(result.frame())
    if not swept:
        return lines.one_row(result)
    if len(swept) == 1:
        return lines.lines(result, swept[0])
    if len(swept) > 2:
        return lines.effects(result)
    family, along = sorted(swept, key=lambda name: (result.numeric(name), counts[name]))
    on_grid = 2 * len(result.table) > counts[family] * counts[along]
    tuning = len(settings) == 2 and counts[family] > 2 and result.numeric(family)
    if counts[family] <= _MOST_LINES and on_grid and not tuning:
        return lines.lines(result, along, family)
    return pto_surface(result.frame())
