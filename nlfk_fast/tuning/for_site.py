"""One setting for all the sea states of a site."""

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.columns import Columns
from nlfk_fast.errors import InputError
from nlfk_fast.outcomes import Status
from nlfk_fast.site import Site, weights
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases, groups
from nlfk_fast.tuning.choice import chosen
from nlfk_fast.tuning.problem import Problem, Verdicts
from nlfk_fast.tuning.rows import rows_of


def _devices(cases: Cases) -> list[Integers]:
    """The rows that differ in their sea alone."""
    tables = cases.study.tables()
    others = [values for key, values in cases.changes.items() if keys.resolve(tables, key)[0] != "wave"]
    return groups(*(np.array(list(map(repr, values))) for values in others)) if others else [np.arange(cases.count)]


def _weights(cases: Cases, site: Site) -> Floats:
    wave = cases.study.wave
    if not hasattr(wave, "significant_height"):
        raise InputError(
            f'optimise.site weighs sea states, but wave.kind is "{wave.kind}"; use "jonswap" or "pierson-moskowitz", '
            "and sweep wave.significant_height and wave.energy_period"
        )
    names = ("significant_height", "energy_period", "peak_period")
    seas = pd.DataFrame({f"wave_{name}": cases.value("wave", name) for name in names}).dropna(axis=1)
    seas["wave_gamma"] = cases.value("wave", "gamma", default=1.0)
    return weights(seas, site).to_numpy()


def best_for_site(problem: Problem, site: Site, cases: Cases) -> Columns:
    """Every case's row at the setting with the largest sum of weight times objective over the seas.

    It must be settled, stable and within the limits in every sea that has weight, but for seas too steep to run.
    Each combination of swept keys other than the wave's gets a setting of its own.
    """
    devices, weight = _devices(cases), np.zeros(cases.count)
    owner, runs = np.zeros((2, cases.count), dtype=np.int64)
    for device, rows in enumerate(devices):
        owner[rows], weight[rows] = device, _weights(cases[rows], site)

    def judge(problems: Integers, points: Floats) -> Verdicts:
        # By sea, so that the lanes share it.
        rows, tried = np.nonzero((owner[:, None] == problems) & (weight > 0)[:, None])
        columns = problem.run(problem.at(cases[rows], points[tried]))
        ran = columns["status"] != Status.SKIPPED
        rows, tried, (value, overshoot, faults) = rows[ran], tried[ran], (part[ran] for part in problem.judged(columns))
        runs[:] += np.bincount(rows, minlength=cases.count)
        worst = np.full((len(points), overshoot.shape[1]), -np.inf)
        anywhere = np.zeros((len(points), faults.shape[1]), dtype=bool)
        np.fmax.at(worst, tried, overshoot)
        np.logical_or.at(anywhere, tried, faults)
        return Verdicts(np.bincount(tried, weight[rows] * value, len(points)).astype(float), worst, anywhere)

    energy = weight * cases.value("wave", "significant_height") ** 2
    richest = np.array([rows[energy[rows].argmax()] for rows in devices])
    choice = chosen(problem, judge, cases, cases[richest], owner, weight > 0)
    return rows_of(problem, cases, problem.run(problem.at(cases, choice.points)), choice, runs) | {
        "site_weight": weight
    }
