"""Interpolating splines. SciPy's are the same curves, but importing them takes a fifth of a short run."""

import numpy as np

from nlfk_fast.arrays import Floats, Integers

_BLOCK = 48


class Spline:
    """The not-a-knot spline of an odd degree through values (points, ...), real or complex, at rising points.

    Too few points lower the degree. See de Boor (1978), A Practical Guide to Splines.
    """

    def __init__(self, points: Floats, values: np.ndarray, degree: int = 3) -> None:
        self._degree = degree = min(degree, len(points) - 1)
        inner = points[(degree + 1) // 2 :][: len(points) - degree - 1]
        self._knots = np.concatenate([np.full(degree + 1, points[0]), inner, np.full(degree + 1, points[-1])])
        self._inner, self._shape = inner, values.shape[1:]
        self._kind = np.result_type(values, float)
        columns = np.ascontiguousarray(values, self._kind).reshape(len(points), -1).view(float)
        self._coefficients = _solve_banded(*self._basis(points), columns)

    def __call__(self, points: Floats) -> np.ndarray:
        first, weights = self._basis(points)
        total = np.empty((len(points), self._coefficients.shape[1]))
        for start in range(0, len(points), 1024):  # What is gathered then stays in the processor's cache.
            some = slice(start, start + 1024)
            part = weights[0][some, None] * self._coefficients.take(first[some], axis=0)
            for j, weight in enumerate(weights[1:], 1):
                part += weight[some, None] * self._coefficients.take(first[some] + j, axis=0)
            total[some] = part
        return total.view(self._kind).reshape(len(points), *self._shape)

    def _basis(self, points: Floats) -> tuple[Integers, list[Floats]]:
        """The first B-spline that is not zero at each point, and the values there of it and those that follow."""
        first, degree = np.searchsorted(self._inner, points, "right"), self._degree
        gaps = [self._knots[first + j] - points for j in range(1, 2 * degree + 1)]
        weights: list[Floats] = [np.ones(len(points))]
        for order in range(1, degree + 1):
            raised: list[Floats] = [np.zeros(len(points))]
            for weight, behind, ahead in zip(weights, gaps[degree - order :], gaps[degree:], strict=False):
                share = weight / (ahead - behind)
                raised[-1] += ahead * share
                raised.append(-behind * share)
            weights = raised
        return first, weights


def _solve_banded(first: Integers, weights: list[Floats], columns: Floats) -> Floats:
    """Row i of the matrix holds the weights from column first[i] on. It is totally positive, so blocks of rows can
    be eliminated in turn with no pivoting between them."""
    band, entries = len(weights), np.column_stack(weights)
    solved: list[Floats] = []  # For each block, its unknowns' slopes to the next block's first, then their values.
    for start in range(0, len(first), _BLOCK):
        rows = slice(start, start + _BLOCK)
        count = len(first[rows])
        matrix = np.zeros((count, count + 2 * band))
        np.put_along_axis(matrix, (first[rows] - start + band)[:, None] + np.arange(band), entries[rows], axis=1)
        known = np.hstack([matrix[:, -band:], columns[rows]])
        if solved:
            carried = matrix[:, :band] @ solved[-1][-band:]
            matrix[:, band : 2 * band] -= carried[:, :band]
            known[:, band:] -= carried[:, band:]
        solved.append(np.linalg.solve(matrix[:, band:-band], known))
    for block, after in zip(solved[-2::-1], solved[:0:-1], strict=True):
        block[:, band:] -= block[:, : min(band, len(after))] @ after[:band, band:]
    return np.concatenate([block[:, band:] for block in solved])
