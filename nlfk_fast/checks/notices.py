"""What a job says of its inputs before it starts, and of its cases when it ends."""

import functools
from typing import Any

import numpy as np

from nlfk_fast.bem.condition import check_depth
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.checks.findings import model_findings
from nlfk_fast.console import notice
from nlfk_fast.engine.plan import MOST_STEPS
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError, warn
from nlfk_fast.model.model import Model, model_at_rest
from nlfk_fast.outcomes import MEANINGS, Flag, flag_word
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Grid


def model_warnings(model: Model) -> list[str]:
    """Repairs to the inputs, and the serious findings of `nlfk check`."""
    found = model.notes + [entry.message for entry in model_findings(model) if entry.level == "serious"]
    if model.hydrodynamics.added_mass_infinite is None:
        found += model.radiation.notes[-1:]  # It says that this was estimated.
    settings = model.study.hydrodynamics
    if settings.second_order and settings.wave_position == "rest" and model.structure.jacobian[:, :2].any():
        found.append(
            'With wave_position = "rest" the second-order force lacks what the hull gains by moving through the '
            'wave, so its mean is not the drift force; use "displaced".'
        )
    return found


def adrift(model: Model, unrestrained: np.ndarray) -> str | None:
    """The words for dofs that nothing restores. No wave turns a body of revolution about its axis."""
    dofs = [
        dof for dof, free in zip(model.dofs, unrestrained, strict=True) if free and not (model.coaxial and dof == "yaw")
    ]
    if model.dry or not dofs:
        return None
    return f"Nothing restores {' or '.join(dofs)}, so the device may drift away; add a [mooring] or a [[line]]."


def warn_before(simulation: Simulation) -> None:
    """Warn of the model of some cases, and of dofs that nothing restores in any of them."""
    for message in dict.fromkeys(model_warnings(model_at_rest(simulation.study)) + simulation.waves.notes):
        warn(message)
    if getattr(simulation.study.wave, "theory", None) == "spectral":
        notice("Each spectral sea is evolved once and cached, which takes some 10 s for every 100 peak periods.")
    if simulation.waves.moves and (drift := adrift(simulation.model, np.asarray(simulation.plan.drifts.all(axis=1)))):
        warn(drift)


def check_fixed_bem(grid: Grid) -> None:
    """Judge swept depths and cogs against a BEM file before any case has run, rather than on reaching them."""
    study, water = grid.study, grid.study.water
    if not study.hydrodynamics.file or not any("depth" in key or "cog" in key for axis in grid.axes for key in axis):
        return
    tables = study.tables()
    swept = {keys.resolve(tables, key): values for axis in grid.axes for key, values in axis.items()}
    if ("hydrodynamics", "file") in swept:
        return
    scales = {"density": water.density, "gravity": water.gravity, "length_scale": study.hydrodynamics.length_scale}
    read: Any = functools.partial(read_bem, study.hydrodynamics.file)
    depths = swept.get(("water", "depth"), np.array([water.depth])).astype(float)
    for depth in np.unique([depths.min(), depths.max()]):
        try:
            check_depth(data := read(depth=depth, **scales), depth)
        except InputError as error:
            if ("water", "depth") not in swept:
                raise
            remedy = "Or leave hydrodynamics.file out, so that each depth's data is computed."
            raise InputError(f"[sweep] 'water.depth': {error} {remedy}") from None
    for body in {study.body[int(place[1])] for place in swept if place[0] == "body" and place[2] == "cog"}:
        turns = len(study.body) > 1 or set(study.dofs) & set(RIGID_DOFS[3:])
        if turns and not (body.bem_centre or body.dry) and any(one.centre is None for one in data.bodies):
            warn(
                f"The cog of body {body.name!r} is swept, but {data.source} does not record its moment centre, so "
                "the same coefficients are taken to be about each cog; give the true centre as body.bem_centre."
            )


def unstable_step(simulation: Simulation) -> InputError:
    """For cases that were not run because their step cannot be stable."""
    plan, solver = simulation.plan, simulation.study.solver
    worst = int(np.argmax(plan.step / plan.safe_step * plan.unstable))
    safe, period = plan.safe_step[worst], 2 * np.pi / simulation.waves.omega[worst]
    if not (solver.time_step or solver.steps_per_period):
        return InputError(
            f"the device is so stiff that a stable step is {safe:.2g} s, too short for a period of {period:.3g} s; "
            "lower the PTO's damping or stiffness, lock that dof, or shorten the period"
        )
    if plan.per_period[worst] > MOST_STEPS:
        return InputError(
            f"a period of {period:.3g} s would take {plan.per_period[worst]:,} steps, more than the limit of "
            f"{MOST_STEPS:,}; lengthen the step, or leave it out of [solver]"
        )
    key, remedy = (
        ("time_step", f"{safe:.2g} s or less")
        if solver.time_step
        else ("steps_per_period", f"{np.ceil(period / safe):.0f} or more")
    )
    return InputError(
        f"solver.{key} = {getattr(solver, key):g} cannot be stable with {plan.method}: the device's stiffest damper, "
        f"spring or radiation pole needs {remedy}; use that, or leave solver.{key} out"
    )


def warn_after(counts: dict[Flag, int], total: int) -> None:
    """One warning for each flag that some cases carry."""
    for flag, count in counts.items():
        if count:
            which = "The case is" if total == 1 else f"{count:,} of {total:,} cases are"
            warn(f"{which} flagged {flag_word(flag)}: {MEANINGS[flag]}.")


def flag_counts(codes: np.ndarray) -> dict[Flag, int]:
    return {flag: int((codes & flag.value > 0).sum()) for flag in Flag}
