"""Values that a study accepts, but that were more likely typed in another unit.

Each is judged against the device's own size and mass, so that a tank model draws no more doubt than a full-size one.
A slip is a factor of 57, 100 or 1,000, and each threshold lies well inside the gap that this leaves.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.checks.hydrostatics import LARGEST_MESH
from nlfk_fast.checks.report import typed
from nlfk_fast.model.hull import Hull
from nlfk_fast.study import keys
from nlfk_fast.study.bodies import Body, rigid_matrix
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import unit_doubts
from nlfk_fast.study.units import unit_of

Doubt = tuple[str, str]
"""A key, and what is to be said of it."""

_LIGHTEST = 0.01
"""A body's mass over that of the water that it displaces."""
_GYRATION = (0.06, 3.0)
"""A radius of gyration over the hull's half diagonal. Real bodies have 0.3 to 0.8."""
_FAR_COG, _FAR_POINT, _FAR_HINGE = 0.5, 5.0, 20.0
"""Outside a hull, over its size."""
_LONGEST_TRAVEL = 5.0
"""Over the device's size."""
_FASTEST_SWING = 4.0
"""A hull's angular velocity, over sqrt(g / size)."""
_FASTEST_RIM, _STEEL = 300.0, 7850.0
"""[m/s], at which a steel flywheel nears bursting, and [kg/m3]."""
_LONGEST_WAVE = 30.0
"""[s] No swell is longer."""
_WEAKEST = {"damping": 2e-3, "stiffness": 1e-3, "end_stop_stiffness": 0.1, "force_limit": 5e-3, "friction": 1e-3}
"""Over the device's own scale for each, from its inertia, sqrt(g / size) and the wave's height."""


class Slips:
    """Gathers the doubts about some cases, a model at a time."""

    def __init__(self) -> None:
        self._said: dict[str, str] = {}
        self._strongest: dict[str, tuple[float, str]] = {}

    def judge(self, cases: Cases, hulls: Sequence[Hull | None], limits: bool) -> None:
        """`limits` says whether those of `[optimise]` play a part."""
        device = _Scales(cases, hulls)
        rules = [_water_and_waves(cases, device), _bodies(device), _travel(cases, device), _flywheel(cases)]
        for rule in [*rules, _limits(cases, device)] if limits else rules:
            for key, message in rule:
                self._said.setdefault(key, message)
        for key, share, message in _strengths(cases, device):
            self._strongest[key] = max(self._strongest.get(key, (0.0, "")), (share, message))

    def messages(self) -> list[str]:
        """A range may well start from a negligible force, so a force is doubted only if it is so in every case."""
        weak = [message for share, message in self._strongest.values() if 0 < share < 1]
        return [*self._said.values(), *weak]


class _Scales:
    """A device's rough size and inertia, from its study and hulls alone."""

    def __init__(self, cases: Cases, hulls: Sequence[Hull | None]) -> None:
        self.study = study = cases.study
        self.hulls = {body.name: hull for body, hull in zip(study.body, hulls, strict=True)}
        self.wet = [b for b in study.body if b.hull or (study.hydrodynamics.file and not b.dry)]
        self.size = max(map(self.size_of, self.wet), default=0.0) or math.nan
        """[m]. A dry device has none, and NaN fails every comparison."""
        self.rate = math.sqrt(study.water.gravity / self.size)
        """Typical of its natural frequencies [rad/s]."""

    def displaced(self, body: Body) -> float:
        hull = self.hulls[body.name]
        return self.study.water.density * max(hull.volume, 0.0) if hull else 0.0

    def mass(self, body: Body) -> float:
        return self.displaced(body) if isinstance(body.mass, str) else body.mass

    def size_of(self, body: Body) -> float:
        hull = self.hulls[body.name]
        return hull.size if hull else 2 * (self.mass(body) / self.study.water.density) ** (1 / 3)

    @cached_property
    def dofs_of(self) -> dict[str, list[str]]:
        """The dofs that move each body."""
        by_name, found = {body.name: body for body in self.study.body}, {}
        for name, link in by_name.items():
            found[name] = list[str](self.study.body[0].dofs or ())
            while link.joint:
                found[name].append(link.name)
                link = by_name[link.joint.parent]
        return found

    @cached_property
    def hinges(self) -> dict[str, tuple[Floats, Floats]]:
        """For each dof that turns bodies, its axis and a point on that."""
        found = {dof: (np.eye(3)[i], np.array(self.study.body[0].cog)) for i, dof in enumerate(RIGID_DOFS[3:])}
        for body in self.study.body:
            if body.joint and body.joint.kind == "hinge":
                found[body.name] = np.divide(body.joint.axis, math.hypot(*body.joint.axis)), np.array(body.joint.point)
        return found

    def turns(self, dof: str) -> bool:
        return dof == "precession" or dof in self.hinges

    def tilts_hull(self, dof: str) -> bool:
        upright = dof not in self.hinges or abs(self.hinges[dof][0][2]) > 0.99
        return not upright and any(dof in self.dofs_of[body.name] for body in self.wet)

    def inertia(self, dof: str) -> float:
        """[kg] or [kg m2]. A light body moves at least the water that it displaces."""
        if dof == "precession":
            return self.study.gyroscope.inertia if self.study.gyroscope else math.nan
        total = 0.0
        for body in (body for body in self.study.body if dof in self.dofs_of[body.name]):
            mass = max(self.mass(body), self.displaced(body))
            if dof in self.hinges:
                axis, point = self.hinges[dof]
                arm = body.cog - point
                mass = mass * (arm @ arm - (arm @ axis) ** 2) + axis @ body.inertia_matrix() @ axis
            total += mass
        return float(total) or math.nan


def _largest(values: Floats | Sequence[float]) -> float:
    """The finite value that is furthest from 0."""
    return max(filter(math.isfinite, np.asarray(values, dtype=float).tolist()), key=abs, default=0.0)


def _in_degrees(key: str, values: Floats | Sequence[float], most: float) -> Iterator[Doubt]:
    """An angle that is a round number of degrees was typed as one, or as a share of pi."""
    degrees = np.degrees(np.nan_to_num(np.asarray(values, dtype=float), posinf=0.0))
    if abs(angle := _largest(np.where(np.abs(degrees - degrees.round(2)) < 1e-9, 0.0, values))) > most:
        turn = "half a turn" if abs(angle) > math.pi else "a right angle"
        yield key, f'{key} is {angle:g} rad, over {turn}; for degrees, write "{angle:g} deg".'


def _water_and_waves(cases: Cases, device: _Scales) -> Iterator[Doubt]:
    wave = cases.study.wave
    yield from unit_doubts(cases.study).items()
    if wave.kind == "regular" and (limit := _largest(cases.value("wave", "max_steepness"))) >= 1:
        yield (
            "wave.max_steepness",
            f"wave.max_steepness is {limit:g}, but it is a height over a length, and waves break at 0.14; "
            f"for {limit:g} per cent, write {limit / 100:g}.",
        )
    if wave.kind != "components":
        return
    yield from _in_degrees("wave.direction", wave.direction or (), 2.01 * math.pi)
    # Phases that focus a group run on over many turns, but are not round numbers.
    phase = np.array(wave.phase or ())
    if abs(top := _largest(phase)) <= 360 and (abs(top) > 90 or (phase == phase.round()).all()):
        yield from _in_degrees("wave.phase", phase, 2.01 * math.pi)
    amplitude, omega = max(zip(wave.amplitude, wave.omega, strict=True))
    k = omega**2 / cases.study.water.gravity
    # In a tank, such a wave would be hundreds of hulls long and all but flat.
    if math.tau / omega > _LONGEST_WAVE or (math.tau / k > 300 * device.size and 0 < k * amplitude < 2e-3):
        yield (
            "wave.omega",
            f"wave.omega is {omega:g} rad/s for the largest wave, a period of {math.tau / omega:.3g} s; "
            f"for {omega:g} Hz, write {math.tau * omega:.4g}.",
        )


def _bodies(device: _Scales) -> Iterator[Doubt]:
    study = device.study
    for body in device.wet:
        hull, dofs = device.hulls[body.name], device.dofs_of[body.name]
        axes = [device.hinges[dof][0] for dof in dofs if dof in device.hinges]
        cargo = sum(device.mass(other) for other in study.body if other.dry and device.dofs_of[other.name])
        if dofs and device.mass(body) + cargo < _LIGHTEST * device.displaced(body):
            yield (
                f"{body.name}.mass",
                f"The mass of body {body.name!r} is {body.mass:g} kg, but its hull displaces "
                f"{device.displaced(body):.4g} kg; for tonnes, write {1000 * body.mass:g}.",
            )
        elif device.mass(body):
            yield from _gyration(body, hull, device, axes)
        if hull:
            yield from _geometry(body, hull, device, bool(axes))


def _gyration(body: Body, hull: Hull | None, device: _Scales, axes: list[Floats]) -> Iterator[Doubt]:
    """About the axes that it turns on, since other moments are often placeholders."""
    half = (hull.high - hull.low) / 2 if hull else np.full(3, device.size_of(body) / 4)
    for axis in axes:
        moment = float(axis @ body.inertia_matrix() @ axis)
        radius, reach = math.sqrt(max(moment, 0.0) / device.mass(body)), math.sqrt(half**2 @ (1 - axis**2))
        if 0 < radius < _GYRATION[0] * reach:
            remedy = f"for t m2, write {1000 * moment:g}"
        elif hull and radius > _GYRATION[1] * reach:
            remedy = "give the mass in kg, and the inertia in kg m2 about the cog"
        else:
            continue
        yield (
            f"{body.name}.inertia",
            f"The inertia of body {body.name!r} is {moment:g} kg m2, a radius of gyration of {radius:.3g} m in a body "
            f"some {2 * reach:.3g} m across; {remedy}.",
        )


def _geometry(body: Body, hull: Hull, device: _Scales, turns: bool) -> Iterator[Doubt]:
    assert body.hull
    if body.hull.kind != "mesh" and hull.size > LARGEST_MESH:
        yield (
            f"{body.name}.hull",
            f"The hull of body {body.name!r} is {hull.size:,.0f} m across; for millimetres, set its scale = 0.001.",
        )
    yield from _in_degrees(f"{body.name}.hull.rotation", getattr(body.hull, "rotation", None) or (), 2.01 * math.pi)
    # The origin is a usual placeholder for the cog of a body that cannot turn.
    points = [("cog", body.cog if turns or any(body.cog) else None, _FAR_COG)]
    points += [("joint.point", body.joint.point, _FAR_HINGE)] if body.joint and body.joint.kind == "hinge" else []
    points += [("morison.point", element.point, _FAR_POINT) for element in body.morison]
    held = [line for line in device.study.line if (line.body or device.study.body[0].name) == body.name]
    for name, point, far in [*points, *(("fairlead", line.fairlead, _FAR_POINT) for line in held)]:
        if point and (outside := math.dist(point, np.clip(point, hull.low, hull.high))) > far * hull.size:
            yield (
                f"{body.name}.{name}",
                f"The {name} of body {body.name!r} is at {typed(np.array(point), hull.size)} m, {outside:.3g} m "
                f"outside its hull, which runs from {typed(hull.low, hull.size)} to {typed(hull.high, hull.size)} m; "
                "give both in metres, in world axes at rest.",
            )


def _displacement(key: str, values: Floats | Sequence[float], dof: str, device: _Scales) -> Iterator[Doubt]:
    if device.turns(dof):
        yield from _in_degrees(key, values, math.pi / 2 if device.tilts_hull(dof) else math.pi)
    elif abs(length := _largest(values)) > _LONGEST_TRAVEL * device.size:
        yield (
            key,
            f"{key} is {length:g} m, for a device {device.size:.3g} m across; for millimetres write "
            f"{length / 1000:g}, or for centimetres {length / 100:g}.",
        )


def _travel(cases: Cases, device: _Scales) -> Iterator[Doubt]:
    study = cases.study
    for index, pto in enumerate(study.pto):
        if pto.end_stop_stiffness or any("end_stop" in key for key in cases.changes):
            yield from _displacement(
                f"{pto.name}.end_stop", cases.value("pto", index, "end_stop"), pto.coordinate, device
            )
    for dof in study.dofs if study.initial or any("initial" in key for key in cases.changes) else ():
        yield from _displacement(f"initial.{dof}", cases.value("initial", dof), dof, device)
        speed = _largest(cases.value("initial", f"{dof}_velocity"))
        key, fastest = f"initial.{dof}_velocity", _FASTEST_SWING * device.rate
        if device.tilts_hull(dof) and abs(speed) > fastest:
            yield key, f'{key} is {speed:g} rad/s, enough to spin the hull over; for degrees, write "{speed:g} deg/s".'
        elif not device.turns(dof) and abs(speed) > fastest * device.size:
            yield key, f"{key} is {speed:g} m/s, for a device {device.size:.3g} m across; give it in m/s."


def _limits(cases: Cases, device: _Scales) -> Iterator[Doubt]:
    study = cases.study
    for name, limit in study.optimise.limits.items() if study.optimise else ():
        for dof in study.dofs:
            of_dof = name in (f"{keys.column(dof)}_{measure}" for measure in ("peak", "amplitude", "rms", "harmonic"))
            if of_dof:
                yield from _displacement(f"The limit on {name}", [limit], dof, device)


def _flywheel(cases: Cases) -> Iterator[Doubt]:
    """A steel disc as thick as its radius r has the inertia pi rho r^5 / 2."""
    if cases.study.gyroscope:
        speeds = cases.value("gyroscope", "flywheel_speed")
        rims = np.abs(speeds) * (2 * cases.value("gyroscope", "flywheel_inertia") / (math.pi * _STEEL)) ** 0.2
        if rims.max() > _FASTEST_RIM:
            speed = speeds[rims.argmax()]
            yield (
                "gyroscope.flywheel_speed",
                f"gyroscope.flywheel_speed is {speed:g} rad/s, some {rims.max():.0f} m/s at such a flywheel's rim; "
                f"for {speed:g} rpm, write {speed * math.tau / 60:.4g}.",
            )


def _strengths(cases: Cases, device: _Scales) -> Iterator[tuple[str, float, str]]:
    """Each coefficient's largest share of the least that has any effect, and what to say if that is under 1."""
    study, base = cases.study, cases.study.body[0]
    scaling = [key for key in ("height", "significant_height") if hasattr(study.wave, key)]
    height = min(cases.value("wave", scaling[0]).min(), device.size) if scaling else 0.0

    def judged(
        key: str, kind: str, values: Floats | Sequence[float], dof: str | None
    ) -> Iterator[tuple[str, float, str]]:
        if not (value := _largest(values)):
            return
        inertia = device.inertia(dof) if dof else device.mass(base)
        travel = height / device.size if dof and device.turns(dof) else height
        scale = inertia * device.rate ** (1 if kind == "damping" else 2)
        scale *= travel if kind in ("force_limit", "friction") else 1.0
        if scale > 0:
            share = abs(value) / (_WEAKEST[kind] * scale)
            unit = unit_of(keys.column(key), study) if share < 1 else ""
            yield (
                key,
                share,
                f"{key} is {value:g} {unit} at most, which is next to nothing for this device; "
                f"for k{unit}, write {1000 * value:g}.",
            )

    for index, pto in enumerate(study.pto):
        # Where something else takes the power, a slight damper may be meant.
        aside = pto.policy or pto.quadratic_damping or pto.friction or getattr(pto, "law", None)
        for kind in _WEAKEST:
            if kind not in pto.set_by_policy and not (aside and kind == "damping"):
                yield from judged(f"{pto.name}.{kind}", kind, cases.value("pto", index, kind), pto.dof)
    for dof, stiffness in zip(RIGID_DOFS, np.diag(rigid_matrix(study.mooring.stiffness)), strict=True):
        yield from judged(f"mooring.stiffness.{dof}", "stiffness", [stiffness], dof)
    for index, line in enumerate(study.line):
        if line.body in (None, base.name):
            yield from judged(f"{line.name}.stiffness", "stiffness", cases.value("line", index, "stiffness"), None)
