"""WecOptTool's answers and times for the linear cases of waveform.py. It needs an environment of its own:

    python -m venv wecopttool && wecopttool/bin/pip install wecopttool
    wecopttool/bin/python benchmarks/waveform_wecopttool.py

It is given the sphere's BEM data, and keeps the limits at four times its collocation points. The peaks are then taken
on a fine grid. Its last harmonic has no sine, so it is given eight to match our seven. The linear optimum has no even
harmonics, so the eighth adds no power.
"""

import logging
import statistics
import time
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import wecopttool as wot
import xarray as xr

HARMONICS, PERIOD, AMPLITUDE, RADIUS, SUBSTEPS = 8, 8.0, 1.0, 5.0, 4
LIMITS = [(20.0, 1e8), (2.0, 1e8), (2.0, 6e5), (1.0, 4e5)]
"""Of heave [m] and of force [N]."""


def sphere():
    """Heave alone, at the wave's harmonics, in WecOptTool's convention."""
    given = xr.load_dataset(Path(__file__).parent.parent / "sweeps" / "sphere.nc")
    given = given.isel(omega=np.isfinite(given.omega.values)).sel(influenced_dof=["Heave"], radiating_dof=["Heave"])
    omega = 2 * np.pi / PERIOD * np.arange(1, HARMONICS + 1)
    within = np.minimum(omega, given.omega.values[-1])
    data = given.reset_coords(drop=True).interp(omega=within, method="cubic").assign_coords(omega=omega)
    for name in ("Froude_Krylov_force", "diffraction_force", "excitation_force"):
        data[name] = data[name].sel(complex="re") + 1j * data[name].sel(complex="im")
    dofs, density = ("influenced_dof", "radiating_dof"), float(given.rho)
    data["inertia_matrix"] = dofs, [[density * 2 / 3 * np.pi * RADIUS**3]]
    data["hydrostatic_stiffness"] = dofs, [[density * float(given.g) * np.pi * RADIUS**2]]
    return wot.change_bem_convention(data.drop_dims("complex"))


def solve(data, stroke, force):
    pto = wot.pto.PTO(1, np.eye(1), wot.controllers.unstructured_controller(), None, None, ["pto"])

    def within(signal, limit):
        def room(wec, motion, control, wave):
            share = signal(wec, motion, control, wave, SUBSTEPS).ravel() / limit
            return jnp.concatenate([1 - share, 1 + share])

        return {"type": "ineq", "fun": room}

    limits = [within(pto.position, stroke), within(pto.force, force)]
    wec = wot.WEC.from_bem(data, constraints=limits, f_add={"pto": pto.force_on_wec})
    waves = wot.waves.regular_wave(1 / PERIOD, HARMONICS, 1 / PERIOD, AMPLITUDE, 0.0, 0.0)
    (found,) = wec.solve(
        waves,
        pto.mechanical_average_power,
        2 * HARMONICS,
        x_wec_0=np.zeros(2 * HARMONICS),
        x_opt_0=np.zeros(2 * HARMONICS),
        scale_x_wec=1.0,
        scale_x_opt=1e-6,
        scale_obj=1e-5,
        optim_options={"maxiter": 500, "disp": False},
    )
    return found, wec, pto, waves


if __name__ == "__main__":
    wot.set_loglevel("ERROR")
    logging.getLogger("capytaine").setLevel("ERROR")
    data = sphere()
    solve(data, *LIMITS[0])
    print(f"WecOptTool {wot.__version__}\n| Limits | Power | Peaks | Time |\n|---|---|---|---|")
    for stroke, force in LIMITS:
        times = []
        for _ in range(3):
            began = time.perf_counter()
            found, wec, pto, waves = solve(data, stroke, force)
            times.append(time.perf_counter() - began)
        given = wec, *wec.decompose_state(found.x), waves.sel(realization=0), 64
        peaks = [float(np.abs(signal(*given)).max()) for signal in (pto.position, pto.force)]
        print(
            f"| {stroke:g} m, {force / 1e3:g} kN | {-found.fun / 1e3:.2f} kW | {peaks[0]:.3f} m, "
            f"{peaks[1] / 1e3:.1f} kN | {statistics.median(times):.2f} s |"
        )
