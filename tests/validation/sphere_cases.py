"""The published sphere cases as studies, and our results beside theirs. The tests and the figures share them."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline

import nlfk_fast as nf


def sphere_outline(radius):
    return {"kind": "revolution", "start": [0, -radius], "outline": [{"through": [radius, 0], "to": [0, radius]}]}


def oes_sphere(public, **tables):
    """The sphere of IEA OES Task 10 (Wendt et al. 2019), with its WAMIT results."""
    body = {"mass": 261_800.0, "cog": [0, 0, -2], "dofs": ["heave"], "hull": sphere_outline(5.0)}
    hydrodynamics = {"file": public / "validation/oes10_sphere/sphere_wamit_deep.out"}
    return nf.Study(water={"density": 1000.0}, body=[body], hydrodynamics=hydrodynamics, **tables)


def oes_harmonics(public):
    """The published table, with our first harmonic over the wave amplitude as the column `ours`."""
    table = pd.read_csv(public / "validation/oes10_sphere/regular_wave_rao.csv")
    rows = [
        nf.sweep(
            oes_sphere(
                public,
                wave={"kind": "regular", "height": 2 * row.wave_amplitude_m, "period": float(row.T_s)},
                pto=[{"dof": "heave", "damping": row.pto_damping_Ns_per_m}],
            ),
            jobs=1,
        )
        for row in table.itertuples()
    ]
    table["ours"] = pd.concat(rows).heave_harmonic.to_numpy() / table.wave_amplitude_m
    table["codes_agree"] = (table.Marin_NLin / table.NREL_NLin - 1).abs() <= 0.02
    return table


def released(study, height, times):
    """Heave at the given times after release from a height."""
    series = nf.simulate(study.replace({"initial.heave": height, "solver.duration": float(max(times))}))
    return CubicHermiteSpline(series.time, series.heave, series.heave_velocity)(times)


def oes_decay(public, height, froude_krylov="nonlinear"):
    """The six codes' heave after release from 1 m or 5 m, with the column `ours`."""
    table = pd.read_csv(public / f"validation/oes10_sphere/decay_{height}m_six_codes.csv")
    study = oes_sphere(public).replace({"hydrodynamics.froude_krylov": froude_krylov})
    table["ours"] = released(study, float(height), table.t_s)
    return table


def kramer_drop(public, froude_krylov="nonlinear"):
    """The tank test of Kramer et al. (2021), with the column `ours`. The study names no BEM file."""
    table, height = pd.read_csv(public / "validation/kramer_sphere/drop_03D.csv"), 0.08918
    study = nf.Study(
        water={"density": 998.2, "gravity": 9.82, "depth": 0.9},
        body=[{"mass": 7.056, "cog": [0, 0, -0.0348], "dofs": ["heave"], "hull": sphere_outline(0.15)}],
        hydrodynamics={"froude_krylov": froude_krylov},
    )
    table["ours"] = released(study, height, table.t_s) / height
    return table


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
