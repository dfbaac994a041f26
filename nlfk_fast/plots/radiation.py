"""The model of radiation, drawn over the BEM data that it stands for."""

import numpy as np
from matplotlib.figure import Figure

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation import ImpulseResponse, RadiationFit
from nlfk_fast.errors import InputError
from nlfk_fast.model.model import Model
from nlfk_fast.plots import style


def _impedance(radiation: RadiationFit | ImpulseResponse, omega: Floats) -> Complexes:
    """B + i omega (A - A_inf), (frequencies, dofs, dofs)."""
    if isinstance(radiation, RadiationFit):
        return radiation.impedance(omega)
    times, step = np.linspace(0, radiation.memory, len(radiation.samples), retstep=True)
    weights = np.where(times > 0, step, step / 2)
    return np.array([np.tensordot(weights * np.exp(-1j * w * times), radiation.samples, 1) for w in omega])


def radiation_figure(model: Model) -> Figure:
    """Each dof's own added mass and damping. Spikes may run off the scale."""
    data, radiation = model.hydrodynamics, model.radiation
    shown = [dof for dof in range(len(model.dofs)) if data.added_mass[:, dof, dof].any()]
    if not shown:
        raise InputError("the device radiates no waves, so there is no fit to draw; leave out --plot")
    omega = np.linspace(data.omega[0], data.omega[-1], 800)
    impedance = _impedance(radiation, omega)
    added_mass = impedance.imag / omega[:, None, None] + radiation.added_mass_infinite
    name = f"Fit, {len(radiation.poles)} modes" if isinstance(radiation, RadiationFit) else "Convolution kernel"
    figure, grid = style.panels(len(shown), 2, size=(4.8, 2.3), title="Radiation", sharex=True)
    for row, dof in zip(grid, shown, strict=True):
        units = ("kg m2", "N m s/rad") if model.structure.turns[dof] else ("kg", "N s/m")
        curves = (("Added mass", data.added_mass, added_mass), ("Damping", data.damping, impedance.real))
        for axes, unit, (label, given, fitted) in zip(row, units, curves, strict=True):
            axes.plot(data.omega, given[:, dof, dof], ".", markersize=4, label="BEM data")
            axes.plot(omega, fitted[:, dof, dof], linewidth=1.2, label=name)
            axes.set_ylabel(f"{label} [{unit}]")
            axes.ticklabel_format(axis="y", scilimits=(-3, 4), useOffset=False)
            low, high = np.quantile(given[:, dof, dof], [0.02, 0.98])
            low, high = min(low, fitted[:, dof, dof].min()), max(high, fitted[:, dof, dof].max())
            bottom, top = axes.get_ylim()
            if high > low:
                axes.set_ylim(max(bottom, low - (high - low) / 2), min(top, high + (high - low) / 2))
        error = radiation.error[dof].max()
        row[1].set_title(f"{model.dofs[dof]}: error {100 * error:.2g} %", fontsize=10, loc="right")
        row[0].set_title(model.dofs[dof], fontsize=10, loc="right")
    for axes in grid[-1]:
        axes.set_xlabel("Frequency [rad/s]")
    style.legend_below(figure, list(grid[0, 0].lines))
    return figure
