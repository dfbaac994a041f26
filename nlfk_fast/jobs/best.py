"""The best row of a finished sweep for each wave."""

import math
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nlfk_fast import files
from nlfk_fast.errors import InputError, warn
from nlfk_fast.outcomes import Flag, flag_word
from nlfk_fast.results.outputs import Output
from nlfk_fast.results.reading import description_of, read_result
from nlfk_fast.study import keys
from nlfk_fast.study.fields import radians
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.optimise import flag_names
from nlfk_fast.tuning.goal import Goal, named


def best(
    result: pd.DataFrame | str | PathLike[str],
    limits: Mapping[str, float | str] | None = None,
    objective: str | None = None,
    *,
    by: str | Sequence[str] = (),
    avoid: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """For each wave of a sweep, the settled and stable row that has the largest `objective` within `limits`.

    `limits`, such as `{"pitch_peak": "60 deg"}`, `objective`, and `avoid`, the flags that rule a row out, default
    to those of the swept study's `[optimise]`. The choice is over all swept keys of the device, except the columns
    named in `by`. The table has the form that `optimise` returns.
    """
    table = _table(result)
    study = table.attrs.get("study") or {}
    stored = study.get("optimise") or {}
    given = stored.get("limits", {}) if limits is None else limits
    numeric = list(table.select_dtypes("number"))
    avoided, units = _avoided(table, stored.get("avoid") if avoid is None else avoid), table.attrs.get("units", {})
    goal = Goal.of(objective or stored.get("objective"), _limits(given), avoided, numeric, units)
    waves = _waves(table, [by] if isinstance(by, str) else by)
    wave = table.groupby(waves, sort=False, dropna=False).ngroup().to_numpy() if waves else np.zeros(len(table), int)

    columns = {name: table[name].to_numpy(float, na_value=np.nan) for name in (goal.objective, *goal.limits)}
    value, overshoot, status = columns[goal.objective], goal.overshoot(columns), table["status"].str.lower()
    ok = (status == "ok").to_numpy(bool) & np.isfinite(value) & np.isfinite(overshoot).all(axis=1)
    faults = goal.faults(ok, _flag_codes(table))
    counts, excess = ~faults.any(axis=1), overshoot / goal.scales(overshoot)
    violation, ran = np.where(counts, excess.max(axis=1, initial=0.0), np.inf), (status != "skipped").to_numpy(bool)
    order = np.lexsort((~ran, -value, faults[:, 0], violation, wave))
    chosen = order[np.unique(wave[order], return_index=True)[1]]
    lost = violation[chosen] > 0

    # A grid seldom has a row right at a limit, so a limit or a flag binds where it has ruled out a better row.
    better = ~faults[:, 0] & (lost[wave] | (value > value[chosen][wave]))
    binding = np.zeros((len(chosen), len(goal.causes)), dtype=bool)
    np.logical_or.at(binding, wave[better], np.column_stack([excess > 0, faults])[better])
    binding[:, len(goal.limits)] = faults[chosen, 0] & ran[chosen]
    rows, settings = table.iloc[chosen].reset_index(drop=True), _settings(table, wave)
    ranges = [name for name in settings if name in numeric]
    ends = np.array([_at_end(table[name], wave)[chosen] & ~lost for name in ranges]).reshape(-1, len(chosen)).T
    results = list(table)[list(table).index("status") :]
    for name in (*settings, *(name for name in results if name in numeric and name not in waves)):
        rows[name] = rows[name].mask(lost)
    rows["status"] = rows["status"].mask(lost & ran[chosen], "infeasible")
    rows["binding_limits"], rows["on_bound"] = named(goal.causes, binding).tolist(), named(ranges, ends).tolist()
    rows["runs"] = np.bincount(wave, ran).astype(np.int64)
    rows.attrs = _description(table.attrs, goal, list(rows))
    return rows


def save(rows: pd.DataFrame, source: Path, path: str, overwrite: bool) -> None:
    """Write what `best` chose from the file `source`. It takes no time, so it may replace an earlier choice."""
    target = files.expanded(path)
    earlier = target.is_file() and (description_of(target) or {}).get("kind") == "best"
    origin = {"study_digest": "", "engine_digest": "", "input_files": [files.expanded(source)]}
    with Output(path, "best", origin, overwrite or earlier).claimed() as output:
        output.write(iter([pa.Table.from_pandas(rows, preserve_index=False)]), rows.attrs)


def _table(result: pd.DataFrame | str | PathLike[str]) -> pd.DataFrame:
    table = result if isinstance(result, pd.DataFrame) else read_result(result)
    if "status" not in table or table.empty:
        name = "the table" if isinstance(result, pd.DataFrame) else result
        raise InputError(f"{name} has no rows with a status, so it is not a sweep; give the result of nlfk sweep")
    if unfinished := table.attrs.get("unfinished"):
        warn(f"{unfinished:,} cases of the sweep are not finished, so better rows may still come.")
    return table


def _limits(given: Mapping[str, float | str]) -> dict[str, float]:
    limits = {}
    for name, typed in given.items():
        try:
            limits[name] = float(radians(typed))
        except (TypeError, ValueError):
            limits[name] = math.nan
        if not math.isfinite(limits[name]):
            raise InputError(f'the limit on {name!r} is {typed!r}; give a number in SI units, or an angle as "60 deg"')
    return limits


def _avoided(table: pd.DataFrame, given: Any) -> tuple[str, ...]:
    try:
        words = flag_names(given)
    except ValueError as error:
        raise InputError(f"avoid {error}") from None
    if words and "flags" not in table:
        raise InputError(f"the result has no column 'flags', so {words[0]} cannot be avoided; give the whole result")
    return words


def _flag_codes(table: pd.DataFrame) -> np.ndarray:
    """Words that this version does not know are passed over."""
    which, texts = pd.factorize(table.get("flags", table["status"]).astype(object).fillna("").astype(str).str.lower())
    words = [set(re.findall(r"\w+", text)) for text in texts]
    return np.array([sum(flag.value for flag in Flag if flag_word(flag) in own) for own in words])[which]


def _waves(table: pd.DataFrame, by: Sequence[str]) -> list[str]:
    """The columns that tell one row of the answer from another."""
    kept = [keys.column(name) for name in by]
    for name in (name for name in kept if name not in table):
        raise InputError(f"the result has no column {name!r} to keep rows apart by; {nearest(name, map(str, table))}")
    return [name for name in table if str(name).startswith(keys.NOT_CHOSEN) or name in kept]


def _settings(table: pd.DataFrame, wave: np.ndarray) -> list[str]:
    """The inputs, which come before the status, that differ within some wave."""
    inputs = [name for name in list(table)[: list(table).index("status")] if name != "case"]
    return [name for name in inputs if table[name].groupby(wave).nunique().max() > 1]


def _at_end(values: pd.Series, wave: np.ndarray) -> np.ndarray:
    tried = values.groupby(wave)
    return ((values == tried.transform("min")) != (values == tried.transform("max"))).to_numpy(bool)


def _description(about: Mapping[Any, Any], goal: Goal, names: list[str]) -> dict[Any, Any]:
    """As an optimisation describes itself, with the goal that was used."""
    told = {key: value for key, value in about.items() if key not in ("cases", "unfinished", "study_digest")}
    told |= {"kind": "best", "units": {name: about.get("units", {}).get(name, "") for name in names}}
    used = {"limits": dict(goal.limits), "objective": goal.objective, "avoid": list(map(flag_word, goal.avoid))}
    if study := about.get("study"):
        told["study"] = study | {
            "optimise": (study.get("optimise") or {"vary": {}}) | used | {"site": None, "waveform": None}
        }
    return told | used
