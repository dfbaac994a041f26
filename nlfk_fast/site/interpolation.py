"""Bilinear interpolation in a matrix, as the share that each cell has in a sea state."""

from collections.abc import Iterator

import numpy as np

from nlfk_fast.arrays import Floats, Integers

_SAME = 1e-6
"""The relative difference within which a height or period is a bin's centre: single precision."""


def corners(
    heights: Floats, periods: Floats, height: Floats, period: Floats
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """For each of the four cells around the sea states (`height`, `period`): its row, column and share.

    `heights` and `periods` are the rising centres of the bins. The outer bins hold their value for half a
    step beyond their centres; past that every share is zero.
    """
    for row, row_share in _neighbours(heights, height):
        for column, column_share in _neighbours(periods, period):
            yield row, column, row_share * column_share


def _neighbours(centres: Floats, values: Floats) -> list[tuple[Integers, Floats]]:
    last = len(centres) - 1
    steps = np.diff(centres) if last else np.zeros(1)
    low, high = centres[0] - steps[0] / 2, centres[-1] + steps[-1] / 2
    inside = (values >= low - _SAME * abs(low)) & (values <= high * (1 + _SAME))
    place = np.interp(values, centres, np.arange(last + 1))
    nearest = np.rint(place).astype(int)
    place = np.where(np.abs(values - centres[nearest]) <= _SAME * values, nearest, place)
    below = place.astype(int)
    return [(below, inside * (1 - place + below)), (np.minimum(below + 1, last), inside * (place - below))]
