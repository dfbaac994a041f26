"""End stops: a spring and damper beyond the stop, which push and never pull."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels.forces import ON_COORDINATES, Stage
from nlfk_fast._kernels.lanes import magnitude, minimum, select


class EndStopRows(NamedTuple):
    present: bool
    coordinate: np.ndarray  # (ptos,)
    end_stop: int
    most_push: int  # 0 on a rope
    end_stop_stiffness: int
    end_stop_damping: int
    force: int


@ON_COORDINATES.of(EndStopRows)
def _end_stops(stops: EndStopRows, stage: Stage) -> None:
    for p in range(len(stops.coordinate) * stops.present):
        j, own = stops.coordinate[p], stage.case + p
        side, overshoot = select(stage.signals[j] < 0.0, -1.0, 1.0), magnitude(stage.signals[j]) - own[stops.end_stop]
        push = own[stops.end_stop_stiffness] * overshoot + own[stops.end_stop_damping] * side * stage.velocity[j]
        stage.signals[stops.force + p] = force = minimum(
            own[stops.most_push], select((overshoot > 0.0) & (push > 0.0), -side * push, 0.0)
        )
        stage.total[j] = stage.total[j] + force
