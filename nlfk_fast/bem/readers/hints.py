"""What a study says, for readers of files that leave it open."""

from typing import NamedTuple


class Hints(NamedTuple):
    gravity: float
    length_scale: float | None
    depth: float | None
