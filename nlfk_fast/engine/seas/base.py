"""What the engine asks of the seas of some cases."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast.arrays import Booleans, Complexes, Floats, Integers
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.model import Model
from nlfk_fast.model.surfaces import kernel_depth, loads_at
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.schema import Study
from nlfk_fast.study.settings import Solver

_URSELL_LIMIT = 26.0


@dataclass(frozen=True, eq=False)
class Environment:
    """The water, and the device that its waves act on. With no device, a sea gives pressure alone."""

    study: Study
    model: Model | None = None
    sensed: bool = False  # whether a controller is told of the waves

    @property
    def force_count(self) -> int:
        count = len(self.model.dofs) if self.model else 0
        return 3 * count + 1 if self.sensed else 2 * count

    @property
    def water(self) -> tuple[float, float]:
        """Depth and gravity."""
        return self.study.water.depth, self.study.water.gravity

    @property
    def kernel_water(self) -> tuple[float, float]:
        return kernel_depth(self.study.water.depth), float(self.study.water.gravity)

    def forces(self, omega: Floats, direction: Floats | None = None) -> Complexes:
        """(waves, 2 dofs) for unit amplitude: the linear Froude-Krylov force that is in use, then diffraction.

        For a controller there follow the whole force, whether or not its pressure is integrated, and the elevation.
        """
        if self.model is None:
            return np.zeros((len(omega), 0), complex)
        headings = self.study.wave.heading + (np.zeros(len(omega)) if direction is None else direction)
        fan = tuple(np.unique(headings).tolist())
        parts = np.ones((len(omega), 4, len(self.model.dofs) or 1), complex)
        for heading in fan if self.model.dofs else ():
            whole, used, diffraction = self.model.hydrodynamics.wave_forces(
                omega[headings == heading], heading, fan
            ).transpose(1, 0, 2)
            parts[headings == heading, :3] = np.stack([used, diffraction, whole + diffraction], axis=1)
        return np.ascontiguousarray(parts.reshape(len(omega), 4 * parts.shape[2])[:, : self.force_count])

    def covers(self, omega: Floats) -> Booleans:
        return self.model.hydrodynamics.covers(omega) if self.model else np.ones(len(omega), dtype=bool)


def parts(forces: Complexes) -> Floats:
    """Re(F exp(-i omega t)) as pairs of parts in cos(omega t) and sin(omega t), along the last axis."""
    return np.ascontiguousarray(forces).view(float)


@dataclass
class SeaInput:
    """The sea of cases that run side by side."""

    sea: Any  # as the kernels take it
    scale: Floats  # (cases,) the header's amplitude
    block: Floats  # (cases, parameters)
    broken: dict[int, str] = field(default_factory=dict)  # for each case whose sea broke, the reason
    most_steps: int = sys.maxsize  # that are worth asking for at once

    def at(self, taken: int, count: int) -> Any:
        """The sea for the next `count` steps."""
        return self.sea

    def strayed(self) -> Booleans:
        """The cases that have gone where this sea input cannot follow."""
        return np.zeros(len(self.scale), dtype=bool)


class Waves(ABC):
    """Arrays have an entry for each case."""

    periodic = False
    moves = True
    may_stray = False
    omegas: Floats
    """The distinct frequencies [rad/s] that the cases are judged by: a regular wave's, or a sea's peak."""
    which: Integers
    """Each case's place among them."""
    top_omega: Floats
    """The highest frequency that matters."""
    response_omega: Floats | float = np.inf
    """The frequency at which the linear model moves in an irregular sea, where that is known."""
    amplitude: Floats
    """Of a large wave [m]."""
    height: Floats
    """Of the wave, or a sea's significant one [m]."""
    wavenumber: Floats

    def __init__(self, environment: Environment, cases: Cases) -> None:
        self.environment, self.cases = environment, cases
        self.skipped, self.outside_band = np.zeros((2, cases.count), dtype=bool)
        self.reasons: dict[int, str] | None = None
        """Why a nonlinear theory has no wave for a case; None with linear theories."""
        self.notes: list[str] = []
        """What was repaired in the input."""
        self.columns: dict[str, np.ndarray] = {}
        self.flux: Floats | None = None
        """The power that each metre of crest carries [W/m]."""

    @property
    def omega(self) -> Floats:
        return self.omegas[self.which]

    @property
    def shallow(self) -> Booleans:
        """Where linear theory is used although the Ursell number, H L^2 / h^3, is past the limit even of Stokes's."""
        ursell = self.height * (2 * np.pi / self.wavenumber) ** 2 / self.environment.water[0] ** 3
        return (ursell > _URSELL_LIMIT) & (self.reasons is None)

    def ramp_time(self, solver: Solver) -> Floats:
        return solver.ramp_periods * 2 * np.pi / self.omega

    @abstractmethod
    def averaging(self, solver: Solver) -> Floats:
        """(2, cases): the times [s] that a run of set length is averaged from and to. It ends at the second."""

    @abstractmethod
    def bands(self) -> list[tuple[Floats, Floats, bool]]:
        """Regular waves that stand for the sea, to choose the quadrature by: wavenumber, amplitude, and
        whether that wave leads the motion."""

    def kinds(self, step: Floats, widening: int) -> list[np.ndarray]:
        """What cases must agree on to share a sea_input. `widening` counts the times that a case has strayed."""
        return []

    @abstractmethod
    def sea_input(self, rows: Integers, step: Floats, dtype: Any, widening: int) -> SeaInput:
        """For some cases of one kind. A sea input that changes with time takes one case for each lane, at most."""

    def exact_input(self) -> SeaInput:
        """The first case's sea, good anywhere and at any time."""
        return self.sea_input(np.zeros(1, dtype=int), np.ones(self.cases.count), np.float64, 0)

    def components(self) -> tuple[Floats, Complexes, Floats | None]:
        """The first case's waves as linear forces meet them: omega, complex amplitude, and direction if spread."""
        return self.omega[:1], self.amplitude[:1].astype(complex), None

    def posed(self, hull: Hull, poses: Floats, times: Floats) -> Callable[[Hulls], Floats]:
        """What gives the first case's loads (poses, 6) on any surface of `hull`."""
        sea_input, case = self.exact_input(), np.zeros(at.HEADER)
        case[[at.AMPLITUDE, at.OMEGA, at.WAVENUMBER]] = sea_input.scale[0], self.omega[0], self.wavenumber[0]
        return lambda hulls: loads_at(hulls, sea_input.sea, np.append(case, sea_input.block[0])[None], poses, times)

    @abstractmethod
    def elevation(self, times: Floats, x: Floats | float = 0.0) -> Floats:
        """The first case's surface [m] without the ramp, at `x` along the heading. The two broadcast."""
