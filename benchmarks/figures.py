"""Draws the pictures of the README, docs/plots.md and docs/python.md, and prints the ISWEC-like hull's figures.

Usage: python benchmarks/figures.py
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nlfk_fast
from nlfk_fast import Study, plots

ROOT = Path(__file__).parent.parent


def keep(name: str, figure: Figure) -> None:
    path = ROOT / "docs" / "images" / f"{name}.png"
    figure.savefig(path, dpi=110, pil_kwargs={"optimize": True})
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


def analyses(floater: Study) -> None:
    free = floater.replace({"pto": [], "wave.height": 3.0, "wave.period": 6.5})
    print(nlfk_fast.displaced_volume(free, 0, "12 deg").iloc[0].to_dict())
    print(nlfk_fast.free_decay(free, "pitch", "12 deg").attrs["decay"])
    periods = np.arange(5.0, 6.0, 0.05)
    tuned = nlfk_fast.sweep(floater.replace({"pto.policy": "complex-conjugate", "sweep": {"wave.period": periods}}))
    print(f"undamped pitch period: {np.interp(0, -tuned.pto_stiffness, periods):.3f} s")
    forces = nlfk_fast.prescribed_forces(free)
    print(forces.attrs["difference"])
    keep("displaced_volume", plots.plot(nlfk_fast.displaced_volume(free)))
    keep("hull", plots.hull(forces, time=1.5))


def maps(floater: Study) -> None:
    models = {model: floater.replace({"hydrodynamics.froude_krylov": model}) for model in ("linear", "nonlinear")}
    keep("control_map", plots.control_map({model: nlfk_fast.optimise(study) for model, study in models.items()}))
    settings = {
        "pto.stiffness": {"from": -1.1e8, "to": 2e7, "count": 53},
        "pto.damping": {"from": 1e6, "to": 1e8, "count": 41, "spacing": "log"},
    }
    surface = nlfk_fast.sweep(floater.replace({"wave.height": 3.0, "wave.period": 9.0, "sweep": settings}))
    keep("pto_surface", plots.pto_surface(surface, limits={"pitch_peak": "25 deg"}))


def film() -> None:
    path = ROOT / "docs" / "images" / "film.gif"
    study = nlfk_fast.load(ROOT / "sweeps" / "sphere_tethers.toml")
    plots.animation(nlfk_fast.simulate(study), view="3d").save(path)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nlfk_fast.ModelWarning)
    study = nlfk_fast.load(ROOT / "sweeps" / "iswec_control_map.toml")
    analyses(study)
    maps(study)
    film()
