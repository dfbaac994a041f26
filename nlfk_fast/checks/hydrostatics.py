"""One body's hydrostatics, by its hull and by the BEM file, and what a difference between them points to."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemBody
from nlfk_fast.checks.report import Entry, figure, finding, typed
from nlfk_fast.geometry.mesh_formats.panel_codes import UNITS
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import below, displacement, edge_middles, vector_areas
from nlfk_fast.model.hull import Hull
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.settings import Water

# Each pair is (worth saying, serious). A BEM mesh of a few hundred panels misses 1 to 3 % of a round hull.
VOLUME = (0.02, 0.06)
STIFFNESS = (0.03, 0.10)
CENTRE = (0.01, 0.03)
"""Of the hull's size."""

LARGEST_MESH = 500.0
"""[m] No ship is longer."""
_UPRIGHT = {
    "y": ((90, 0, 0), '["90 deg", 0, 0]'),
    "x": ((0, -90, 0), '[0, "-90 deg", 0]'),
    "-z": ((180, 0, 0), '["180 deg", 0, 0]'),
}


def buoyancy_centre(hull: Hull) -> Floats:
    """In world axes at rest [m], for a hull that displaces some water."""
    if isinstance(hull.shape, Mesh):
        wet = below(hull.shape.vertices[hull.shape.triangles])
        moment = (edge_middles(wet)[..., 2] ** 2).mean(axis=1) @ vector_areas(wet)[:, 2] / 2
    else:
        # The volume left under water, summed as the hull is lifted clear, is the first moment of its depth.
        lifts = -hull.low[2] * (np.arange(1024) + 0.5) / 1024
        moment = hull.low[2] * hull.still_loads(np.outer(lifts, np.eye(6)[2]))[:, 2].mean()
    load = hull.rest_load
    return np.array([hull.cog[0] - load[4] / load[2], hull.cog[1] + load[3] / load[2], moment / load[2]])


def on_sea_bed(hull: Hull) -> bool:
    return bool(hull.low[2] < 1e-3 * hull.size - hull.depth)


def _by_hull(hull: Hull, water: Water) -> BemBody:
    """Where a hull stands on the bed, no water lifts it, so its load says nothing of its volume."""
    stiffness = water.density * water.gravity * hull.stiffness
    if on_sea_bed(hull) or hull.volume <= 0:
        return BemBody(stiffness=stiffness)
    return BemBody(volume=hull.volume, buoyancy_centre=buoyancy_centre(hull), stiffness=stiffness)


def _quantities(known: BemBody, water: Water) -> dict[tuple[str, str], float]:
    volume, weight_density = known.volume or math.nan, water.density * water.gravity or math.nan
    centre = np.full(3, np.nan) if known.buoyancy_centre is None else known.buoyancy_centre
    stiffness = np.full(6, np.nan) if known.stiffness is None else np.diag(known.stiffness)
    return {
        ("displaced volume", "m3"): volume,
        ("displaced mass", "kg"): water.density * volume,
        **{(f"centre of buoyancy, {axis}", "m"): round(float(x), 6) for axis, x in zip("xyz", centre, strict=True)},
        ("waterplane area", "m2"): stiffness[2] / weight_density,
        ("heave stiffness", "N/m"): stiffness[2],
        ("roll stiffness", "N m/rad"): stiffness[3],
        ("pitch stiffness", "N m/rad"): stiffness[4],
        # About the cog, the stiffness of buoyancy is rho g V GM.
        ("metacentric height, roll", "m"): stiffness[3] / (weight_density * volume),
        ("metacentric height, pitch", "m"): stiffness[4] / (weight_density * volume),
    }


def figures(
    body: Body, hull: Hull | None, given: BemBody | None, water: Water, mass: float = math.nan
) -> Iterator[Entry]:
    """The values that a run uses, with the file's beside them. Only a model knows a balanced `mass`."""
    if given and given.stiffness is not None:
        # Files write zeros for the turns that were not solved.
        unsolved = (given.stiffness == 0) & (np.arange(6) > 2)
        given = replace(given, stiffness=np.where(unsolved, np.nan, given.stiffness))
    theirs = _quantities(given or BemBody(), water)
    ours = _quantities(_by_hull(hull, water), water) if hull else theirs
    if body.mass != "balanced":
        mass = ours["displaced mass", "kg"] if isinstance(body.mass, str) else body.mass
    if not math.isnan(mass):
        yield figure("hydrostatics", body.name, "mass", mass, "kg")
    if hull:
        yield figure("hydrostatics", body.name, "draft", max(-hull.low[2], 0.0), "m")
        yield figure("hydrostatics", body.name, "freeboard", round(hull.high[2], 6), "m")
    for (quantity, unit), value in ours.items():
        if not math.isnan(value):
            yield figure("hydrostatics", body.name, quantity, value, unit, theirs[quantity, unit])


def shape_findings(body: Body, hull: Hull) -> Iterator[Entry]:
    """How a hull's file was read, and what is doubtful in the hull by itself."""
    shape, level = hull.shape, 1e-4 * hull.size
    if isinstance(shape, Mesh):
        yield from (finding("study", body.name, remark) for remark in shape.remarks)
    if isinstance(shape, Mesh) and hull.size > LARGEST_MESH:
        yield finding(
            "hydrostatics",
            body.name,
            f"The mesh of body {body.name!r} is {hull.size:,.0f} m across. If its file is in millimetres, "
            "set body.hull.scale = 0.001.",
            serious=True,
        )
    elif (np.abs(hull.cog - (hull.low + hull.high) / 2)[:2] > (hull.high - hull.low)[:2] / 2).any():
        yield finding(
            "hydrostatics",
            body.name,
            f"The cog of body {body.name!r} lies to one side of its whole hull, which runs from "
            f"{typed(hull.low, hull.size)} to {typed(hull.high, hull.size)} m. Give both in world axes at rest.",
        )
    if not isinstance(shape, Mesh) and shape.outline.closed_by_line and not shape.deck:
        across, z = shape.outline.curves[-1].at([0.0, 1.0]).T
        on_axis = body.hull and body.hull.kind == "revolution" and np.abs(across).max() < level
        if z.min() < -level and z.max() > level - hull.depth and not on_axis:
            yield finding(
                "hydrostatics",
                body.name,
                f"The hull of body {body.name!r} is open under water: with deck = false, the line that closes its "
                f"outline carries no pressure, yet reaches z = {z.min():.4g} m. Set deck = true, or start and end "
                "the outline above the water.",
                serious=True,
            )


def differences(body: Body, hull: Hull, given: BemBody, water: Water, moves: np.ndarray) -> Iterator[Entry]:
    """The first serious difference from the file's hydrostatics, or else the first: later ones follow from it."""
    found = list(_differences(body, hull, given, water, moves))
    yield from sorted(found, key=lambda entry: entry.level != "serious")[:1]


def _differences(body: Body, hull: Hull, given: BemBody, water: Water, moves: np.ndarray) -> Iterator[Entry]:
    own, name = _by_hull(hull, water), body.name
    if own.volume and given.volume and abs(own.volume / given.volume - 1) > VOLUME[0]:
        serious = abs(own.volume / given.volume - 1) > VOLUME[1]
        remedy = "A coarse BEM mesh can explain that; if it is fine, check the hull's draft."
        if serious:
            remedy = slip(body, hull, given) or (
                f"Their lengths differ by a factor of about {np.cbrt(own.volume / given.volume):.3g}: check the "
                "hull's scale and origin, hydrodynamics.length_scale and body.bem_body."
            )
        yield volume_finding(hull, given.volume, remedy, serious)
    if own.buoyancy_centre is not None and given.buoyancy_centre is not None:
        shift = given.buoyancy_centre - own.buoyancy_centre
        if (share := np.linalg.norm(shift) / hull.size) > CENTRE[0]:
            yield finding(
                "agreement",
                name,
                f"The centre of buoyancy of body {name!r} is at {typed(own.buoyancy_centre, hull.size)} m, but the "
                f"BEM file has it at {typed(given.buoyancy_centre, hull.size)} m. "
                f"If the two are one hull, {moving(body, hull, shift)}, or mend body.bem_body.",
                bool(share > CENTRE[1]),
            )
    if given.stiffness is None or own.stiffness is None:
        return
    # A small stiffness is the difference of large terms, and is judged against those.
    floor = water.density * water.gravity * hull.volume_scale * np.array([0.01 / hull.size, *[0.1 * hull.size] * 2])
    ours, theirs = np.diag(own.stiffness)[2:5], np.diag(given.stiffness)[2:5]
    shares = np.abs(ours - theirs) / np.maximum(np.abs(ours), floor) * moves[2:5] * (theirs != 0)
    if shares.max() > STIFFNESS[0]:
        worst = int(shares.argmax())
        yield finding(
            "agreement",
            name,
            f"The {RIGID_DOFS[2 + worst]} stiffness of body {name!r} is {ours[worst]:.4g} "
            f"{'N m/rad' if worst else 'N/m'} by its hull, which is the one used, but {theirs[worst]:.4g} in the BEM "
            "file. Check "
            + ("body.cog and body.bem_centre." if worst else "the hull's waterline, and hydrodynamics.length_scale."),
            bool(shares.max() > STIFFNESS[1]),
        )


def moving(body: Body, hull: Hull, shift: Floats) -> str:
    """The words that tell how to move a hull."""
    assert body.hull
    if body.hull.kind == "mesh":
        return f"set body.hull.origin = {typed(body.hull.origin + shift, hull.size)}"
    return f"move the outline by {typed(shift, hull.size)} m"


def volume_finding(hull: Hull, volume: float, remedy: str, serious: bool) -> Entry:
    message = f"The hull of body {hull.name!r} displaces {hull.volume:.5g} m3, but the BEM file's has {volume:.5g} m3."
    return finding("agreement", hull.name, f"{message} {remedy}", serious)


def slip(body: Body, hull: Hull, given: BemBody, area: float | None = None) -> str | None:
    """Name the slip of unit, upright axis or draft, if any, that gives the file's hull and waterplane [m2]."""
    assert body.hull and given.volume
    if body.hull.kind == "mesh" and isinstance(hull.shape, Mesh):
        origin = np.array(body.hull.origin)
        corners = (hull.shape.vertices[hull.shape.triangles] - origin) / body.hull.scale
        for scale, unit in UNITS.items():
            if abs(displacement(below(corners * scale + origin)) / given.volume - 1) < VOLUME[1]:
                return f"They agree if the mesh is in {unit}: set body.hull.scale = {scale:g}."
        for axis, (angles, words) in _UPRIGHT.items() if not any(body.hull.rotation) else ():
            upright = corners @ rotation_matrix(np.radians(angles)).T * body.hull.scale + origin
            middle = (upright.min(axis=(0, 1)) + upright.max(axis=(0, 1)))[:2] / 2
            centred = np.abs(middle - hull.cog[:2]).max() < CENTRE[1] * hull.size
            if centred and abs(displacement(upright) / given.volume - 1) < VOLUME[0]:
                return f"They agree if the mesh's {axis} points up: set body.hull.rotation = {words}."
    shift = _sinking(hull, given, area)
    return None if shift is None else f"They agree at another draft: {moving(body, hull, shift)}."


def _sinking(hull: Hull, given: BemBody, area: float | None) -> Floats | None:
    """The move that gives a hull the file's volume, if it then has its centre of buoyancy and waterplane too."""
    assert given.volume
    lifts = np.linspace(-hull.low[2], -hull.high[2], 257)
    volumes = np.maximum.accumulate(hull.still_loads(np.outer(lifts, np.eye(6)[2]))[:, 2])
    if not 1e-3 * volumes[-1] < given.volume < volumes[-1]:
        return None
    lift = float(np.interp(given.volume, volumes, lifts))
    wet = lifts > lift
    depth = np.trapezoid([*volumes[wet], given.volume], [*lifts[wet], lift]) / given.volume
    if given.buoyancy_centre is not None and abs(depth - given.buoyancy_centre[2]) > CENTRE[0] * hull.size:
        return None
    waterplane = np.interp(-lift, -lifts, np.gradient(volumes, -lifts))
    if area is not None and abs(waterplane - area) > STIFFNESS[1] * area:
        return None
    return np.array([0.0, 0.0, lift])
