"""Whole devices and seas drawn from a seed, which can be drawn again turned, mirrored or at another scale."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr
from reference import RHO, SWEEPS, G

from nlfk_fast import Study, load
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.rigging import loads_as_drawn
from nlfk_fast.model.structure import Structure

SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]


def write_scaled_bem(name, scale, folder):
    """A Capytaine file of sweeps/ by Froude's law."""
    with xr.open_dataset(SWEEPS / f"{name}.nc") as data:
        forces = ["diffraction_force", "Froude_Krylov_force", "excitation_force"]
        data = data[["added_mass", "radiation_damping", *forces]].load()
    force, motion = (scale ** data[axis].isin(["Roll", "Pitch", "Yaw"]) for axis in ("influenced_dof", "radiating_dof"))
    data["added_mass"] = data.added_mass * force * motion * scale**3
    data["radiation_damping"] = data.radiation_damping * force * motion * scale**2.5
    data = data.assign({name: data[name] * force * scale**2 for name in forces})
    data = data.assign_coords({name: data[name] * scale for name in data.coords if "center" in name})
    data = data.drop_vars(["freq", "period", "wavenumber", "wavelength", "water_depth"], errors="ignore")
    data.assign_coords(omega=data.omega / math.sqrt(scale)).to_netcdf(folder / f"{name}.nc")


@dataclass
class Draw:
    """The same seed and limits give the same device in any `axes` and at any `scale`."""

    seed: tuple[int, int]
    hulls: tuple[str, ...] = ("sphere", "sphere", "iswec_like")
    free: tuple[str, ...] = ()  # dofs that are free if the hull's data has them
    unloaded: tuple[str, ...] = ()  # dofs with no PTO, drag or gyroscope
    grounded: bool = True  # whether lines and PTOs may run to the ground
    smooth: bool = False  # no force that stays nonlinear in a small wave
    seas: tuple[str, ...] = ("regular", "regular", "jonswap")
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))
    scale: float = 1.0
    folder: Path = SWEEPS

    def study(self):
        self.random = np.random.default_rng(self.seed)
        self.omega, name = 1 / math.sqrt(self.scale), self.pick(self.hulls)
        self.bodies = [self.base(name)]
        for inner in ("upper", "lower")[: self.random.integers(3)]:
            self.bodies.append(self.inner(inner))
        tables = {"body": self.bodies, "hydrodynamics": {"file": self.folder / f"{name}.nc"}, "wave": self.wave(name)}
        if "pitch" in self.inertias and "pitch" not in self.unloaded and self.chance(0.4):
            tables["gyroscope"] = self.gyroscope()
        tables |= {"mooring": self.mooring(), "line": self.lines(), "pto": self.ptos(), "drag": self.drags()}
        if any("weight" in line for line in tables["line"]):
            tables["water"] = {"depth": 200 * self.scale}
        if self.chance(0.2):
            tables["hydrodynamics"]["froude_krylov"] = "linear"
        study = Study(**tables)
        lift = loads_as_drawn(study, Structure(study))[0, 2] / G
        self.bodies[0]["mass"] = self.mass + lift - sum(body["mass"] for body in self.bodies[1:])
        return Study(**tables)

    def chance(self, share):
        return self.random.random() < share

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def between(self, low, high):
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def point(self, *at):
        return self.scale * self.axes @ at

    def base(self, name):
        body = load(SWEEPS / f"{name}.toml").body[0]
        self.mass = RHO * Hull(body, math.inf).volume * self.scale**3
        hull = body.hull.model_dump(exclude_unset=True)
        hull["start"] = np.multiply(hull["start"], self.scale)
        hull["outline"] = [{key: np.multiply(at, self.scale) for key, at in arc.items()} for arc in hull["outline"]]
        hull |= {"width": hull["width"] * self.scale} if "width" in hull else {}
        possible = SIX if name == "sphere" and self.chance(0.7 + ("yaw" in self.free)) else SIX[::2]
        dofs = [dof for dof in possible if self.chance(0.8 + (dof in self.free))] or ["heave"]
        moments = np.array(body.inertia) * self.random.uniform(0.9, 1.1, 3) * self.scale**5
        self.inertias = {dof: self.mass if dof in SIX[:3] else moments[1] for dof in dofs}
        self.levers = {dof: 1.0 if dof in SIX[:3] else 5 * self.scale for dof in dofs}
        morison = [
            {
                "point": self.point(*self.random.uniform([-3, -3, -4], [3, 3, 1])),
                "drag_area": self.scale**2 * self.random.uniform(0, 30, 3) * ([1, 1, 1] if self.square else [0, 0, 1]),
            }
            for _ in range(self.pick([0, 0, 1, 2]))
        ]
        body = {"name": "hull", "mass": "balanced", "cog": self.point(*body.cog), "hull": hull, "dofs": dofs}
        return body | {"inertia": self.axes @ np.diag(moments) @ self.axes.T, "morison": morison}

    @property
    def square(self):
        """Whether forces may follow the x and y axes."""
        return "pitch" not in self.unloaded

    def inner(self, name):
        """A dry pendulum, or a mass on a level rail."""
        mass, turn, parent = self.mass * self.between(0.01, 0.04), self.random.uniform(0, math.tau), self.bodies[-1]
        length, top, hinged = self.random.uniform(0.5, 2.0), parent["cog"][2] / self.scale, self.chance(0.7)
        if self.chance(0.4) or "width" in self.bodies[0]["hull"]:  # A prism out of its plane is slow to run.
            turn = math.pi / 2 * hinged
        joint = {"parent": parent["name"], "axis": self.axes @ np.round([math.cos(turn), math.sin(turn), 0], 15)}
        if hinged:
            joint |= {"kind": "hinge", "point": self.point(0, 0, top)}
            self.inertias[name], self.levers[name] = mass * (1 + length**2) * self.scale**2, 2 * self.scale
        else:
            joint["kind"], self.inertias[name], self.levers[name] = "slider", mass, 1.0
        body = {"name": name, "mass": mass, "cog": self.point(0, 0, top - length), "dry": True, "joint": joint}
        return body | {"inertia": [mass * self.scale**2] * 3}

    def wave(self, name):
        kind, period = self.pick(self.seas), self.random.uniform(4.5, 9) / self.omega
        height, heading = self.between(0.3, 1.2) * self.scale, self.pick([0, self.random.uniform(0, math.tau)])
        x, y, _ = self.axes @ ([math.cos(heading), math.sin(heading), 0] if name == "sphere" else [1, 0, 0])
        sizes = ("height", "period") if kind == "regular" else ("significant_height", "peak_period")
        return {"kind": kind, "heading": math.atan2(y, x), sizes[0]: height, sizes[1]: period}

    def gyroscope(self):
        inertia = self.inertias["precession"] = 0.01 * self.inertias["pitch"]
        self.levers["precession"] = 2 * self.scale
        speed, stiffness = self.between(1, 4) * self.omega, self.between(1, 4) * inertia * self.omega**2
        return {"flywheel_inertia": inertia, "flywheel_speed": speed, "inertia": inertia, "stiffness": stiffness}

    def mooring(self):
        """The same every way. It damps every dof, so that a start is soon forgotten."""
        level, turn = self.mass * self.omega * self.between(0.3, 1), 10 * self.scale**2
        damping = np.array([1, 1, 0.1, 0.2 * turn, 0.2 * turn, turn]) * level
        return {"stiffness": np.array([1, 1, 0, 0, 0, turn * self.grounded]) * level * self.omega, "damping": damping}

    def opposed(self, reach, depth):
        """The ends of two lines that balance each other."""
        turn, radius = self.random.uniform(0, math.tau), self.random.uniform(0, 4)
        ways = np.outer([1, -1], [math.cos(turn), math.sin(turn)])
        return [
            {"anchor": self.point(*(reach * way), -depth), "fairlead": self.point(*(radius * way), -3)} for way in ways
        ]

    def lines(self):
        lines, weight, spring = [], self.mass * G, self.mass * self.omega**2
        if self.chance(0.5) and self.grounded:
            own = {"stiffness": spring * self.between(0.1, 3), "pretension": weight * self.between(0.01, 0.05)}
            own["damping"] = self.pick([0, 0.1]) * spring / self.omega
            lines += [ends | own for ends in self.opposed(30, 25)]
        if self.chance(0.4) and self.grounded:
            own = {"length": self.random.uniform(370, 440) * self.scale, "weight": 1e-4 * weight / self.scale}
            lines += [
                ends | own | {"kind": "catenary", "axial_stiffness": 50 * weight} for ends in self.opposed(300, 200)
            ]
        for body in self.bodies[1:]:
            # Two springs centre it, as nothing else does on a rail.
            if self.chance(0.4) or body["joint"]["kind"] == "slider":
                along = 4 * self.scale * body["joint"]["axis"]
                own = {
                    "stiffness": body["mass"] * self.omega**2 * self.between(1, 4),
                    "pretension": body["mass"] * G / 3,
                }
                own |= {"body": body["name"], "anchor_body": body["joint"]["parent"], "fairlead": body["cog"]}
                lines += [own | {"anchor": body["cog"] + way * along} for way in (1, -1)]
        return [line | {"name": f"line{i}"} for i, line in enumerate(lines)]

    def terms(self, inertia, lever):
        """Of a passive PTO on a coordinate of that inertia, which moves the device by `lever` for each unit."""
        stroke, damping = 0.3 * self.scale / lever, inertia * self.omega
        force = damping * self.omega * stroke
        terms = {"damping": damping * self.between(0.1, 1), "stiffness": self.pick([0, 0.5]) * damping * self.omega}
        options = [{"quadratic_damping": damping / (stroke * self.omega)}, {"efficiency": 0.8}]
        stop = {"end_stop_stiffness": force / stroke * self.between(10, 100)}
        stop["end_stop_damping"] = damping * self.pick([0, 2])
        options += [{"force_limit": force * self.between(0.1, 1)}, {"end_stop": stroke * self.between(0.3, 1)} | stop]
        if not self.smooth:
            switch = {self.pick(["latch_time", "declutch_time"]): self.between(0.2, 1) / self.omega}
            options += [{"friction": force * self.between(0.02, 0.2)}, switch]
        for option in options:
            terms |= option if self.chance(0.25) else {}
        return terms

    def ptos(self):
        dofs = [str(dof) for dof in self.random.permutation([*self.inertias]) if dof not in self.unloaded]
        ptos = [{"dof": dof} | self.terms(self.inertias[dof], self.levers[dof]) for dof in dofs[: self.pick([1, 2])]]
        if (self.chance(0.4) or not ptos) and self.grounded:
            own = {"pretension": self.mass * G * self.between(0.01, 0.05), "slack": self.chance(0.5)}
            own |= self.terms(self.mass / 2, 1.0)
            first, second = self.opposed(20, 30)
            # Two latches on one motion would have no one way to share its load.
            ptos += [first | own, second | {key: value for key, value in own.items() if key != "latch_time"}]
        if self.chance(0.3) and len(self.bodies) > 1:
            body = self.bodies[1]
            ends = {"anchor": body["cog"] + self.point(3, 2, 1), "fairlead": body["cog"], "anchor_body": "hull"}
            ptos.append(ends | {"body": body["name"], "damping": body["mass"] * self.omega})
        if self.chance(0.3):
            ptos[0] |= {"law": f"{SWEEPS / 'laws.py'}:damper", "parameters": {"damping": ptos[0]["damping"]}}
        return [pto | {"name": f"pto{i}"} for i, pto in enumerate(ptos)]

    def drags(self):
        """Every joint has some, since the mooring does not damp it."""
        return [
            {
                "dof": dof,
                "linear": inertia * self.omega * self.between(0.3, 1),
                "quadratic": self.pick([0, 0.5]) * inertia * self.levers[dof] / self.scale,
            }
            for dof, inertia in self.inertias.items()
            if (self.chance(0.3) or dof not in SIX) and dof not in self.unloaded
        ]
