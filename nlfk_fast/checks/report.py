"""The lines of a check: figures, and findings in words."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nlfk_fast.arrays import Floats

Topic = Literal["study", "hydrostatics", "equilibrium", "periods", "agreement", "radiation"]
Level = Literal["figure", "note", "serious", "fault"]


@dataclass(frozen=True)
class Entry:
    """A figure has a quantity and a value. Any other level has a message, which holds its remedy."""

    topic: Topic
    subject: str = ""  # a body or a dof
    quantity: str = ""
    value: float = math.nan
    bem_value: float = math.nan  # the same quantity, by the BEM file
    unit: str = ""
    level: Level = "figure"
    message: str = ""


def figure(topic: Topic, subject: str, quantity: str, value: float, unit: str, bem_value: float = math.nan) -> Entry:
    return Entry(topic, subject, quantity, float(value) + 0.0, float(bem_value) + 0.0, unit)


def finding(topic: Topic, subject: str, message: str, serious: bool = False) -> Entry:
    return Entry(topic, subject, level="serious" if serious else "note", message=message)


def typed(point: Floats, size: float) -> str:
    """A point as a study takes it, to about a thousandth of a hull's size."""
    return "[" + ", ".join(f"{x:g}" for x in np.round(point, 3 - math.floor(math.log10(size) + 0.5)) + 0.0) + "]"
