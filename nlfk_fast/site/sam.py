"""The power matrix in the CSV layout of NREL's System Advisor Model (SAM)."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nlfk_fast.errors import warn
from nlfk_fast.site import periods
from nlfk_fast.site.interpolation import corners
from nlfk_fast.site.matrix import period_kind, read_matrix
from nlfk_fast.tables import write_csv
from nlfk_fast.waves.spectra import DEFAULT_GAMMA

if TYPE_CHECKING:
    import pandas as pd

_HEIGHTS = np.arange(20) * 0.5 + 0.25
_PERIODS = np.arange(21) + 0.5
"""The bins of SAM's own wave resource tables."""


def write_sam(matrix: "pd.DataFrame", path: str | Path, *, sam_bins: bool = False) -> None:
    """Write a power matrix as SAM reads it: kW, energy period along the top, height down the side.

    SAM multiplies matrix and resource cell by cell, so their bins must be the same. `sam_bins` interpolates
    to those of SAM's own resource tables. SAM has no mark for a missing cell, so those are written as 0.
    """
    import pandas as pd

    matrix = read_matrix(matrix)
    heights, spans, power = (
        matrix.index.to_numpy(float),
        matrix.columns.to_numpy(float),
        matrix.to_numpy(float),
    )
    kind = period_kind(matrix)
    if kind != "energy":
        gamma = matrix.attrs.get("gamma") or DEFAULT_GAMMA
        factor = periods.ratio("energy", kind, gamma)
        spans = spans * factor
        warn(
            f"SAM's periods are energy periods, so the columns are written as Te = {factor:.4f} "
            f"{periods.SYMBOLS[kind]}, which holds for a JONSWAP spectrum with gamma = {gamma:g}."
        )
    if np.isnan(power).any():
        warn(f"{np.isnan(power).sum()} of {power.size} cells have no power, and are written as 0.")
    power = np.nan_to_num(power)
    if sam_bins:
        wanted = np.meshgrid(_HEIGHTS, _PERIODS, indexing="ij")
        power = np.sum([share * power[i, j] for i, j, share in corners(heights, spans, *wanted)], axis=0)
        heights, spans = _HEIGHTS, _PERIODS
    rows = np.column_stack([heights, power / 1000])
    write_csv(pd.DataFrame(rows, columns=pd.Index([0, *spans.round(10).tolist()], dtype=object)), path)
