"""The tension in each PTO between points: its pretension, less every force that pushes along it."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels.forces import ACCOUNTING, Stage
from nlfk_fast._kernels.lanes import like


class TensionRows(NamedTuple):
    present: bool
    pretensions: np.ndarray  # (strokes,)
    pushes: np.ndarray  # (strokes, forces) rows of signals
    tension: int


@ACCOUNTING.of(TensionRows)
def _tensions(strokes: TensionRows, stage: Stage) -> None:
    for i in range(len(strokes.pretensions) * (strokes.present and stage.offset == 0.0)):
        tension = like(stage.signals, strokes.pretensions[i])
        for k in range(strokes.pushes.shape[1]):
            tension -= stage.signals[strokes.pushes[i, k]]
        stage.signals[strokes.tension + i] = tension
