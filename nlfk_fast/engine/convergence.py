"""Whether a case's step was short enough: a free estimate from its own run, and a check against another step."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.engine.seas import Waves
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model

HALVINGS, HALVINGS_IF_FAILED = 5, 10
AGREED, DOUBTFUL = 0.004, 0.01
"""The change from a halving of the step that ends the refining, and the last change that is flagged."""

_ROUGH = 0.06
"""A velocity's largest fourth difference, over its rms in a regular wave, from which errors of 1 % are seen. In a
random sea the largest is three times as far above the rms, and may be twice that if no force has a corner."""


def in_doubt(model: Model, forces: Forces, statistics: Floats, periodic: bool) -> Booleans:
    """From (signals, STATISTICS, cases): where a velocity is too rough for the step, or a force has jumped."""
    where, levers = forces.where, model.levers[:, None]
    velocity = statistics[where.velocity : where.velocity + where.dofs]
    rms = np.sqrt(velocity[:, at.MEAN_SQUARE]) * levers
    allowed = _ROUGH * (1 if periodic else np.where(forces.kinked(), 3, 6))
    rough = velocity[:, at.ROUGHNESS] * levers > allowed * (rms + 0.02 * rms.max(axis=0, initial=0.0)) + 1e-9
    return np.logical_or.reduce(
        [rough.any(axis=0), *(force.abrupt(statistics) & np.ones(forces.count, bool) for force in forces.acting)]
    )


@np.errstate(invalid="ignore")  # One of the runs may have diverged.
def change(model: Model, forces: Forces, waves: Waves, coarse: Floats, fine: Floats) -> Floats:
    """(cases,): the largest change of a power or a force, as a share of it. With neither, of the amplitudes."""

    def measures(statistics: Floats) -> dict[str, Floats]:
        found = {name: values for force in forces.acting for name, values in force.columns(statistics).items()}
        own = statistics[: len(model.dofs)]
        spans = (own[:, at.HIGHEST] - own[:, at.LOWEST]) * model.levers[:, None]
        return found or {"span": spans.max(axis=0, initial=0.0)}

    before, after, worst = measures(coarse), measures(fine), np.zeros(forces.count)
    for name, values in after.items():
        # What is small beside others of its kind, or beside the waves' power, need not be right in proportion.
        kind = next((kind for kind in ("power", "force_peak", "tension_peak") if name.endswith(kind)), name)
        least = (
            0.02 * np.abs([values, *(other for key, other in after.items() if key.endswith(kind))]).max(axis=0) + 1e-12
        )
        least += 0.05 * np.abs(after.get(name.removesuffix("_mean") + "_peak", 0.0))
        least += 1e-5 * waves.flux * model.size if kind == "power" and waves.flux is not None else 0.0
        worst = np.maximum(worst, np.abs(values - before[name]) / np.maximum(np.abs(values), least))
    return np.where(np.isnan(worst), np.inf, worst)
