"""From cases to columns: the one way in for sweeps and optimisation."""

from collections.abc import Callable

import numpy as np

from nlfk_fast.engine.columns import Columns, columns_of
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases


def stepped(cases: Cases, rough: bool = False) -> Columns:
    return columns_of(Simulation(cases).run(rough=rough))


def evaluate(cases: Cases, run: Callable[[Cases], Columns] = stepped) -> Columns:
    """A value for each case in each column: the changed keys, and then those of `columns_of`.

    It runs on the calling thread, mostly without the GIL. A case's values do not depend on the others.
    `run` gives the columns of cases that share a model, each in one record of its sea.
    """
    parts = [(rows, _averaged_over_seeds(same_model, run)) for rows, same_model in cases.by_model()]
    columns = parts[0][1]
    if len(parts) > 1:
        columns = {}
        for rows, part in parts:
            for name, values in part.items():
                if name not in columns:
                    columns[name] = np.full(cases.count, {"f": np.nan, "O": ""}.get(values.dtype.kind, 0), values.dtype)
                columns[name][rows] = values
    changed = {keys.column(key): values for key, values in cases.changes.items()}
    return changed | {name: values for name, values in columns.items() if name not in changed}


def _averaged_over_seeds(cases: Cases, run: Callable[[Cases], Columns]) -> Columns:
    """Means are averaged over the seeds, and peaks are the largest of any. One failure fails the row."""
    seeds = getattr(cases.study.wave, "seeds", 1)
    if seeds == 1:
        return run(cases)
    each = cases[np.repeat(np.arange(cases.count), seeds)]
    numbers = each.value("wave", "seed").astype(np.int64) + np.tile(np.arange(seeds), cases.count)
    columns, results = {}, False
    for name, flat in run(each.changing({"wave.seed": numbers})).items():
        values = flat.reshape(-1, seeds)
        results = results or name == "mean_power"
        if name == "flags":
            columns[name] = np.bitwise_or.reduce(values, axis=1)
        elif name in ("status", "reason") or (results and name.endswith(("_peak", "_amplitude"))):
            columns[name] = values.max(axis=1)
        elif name == "binding_limits":
            words = [dict.fromkeys(filter(None, ",".join(row).split(","))) for row in values]
            columns[name] = np.array([",".join(found) for found in words], dtype=object)
        elif not results:
            columns[name] = values[:, 0]
        elif name.endswith("_rms"):
            columns[name] = np.sqrt((values**2).mean(axis=1))
        else:
            columns[name] = values.sum(axis=1) / (1 if name == "simulated_time" else seeds)
        if name in ("mean_power", "mean_electrical_power"):
            columns[f"{name}_standard_error"] = values.std(axis=1, ddof=1) / np.sqrt(seeds)
    return columns
