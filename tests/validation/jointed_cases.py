"""RM3, F3OF and the InWave cylinder as their sources describe them, for the tests and the figures."""

import numpy as np
import pandas as pd

from nlfk_fast import Study, simulate
from nlfk_fast.model.model import model_of

SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
PLANAR = ["surge", "heave", "pitch"]
RM3_RECORDS = {"state-space": "regular_H2.5_T8.csv", "convolution": "regularCIC_H2.5_T8.csv"}
CODES = {"INW": "InWave", "WSM": "WEC-Sim", "WDN": "WaveDyn", "PDS": "ProteusDS"}


def mesh_hull(path, origin):
    return {"kind": "mesh", "file": path, "origin": origin}


def rm3(public, hulls=False):
    """As WEC-Sim ran it: heave alone, and no radiation from one body to the other."""
    spar = {
        "name": "spar",
        "mass": 886_691,
        "cog": [0, 0, -21.29],
        "inertia": [94_419_614.57, 94_407_091.24, 28_542_224.82],
        "dofs": ["heave"],
        "bem_body": 2,
    }
    ring = {
        "name": "float",
        "mass": 725_834,
        "cog": [0, 0, -0.72],
        "inertia": [20_907_301, 21_306_090.66, 37_085_481.11],
        "joint": {"kind": "slider", "parent": "spar", "axis": [0, 0, 1]},
        "bem_body": 1,
    }
    if hulls:
        for body, name in (spar, "plate.stl"), (ring, "float.stl"):
            body |= {"hull": mesh_hull(public / "validation/rm3" / name, body["cog"]), "mass": "equilibrium"}
    return Study(
        water={"density": 1000},
        body=[spar, ring],
        hydrodynamics={"file": public / "bem/rm3/wamit/rm3.out", "body_coupling": False},
        wave={"kind": "regular", "height": 2.5, "period": 8},
        pto={"dof": "float", "damping": 1.2e6},
    )


def rm3_decay(public):
    """The float's release from 0.1 m. This record has the radiation between the bodies: nothing else moves its spar."""
    still = {"wave": {"kind": "still"}, "pto": [], "initial": {"float": 0.1}, "solver": {"duration": 40}}
    return rm3(public).replace(still | {"hydrodynamics.body_coupling": True})


def rm3_record(public, name):
    """WEC-Sim's time, and the heave of float and spar from rest."""
    path = public / "validation/rm3" / name
    table = pd.read_csv(path, sep="\t") if path.suffix == ".txt" else pd.read_csv(path).iloc[:, [0, 2, 5]]
    return table.set_axis(["time", "float", "spar"], axis=1) + np.array([0, 0.72, 21.29])


def rm3_heaves(series):
    """Ours in the same form. The float's own dof is its travel along the spar."""
    return pd.DataFrame({"time": series["time"], "float": series["heave"] + series["float"], "spar": series["heave"]})


def rm3_steady(heaves):
    """The amplitudes of float, spar and their difference over the last three periods, then the mean power."""
    end = heaves[heaves["time"] >= heaves["time"].max() - 24]
    amplitudes = [np.ptp(motion) / 2 for motion in (end["float"], end["spar"], end["float"] - end["spar"])]
    return np.array([*amplitudes, 1.2e6 * (2 * np.pi / 8 * amplitudes[2]) ** 2 / 2])


def rm3_result(study):
    """The same four of our own run, with the power that the PTO absorbed."""
    series = simulate(study)
    assert series.attrs["summary"]["status"] == "ok"
    return np.array([*rm3_steady(rm3_heaves(series))[:3], series.attrs["summary"]["mean_power"]])


def f3of(public, dofs, **tables):
    folder = public / "validation/f3of"
    base = {"name": "base", "mass": 1_089_825, "cog": [0, 0, -9], "inertia": [0, 7.63e7, 0], "dofs": dofs}
    flaps = [
        {
            "name": name,
            "mass": 179_250,
            "cog": [x, 0, -5.5],
            "inertia": [0, 1.3e6, 0],
            "joint": {"kind": "hinge", "parent": "base", "axis": [0, 1, 0], "point": [x, 0, -9]},
            "hull": mesh_hull(folder / "flap.obj", [x, 0, -5.5]),
        }
        for name, x in (("flap1", -12.5), ("flap2", 12.5))
    ]
    return Study(
        water={"depth": 200},
        body=[base | {"hull": mesh_hull(folder / "base.obj", base["cog"])}, *flaps],
        hydrodynamics={"file": public / "bem/f3of/nemoh2", "froude_krylov": "linear"},
        mooring={"stiffness": {"surge": 1e5}},
        solver={"duration": 300},
        **tables,
    )


def f3of_dt1(public):
    """Released from 5 m in surge. The springs are 100 times the flaps' own stiffness, which locks them."""
    locks = [{"name": f"lock{i}", "dof": f"flap{i}", "stiffness": 1e9} for i in (1, 2)]
    return f3of(public, PLANAR, pto=locks, initial={"surge": 5})


def f3of_dt3(public):
    """A fixed base, and the first flap released from 10 degrees."""
    return f3of(public, [], initial={"flap1": "10 deg"})


def f3of_record(public, test):
    return pd.read_csv(public / "validation/f3of" / f"{test}_four_codes.csv")


def period(time, values):
    """The mean of the first five periods, from one downward crossing of zero to the next."""
    time, values = np.asarray(time), np.asarray(values)
    i = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))[:6]
    assert len(i) == 6
    return np.diff(time[i] - values[i] * (time[i + 1] - time[i]) / (values[i + 1] - values[i])).mean()


def harmonics(rows, dofs):
    """(cases, dofs): complex amplitudes for each metre of wave amplitude, with a time factor exp(-i omega t)."""
    motions = [rows[f"{dof}_harmonic"] * np.exp(1j * rows[f"{dof}_phase"]) * 2 / rows["wave_height"] for dof in dofs]
    return np.column_stack(motions)


def frequency_domain(study, periods, mass, stiffness, damping=0.0, dofs=slice(None)):
    """(periods, dofs). It takes the study's tables of BEM coefficients, and nothing else from the engine."""
    tables, omega = model_of(study).hydrodynamics, 2 * np.pi / np.asarray(periods, dtype=float)
    added_mass, radiated = (part[:, dofs, dofs] for part in tables.radiation_at(omega))
    incident, _, diffracted = tables.wave_forces(omega, study.wave.heading)[:, :, dofs].transpose(1, 0, 2)
    w = omega[:, None, None]
    dynamic = stiffness - w**2 * (mass + added_mass) - 1j * w * (radiated + damping)
    return np.linalg.solve(dynamic, (incident + diffracted)[..., None])[..., 0]


RADIUS, DRAFT, COG, PITCH_INERTIA, MOORING = 5.0, 15.08, -11.58, 1.89e7, 1e4
VOLUME = np.pi * RADIUS**2 * DRAFT


def cylinder(periods, mass=1.2e6):
    """Table 2 of Combourieu et al. (2014), whose yaw inertia is not given and plays no part.

    Almost nothing damps the 90 s swing on the mooring, so the waves rise slowly enough not to start it.
    """
    corners = [[RADIUS, -DRAFT], [RADIUS, 20 - DRAFT], [0, 20 - DRAFT]]
    return Study(
        body={
            "mass": mass,
            "cog": [0, 0, COG],
            "inertia": [PITCH_INERTIA, PITCH_INERTIA, 1.5e7],
            "dofs": SIX,
            "hull": {"kind": "revolution", "start": [0, -DRAFT], "outline": [{"to": to} for to in corners]},
        },
        mooring={"stiffness": {"surge": MOORING}},
        hydrodynamics={"froude_krylov": "linear"},
        wave={"kind": "regular", "height": 0.2, "period": 10.13},
        solver={"ramp_periods": 30},
        sweep={"wave.period": list(periods)},
    )


def cylinder_matrices(mass=1.2e6):
    """Mass and stiffness in surge, heave and pitch, in closed form."""
    righting = np.pi * RADIUS**4 / 4 + VOLUME * (-DRAFT / 2 - COG)
    return np.diag([mass, mass, PITCH_INERTIA]), np.diag(
        [MOORING, *(1025 * 9.81 * np.array([VOLUME / DRAFT, righting]))]
    )


def cylinder_response(periods, mass=1.2e6):
    return frequency_domain(cylinder(periods, mass), periods, *cylinder_matrices(mass), dofs=slice(0, 6, 2))
