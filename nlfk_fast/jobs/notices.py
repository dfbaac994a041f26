"""What a job says of its inputs before it starts, and of its cases when it ends."""

import numpy as np

from nlfk_fast.bem.condition import check_depth
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.engine.fleet import Fleet
from nlfk_fast.engine.outcomes import MEANINGS, Flag, flag_word
from nlfk_fast.errors import InputError, warn
from nlfk_fast.model.model import Model
from nlfk_fast.study.cases import Grid

_POOR_FIT = 0.05


def model_warnings(model: Model) -> list[str]:
    """Repairs to the inputs, and the serious findings of `nlfk check`."""
    found = model.notes + [finding.text for finding in model.hydrodynamics.findings if finding.serious]
    infinite_missing = len(model.hydrodynamics.omega) and model.hydrodynamics.added_mass_infinite is None
    if infinite_missing or model.radiation.error.max(initial=0.0) > _POOR_FIT:
        found += model.radiation.notes
    return found


def warn_before(fleet: Fleet) -> None:
    """Warn of the model of some cases, and of dofs that nothing restores in any of them."""
    for message in dict.fromkeys(model_warnings(fleet.model)):
        warn(message)
    adrift = [dof for dof, drifts in zip(fleet.model.dofs, fleet.plan.drifts, strict=True) if drifts.all()]
    if adrift and fleet.waves.moves and not fleet.model.dry:
        warn(f"Nothing restores {' or '.join(adrift)}, so the device may drift away; add a [mooring] or a [[line]].")


def check_fixed_bem(grid: Grid) -> None:
    """Refuse a swept depth that the BEM file cannot serve before any case has run, rather than on reaching it."""
    study, swept = grid.study, {key: values for axis in grid.axes for key, values in axis.items()}
    path, water = study.hydrodynamics.file, study.water
    if not path or "water.depth" not in swept or "hydrodynamics.file" in swept or swept["water.depth"].dtype == object:
        return
    for depth in (swept["water.depth"].min(), swept["water.depth"].max()):
        scale = study.hydrodynamics.length_scale
        try:
            check_depth(
                read_bem(path, density=water.density, gravity=water.gravity, length_scale=scale, depth=depth), depth
            )
        except InputError as error:
            raise InputError(
                f"[sweep] 'water.depth': {error} Or leave hydrodynamics.file out, so that each depth's data is computed."
            ) from None


def unstable_step(fleet: Fleet) -> InputError:
    """For cases that were not run because their step cannot be stable."""
    plan, solver = fleet.plan, fleet.study.solver
    worst = int(np.argmax(plan.step / plan.safe_step * plan.unstable))
    safe, period = plan.safe_step[worst], 2 * np.pi / fleet.waves.omega[worst]
    if not (solver.time_step or solver.steps_per_period):
        return InputError(
            f"the device is so stiff that a stable step is {safe:.2g} s, too short to run; "
            "lower the PTO's damping or stiffness, or lock that dof"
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
    tally = np.bincount(codes)
    return {flag: int(tally[np.arange(len(tally)) & flag.value > 0].sum()) for flag in Flag}
