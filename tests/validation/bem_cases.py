"""Every public BEM result as the study file that its owner would write, with its hulls or without."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import nlfk_fast as nf
from nlfk_fast.geometry.triangles import below, vector_areas

PLANAR = ["surge", "heave", "pitch"]


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {toml(inner)}' for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return str(value).lower() if isinstance(value, bool | int | float) else f"'{value}'"


def write_study(path, **tables):
    path.write_text("".join(f"{name} = {toml(table)}\n" for name, table in tables.items()))
    return path


def cylinder(radius, draft):
    corners = [[radius, -draft], [radius, draft], [0, draft]]
    return {"kind": "revolution", "start": [0, -draft], "outline": [{"to": corner} for corner in corners]}


def meshed(body, file):
    """The public meshes have their origins at their cogs."""
    return body | {"hull": {"kind": "mesh", "file": file, "origin": body["cog"]}}


def floating(cog_z, inertia, **more):
    return {"mass": "equilibrium", "cog": [0, 0, cog_z], "inertia": inertia, "dofs": PLANAR} | more


@dataclass(frozen=True)
class Case:
    file: str
    water: dict
    bodies: list
    period: float
    """Of a wave that moves it well [s]."""
    more: dict = field(default_factory=dict)

    def tables(self, public, hulls=True):
        bodies = [dict(body) for body in self.bodies]
        for body in bodies:
            if not hulls:
                del body["hull"]
            elif "file" in body["hull"]:
                body["hull"] = body["hull"] | {"file": public / body["hull"]["file"]}
        wave = {"kind": "regular", "height": 1e-4 * self.period**2, "period": self.period}
        return {
            "water": self.water,
            "body": bodies,
            "hydrodynamics": {"file": public / self.file},
            "wave": wave,
        } | self.more


def _sphere(file, depth=50.0):
    hull = {"kind": "revolution", "start": [0, -5], "outline": [{"through": [5, 0], "to": [0, 5]}]}
    mooring = {"mooring": {"stiffness": {"surge": 1e5}, "damping": {"surge": 1e5, "pitch": 1e6}}}
    body = floating(-2.0, [1.7e6, 1.7e6, 2.6e6], hull=hull)
    return Case(file, {"density": 1000.0, "depth": depth}, [body], 6.0, mooring)


def _rm3(file):
    spar = floating(-21.29, [94_419_615, 94_407_091, 28_542_225], name="spar", dofs=["heave"], bem_body=2)
    slider = {"kind": "slider", "parent": "spar", "axis": [0, 0, 1]}
    buoy = {"name": "float", "mass": "equilibrium", "cog": [0, 0, -0.72], "joint": slider, "bem_body": 1}
    bodies = [meshed(spar, "validation/rm3/plate.stl"), meshed(buoy, "validation/rm3/float.stl")]
    more = {"pto": [{"dof": "float", "damping": 1.2e6}], "drag": [{"dof": "heave", "linear": 1e6}]}
    return Case(file, {"density": 1000.0}, bodies, 8.0, more)


def _f3of():
    bodies = [meshed({"name": "base", "mass": 1_089_825, "cog": [0, 0, -9], "dofs": []}, "validation/f3of/base.obj")]
    for name, x in (("fore", -12.5), ("aft", 12.5)):
        hinge = {"kind": "hinge", "parent": "base", "axis": [0, 1, 0], "point": [x, 0, -9]}
        flap = {"name": name, "mass": 179_250, "cog": [x, 0, -5.5], "inertia": [1.3e6] * 3, "joint": hinge}
        bodies.append(meshed(flap, "validation/f3of/flap.obj"))
    ptos = [{"name": name + "_pto", "dof": name, "damping": 2e7} for name in ("fore", "aft")]
    return Case("bem/f3of/nemoh2", {"depth": 200.0}, bodies, 10.0, {"pto": ptos})


def _small(file, depth, radius, draft, cog_z, period):
    mass = 1025 * np.pi * radius**2 * draft
    body = floating(cog_z, [0.4 * mass * radius**2] * 3, hull=cylinder(radius, draft), dofs=["heave"])
    return Case(file, {"depth": depth}, [body], period, {"pto": [{"dof": "heave", "damping": mass}]})


SIX_SPHERES = {
    "wamit": "bem/sphere/wamit/sphere.out",
    "nemoh2": "bem/sphere/nemoh2",
    "nemoh3": "bem/sphere/nemoh3/Nemoh.cal",
    "capytaine1": "bem/sphere/capytaine/sphere_full.nc",
    "capytaine2": "bem/sphere/capytaine/sphere_hydrodynamics.nc",
    "aqwa": "bem/sphere/aqwa/sphere.AH1",
}

CASES = {f"sphere-{code}": _sphere(file) for code, file in SIX_SPHERES.items()} | {
    "sphere-wamit-numeric": _sphere("bem/sphere/wamit/sphere.1"),
    "oes-wamit": _sphere("validation/oes10_sphere/sphere_wamit_deep.out", np.inf),
    "oes-bemio": _sphere("validation/oes10_sphere/sphere_bemio.h5", np.inf),
    "ellipsoid": Case(
        "validation/wecsim_ellipsoid/ellipsoid.out",
        {"depth": 70.0},
        [
            meshed(
                floating(-2.0, [1.375e6, 1.375e6, 1.341e6], dofs=["heave"]), "validation/wecsim_ellipsoid/ellipsoid.stl"
            )
        ],
        6.0,
        {"pto": [{"dof": "heave", "damping": 1.2e6}], "drag": [{"dof": "heave", "quadratic": 1025 * 78.54 / 2}]},
    ),
    "rm3-wamit": _rm3("bem/rm3/wamit/rm3.out"),
    "rm3-capytaine": _rm3("bem/rm3/capytaine/rm3_hydrodynamics.nc"),
    "f3of": _f3of(),
    "aqwa-cylinder": _small("bem/small_cylinder/aqwa/cylinder.AH1", 3.0, 0.35, 0.63, -0.4, 2.5),
    "hams-cylinder": _small("bem/hams_cylinder", 10.0, 1.0, 0.5, -0.2, 3.0),
}


def first_harmonics(study):
    """(cases, dofs), complex."""
    rows = nf.sweep(study, jobs=1)
    assert (rows.status == "ok").all()
    dofs = [name.removesuffix("_harmonic") for name in rows if name.endswith("_harmonic")]
    return np.column_stack([rows[f"{dof}_harmonic"] * np.exp(1j * rows[f"{dof}_phase"]) for dof in dofs])


SPHERE_OMEGA = np.linspace(0.4, 2.0, 17)


def six_sphere_responses(public, damping, hulls=True):
    """By source: heave over the amplitude of a 2 cm wave at `SPHERE_OMEGA`, against a damper [N s/m]."""
    changes = {
        "body.dofs": ["heave"],
        "wave.height": 0.02,
        "pto": [{"dof": "heave", "damping": damping}],
        "sweep": {"wave.period": list(2 * np.pi / SPHERE_OMEGA)},
    }
    studies = {code: nf.Study(**CASES[f"sphere-{code}"].tables(public, hulls)) for code in SIX_SPHERES}
    return {code: first_harmonics(study.replace(changes))[:, 0] / 0.01 for code, study in studies.items()}


def ellipsoid_outline():
    """Half of an ellipse of semi-axes 5 and 2.5 m, as two cubic Bezier curves that stray by under 0.03 %."""
    across, up = 5 * 0.5522847, 2.5 * 0.5522847
    curves = [
        {"controls": [[across, -2.5], [5, -up]], "to": [5, 0]},
        {"controls": [[5, up], [across, 2.5]], "to": [0, 2.5]},
    ]
    return {"kind": "revolution", "start": [0, -2.5], "outline": curves}


def outline_of_sections(mesh):
    """The body of revolution that has a mesh's cross-sectional area at each of 119 heights."""
    corners, (low, high) = mesh.vertices[mesh.triangles], np.quantile(mesh.vertices[:, 2], [0, 1])
    heights = (low + high) / 2 - (high - low) / 2 * np.cos(np.linspace(0, np.pi, 121)[1:-1])
    areas = [-vector_areas(below(corners, level=z))[:, 2].sum() for z in heights]
    points = [[0, low], *np.column_stack([np.sqrt(np.divide(areas, np.pi)), heights]).tolist(), [0, high]]
    return {"kind": "revolution", "start": points[0], "outline": [{"to": point} for point in points[1:]]}


def ellipsoid_rows(public):
    """WEC-Sim's case, 4 m at 6 s: from its STL, from a smooth outline and a faceted one, and with linear forces."""
    stl = nf.Study(**CASES["ellipsoid"].tables(public)).replace({"wave.height": 4.0})
    outline = stl.replace({"body.hull": ellipsoid_outline()})
    studies = {"stl": stl, "outline": outline, "linear": outline.replace({"hydrodynamics.froude_krylov": "linear"})}
    studies["faceted"] = stl.replace({"body.hull": outline_of_sections(stl.body[0].hull.shape(70.0)[0])})
    return pd.DataFrame({name: nf.sweep(study, jobs=1).iloc[0] for name, study in studies.items()}).T
