"""A convex quadratic programme whose constraints may each be broken, at a price.

General solvers need a variable for each such constraint. Here those are eliminated, so the one dense matrix that is
factorised stays as small as the unknowns are few.
"""

import numpy as np

from nlfk_fast.arrays import Floats

_MOST_ITERATIONS = 60


def minimise(
    curvature: Floats, slope: Floats, rows: Floats, offsets: Floats, prices: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """The x with the least `curvature . x^2 / 2 + slope . x + prices . max(rows x + offsets, 0)`, and the multipliers.

    It is found by the primal-dual interior-point method of Mehrotra (1992). The least value should be of order 1,
    and is met to within `tolerance`.
    """
    from scipy.linalg.blas import dsyrk
    from scipy.linalg.lapack import dpotrf, dpotrs

    x, count = np.zeros(len(slope)), len(offsets)
    if not count:
        return -slope / curvature, np.zeros(0)
    # For each row, `room` is how far it is kept and how far it is broken. Their two multipliers add up to its price.
    point = np.empty((2, 2, count))
    room, dual = point
    room[:] = np.maximum([-offsets, offsets], 0.0) + 0.3
    dual[0] = np.minimum(prices / 2, 1 / count)
    dual[1] = prices - dual[0]
    room[1] = np.maximum(offsets, 0.0) + 0.3 * dual[0] / dual[1]
    change, diagonal = np.empty_like(point), np.diag_indices(len(x))
    for _ in range(_MOST_ITERATIONS):
        products = room * dual
        gap, uphill = products.sum(), curvature * x + slope + dual[0] @ rows
        missed = rows @ x + offsets + room[0] - room[1]
        if gap < tolerance and max(np.abs(uphill).max(), np.abs(missed).max()) < 100 * tolerance:
            break
        give = room / dual
        weight = 1 / (give[0] + give[1])
        matrix = dsyrk(1.0, (rows * np.sqrt(weight)[:, None]).T)
        matrix[diagonal] = matrix[diagonal] * (1 + 1e-14) + curvature
        factor, failed = dpotrf(matrix, overwrite_a=True)
        if failed:
            break  # Rounding ends the approach, very near the answer.
        wanted = -room
        for corrects in (False, True):
            pull = weight * (missed + wanted[0] - wanted[1])
            step = dpotrs(factor, -uphill - pull @ rows)[0]
            change[1, 0] = weight * (rows @ step) + pull
            change[1, 1] = -change[1, 0]
            change[0] = wanted - give * change[1]
            share = 1 / max(1.0, -(change / point).min() / 0.995)
            if not corrects:
                ahead = point + share * change
                centre = (np.vdot(ahead[0], ahead[1]) / gap) ** 3 * gap / (2 * count)
                wanted = (centre - share * change[0] * change[1]) / dual - room
        x += share * step
        point += share * change
    return x, dual[0]
