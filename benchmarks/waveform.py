"""Prints what the best waveform costs on one core, for docs/performance.md.

    python benchmarks/waveform.py

The linear cases are those of waveform_wecopttool.py. This takes about a minute.
"""

import functools

from nlfk_fast import optimise
from nlfk_fast.bench.studies import example
from nlfk_fast.bench.timing import race
from nlfk_fast.bench.yardstick import Yardstick

LIMITS = [(20.0, 1e8), (2.0, 1e8), (2.0, 6e5), (1.0, 4e5)]
"""Of heave [m] and of force [N]."""


def sphere(harmonics, stroke=2.0, force=6e5, changes=None):
    asked = {"waveform": {"harmonics": harmonics}, "limits": {"heave_peak": stroke, "pto_force_peak": force}}
    return example("sphere_waveform", {"optimise": asked} | (changes or {}))


def irregular(harmonics):
    """A JONSWAP sea whose highest wave, at four times the peak frequency, is the force's last harmonic."""
    sea = {"kind": "jonswap", "significant_height": 2.5, "peak_period": 8.0}
    return sphere(harmonics, changes={"wave": sea, "solver": {"discard": 100.0, "duration": 100.0 + 2 * harmonics}})


def report(name, study, given, rounds):
    solve = functools.partial(optimise, study, jobs=1)
    yardstick, taken = race(lambda: [Yardstick.run(*given) for _ in range(10)], solve, rounds=rounds)
    row = solve().iloc[0]
    assert row.status == "ok", row.reason
    print(
        f"| {name} | {row.mean_power / 1e3:.2f} kW | {row.heave_peak:.3f} m, {row.pto_force_peak / 1e3:.1f} kN "
        f"| {row.iterations} | {taken:.3f} s | {10 * taken / yardstick:.1f} |"
    )


if __name__ == "__main__":
    given = Yardstick(example("iswec_like")).regular()
    print("| Case | Power | Peaks | Iterations | Time | Yardstick runs |\n|---|---|---|---|---|---|")
    for forces in ("linear", "nonlinear"):
        for stroke, force in LIMITS:
            study = sphere(7, stroke, force, {"hydrodynamics.froude_krylov": forces})
            report(f"Regular, {forces}, {stroke:g} m, {force / 1e3:g} kN", study, given, rounds=5)
    for harmonics in (20, 40, 80, 150):
        report(f"Irregular, nonlinear, {harmonics} harmonics", irregular(harmonics), given, rounds=3)
