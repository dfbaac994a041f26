"""Power matrices, from one of our result tables or from anyone's file.

A power matrix is a DataFrame of mean power [W], NaN where it is not known. Its index is the significant
height [m]. Its columns are periods [s], and their name says which: wave_energy_period or wave_peak_period.
`attrs` holds the spectrum's `gamma` where that is known, and the `column` that the values came from. Of a
result with flags it also holds `flagged`: [height, period, the share of that cell's power from flagged rows].
"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import layout, periods
from nlfk_fast.site.columns import SeaColumns
from nlfk_fast.site.meanings import kinds_in
from nlfk_fast.site.power_unit import names_unit, unit_factor
from nlfk_fast.tables import cells, labels, limits
from nlfk_fast.tables.formats import interpret
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.plain import table_frame
from nlfk_fast.tables.sheet import Sheet, from_frame
from nlfk_fast.tables.table import Table, find_table

if TYPE_CHECKING:
    import pandas as pd

HEIGHT = "wave_significant_height"
_OPTION = "--matrix-period"
_FAILED = ("capsized", "diverged", "skipped", "infeasible")
_OUTPUT = re.compile(r"case|status|flags|.*power.*|capture_width.*|.*_(mean|rms|amplitude|peak|harmonic|phase|error)")


def power_matrix(
    result: "pd.DataFrame", *, rated_power: float | str | None = None, column: str | None = None
) -> "pd.DataFrame":
    """The power matrix of a sweep or an optimisation over sea states.

    Seeds are averaged, and then capped at `rated_power` [W]. A cell is NaN if any of its runs failed: the
    mean of the survivors would flatter the device. `column` tabulates another result, such as capture_width.
    """
    import pandas as pd

    kind = swept_period(result)
    column = column or ("mean_electrical_power" if "mean_electrical_power" in result else "mean_power")
    if column not in result:
        raise InputError(f"The result has no column {column}; give a table from nlfk sweep or nlfk optimise.")
    keys = [HEIGHT, periods.column_name(kind)]
    table = result.reset_index(drop=True)
    for name in (*keys, column):
        numbers = pd.to_numeric(table[name], errors="coerce").astype(float)
        bad = ~np.isfinite(numbers) & (table[name].notna() | (name != column))
        if bad.any():
            raise InputError(f"The result's {name} is {table[name][bad].iloc[0]} in one row; correct that row.")
        # Twelve digits join the values that differ only by rounding.
        table[name] = numbers.map(lambda value: float(f"{value:.12g}")) if name in keys else numbers
    _check_one_setting(table, keys, column)
    status = table["status"].astype(str).str.lower() if "status" in table else pd.Series("ok", table.index)
    counts = status.isin(["ok", "unsettled"])
    odd = status[~counts & ~status.isin(_FAILED) & table[column].notna()]
    if len(odd):
        raise InputError(f"The result has a power beside the unknown status {odd.iloc[0]!r}; correct that row.")
    table[column] = table[column].where(counts)
    grouped = table.groupby(keys)[column]
    means = grouped.mean().where(grouped.count() == grouped.size())
    if means.isna().any():
        causes = status[table[column].isna()].replace({"ok": "without a value"}).value_counts()
        warn(
            f"{means.isna().sum()} of {len(means)} sea states have no result and count as not covered "
            f"(runs: {', '.join(f'{count} {cause}' for cause, count in causes.items())})."
        )
    flagged = table["flags"].astype(object).map(_is_flagged).astype(bool) if "flags" in table else False
    if doubtful := ((flagged | (status == "unsettled")) & table[column].notna()).sum():
        warn(f"{doubtful} of {len(table)} runs in the matrix are unsettled or flagged; see status and flags.")
    limits.check_size("The power matrix", math.prod(means.index.levshape), "cells")
    matrix = means.unstack()
    gammas = table["wave_gamma"].dropna().unique() if "wave_gamma" in table else []
    matrix.attrs = {"column": column, "gamma": float(gammas[0]) if len(gammas) == 1 else None}
    if "flags" in table:
        shares = (
            table[column].where(flagged, 0.0).groupby([table[key] for key in keys]).sum() / grouped.sum()
        ).dropna()
        matrix.attrs["flagged"] = [[*cell, share] for cell, share in shares.items() if 0 < abs(share) < math.inf]
    return capped(matrix, rated_power)


def flagged_shares(matrix: "pd.DataFrame") -> Floats | None:
    """The share of each cell's power that comes from flagged rows; None if the matrix has no flags to tell by."""
    if "flagged" not in matrix.attrs:
        return None
    shares = {(height, period): share for height, period, share in matrix.attrs["flagged"]}
    return np.array([[shares.get((height, period), 0.0) for period in matrix.columns] for height in matrix.index])


def _is_flagged(flags: object) -> bool:
    return flags is not None and not cells.is_missing(str(flags).strip())


def read_matrix(
    source: "str | Path | pd.DataFrame", *, power_unit: str | None = None, period: str | None = None
) -> "pd.DataFrame":
    """A power matrix [W] from a result table, a matrix or a list of height, period and power.

    `power_unit` and `period` say what a file leaves unsaid. A DataFrame is in W unless it says otherwise.
    """
    kind = periods.parse_kind(period)
    if power_unit is not None and labels.factor(power_unit, labels.POWER) is None:
        raise InputError(f"{power_unit!r} is not a unit of power; choose W, kW or MW.")
    if isinstance(source, str | Path):
        return interpret(source, lambda sheet: _matrix(sheet, power_unit, kind, None))
    if _is_result([str(name) for name in source.columns]):
        return _from_result(source, power_unit, kind)
    if source.index.name == HEIGHT and "column" in source.attrs:
        _check_own(source, power_unit, kind)
        return source.sort_index().sort_index(axis=1)
    return _matrix(from_frame(source, "The power matrix"), power_unit, kind, "W")


def period_kind(matrix: "pd.DataFrame") -> str:
    """The kind of period along the top of a power matrix."""
    return kinds_in(str(matrix.columns.name))[0]


def watts(power: float | str) -> float:
    """A rated power, from watts or from text such as "286 kW"."""
    found = re.fullmatch(r"\s*([\d.eE+-]+)\s*([a-zA-Z]*)\s*", str(power))
    number = cells.to_number(found[1], ".") if found else None
    factor = labels.factor(found[2] or "W", labels.POWER) if found else None
    if number is None or factor is None or not 0 < number < math.inf:
        raise InputError(f'The rated power {power!r} is not above zero watts; write it as 286000 or "286 kW".')
    return number * factor


def capped(matrix: "pd.DataFrame", rated_power: float | str | None) -> "pd.DataFrame":
    """The matrix with no cell above the rated power, which it then remembers."""
    if rated_power is None:
        return matrix
    rating, most = watts(rated_power), matrix.max().max()
    if rating < 0.005 * most:
        warn(f'The rated power is {rating:g} W but the matrix reaches {most:g} W; for kW, write "{rating:g} kW".')
    limited = matrix.clip(upper=rating)
    limited.attrs = {**matrix.attrs, "rated_power": rating}
    return limited


def _matrix(sheet: Sheet, unit: str | None, given: str | None, default_unit: str | None) -> "pd.DataFrame":
    import pandas as pd

    if (table := find_table(sheet, _is_result)) is not None:
        return _from_result(table_frame(table).rename(columns=_key), unit, given)
    found = layout.find_layout(sheet)
    if isinstance(found, Table):
        matrix, kind, texts = _from_list(found, given)
    elif (grid := found) is not None:
        binned = layout.orient(grid)
        matrix = pd.DataFrame(binned.values, binned.heights, binned.periods)
        kind = periods.settle_kind(binned.kinds, given, sheet.source, _OPTION, grid.corner)
        texts = [f"{grid.corner} {grid.down.words} {grid.across.words}", *grid.notes]
        if binned.heights[0] == 0 and np.nan_to_num(binned.values[0]).max() > 0:
            layout.doubt_edges(sheet.source)
        if abs(np.nansum(binned.values) - 100) < 0.5 and not any(map(names_unit, texts)):
            warn(f"{sheet.source} sums to 100, like a site's table; the power matrix comes first, then --site.")
    else:
        raise layout.not_found(sheet, "a power matrix", "power (kW)")
    coded = (matrix < -98) & cells.is_fill_value(matrix.to_numpy())
    if coded.any(axis=None):
        warn(f"{sheet.source}: {coded.sum().sum()} cells hold a code such as -999, and count as not covered.")
    power = matrix.to_numpy()
    high = cells.is_fill_value(power) & (power > 998)
    if high.any() and power[high].min() > 5 * np.nanmax(power[~high], initial=0):
        warn(f"{sheet.source}: {power[high].min():g} counts as a power; empty its {high.sum()} cells if they are gaps.")
    matrix = matrix.mask(coded) * unit_factor(texts[0], texts[1:], unit, default_unit, sheet.source)
    if matrix.isna().all(axis=None):
        raise InputError(f"{sheet.source} has no power in any cell; fill in the matrix.")
    matrix = matrix.rename_axis(index=HEIGHT, columns=periods.column_name(kind))
    matrix.attrs = {"column": None, "gamma": None}
    return matrix


def _from_list(table: Table, given: str | None) -> tuple["pd.DataFrame", str, list[str]]:
    import pandas as pd

    def is_power(name: str) -> bool:
        named = labels.has(name, "power meanpower") or labels.bare(name) == "p" or names_unit(name)
        other = labels.has(name, "flux rated max peak std wm kwm") or layout.is_sea_state(name)
        return bool(named) and not other

    columns = table.find(is_power)
    if not columns:
        raise layout.not_found(table.sheet, "a power matrix", "power (kW)")
    column = table.only(columns, "power")
    seas = SeaColumns.of(table, flagged=False)
    found = seas.periods(given, _OPTION)
    kind = min(found, key=lambda kind: len(np.unique(found[kind])))
    listed = pd.DataFrame({"h": seas.heights(), "t": found[kind], "p": table.numbers(column)})
    listed = listed.drop_duplicates()
    for wrong, problem in (
        (listed[["h", "t"]].isna().any(axis=1), "the row has no height or no period; complete or delete it."),
        (listed.duplicated(["h", "t"]), "this sea state already has another power; keep one row for each."),
    ):
        if wrong.any():
            raise table.sheet.fault(table.rows[wrong.idxmax()], problem)
    note(f"{table.source}: the power is {table.names[column]!r}.")
    seas.report_unused([column])
    limits.check_size(table.source, listed["h"].nunique() * listed["t"].nunique(), "cells")
    titles = [", ".join(row.filled) for row in table.above]
    return listed.pivot(index="h", columns="t", values="p"), kind, [table.names[column], *titles]


def _key(name: str) -> str:
    return "_".join(labels.words(name))


def _is_result(names: list[str]) -> bool:
    keys = set(map(_key, names))
    return "mean_power" in keys and not keys.isdisjoint({"status", HEIGHT})


def _from_result(result: "pd.DataFrame", unit: str | None, kind: str | None) -> "pd.DataFrame":
    matrix = power_matrix(result)
    _check_own(matrix, unit, kind)
    return matrix


def _check_own(matrix: "pd.DataFrame", unit: str | None, kind: str | None) -> None:
    if unit is not None and labels.factor(unit, labels.POWER) != 1:
        warn(f"Results of nlfk_fast are in W, so the power unit {unit} is ignored.")
    if kind not in (None, period_kind(matrix)):
        warn(f"The matrix is over {periods.describe(period_kind(matrix))}, so {_OPTION} {kind} is ignored.")


def swept_period(result: "pd.DataFrame") -> str:
    """Of peak and energy period, the one that was swept: it has the fewest values, then the fewest digits."""
    kinds = [kind for kind in ("energy", "peak") if periods.column_name(kind) in result]
    if HEIGHT not in result and "wave_height" in result:
        raise InputError(
            "The result is for regular waves, whose height and period are not those of a sea state; "
            'sweep wave.significant_height and wave.energy_period with kind = "jonswap".'
        )
    if HEIGHT not in result or not kinds or result.empty:
        raise InputError(
            "The result has no sea states; sweep wave.significant_height and wave.energy_period or "
            'wave.peak_period, with kind = "jonswap".'
        )

    def untidiness(kind: str) -> tuple[bool, int, int]:
        values = result[periods.column_name(kind)]
        texts = {f"{value:.12g}" if isinstance(value, float) else str(value) for value in values.unique()}
        return bool(values.isna().any()), len(texts), sum(min(len(text), 8) for text in texts)

    return min(kinds, key=untidiness)


def _check_one_setting(table: "pd.DataFrame", keys: list[str], column: str) -> None:
    runs = table.groupby(keys + ["wave_seed"] * ("wave_seed" in table), dropna=False)
    if runs.size().max() == 1:
        return
    inputs = [name for name in table if not _OUTPUT.fullmatch(str(name)) and name != column]
    varying = [str(name) for name in inputs if runs[name].nunique(dropna=False).max() > 1]
    if varying or runs[column].nunique(dropna=False).max() > 1:
        raise InputError(
            f"The result has up to {runs.size().max()} rows for one sea state, which differ in "
            f"{', '.join(varying) or column}; a power matrix needs one setting for each. Keep the best rows "
            "with nlfk best, tune each sea state with nlfk optimise, or select the rows of one setting."
        )
