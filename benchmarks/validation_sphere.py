"""Prints the figures of docs/validation.md for the spheres and the ellipsoid, and draws their pictures.

Usage: python benchmarks/validation_sphere.py PUBLIC_DATA_FOLDER
"""

import sys
import warnings
from pathlib import Path

import numpy as np

from nlfk_fast import ModelWarning
from nlfk_fast.plots import style

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from validation import bem_cases, sphere_cases  # noqa: E402

IMAGES = ROOT / "docs" / "images"
OURS = {"color": style.INK, "linewidth": 1.1, "label": "nlfk_fast"}


def harmonics(public: Path) -> None:
    table = sphere_cases.oes_harmonics(public)
    codes = {"Marin_NLin": ("MARIN, nonlinear", "s"), "NREL_NLin": ("NREL, nonlinear", "^")}
    agreed = table[table.codes_agree]
    for name, theirs in {**{code: agreed[code] for code in codes}, "mean": agreed[list(codes)].mean(axis=1)}.items():
        print(f"Harmonics against {name}, worst two [%]:", np.sort(100 * abs(agreed.ours / theirs - 1))[-2:].round(2))
    figure, grid = style.panels(1, 3, size=(3.6, 3.2), title="OES Task 10 sphere: first harmonic of heave")
    groups = table.groupby([table.steepness, table.pto_damping_Ns_per_m > 0], sort=False)
    for axes, ((steepness, damped), rows) in zip(grid[0], groups, strict=True):
        for code, (label, marker) in codes.items():
            axes.plot(rows.T_s, rows[code], marker, fillstyle="none", markersize=8, label=label)
        axes.plot(rows.T_s, rows.InWave_Lin, "x", label="InWave, linear")
        axes.plot(rows.T_s, rows.ours, ".-", **OURS)
        axes.set(title=f"{'Damped' if damped else 'Free'}, H / (g T²) = {steepness:g}", xlabel="Period [s]")
    grid[0, 0].set_ylabel("Heave over wave amplitude")
    style.legend_below(figure, list(grid[0, 0].lines))
    style.save(figure, IMAGES / "oes-harmonics.png")


def decays(public: Path) -> None:
    figure, grid = style.panels(3, 1, size=(8.5, 2.3))
    linear = {"color": style.COLOURS[1], "linewidth": 0.9, "linestyle": "--", "label": "nlfk_fast, linear"}
    for axes, height in zip(grid[:, 0], (1, 5), strict=False):
        table = sphere_cases.oes_decay(public, height)
        print(f"{height} m decay, rms from NREL_CFD [m]: {sphere_cases.rms(table.ours - table.NREL_CFD):.4f}")
        axes.plot(table.t_s[::8], table.NREL_CFD[::8], "o", fillstyle="none", markersize=4, label="Published")
        axes.plot(table.t_s, sphere_cases.oes_decay(public, height, "linear").ours, **linear)
        axes.plot(table.t_s, table.ours, **OURS)
        axes.set(title=f"OES Task 10 from {height} m, against NREL (Wendt et al. 2019)", xlim=(0, 25))
        axes.set_ylabel("Heave [m]")
    axes, tank = grid[2, 0], sphere_cases.kramer_drop(public)
    axes.plot(tank.t_s, tank.heave_over_H0_mean, "o", fillstyle="none", markersize=4)
    for table, look in ((sphere_cases.kramer_drop(public, "linear"), linear), (tank, OURS)):
        print(f"Tank drop, {look['label']}: {100 * sphere_cases.rms(table.ours - table.heave_over_H0_mean):.2f} % rms")
        axes.plot(table.t_s, table.ours, **look)
    axes.set(title="Tank drop from 0.3 diameters (Kramer et al. 2021)", xlabel="Time [s]", ylabel="Heave over drop")
    style.legend_below(figure, list(grid[0, 0].lines))
    style.save(figure, IMAGES / "sphere-decay.png")


def sources(public: Path) -> None:
    for damping in (2e5, 4e5, 1.2e6):
        responses = bem_cases.six_sphere_responses(public, damping)
        ratios = np.array([response / responses["wamit"] for response in responses.values()])
        size, phase = abs(abs(ratios) - 1).max(), abs(np.angle(ratios)).max()
        print(f"Six sources, damper {damping:g}: {size:.2%} and {phase:.4f} rad from WAMIT")
    print(bem_cases.ellipsoid_rows(public)[["mean_power", "heave_amplitude", "heave_harmonic"]])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ModelWarning)
    for part in (harmonics, decays, sources):
        part(Path(sys.argv[1]))
