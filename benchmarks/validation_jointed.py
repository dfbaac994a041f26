"""RM3, F3OF and the InWave cylinder against their references.

Prints the tables of docs/validation.md and draws its pictures in docs/images.
Usage: python benchmarks/validation_jointed.py PUBLIC_DATA_FOLDER
"""

import sys
import warnings
from pathlib import Path

import numpy as np

from nlfk_fast import ModelWarning, simulate, sweep
from nlfk_fast.plots import style

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
sys.path.insert(0, str(ROOT / "tests"))

from validation import jointed_cases as cases  # noqa: E402

OURS = {"color": "black", "linewidth": 1.1, "label": "nlfk_fast"}


def cylinder() -> None:
    periods, fine = np.array([3, 4, 5, 6, 7, 8, 8.5, 9, 10.13, 12, 15, 18, 21]), np.geomspace(3, 21, 600)
    found, curves = cases.harmonics(sweep(cases.cylinder(periods)), cases.PLANAR), cases.cylinder_response(fine)
    errors = np.abs(found / cases.cylinder_response(periods) - 1)
    print(f"Cylinder, largest errors in %: {100 * errors[periods != 8.5].max(axis=0)}, at 8.5 s {100 * errors[6]}")
    figure, grid = style.panels(1, 3, size=(3.4, 2.8))
    for j, (axes, label) in enumerate(zip(grid.flat, ["Surge [m/m]", "Heave [m/m]", "Pitch [rad/m]"], strict=True)):
        axes.semilogy(fine, np.abs(curves[:, j]), label="Frequency domain")
        axes.plot(periods, np.abs(found[:, j]), "o", markersize=4, **OURS)
        axes.set(xlabel="Wave period [s]", ylabel=label)
    style.legend_below(figure, grid[0, 0].lines)
    style.save(figure, IMAGES / "inwave-cylinder.png")


def rm3(public: Path) -> None:
    study, meshed = cases.rm3(public), cases.rm3(public, hulls=True)
    print("RM3: amplitudes of float, spar and their difference [m], and power [kW], scaled to H = 2.5 m")
    for name in cases.RM3_RECORDS.values():
        print(f"  {name:28}", cases.rm3_steady(cases.rm3_record(public, name)) * [1, 1, 1, 1e-3])
    for label, variant in {
        "state space": study,
        "convolution": study.replace({"hydrodynamics.radiation": "convolution"}),
        "meshes, nonlinear, H = 0.25": meshed.replace({"wave.height": 0.25}),
        "with coupling": study.replace({"hydrodynamics.body_coupling": True}),
    }.items():
        scale = 2.5 / variant.wave.height
        print(f"  {label:28}", cases.rm3_result(variant) * [scale, scale, scale, 1e-3 * scale**2])
    regular = cases.rm3_record(public, cases.RM3_RECORDS["state-space"]).query("time >= 176")
    decay = cases.rm3_record(public, "decay_0.1m_wecsim.txt").query("time <= 40")
    runs = ("Regular wave", regular, study.replace({"solver.duration": 200})), ("Decay", decay, cases.rm3_decay(public))
    figure, grid = style.panels(2, 2, size=(5.0, 2.4), sharex="col")
    for column, (title, record, run) in zip(grid.T, runs, strict=True):
        heaves = cases.rm3_heaves(simulate(run))
        for axes, body in zip(column, ["float", "spar"], strict=True):
            found = np.interp(record["time"], heaves["time"], heaves[body])
            print(f"  {title}, {body}: at most {1e3 * np.abs(found - record[body]).max():.2f} mm from WEC-Sim")
            axes.plot(record["time"], record[body], linewidth=3, alpha=0.6, label="WEC-Sim")
            axes.plot(record["time"], found, **OURS)
            axes.set_ylabel(f"{body.capitalize()} heave [m]")
        column[0].set_title(title)
        column[1].set_xlabel("Time [s]")
    style.legend_below(figure, grid[0, 0].lines)
    style.save(figure, IMAGES / "rm3.png")


def f3of(public: Path) -> None:
    runs = {"DT1": simulate(cases.f3of_dt1(public)), "DT3": simulate(cases.f3of_dt3(public))}
    shown = ("DT1", "surge", "m"), ("DT3", "flap1", "deg"), ("DT1", "pitch", "deg"), ("DT3", "flap2", "deg")
    figure, grid = style.panels(2, 2, size=(5.0, 2.4), sharex=True)
    for axes, (test, dof, unit) in zip(grid.flat, shown, strict=True):
        record, series = cases.f3of_record(public, test), runs[test]
        traces = {name: (record["t_s"], record[f"{dof}_{unit}_{code}"]) for code, name in cases.CODES.items()}
        for name, trace in traces.items():
            axes.plot(*trace, linewidth=0.8, label=name)
        traces["nlfk_fast"] = series["time"], np.degrees(series[dof]) if unit == "deg" else series[dof]
        axes.plot(*traces["nlfk_fast"], **OURS)
        axes.set(ylabel=f"{test} {dof} [{unit}]", xlim=(0, 200))
        if dof in ("surge", "flap1"):
            print(f"{test} period [s]:", {name: round(float(cases.period(*xy)), 2) for name, xy in traces.items()})
        else:
            peaks = {name: round(float(y[x < 200].abs().max()), 2) for name, (x, y) in traces.items()}
            print(f"{test} peak {dof} in 200 s [deg]:", peaks)
    for axes in grid[1]:
        axes.set_xlabel("Time [s]")
    style.legend_below(figure, grid[0, 0].lines, columns=5)
    style.save(figure, IMAGES / "f3of.png")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ModelWarning)
    np.set_printoptions(precision=3, suppress=True)
    cylinder()
    rm3(Path(sys.argv[1]))
    f3of(Path(sys.argv[1]))
