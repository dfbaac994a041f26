"""Prints the figures of docs/design-notes.md on confirmed settings, for storms of the ready power matrix.

    python benchmarks/confirmation.py

The best safe power is that of the best of 8 x 6 settings round the optimum that fail in at most 5 % of 96 records.
This takes about six minutes on one core.
"""

import warnings

import numpy as np

import nlfk_fast
from nlfk_fast.study import examples

# Hs [m] and Te [s], and the spans of stiffness and damping that hold the best safe setting, in millions.
STORMS = [
    (2.75, 15.5, (-94, -82), (20, 55)),
    (4.25, 15.5, (-86, -70), (25, 75)),
    (5.75, 12.5, (-74, -56), (30, 75)),
    (5.75, 15.5, (-82, -62), (28, 90)),
]


def outcomes(study, settings, seeds):
    """For each setting, the share of records that it fails, and its mean power in the others."""
    rows = nlfk_fast.sweep(study.replace({"sweep": settings | {"wave.seed": seeds}}), jobs=1)
    rows["fails"] = (rows.status != "ok") | (rows.pitch_peak > study.optimise.limits["pitch_peak"])
    return rows.groupby(["pto_stiffness", "pto_damping"])[["fails", "mean_power"]].mean()


def optimum(study):
    row = nlfk_fast.optimise(study, jobs=1).iloc[0]
    setting = {"pto.stiffness": [row.pto_stiffness], "pto.damping": [row.pto_damping]}
    return outcomes(study, setting, range(500, 700)).iloc[0]


def best_safe_power(study, springs, dampers):
    grid = {"pto.stiffness": 1e6 * np.linspace(*springs, 8), "pto.damping": 1e6 * np.geomspace(*dampers, 6)}
    return outcomes(study, grid, range(1000, 1096)).query("fails <= 0.05").mean_power.max()


if __name__ == "__main__":
    warnings.simplefilter("ignore", nlfk_fast.ModelWarning)
    matrix = nlfk_fast.load(examples.path_of("iswec_power_matrix"))
    for height, period, *spans in STORMS:
        study = matrix.replace({"sweep": {}, "wave.significant_height": height, "wave.energy_period": period})
        bold, safe = optimum(study.replace({"optimise.confirm": 0})), optimum(study)
        cost = 1 - safe.mean_power / best_safe_power(study, *spans)
        print(f"| {height} m, {period} s | {100 * bold.fails:.1f} % | {100 * safe.fails:.1f} % | {100 * cost:.1f} % |")
