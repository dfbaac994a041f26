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


class Term(NamedTuple):
    """Of the force linearised at rest: `-stiffness q[motion] - damping u[motion]` acts on the dof `force`."""

    force: int
    motion: int
    stiffness: Any = 0.0
    damping: Any = 0.0


@dataclass(frozen=True, eq=False)
class Rate:
    """How fast a force can make the device move, beyond what its terms on single dofs say. It bounds the step."""

    swing: Any = 0.0  # what it adds to the squared frequency at rest [1/s2]
    stiffening: Any = 0.0  # and may add at worst
    impact: Any = 0.0  # the squared frequency of a bounce
    decay: Any = 0.0  # [1/s]
    drag: Any = 0.0  # the decay rate with the water at 1 m/s
    quadratic: Any = 0.0  # (dofs, cases) coefficients of quadratic damping


class Force(ABC):
    """One kind of force on some cases of a model. Cases run along the last axis of every array."""

    kernel: ClassVar[Any]
    """The named tuple that its kernel takes. Its fields are filled by name from the three tables below."""
    name: ClassVar[str] = ""
    """Of its columns in a series, `<dof>_<name>_force`."""
    static: ClassVar[bool] = False
    """Whether it is the same in all cases, and takes part in the equilibrium."""

    def __init__(self, model: Assembly, cases: Cases) -> None:
        self.model, self.cases, self.study = model, cases, cases.study
        self.present = False
        self.constants: dict[str, Any] = {}
        self.parameters: dict[str, Floats] = {}
        """Each is (rows, cases)."""
        self.signals: dict[str, tuple[int, Kept]] = {"force": (len(model.dofs), Kept.NOTHING)}
        """How many rows each has."""
        self.rows: dict[str, slice] = {}
        """Where each parameter and signal has been put."""
        self.declare()

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        """A light force is compiled in even where it is absent, so that many studies share one stepper."""
        return True

    @abstractmethod
    def declare(self) -> None:
        """Set `present`, and fill the three tables."""

    def terms(self) -> Iterable[Term]:
        """Its part in the linear model. Only a static force may leave this out, for its kernel is differenced."""
        if not self.static:
            raise NotImplementedError(f"{type(self).__name__} must say how it is linearised")
        return ()

    @abstractmethod
    def rate(self) -> Rate: ...

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        """Linear damping that takes at most the power of its nonlinear damping, where the water's rms speed is this."""
        return ()

    def values(self, table: str, *keys: str) -> dict[str, Floats]:
        """Each key of a list of the study's tables, as (tables, cases)."""
        count, value = len(getattr(self.study, table)), self.cases.value
        return {
            key: np.array([value(table, i, key, default=0.0) for i in range(count)]).reshape(count, self.cases.count)
            for key in keys
        }

    def by_dof(self, dofs: Iterable[int], values: Floats) -> Floats:
        """Rows that each belong to a dof, summed on each."""
        total = np.zeros((len(self.model.dofs), *values.shape[1:]))
        for dof, row in zip(dofs, values, strict=True):
            total[dof] += row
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
        """(dofs, instants) from (signals, instants)."""
        return signals[self.rows["force"]]

    def columns(self, statistics: Floats) -> Columns:
        """Of a row, from (signals, STATISTICS, cases)."""
        return {}

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {}

    def series(self, signals: Floats, velocity: Floats) -> Columns:
        """The first case's columns, from (signals, instants)."""
        return {}


def peaks(statistics: Floats) -> Floats:
    """(signals, cases): the largest size, either way."""
    return np.maximum(statistics[:, at.HIGHEST], -statistics[:, at.LOWEST])
