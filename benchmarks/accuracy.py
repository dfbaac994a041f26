"""Prints the figures of docs/validation.md for the default settings and the optimiser.

Usage: python benchmarks/accuracy.py
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nlfk_fast
from nlfk_fast import Study

ROOT = Path(__file__).parent.parent
KEYS = ("wave.height", "wave.period", "pto.stiffness", "pto.damping")


def ready(name: str) -> Study:
    return nlfk_fast.load(ROOT / "sweeps" / f"{name}.toml")


def known(name: str) -> list[pd.Series]:
    return [row for _, row in pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv").iterrows()]


def harmonic_balance() -> None:
    power, motion = [], []
    for row in known("steady") + known("best_known"):
        study = ready(row.study).replace({key: row[key.replace(".", "_")] for key in KEYS})
        found = nlfk_fast.sweep(study).iloc[0]
        power += [abs(found.mean_power / row.mean_power - 1)] if row.mean_power else []
        motion += [abs(found[f"{dof}_amplitude"] / row[f"{dof}_amplitude"] - 1) for dof in study.dofs]
    print(f"Harmonic balance: power within {max(power):.2%}, amplitudes within {max(motion):.2%}")


def finer_settings(name: str, low: list[float], high: list[float]) -> None:
    """Random cases at the defaults, against a far finer step and quadrature."""
    cases = pd.DataFrame(np.random.default_rng(0).uniform(low, high, (1000, 4)), columns=KEYS)
    cases["pto.damping"] = 10 ** cases["pto.damping"]
    with tempfile.TemporaryDirectory() as folder:
        cases.to_csv(path := Path(folder, "cases.csv"), index=False)
        study = ready(name).replace({"sweep": {"cases": str(path)}})
        fine = {"method": "rk4", "steps_per_period": 128, "load_tolerance": 1e-5, "periods": 100}
        usual, true = nlfk_fast.sweep(study), nlfk_fast.sweep(study.replace({"solver": fine}))
    errors = (usual.mean_power / true.mean_power - 1).abs()[(usual.status == "ok") & (true.status == "ok")]
    shares = ", ".join(f"{errors.quantile(share):.2%}" for share in (0.5, 0.99, 1))
    print(f"{name}, {len(errors)} cases: median, 99th percentile and worst error of power: {shares}")
    print(f"  {((usual.status == 'ok') != (true.status == 'ok')).sum()} of 1,000 are ok in one run alone")


def optima() -> None:
    study, ratios = ready("iswec_control_map"), []
    for row in known("best_known"):
        wave = {"sweep": {}, "wave.height": row.wave_height, "wave.period": row.wave_period}
        limits = {"optimise.limits": {"pitch_peak": np.radians(row.pitch_limit_deg)}}
        ratios.append(nlfk_fast.optimise(study.replace(wave | limits)).mean_power[0] / row.mean_power)
    print(f"Best known optima: {min(ratios):.4f} to {max(ratios):.4f} of their power")
    (softest, stiffest), (least, most) = study.optimise.vary.values()
    grid = {"pto.stiffness": np.linspace(softest, stiffest, 161), "pto.damping": np.geomspace(least, most, 61)}
    dense = nlfk_fast.best(nlfk_fast.sweep(study.replace({"sweep": study.sweep | grid})))
    found = nlfk_fast.optimise(study)
    ratio = (found.mean_power / dense.mean_power).dropna()
    print(f"Control map, {len(ratio)} waves: {ratio.min():.4f} to {ratio.max():.4f} of the best of 161 x 61 settings")
    print(f"  {found.runs[found.runs > 0].mean():.0f} runs a wave")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nlfk_fast.ModelWarning)
    harmonic_balance()
    finer_settings("iswec_like", [0.01, 4, -6e7, 6.3], [4, 12, 6e7, 8.3])
    finer_settings("sphere", [0.01, 3, -4e5, 4.3], [4, 14, 4e5, 6.5])
    optima()
