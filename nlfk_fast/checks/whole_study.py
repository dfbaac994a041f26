"""What a study's hulls and BEM data amount to, and what is doubtful in them."""

import contextlib
import copy
import math
from collections.abc import Iterator

import numpy as np

from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.checks import findings, hydrostatics, notices
from nlfk_fast.checks.bem_agreement import agreement
from nlfk_fast.checks.report import Entry, figure, finding
from nlfk_fast.engine import linear
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError
from nlfk_fast.model import statics
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.model.model import Model, model_at_rest
from nlfk_fast.model.modes import natural_periods
from nlfk_fast.model.rigging import pulls_as_drawn
from nlfk_fast.model.structure import Structure
from nlfk_fast.outcomes import MEANINGS, Flag, flag_word
from nlfk_fast.study.cases import Cases, Grid
from nlfk_fast.study.pto import Pto
from nlfk_fast.study.schema import Study


def entries_of(study: Study) -> list[Entry]:
    try:
        model = model_at_rest(study)
    except InputError as error:
        return [*_without_model(study), _fault(error)]
    return [*_of_model(model), *_of_case(study, model)]


def _fault(error: InputError) -> Entry:
    return Entry("study", level="fault", message=str(error))


def _of_model(model: Model) -> Iterator[Entry]:
    study, turns = model.study, model.structure.turns
    for index, (body, hull) in enumerate(zip(study.body, model.hulls, strict=True)):
        given = model.hydrodynamics.body_data(index) if study.hydrodynamics.file else None
        yield from hydrostatics.figures(body, hull, given, study.water, model.bodies.masses[index])
    yield from (finding("study", "", note) for note in model.notes)
    for dof, turning, force, rest in zip(model.dofs, turns, _left_over(model), model.equilibrium, strict=True):
        yield figure("equilibrium", dof, "force left over", force, "N m" if turning else "N")
        yield figure("equilibrium", dof, "rest position", round(rest, 9), "rad" if turning else "m")
    for one in study.spans:
        tension = math.hypot(*pulls_as_drawn(one, study.water.depth)[1])
        yield figure(
            "equilibrium", one.name, "tension as drawn", one.pretension if isinstance(one, Pto) else tension, "N"
        )
    for dof, turning, stiffness in zip(model.dofs, turns, np.diag(model.stiffness), strict=True):
        yield figure("periods", dof, "stiffness", stiffness, "N m/rad" if turning else "N/m")
    yield from findings.model_findings(model)
    radiation, omega = model.radiation, model.hydrodynamics.omega
    if len(omega):
        yield figure("radiation", "", "lowest frequency", omega[0], "rad/s")
        yield figure("radiation", "", "highest frequency", omega[-1], "rad/s")
        if isinstance(radiation, RadiationFit):
            yield figure("radiation", "", "modes", len(radiation.poles), "")
        else:
            yield figure("radiation", "", "memory", radiation.memory, "s")
        for dof, error in zip(model.dofs, radiation.error.max(axis=1), strict=True):
            yield figure("radiation", dof, "fit error", 100 * error, "%")


def _left_over(model: Model) -> np.ndarray:
    """Of weight, buoyancy and lines, where the device is drawn."""
    bodies = model.bodies
    if model.study.spans and model.dofs:
        force = statics.Statics(model).look(np.zeros((1, len(model.dofs))))[0][0]
    else:
        force = np.einsum("baj,ba->j", model.structure.jacobian, bodies.weights + bodies.buoyancy)
    return np.where(np.abs(force) > -1e-10 * bodies.weights[:, 2].sum() * model.levers, force, 0.0)


def _of_case(study: Study, model: Model) -> Iterator[Entry]:
    """What depends on the wave, the PTOs and the solver."""
    try:
        Grid(study)
        simulation = Simulation(Cases(study, {}, 1))
        if simulation.waves.moves and not study.short_crested:
            model.hydrodynamics.wave_forces(simulation.waves.omega, study.wave.heading)
    except InputError as error:
        yield from _periods(model, "natural period", np.zeros(len(model.coordinates)))
        yield _fault(error)
        return
    forces, own = simulation.forces, simulation.forces.ptos
    springs, of_ptos = (
        forces.own("stiffness")[:, 0],
        own.by_coordinate(own.coordinates, own.parameters["stiffness"])[:, 0],
    )
    yield from _periods(model, "natural period", springs - of_ptos)
    if of_ptos.any():
        yield from _periods(model, "natural period with PTO springs", springs)
    if dof := findings.unstable_dof(model, springs):
        yield findings.toppling(model, dof)
    if drift := notices.adrift(model, linear.unrestrained(model, forces)[:, 0]):
        yield finding("equilibrium", "", drift, serious=bool(simulation.waves.moves))
    yield from (finding("study", "", note, serious=True) for note in simulation.waves.notes)
    for flag in Flag(int(simulation.flags[0])) & (Flag.SHALLOW_WATER | Flag.SHORT_RECORD):
        yield finding("study", "", f"The case will be flagged {flag_word(flag)}: {MEANINGS[flag]}.", serious=True)
    if simulation.waves.skipped[0]:
        message = "The wave is too steep to be run. Lower its height, or lengthen its period."
        yield finding("study", "", message, serious=True)
    elif simulation.plan.unstable[0]:
        yield _fault(notices.unstable_step(simulation))
    if simulation.flags[0] & Flag.OUTSIDE_BEM_BAND.value:
        message = "The waves reach outside the frequencies of the BEM data. Run the BEM code over a wider band."
        yield finding("radiation", "", message, serious=True)


def _periods(model: Model, quantity: str, springs: np.ndarray) -> Iterator[Entry]:
    for dof, period in natural_periods(model, springs).items():
        yield figure("periods", dof, quantity, period, "s")


def _without_model(study: Study) -> Iterator[Entry]:
    """All that the hulls and the BEM file can tell, each by itself."""
    hulls: list[Hull | None] = [None] * len(study.body)
    for index, body in enumerate(study.body):
        # A hull that is too deep for the water is most likely in the wrong unit, which the file will show.
        for depth in dict.fromkeys((study.water.depth, math.inf)) if body.hull else ():
            with contextlib.suppress(InputError):
                hulls[index] = hulls[index] or Hull(body, depth)
    structure, hydrodynamics = Structure(study), None
    if study.hydrodynamics.file:
        # Held still, a device needs no dof of the file.
        still = copy.copy(structure)
        still.jacobian = 0 * structure.jacobian
        for attempt in (structure, still):
            with contextlib.suppress(InputError):
                hydrodynamics = hydrodynamics or Hydrodynamics(study, attempt, hulls)
    for index, (body, hull) in enumerate(zip(study.body, hulls, strict=True)):
        given = hydrodynamics.body_data(index) if hydrodynamics else None
        yield from hydrostatics.figures(body, hull, given, study.water)
        if hull:
            yield from (finding("study", "", note) for note in hull.notes)
            yield from hydrostatics.shape_findings(body, hull)
    if hydrodynamics:
        yield from (finding("study", "", note) for note in hydrodynamics.notes)
        yield from agreement(study, hulls, hydrodynamics, structure.jacobian)
        yield from findings.bem_findings(study, hydrodynamics)
