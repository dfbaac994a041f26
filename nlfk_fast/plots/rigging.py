"""Mooring lines and PTOs between points, in the picture of a device."""

from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.model.poses import BodyPoses
from nlfk_fast.model.rigging import catenary_points
from nlfk_fast.study.bodies import Line
from nlfk_fast.study.schema import Study

_LINE = {"color": "#009e73", "lw": 1.2, "label": "mooring line"}
_PTO = {"color": "#cc79a7", "lw": 1.8, "label": "PTO"}
_NEAR = 2.5
"""In the hulls' size: how far off an end may be, for the view to take it in."""


class Rigging:
    def __init__(self, study: Study, placed: BodyPoses, turn: Floats) -> None:
        """`turn` takes world axes to those of the view."""
        self._paths: list[tuple[Floats, dict[str, Any]]] = []
        for one in study.spans:
            ends = [end if body is None else placed.moved(body, end) for body, end in placed.structure.ends(one)]
            hangs = isinstance(one, Line) and one.kind == "catenary"
            points = catenary_points(one, study.water.depth, *ends) if hangs else np.array(ends)  # type: ignore[arg-type]
            self._paths.append((points @ turn, _LINE if isinstance(one, Line) else _PTO))
        self.has_chains = any(line.kind == "catenary" for line in study.line)

    def ends_near(self, hulls: Floats) -> Floats:
        """(ends, 3), from the hulls' points."""
        ends = np.reshape([points[[0, -1]] for points, _ in self._paths], (-1, 3))
        outside = np.abs(ends - np.clip(ends, hulls.min(axis=0), hulls.max(axis=0))).max(axis=1)
        return ends[outside < _NEAR * np.ptp(hulls, axis=0).max()]

    def from_the_side(self, axes: Any) -> list[Any]:
        return [
            axes.plot(*points.T[::2], marker="o", ms=3.5, markevery=[0, -1], zorder=5, **look)[0]
            for points, look in self._paths
        ]

    def from_above(self, axes: Any, low: Floats, high: Floats) -> None:
        """Axes in three dimensions clip nothing, so what lies outside their box is left out here."""
        for points, look in self._paths:
            shares = np.linspace(0, len(points) - 1, 2000)
            fine = np.column_stack([np.interp(shares, np.arange(len(points)), part) for part in points.T])
            fine[((fine < low) | (fine > high)).any(axis=1)] = np.nan
            axes.plot(*fine.T, zorder=0, **look)
