"""Fast nonlinear Froude-Krylov simulation and optimisation of wave energy converters.

The names listed here are the public interface. Every module inside the package is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nlfk_fast import gym as gym  # Not in __all__, since it needs an extra.
    from nlfk_fast import plots, site
    from nlfk_fast.errors import InputError, ModelWarning
    from nlfk_fast.jobs.analyses import displaced_volume, free_decay, prescribed_forces, rao
    from nlfk_fast.jobs.best import best
    from nlfk_fast.jobs.check import check
    from nlfk_fast.jobs.loads import pressure_load
    from nlfk_fast.jobs.optimise import optimise, optimize
    from nlfk_fast.jobs.plant import Plant
    from nlfk_fast.jobs.simulate import simulate
    from nlfk_fast.jobs.sweep import sweep
    from nlfk_fast.results.dataset import to_xarray
    from nlfk_fast.results.reading import read_result
    from nlfk_fast.site import annual_energy
    from nlfk_fast.study.loading import load
    from nlfk_fast.study.schema import Study

__all__ = [
    "InputError",
    "ModelWarning",
    "Plant",
    "Study",
    "annual_energy",
    "best",
    "check",
    "displaced_volume",
    "free_decay",
    "load",
    "optimise",
    "optimize",
    "plots",
    "prescribed_forces",
    "pressure_load",
    "rao",
    "read_result",
    "simulate",
    "site",
    "sweep",
    "to_xarray",
]

# Each name is imported when it is first used, so that a command pays only for what it needs.
_HOMES = {
    "InputError": "errors",
    "ModelWarning": "errors",
    "Plant": "jobs.plant",
    "Study": "study.schema",
    "annual_energy": "site",
    "best": "jobs.best",
    "check": "jobs.check",
    "displaced_volume": "jobs.analyses",
    "free_decay": "jobs.analyses",
    "load": "study.loading",
    "optimise": "jobs.optimise",
    "optimize": "jobs.optimise",
    "prescribed_forces": "jobs.analyses",
    "pressure_load": "jobs.loads",
    "rao": "jobs.analyses",
    "read_result": "results.reading",
    "simulate": "jobs.simulate",
    "sweep": "jobs.sweep",
    "to_xarray": "results.dataset",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in ("gym", "plots", "site"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
