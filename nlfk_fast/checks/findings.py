"""What is doubtful in a model, whatever its waves and PTO settings."""

import math
import weakref
from collections.abc import Iterator

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.radiation.appraisal import POOR
from nlfk_fast.checks import bem_quality, hydrostatics
from nlfk_fast.checks.bem_agreement import agreement
from nlfk_fast.checks.report import Entry, finding
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.model.model import Model
from nlfk_fast.model.modes import scaled_stiffness
from nlfk_fast.study.schema import Study

# (Worth saying, serious): how far from its drawn position a hull may come to rest.
SINKING = (0.02, 0.2)
"""Of its draft."""
TILT = (math.radians(1), math.radians(10))
STRETCH = 0.2
"""Of a chain's length: more than even a fibre rope is set to."""

_FOUND: weakref.WeakKeyDictionary[Model, tuple[Entry, ...]] = weakref.WeakKeyDictionary()


def model_findings(model: Model) -> tuple[Entry, ...]:
    """The model's findings, and the figures that set its hulls beside the BEM file. Found once for each model."""
    if model not in _FOUND:
        bodies = zip(model.study.body, model.hulls, strict=True)
        _FOUND[model] = (
            *(entry for body, hull in bodies if hull for entry in hydrostatics.shape_findings(body, hull)),
            *agreement(model.study, model.hulls, model.hydrodynamics, model.structure.jacobian),
            *_rigging(model),
            *_displaced(model),
            *_toppling(model),
            *bem_findings(model.study, model.hydrodynamics),
            *_fit(model),
        )
    return _FOUND[model]


def bem_findings(study: Study, hydrodynamics: Hydrodynamics) -> list[Entry]:
    found = bem_quality.findings(hydrodynamics.chosen) if study.hydrodynamics.file and hydrodynamics.chosen else []
    return [finding("radiation", "", one.text, one.serious) for one in found]


def _fit(model: Model) -> Iterator[Entry]:
    """The note on a large error comes first."""
    poor = model.fit_error > POOR
    for order, note in enumerate(model.radiation.notes):
        yield finding("radiation", "", note, serious=poor and order == 0)


def _rigging(model: Model) -> Iterator[Entry]:
    depth = model.study.water.depth
    for line in model.study.line:
        if line.anchor[2] < -depth * (1 + 1e-9):
            message = (
                f"Line {line.name!r} has its anchor at z = {line.anchor[2]:g} m, below the floor at water.depth = "
            )
            yield finding("study", line.name, f"{message}{depth:g} m. Raise it, or deepen the water.", serious=True)
        span = math.dist(line.anchor, line.fairlead)
        if line.kind == "catenary" and span > (1 + STRETCH) * line.rest_length():
            message = (
                f"Line {line.name!r} has a length of {line.length:g} m, but its ends are drawn {span:.4g} m apart."
            )
            yield finding("study", line.name, f"{message} Lengthen it, or move its anchor in.", serious=True)


def _displaced(model: Model) -> Iterator[Entry]:
    """A sideways offset is a mooring's own business. Any other changes the hull that the BEM data describes."""
    weighing = 'check its mass against what it displaces, or use mass = "equilibrium"'
    trimming, ptos = "check that its cog is in line with its centre of buoyancy", "With no PTO"
    if model.study.spans:
        weighing = 'check its mass against its buoyancy and the pull on it, or use mass = "balanced"'
        trimming += ", and that it is pulled evenly"
        ptos = "In still water" if model.study.strokes else ptos
    for body, hull, motion, wet in zip(
        model.study.body, model.hulls, model.structure.jacobian @ model.equilibrium, model.bodies.wet, strict=True
    ):
        draft = -hull.low[2] if hull and hull.floats else model.size / 2
        sinking, tilt = abs(motion[2]) / draft, math.hypot(*motion[3:5])
        moves = [f"{abs(motion[2]):.3g} m {'higher' if motion[2] > 0 else 'lower'}"] * bool(sinking > SINKING[0])
        moves += [f"tilted by {math.degrees(tilt):.3g} degrees"] * (tilt > TILT[0])
        if wet and moves:
            remedies = [weighing] * bool(sinking > SINKING[0]) + [trimming] * (tilt > TILT[0])
            yield finding(
                "equilibrium",
                body.name,
                f"{ptos}, body {body.name!r} comes to rest {' and '.join(moves)}, while its BEM data is for the "
                f"position that is drawn. Draw it where it floats: {'; '.join(remedies)}.",
                bool(sinking > SINKING[1] or tilt > TILT[1]),
            )


def unstable_dof(model: Model, springs: Floats | float = 0.0, held: tuple[str, ...] = ()) -> str | None:
    """The dof that leads a motion which grows from rest, if there is one, with some dofs held still."""
    free = [dof for dof, name in enumerate(model.dofs) if name not in held]
    if model.dry or not free:
        return None
    values, vectors = np.linalg.eigh(scaled_stiffness(model, springs)[np.ix_(free, free)])
    return model.dofs[free[int(np.abs(vectors[:, 0]).argmax())]] if values[0] < -1e-5 else None


def _toppling(model: Model) -> Iterator[Entry]:
    """Only what no PTO spring could mend, for springs differ from case to case."""
    moved = model.gearing[[model.coordinates.index(pto.coordinate) for pto in model.study.pto]].any(axis=0)
    held = ("precession", *(dof for dof, sprung in zip(model.dofs, np.ravel(moved), strict=True) if sprung))
    if dof := unstable_dof(model, held=held):
        yield toppling(model, dof)


def toppling(model: Model, dof: str) -> Entry:
    index = model.dofs.index(dof)
    remedy = "Lower the cog, widen the waterplane" if model.structure.turns[index] else "Check the hull and the mooring"
    return finding(
        "equilibrium",
        dof,
        f"The device is unstable at rest: its stiffness in {dof!r} is negative, so any disturbance grows. "
        f"{remedy}, or hold that dof with a spring.",
        serious=True,
    )
