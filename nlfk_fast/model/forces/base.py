"""What a kind of force declares."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.outcomes import Flag
from nlfk_fast.study.cases import Cases

Columns = dict[str, np.ndarray]

GAUSSIAN = math.sqrt(8 / math.pi)
"""In Gaussian motion of rms speed s, a force |u| u takes the power of a linear damper of this times s."""


class Kept(enum.Enum):
    """What is kept of a signal, besides its time series."""

    STATISTICS = enum.auto()
    MEAN = enum.auto()
    NOTHING = enum.auto()


class Use(enum.Enum):
    STATICS = enum.auto()  # only static forces act
    RUN = enum.auto()
    PLANT = enum.auto()  # a controller outside adds forces


class Term(NamedTuple):
    """Of the force linearised at rest: `-stiffness q[motion] - damping u[motion]` acts on the coordinate `force`."""

    force: int
    motion: int
    stiffness: Any = 0.0
    damping: Any = 0.0


@dataclass(frozen=True, eq=False)
class Rate:
    """How fast a force can make the device move, beyond what its own terms say. It bounds the step."""

    swing: Any = 0.0  # what it adds to the squared frequency at rest [1/s2]
    stiffening: Any = 0.0  # and may add at worst
    impact: Any = 0.0  # the squared frequency of a bounce
    decay: Any = 0.0  # [1/s]
    drag: Any = 0.0  # the decay rate with the water at 1 m/s
    quadratic: Any = 0.0  # (coordinates, cases) coefficients of quadratic damping


class Force(ABC):
    """One kind of force on some cases of a model. Cases run along the last axis of every array."""

    kernel: ClassVar[Any]
    """The named tuple that its kernel takes. Its fields are filled by name from the tables below."""
    name: ClassVar[str] = ""
    """Of its columns in a series, `<dof>_<name>_force`."""
    static: ClassVar[bool] = False
    """Whether it is the same in all cases, and takes part in the equilibrium."""
    unforeseeable: ClassVar[bool] = False
    """Whether it may turn far stiffer than its rate says, so that a run that fails is tried with shorter steps."""

    def __init__(self, model: Assembly, cases: Cases, use: Use) -> None:
        self.model, self.cases, self.study, self.use = model, cases, cases.study, use
        self.present = False
        self.constants: dict[str, Any] = {}
        self.parameters: dict[str, Floats] = {}
        """Each is (rows, cases)."""
        self.signals: dict[str, tuple[int, Kept]] = {"force": (len(model.dofs), Kept.NOTHING)}
        """How many rows each has."""
        self.states: dict[str, Floats] = {}
        """Their starting values, (rows, cases)."""
        self.rows: dict[str, slice] = {}
        """Where each parameter, signal and state has been put."""
        self.declare()

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        """A light force is compiled in even where it is absent, so that many studies share one stepper."""
        return True

    @abstractmethod
    def declare(self) -> None:
        """Set `present`, and fill the tables."""

    def borrowed(self, pto_rows: dict[str, int]) -> dict[str, Any]:
        """Any more fields of its kernel, which need the first rows of the PTOs' own tables."""
        return {}

    def terms(self) -> Iterable[Term]:
        """Its part in the linear model. Only a static force may leave this out, for its kernel is differenced."""
        if not self.static:
            raise NotImplementedError(f"{type(self).__name__} must say how it is linearised")
        return ()

    @abstractmethod
    def rate(self) -> Rate: ...

    def needs_every_stage(self) -> Any:
        """Where the water's forces must be found at every stage for its sake, and not once a step."""
        return False

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        """Linear damping that takes at most the power of its nonlinear damping, where the water's rms speed is this."""
        return ()

    def values(self, table: str, *keys: str, default: float = 0.0) -> dict[str, Floats]:
        """Each key of a list of the study's tables, as (tables, cases)."""
        count, value = len(getattr(self.study, table)), self.cases.value
        return {
            key: np.array([value(table, i, key, default=default) for i in range(count)]).reshape(
                count, self.cases.count
            )
            for key in keys
        }

    @property
    def pto_coordinates(self) -> list[int]:
        return [self.model.coordinates.index(pto.coordinate) for pto in self.study.pto]

    def by_coordinate(self, coordinates: Iterable[int], values: Floats) -> Floats:
        """Rows that each belong to a coordinate, summed on each."""
        total = np.zeros((len(self.model.coordinates), *values.shape[1:]))
        for coordinate, row in zip(coordinates, values, strict=True):
            total[coordinate] += row
        return total

    def of_cases(self, rows: Integers) -> dict[str, Floats]:
        return {name: values[:, rows] for name, values in self.parameters.items()}

    def kinked(self) -> Any:
        """Where it has corners, which only short steps resolve."""
        return False

    def abrupt(self, statistics: Floats) -> Any:
        """Where it jumped during the run, so that the step must be checked against another."""
        return False

    def on_dofs(self, signals: Floats) -> Floats:
        """(dofs or coordinates, instants) from (signals, instants)."""
        return signals[self.rows["force"]]

    def columns(self, statistics: Floats) -> Columns:
        """Of a row, from (signals, STATISTICS, cases)."""
        return {}

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {}

    def series(self, signals: Floats) -> Columns:
        """From (signals, instants). Each must be linear in them, but for a constant."""
        return {}


def peaks(statistics: Floats) -> Floats:
    """(signals, cases): the largest size, either way."""
    return np.maximum(statistics[:, at.HIGHEST], -statistics[:, at.LOWEST])
