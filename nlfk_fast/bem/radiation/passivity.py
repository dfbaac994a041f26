"""The coefficients nearest to a least-squares fit whose damping is positive semidefinite everywhere.

With the poles fixed this is a convex problem. It is solved on a grid of frequencies, which is refined
wherever the damping still dips below zero; the last trace of a dip is filled with a passive term.
"""

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.curves import symmetric
from nlfk_fast.bem.radiation.sections import expansion, terms

MARGIN = 1e-9  # of the total inertia; keeps round-off on the passive side
HARMLESS_DIP = 1e-6  # filling it adds this part of the total inertia for each pole
REFINEMENTS = 4
DUALITY_GAP = 1e-3  # in squared tolerances
MAX_STEPS = 60


def make_passive(poles: Complexes, normal: Floats, free: Floats) -> Floats:
    """The passive x that minimises the sum over entries of (x - free)' normal (x - free).

    `free` and the result are (coefficients, dofs, dofs). `normal` is (entries, coefficients, coefficients),
    for the entries of the upper triangle.
    """
    grid = _grid(poles, 40, 9)
    coefficients = free
    omega, depth = _dips(poles, coefficients)
    for _ in range(REFINEMENTS):
        if depth.min() > -HARMLESS_DIP:
            break
        grid = np.append(grid, np.outer(omega[depth < 0], [0.99, 1.0, 1.01]))
        coefficients = _interior_point(normal, free, _damping_rows(poles, grid))
        omega, depth = _dips(poles, coefficients)
    coefficients = coefficients.copy()
    coefficients[1 : len(poles) + 1] += (MARGIN - 1.01 * min(depth.min(), 0)) * np.eye(free.shape[1])
    return coefficients


def _grid(poles: Complexes, overall: int, each: int) -> Floats:
    """Frequencies from far below the poles to far above, crowded round each as its width requires."""
    size = np.abs(poles)
    near = poles.imag[:, None] - poles.real[:, None] * np.tan(np.linspace(-1.4, 1.4, each))
    wide = np.geomspace(size.min() / 20, size.max() * 20, overall)
    ends = [size.min() / 1e3, size.max() * 1e3]  # Scaled as in _damping_rows, damping is flat past these.
    return np.unique(np.concatenate([wide, near[near > wide[0]], ends]))


def _damping_rows(poles: Complexes, omega: Floats) -> Floats:
    """Damping for each unit coefficient, over the damping (always positive) with every beta at one."""
    damping = -terms(poles, omega).imag
    return damping @ expansion(len(poles)) / damping[:, 1 : len(poles) + 1].sum(axis=1, keepdims=True)


def _dips(poles: Complexes, coefficients: Floats) -> tuple[Floats, Floats]:
    """The frequency and value of every local minimum of the scaled damping's lowest eigenvalue."""

    def lowest(omega: Floats) -> Floats:
        damping = np.tensordot(_damping_rows(poles, omega.ravel()), coefficients, 1)
        return np.linalg.eigvalsh(damping)[:, 0].reshape(omega.shape)

    omega = _grid(poles, 600, 60)
    values = np.pad(lowest(omega), 1, constant_values=np.inf)
    found = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
    low, high = omega[np.maximum(found - 1, 0)], omega[np.minimum(found + 1, len(omega) - 1)]
    for _ in range(5):
        points = np.linspace(low, high, 9, axis=1)
        values = lowest(points)
        best = points[np.arange(len(points)), values.argmin(axis=1)]
        low, high = np.maximum(best - (high - low) / 8, low), np.minimum(best + (high - low) / 8, high)
    return best, values.min(axis=1)


def _interior_point(normal: Floats, free: Floats, rows: Floats) -> Floats:
    """Minimise the quadratic with every matrix `rows @ x` positive semidefinite.

    A primal-dual path-following method with the direction of Helmberg, Kojima and Monteiro, and Mehrotra's
    corrector. Every iterate is feasible, so stopping early costs accuracy alone.
    """
    from scipy.linalg import cho_factor, cho_solve

    count, size, _ = free.shape
    i, j = np.triu_indices(size)
    entries = np.arange(len(i))
    units = np.zeros((len(i), size, size))
    units[entries, i, j] = units[entries, j, i] = 1
    half = np.where(i == j, 0.5, 1.0)
    products = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)

    x = free.copy()
    shortfall = max(-np.linalg.eigvalsh(np.tensordot(rows, x, 1)).min(), 0)
    x[1 : count // 2 + 1] += (2 * shortfall + 1e-3) * np.eye(size)
    excess = (x - free)[:, i, j].T
    start = np.einsum("ep,epq,eq->", excess, normal, excess) / (len(rows) * size)
    dual = start * np.linalg.inv(np.tensordot(rows, x, 1))

    for _ in range(MAX_STEPS):
        slack = np.tensordot(rows, x, 1)
        gap = np.vdot(slack, dual)
        gradient = np.einsum("epq,qe->ep", normal, (x - free)[:, i, j])
        inverse = np.linalg.inv(slack)
        coupling = sum(
            inverse[:, a[:, None], b] * dual[:, c[:, None], d] for a, c in ((i, j), (j, i)) for b, d in ((i, j), (j, i))
        ) * np.outer(half, half)
        hessian = np.tensordot(coupling, products, (0, 0)).reshape(len(i), len(i), count, count)
        hessian[entries, entries] += normal
        try:
            factor = cho_factor(hessian.transpose(0, 2, 1, 3).reshape(len(i) * count, -1), check_finite=False)
            target = np.zeros_like(dual)
            for corrected in (False, True):
                pull = np.tensordot(units, np.tensordot(rows, target, (0, 0)), ((1, 2), (1, 2)))
                solution = cho_solve(factor, (pull - gradient).ravel(), check_finite=False)
                step = np.tensordot(solution.reshape(-1, count), units, (0, 0))
                slack_step = np.tensordot(rows, step, 1)
                dual_step = symmetric(target - dual - inverse @ slack_step @ dual)
                length = min(_reach(slack, slack_step), _reach(dual, dual_step))
                if not corrected:
                    left = np.vdot(slack + length * slack_step, dual + length * dual_step) / gap
                    centre = max(left**2, 0.02) * gap / (len(rows) * size)
                    target = centre * inverse - length * inverse @ slack_step @ dual_step
        except np.linalg.LinAlgError:  # Round-off at the boundary: x is as near as it can get.
            break
        x, dual = x + length * step, dual + length * dual_step
        if gap < DUALITY_GAP and length > 0.5:
            break
    return x


def _reach(matrices: Floats, step: Floats) -> float:
    """The length of step, at most one, that goes most of the way to the edge of the positive cone."""
    root = np.linalg.inv(np.linalg.cholesky(matrices))
    return 0.95 / max(-np.linalg.eigvalsh(root @ step @ root.swapaxes(1, 2)).min(), 0.95)
