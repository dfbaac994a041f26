"""What the choice of wave theory, and the second-order forces, do to the ready devices.

Prints the tables of docs/wave-theories.md, and draws docs/images/load-errors.png.
Usage: python benchmarks/wave_theories_devices.py [loads] [control] [second-order]
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from wave_theories import SEA_STATES

import nlfk_fast
from nlfk_fast.waves.dispersion import breaking_steepness, wavenumber

ROOT = Path(__file__).parent.parent
LINEAR = ("airy", "wheeler")
BANDS = (0.0, 0.1, 0.2, 0.4, 1.0)
"""Of the breaking height."""


def load_errors(study: nlfk_fast.Study, component: int, height: float, period: float) -> list[float]:
    """Errors [%] on the hull at rest: Airy's and Wheeler's largest in a period, over the exact load's amplitude,
    and then those of the size of the first harmonic."""
    wave, times = {"kind": "regular", "height": height, "period": period}, np.arange(32) * period / 32
    exact, *linear = (
        nlfk_fast.pressure_load(study.replace({"wave": wave | {"theory": theory}}), np.zeros(6), times)[:, component]
        for theory in ("stream-function", *LINEAR)
    )
    first = np.abs(np.fft.rfft([exact, *linear])[:, 1])
    return [*(200 * np.abs(linear - exact).max(axis=1) / np.ptp(exact)), *(100 * np.abs(first[1:] / first[0] - 1))]


def loads() -> None:
    from matplotlib.figure import Figure

    print("| Load | Depth | Error | Up to 0.1 | 0.1 to 0.2 | 0.2 to 0.4 | Over 0.4 |\n|---|---|---|---|---|---|---|")
    figure, (height, period) = Figure(figsize=(9, 3.8), layout="constrained"), np.transpose(SEA_STATES)
    panels = dict(zip((math.inf, 13.0), figure.subplots(1, 2, sharey=True), strict=True))
    for name, example, component in (("Sphere, heave", "sphere", 2), ("ISWEC-like, pitch", "iswec_like", 4)):
        for depth, axes in panels.items():
            study = nlfk_fast.load(ROOT / "sweeps" / f"{example}.toml").replace({"water.depth": depth})
            k, water = wavenumber(math.tau / period, depth, 9.81), "deep" if depth == math.inf else f"{depth:g} m"
            share = height * k / math.tau / breaking_steepness(k, depth)
            errors = pd.DataFrame([load_errors(study, component, *state) for state in SEA_STATES])
            worst = errors.groupby(pd.cut(share, BANDS), observed=True).max().to_numpy()
            for kind, pairs in (("Any instant", worst[:, :2]), ("First harmonic", worst[:, 2:])):
                print(f"| {name} | {water} | {kind} | " + " | ".join(f"{a:.1f}, {b:.1f}" for a, b in pairs) + " |")
            if example == "sphere":
                table = pd.crosstab(height, period, errors[1].to_numpy(), aggfunc="max")
                mesh = axes.pcolormesh(table.columns, table.index, table, norm="log", vmin=0.1, vmax=100)
                axes.set(title=f"Water: {water}", xlabel="Period [s]")
    figure.axes[0].set_ylabel("Height [m]")
    figure.colorbar(mesh, ax=figure.axes, label="Error of Wheeler's heave force [%]")
    figure.savefig(ROOT / "docs" / "images" / "load-errors.png", dpi=110)


def control() -> None:
    """Each linear theory's best settings are run again in stream-function waves."""
    grid = {"wave.height": [0.5, 1.0, 2.0, 3.0, 4.0], "wave.period": [5.0, 6.0, 7.0, 8.0, 10.0, 12.0]}
    study = nlfk_fast.load(ROOT / "sweeps" / "iswec_control_map.toml").replace({"sweep": grid})
    exact = study.replace({"wave.theory": "stream-function"})
    best = nlfk_fast.optimise(exact)
    keys = {key: key.replace(".", "_") for key in (*grid, "pto.stiffness", "pto.damping")}
    print("| Theory | Height [m] | Error of best power [%] | Power lost [%] | Largest pitch [deg] | Failed |")
    print("|---|---|---|---|---|---|")
    for theory in LINEAR:
        found = nlfk_fast.optimise(study.replace({"wave.theory": theory}))
        found = found[(found.status == "ok") & (best.status == "ok")]
        settings = [{key: row[column] for key, column in keys.items()} for _, row in found.iterrows()]
        tried = pd.concat([nlfk_fast.sweep(exact.replace({"sweep": {}}).replace(one)) for one in settings])
        tried = tried.set_index(found.index)
        for height, rows in found.groupby("wave_height"):
            again, power = tried.loc[rows.index], best.mean_power[rows.index]
            error, lost = 100 * (rows.mean_power / power - 1), 100 * (1 - again.mean_power / power)
            print(
                f"| {theory} | {height:g} | {error.min():.1f} to {error.max():.1f} | {lost.max():.1f} | "
                f"{np.degrees(again.pitch_peak.max()):.1f} | {(again.status != 'ok').sum()} of {len(rows)} |"
            )


def second_order() -> None:
    print("| Period [s] | Height [m] | Force [%] | Power [%] | Second harmonic [%] | Mean surge [m] |")
    print("|---|---|---|---|---|---|")
    device = nlfk_fast.load(ROOT / "sweeps" / "wavebob_like.toml").replace({"solver.steps_per_period": 128})
    for period in (5.0, 7.0, 10.0):
        for height in (0.2, 1.0, 2.0):
            study = device.replace({"wave.period": period, "wave.height": height, "solver.method": "rk4"})
            runs = [nlfk_fast.simulate(study.replace({"hydrodynamics.second_order": on})) for on in (False, True)]
            off, on = (run.attrs["summary"] for run in runs)
            last = runs[1][-128:]
            first_order = last.torus_diffraction_force + last.torus_radiation_force
            force = 200 * last.torus_second_order_force.abs().max() / np.ptp(first_order)
            harmonics = [np.abs(np.fft.rfft(run.torus[-128:])) for run in runs]
            print(
                f"| {period:g} | {height:g} | {force:.1f} | {100 * (on['mean_power'] / off['mean_power'] - 1):.2f} | "
                + ", ".join(f"{100 * one[2] / one[1]:.2f}" for one in harmonics)
                + f" | {off['surge_mean']:.3f}, {on['surge_mean']:.3f} |"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nlfk_fast.ModelWarning)
    parts = {"loads": loads, "control": control, "second-order": second_order}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
