"""Prints the runs that our search and other optimisers need, for docs/design-notes.md.

    pip install cma
    python benchmarks/optimisers.py [SIZE] [NAME ...]

An entry is the median number of runs until one is feasible and within 0.5 % of the top, and then how many of the
draws never got there. The surfaces are those of the tests.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import numpy as np
import scipy.optimize

from nlfk_fast.search.method import Cube, Effort, Guesses, search

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from surfaces import SURFACES

DRAWS, MOST_RUNS = 5, 10_000


class Finished(Exception):
    """The top is reached, or the runs are spent."""


class Counted:
    """A surface that ends the search when it should."""

    def __init__(self, surface):
        self.surface, self.runs, self.needed, self.seen = surface, 0, np.inf, {}

    def __call__(self, points):
        value, excess = self.surface.at(points)
        self.runs += len(points)
        if ((value >= 0.995 * self.surface.top) & (excess <= 0).all(axis=1)).any():
            self.needed = self.runs
        if self.runs >= min(self.needed, MOST_RUNS):
            raise Finished
        return value, excess

    def one(self, point):
        """A cost, which is 0 where the point does not count, and the excesses. A point is paid for once."""
        if (key := point.tobytes()) not in self.seen:
            value, excess = self(np.clip(point, 0, 1)[None])
            self.seen[key] = -np.nan_to_num(value[0]) / self.surface.top, np.append(excess[0], -1.0)
        return self.seen[key]


def ours(counted, size, cheap=True):
    none = np.zeros((1, 0, size))
    search(lambda _, points: counted(points), Cube((False,) * size), Guesses(none, none), Effort.of(size, cheap))


def ours_irregular(counted, size):
    ours(counted, size, cheap=False)


def _start(counted, size):
    """The best of a small survey, which finds a region that counts."""
    points = np.random.default_rng(counted.runs).uniform(size=(4 * size, size))
    return min(points, key=lambda x: counted.one(x)[0] + max(counted.one(x)[1].max(), 0))


def cma_es(counted, size):
    import cma

    while True:
        options = {"bounds": [0, 1], "popsize": 16, "seed": 1 + counted.runs, "verbose": -9, "tolfun": 1e-4}
        strategy = cma.CMAEvolutionStrategy(_start(counted, size), 0.2, options)
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [cost + 2 * np.maximum(over, 0).sum() for cost, over in map(counted.one, points)])


def cobyqa(counted, size):
    limits = scipy.optimize.NonlinearConstraint(lambda x: counted.one(x)[1], -np.inf, -1e-4)
    options = {"initial_tr_radius": 0.2, "final_tr_radius": 1e-4}
    while counted.runs < MOST_RUNS / 5:  # Its own arithmetic takes far longer than a run of the engine.
        scipy.optimize.minimize(
            lambda x: counted.one(x)[0],
            _start(counted, size),
            method="COBYQA",
            bounds=[(0, 1)] * size,
            constraints=limits,
            options=options | {"maxfev": 1000},
        )


def differential_evolution(counted, size):
    def cost(points):
        value, excess = counted(points.T)
        return -np.nan_to_num(value) / counted.surface.top + 2 * np.maximum(excess, 0).sum(axis=1)

    scipy.optimize.differential_evolution(
        cost, [(0, 1)] * size, popsize=6, tol=0, seed=1, polish=False, vectorized=True, updating="deferred"
    )


def entry(method, shape, size):
    needed = []
    for draw in range(DRAWS):
        counted = Counted(shape(size, np.random.default_rng(draw)))
        with contextlib.suppress(Finished):
            method(counted, size)
        needed.append(counted.needed)
    median, missed = np.median(needed), np.isinf(needed).sum()
    return (f"{median:,.0f}" if np.isfinite(median) else "-") + (f" ({missed} missed)" if missed else "")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    size = int(sys.argv[1]) if sys.argv[1:] else 8
    methods = [ours, ours_irregular, cma_es, cobyqa, differential_evolution]
    methods = [method for method in methods if method.__name__ in sys.argv[2:] or not sys.argv[2:]]
    print("| Surface |", " | ".join(method.__name__ for method in methods), "|")
    for shape in SURFACES:
        print(f"| {shape.__name__} |", " | ".join(entry(method, shape, size) for method in methods), "|", flush=True)
