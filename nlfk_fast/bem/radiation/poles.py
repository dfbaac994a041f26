"""The fewest poles that follow one coupled block of curves.

Poles are added one at a time and moved by variable projection (Golub and Pereyra), within bounds that keep
them stable, no faster than the band needs, and no sharper than the frequency grid resolves.
"""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.curves import GOOD_MISFIT, Curves, despiked_diagonal, pairwise
from nlfk_fast.bem.radiation.passivity import make_passive
from nlfk_fast.bem.radiation.sections import expansion, terms

MAX_POLES = 14
POLE_PRICE = 1.15  # a further pole must cut the misfit by this factor
SHARP_PRICE = 1.4  # and by this one too if it is sharp enough to be chasing a spike
SHARP = 1.5  # a decay rate over the local frequency step
PASSES = 3
PATIENCE = 3  # poles added in vain before the search ends
SLOWEST, FASTEST = 0.04, 2.0  # |pole| over the top of the wave band
MAX_DAMPING_RATIO = 0.95  # residues grow without bound as a pair of poles meets on the real axis
NARROWEST = 0.5  # a pole's decay rate over the local frequency step
RIDGE = 0.03  # discourages large residues that cancel
INFINITE_TOLERANCE = 0.02  # of the total inertia, on the given infinite-frequency added mass
GUIDING_ENTRIES = 8  # couplings beyond this many entries have no say in where the poles go
TAIL = np.array([1.3, 1.8, 3.0])  # over the last frequency


def fit_block(curves: Curves) -> tuple[Complexes, Floats]:
    """Poles over `curves.band`, and the passive coefficients of `sections` for them.

    The search is run again if its result shows that the given A_inf is wrong, or that what was taken for
    noise is the curves' own shape on a coarse grid.
    """
    for _ in range(PASSES):
        poles, coefficients = _search(curves)
        impedance = _impedance(curves, poles, coefficients)
        enough = max(1.5 * GOOD_MISFIT, 1.2 * curves.worst_misfit(impedance))
        infinite = curves.added_mass_infinite
        if infinite is not None and np.abs(coefficients[0] - infinite).max() > 2 * INFINITE_TOLERANCE:
            curves = replace(curves, added_mass_infinite=None)
        elif (curves := replace(curves, trend=impedance)).worst_misfit(impedance) < enough:
            break
    return poles, coefficients


def _impedance(curves: Curves, poles: Complexes, coefficients: Floats) -> Complexes:
    """B + i omega A at the data's frequencies."""
    rows = terms(poles, curves.omega / curves.band) @ expansion(len(poles))
    return np.einsum("wc,cij->wij", 1j * curves.omega[:, None] * rows, coefficients)


def _search(curves: Curves) -> tuple[Complexes, Floats]:
    problem = _Problem(curves)

    @cache
    def passive(trial: int) -> tuple[float, Floats]:
        coefficients = make_passive(trials[trial], *problem.solve(trials[trial]))
        return curves.worst_misfit(_impedance(curves, trials[trial], coefficients)), coefficients

    def stalled() -> bool:
        return min(misfits[:-PATIENCE], default=np.inf) < POLE_PRICE * min(misfits)

    places: Floats = np.empty((2, 0))
    trials: list[Complexes] = []
    misfits: list[float] = []  # Passivity is slow to impose, so these start as lower bounds without it.
    for trial in range(min(MAX_POLES, len(curves.omega) // 2)):
        places = problem.add_pole(places)
        trials.append(poles := problem.poles(places))
        misfit = curves.worst_misfit(_impedance(curves, poles, problem.solve(poles)[1]))
        misfits.append(passive(trial)[0] if misfit < GOOD_MISFIT else misfit)
        if stalled():  # The bound that halts the search may be one that passivity spoils.
            leader = int(np.argmin(misfits[:-PATIENCE]))
            misfits[leader] = passive(leader)[0]
        if misfits[-1] < GOOD_MISFIT or stalled():
            break
    while True:
        best = int(np.argmin([_score(curves, *pair) for pair in zip(trials, misfits, strict=True)]))
        misfit, coefficients = passive(best)
        if misfit <= misfits[best]:
            return trials[best], coefficients
        misfits[best] = misfit


def _score(curves: Curves, poles: Complexes, misfit: float) -> float:
    """Lower is better. Past one tolerance the misfit counts twice, since accuracy then outranks speed."""
    step = np.interp(poles.imag * curves.band, curves.omega, np.gradient(curves.omega)) / curves.band
    sharp = np.count_nonzero(-poles.real < np.minimum(SHARP * step, 0.1 * poles.imag))
    return max(misfit, GOOD_MISFIT) * max(misfit, 1) * POLE_PRICE ** len(poles) * SHARP_PRICE**sharp


class _Problem:
    """Weighted least squares on the upper triangle. Rows hold A, then -B / omega, at each frequency.

    A pole's place is log |pole| and a number from 0 (as sharp as allowed) to 1 (as damped as allowed).
    """

    def __init__(self, curves: Curves) -> None:
        self.curves = curves
        self.i, self.j = np.triu_indices(curves.size)
        omega = curves.omega[:, None, None]
        root = np.sqrt(curves.share / 2)[:, None, None]

        # Past the data, a loose hint that damping dies away keeps the free fit near to a passive one.
        own = despiked_diagonal(curves.damping)
        beyond = curves.omega[-1] * TAIL[:, None, None]
        fading = TAIL[:, None, None] ** -2.0
        doubt = fading * pairwise(own[-1] + 0.2 * own.max(axis=0) + 1e-3 * curves.band)
        infinite = curves.added_mass_infinite
        blank = np.zeros((len(TAIL), curves.size, curves.size))
        last = blank[:1] + (0 if infinite is None else infinite)
        trust = blank[:1] + (0 if infinite is None else 0.3 / INFINITE_TOLERANCE)

        self.omega = np.concatenate([curves.omega, beyond.ravel(), [1e4 * curves.band]]) / curves.band
        tail = fading * curves.damping[-1]
        values = [curves.added_mass, blank, last, -curves.damping / omega, -tail / beyond, blank[:1]]
        mass, damping = curves.tolerances
        weights = [root / mass, blank, trust, root * omega / damping, 0.2 * beyond / doubt, blank[:1]]
        self.values = np.concatenate(values)[:, self.i, self.j].T
        self.weights = np.concatenate(weights)[:, self.i, self.j].T
        rank = np.where(self.i == self.j, np.inf, curves.strength[self.i, self.j])
        self.guides = np.argsort(-rank, kind="stable")[: max(GUIDING_ENTRIES, curves.size + 2)]
        self.log_omega = np.log(curves.omega / curves.band)
        self.log_sharpest = np.log(np.clip(NARROWEST * np.gradient(curves.omega) / curves.omega, 0.003, 0.5))

    def poles(self, places: Floats) -> Complexes:
        size, bluntness = places
        sharpest = np.interp(size, self.log_omega, self.log_sharpest, right=np.log(0.5))
        ratio = np.exp((1 - bluntness) * sharpest + bluntness * np.log(MAX_DAMPING_RATIO))
        return np.exp(size) * (-ratio + 1j * np.sqrt(1 - ratio**2))

    def rows(self, poles: Complexes) -> Floats:
        values = terms(poles, self.omega)
        return np.vstack([values.real, values.imag])

    def project(self, rows: Floats, entries: np.ndarray | slice) -> tuple[Floats, Floats, Floats, Floats]:
        """For each entry: the weighted rows, normal matrix, best coefficients and weighted residual."""
        count = rows.shape[1] - 1
        design = self.weights[entries, :, None] * (rows @ expansion(count // 2))
        target = (self.weights[entries] * self.values[entries])[:, :, None]
        normal = design.mT @ design + np.diag(np.r_[0, np.full(count - 1, RIDGE**2)])
        solution = np.linalg.solve(normal, design.mT @ target)
        return design, normal, solution[:, :, 0], (design @ solution - target)[:, :, 0]

    def solve(self, poles: Complexes) -> tuple[Floats, Floats]:
        """The normal matrices, and the best coefficients with no regard to passivity."""
        _, normal, solution, _ = self.project(self.rows(poles), slice(None))
        coefficients = np.empty((2 * len(poles), self.curves.size, self.curves.size))
        coefficients[:, self.i, self.j] = coefficients[:, self.j, self.i] = solution.T
        return normal, coefficients

    def add_pole(self, places: Floats) -> Floats:
        """Try a broad pole at several frequencies and a sharp one at the worst error; refine the best."""
        count = places.shape[1] + 1
        extras = [(size, 0.85) for size in np.log([0.1, 0.25, 0.5, 0.9, 1.4, 1.9])]
        if count > 1:
            residual = self.project(self.rows(self.poles(places)), self.guides)[3]
            squares = (residual**2).reshape(-1, len(self.omega)).sum(axis=0)[: len(self.log_omega)]
            worst = np.clip(self.log_omega[squares.argmax()], np.log(SLOWEST), np.log(FASTEST))
            extras += [(worst, bluntness) for bluntness in (0.05, 0.3, 0.6)]
        starts = [np.column_stack([places, extra]) for extra in extras]
        start = min(starts, key=lambda at: np.sum(self.project(self.rows(self.poles(at)), self.guides)[3] ** 2))
        fits = [self.refine(start)]
        if 1 < count <= 5:  # A fresh, even spread escapes a poor choice made for fewer poles.
            fits.append(self.refine(np.array([np.log(np.geomspace(0.25, 1.3, count)), np.full(count, 0.85)])))
        return min(fits, key=lambda fit: fit[0])[1]

    def refine(self, start: Floats) -> tuple[float, Floats]:
        """The cost and places at the nearest minimum, with Kaufman's approximation to the Jacobian."""
        from scipy.optimize import least_squares

        count = start.shape[1]

        @lru_cache(maxsize=1)
        def evaluate(flat: tuple[float, ...]) -> tuple[Floats, ...]:
            places = np.reshape(flat, (2, count))
            rows = self.rows(self.poles(places))
            return places, rows, *self.project(rows, self.guides)

        def residuals(flat: Floats) -> Floats:
            *_, solution, residual = evaluate(tuple(flat))
            return np.hstack([residual, RIDGE * solution[:, 1:]]).ravel()

        def jacobian(flat: Floats) -> Floats:
            places, rows, design, normal, solution, _ = evaluate(tuple(flat))
            full = (solution @ expansion(count).T)[:, None, :]
            # A pole moves its own two columns alone, so one nudge of all poles gives every derivative.
            nudged = [full * (self.rows(self.poles(places + 1e-6 * way[:, None])) - rows) for way in np.eye(2)]
            change = np.concatenate([d[:, :, 1 : count + 1] + d[:, :, count + 1 :] for d in nudged], axis=2)
            change *= self.weights[self.guides, :, None] / 1e-6
            shift = np.linalg.solve(normal, design.mT @ change)
            return np.hstack([change - design @ shift, -RIDGE * shift[:, 1:]]).reshape(-1, 2 * count)

        bounds = np.repeat([[np.log(SLOWEST), 0], [np.log(FASTEST), 1]], count, axis=1)
        result = least_squares(residuals, start.ravel(), jacobian, tuple(bounds), ftol=3e-3, max_nfev=25)
        return result.cost, result.x.reshape(2, count)
