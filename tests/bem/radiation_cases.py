"""Coefficients for the tests of radiation: closed forms, and BEM results in their device's own dofs."""

from typing import NamedTuple

import numpy as np

from nlfk_fast.bem.readers import read_bem
from nlfk_fast.bem.rigid import transfer


class Case(NamedTuple):
    """The arguments of fit_radiation."""

    omega: np.ndarray
    added_mass: np.ndarray
    damping: np.ndarray
    infinite: np.ndarray | None
    inertia: np.ndarray

    def along(self, motions):
        return Case(self.omega, *(None if m is None else motions.T @ m @ motions for m in self[1:]))

    def only(self, *dofs):
        return self.along(np.eye(len(self.inertia))[:, dofs])

    def at(self, rows):
        return self._replace(omega=self.omega[rows], added_mass=self.added_mass[rows], damping=self.damping[rows])

    @property
    def impedance(self):
        return self.damping + 1j * self.omega[:, None, None] * self.added_mass


def oscillators(omega, parts, infinite, inertia):
    """A sum of v v' s / (s^2 + 2 decay s + natural^2), for parts (natural, decay, v): passive by its form."""
    s = 1j * omega[:, None, None]
    impedance = sum(np.outer(v, v) * s / (s**2 + 2 * decay * s + natural**2) for natural, decay, v in parts)
    infinite = np.array(infinite, float)
    return Case(omega, (impedance / s).real + infinite, impedance.real, infinite, np.array(inertia, float))


def from_file(path, inertia):
    data = read_bem(path, density=1025.0, gravity=9.81)
    return Case(data.omega, data.added_mass, data.damping, data.added_mass_infinite, np.diag(inertia))


def fitted(fit, omega):
    """B + i omega A."""
    return fit.impedance(omega) + 1j * omega[:, None, None] * fit.added_mass_infinite


def rigid(mass, radius):
    return [mass] * 3 + [mass * radius**2] * 3


ISWEC = [1.15e6, 1.15e6, 5.4e7]
SPHERE = [2.68e5] * 3 + [1.7e6, 1.7e6, 2.6e6]
RM3 = [725834] * 3 + [2.09e7, 2.13e7, 3.71e7] + [886691] * 3 + [9.44e7, 9.44e7, 2.85e7]
F3OF = [1089825] * 3 + [7.63e7] * 3 + ([179250] * 3 + [1.3e6] * 3) * 2

RM3_HEAVES = np.eye(12)[:, [2, 8]]
RM3_SLIDER = np.column_stack([np.vstack([np.eye(6), transfer(np.array([0, 0, 20.57]))]), np.eye(12)[8]])
_HINGE = transfer(np.array([0, 0, -3.5]))[:, 4]
F3OF_JOINTS = np.column_stack(
    [
        np.vstack([np.eye(6), *(transfer(np.array([x, 0, -3.5])) for x in (12.5, -12.5))])[:, [0, 2, 4]],
        np.kron(np.eye(3)[:, 1:], _HINGE[:, None]),
    ]
)

SIX = np.eye(6)
PUBLIC = {  # file, dry inertia, and the device's motions in the file's dofs
    "sphere WAMIT": ("bem/sphere/wamit/sphere.out", SPHERE, SIX),
    "sphere Nemoh 2": ("bem/sphere/nemoh2", SPHERE, SIX),
    "sphere Nemoh 3": ("bem/sphere/nemoh3", SPHERE, SIX),
    "sphere Capytaine 1": ("bem/sphere/capytaine/sphere_full.nc", SPHERE, SIX),
    "sphere Capytaine 2": ("bem/sphere/capytaine/sphere_hydrodynamics.nc", SPHERE, SIX),
    "sphere AQWA": ("bem/sphere/aqwa/sphere.AH1", SPHERE, SIX),
    "deep sphere WAMIT": ("validation/oes10_sphere/sphere_wamit_deep.out", SPHERE, SIX),
    "deep sphere BEMIO": ("validation/oes10_sphere/sphere_bemio.h5", SPHERE, SIX),
    "ellipsoid": ("validation/wecsim_ellipsoid/ellipsoid.out", rigid(1.34e5, 3), SIX),
    "HAMS cylinder": ("bem/hams_cylinder/Output/Wamit_format/Buoy.1", rigid(1610, 0.55), SIX),
    "small cylinder": ("bem/small_cylinder/aqwa/cylinder.AH1", rigid(249, 0.3), SIX),
    "RM3 WAMIT heave": ("bem/rm3/wamit/rm3.out", RM3, RM3_HEAVES),
    "RM3 WAMIT slider": ("bem/rm3/wamit/rm3.out", RM3, RM3_SLIDER),
    "RM3 Capytaine heave": ("bem/rm3/capytaine/rm3_hydrodynamics.nc", RM3, RM3_HEAVES),
    "RM3 Capytaine slider": ("bem/rm3/capytaine/rm3_hydrodynamics.nc", RM3, RM3_SLIDER),
    "F3OF": ("bem/f3of/nemoh2", F3OF, F3OF_JOINTS),
    "F3OF flaps": ("bem/f3of/nemoh2", F3OF, F3OF_JOINTS[:, 3:]),
}


def public_case(public, name):
    path, inertia, motions = PUBLIC[name]
    return from_file(public / path, inertia).along(motions)
