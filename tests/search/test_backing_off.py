"""Backing off, where the best point that passes every check is known exactly."""

import numpy as np
import pytest

from nlfk_fast.search.archive import Archive
from nlfk_fast.search.backing_off import BackingOff
from nlfk_fast.search.method import Cube, Effort, Guesses, search

TOP, WIDTH = 0.4, 0.3


def height(points):
    return 1 / (1 + (((points - TOP) / WIDTH) ** 2).sum(axis=-1))


def backed_off(size, distances, cliff):
    """Each check is a plane at its distance from the top, which it cuts off by a limit or a cliff.

    Returns the point, and how many runs each batch of checks had.
    """
    normal, runs, batches = np.linspace(1, 2, size) / np.linalg.norm(np.linspace(1, 2, size)), [], []

    def trial(_, points):
        runs.append((points, height(points), np.full((len(points), 1), -1.0)))
        return runs[-1][1:]

    def check(numbers, points):
        batches.append(len(points))
        short = (distances[numbers] - (points - TOP) @ normal) / WIDTH
        if cliff:
            return np.where(short > 0, np.nan, 0.0), np.full((len(points), 1), -1.0)
        return np.zeros(len(points)), short[:, None]

    cube, effort, none = Cube((False,) * size), Effort.of(size, cheap=False), np.zeros((1, 0, size))
    top = search(trial, cube, Guesses(none, none), effort).points[0]
    points, value, excess = map(np.concatenate, zip(*runs, strict=True))
    known = Archive(points, value, excess, np.ones(len(points), dtype=bool))
    backing = BackingOff(trial, check, len(distances), known, cube, effort)
    row = backing.best(top)
    if row is None:
        return None, batches
    assert (backing.points[row] - TOP) @ normal >= distances.max()
    return backing.points[row], batches


@pytest.mark.parametrize("cliff", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 8])
@pytest.mark.parametrize("farthest", [0.05, 0.12, 0.3])
def test_the_best_point_that_passes_the_hardest_check_is_found(size, farthest, cliff):
    distances = np.random.default_rng(size).gumbel(size=48) * 0.04
    point, _ = backed_off(size, distances + farthest - distances.max(), cliff)
    # Backing off does not climb again for 2 %. A cliff tells only pass or fail, so its best place is found less
    # well, and least where it halves the objective. Even there, the cost must stay under the promised tenth.
    allowed = 0.02 if not cliff else 0.04 if farthest < WIDTH else 0.1
    assert height(point) >= (1 - allowed) / (1 + (farthest / WIDTH) ** 2)


def test_a_corner_that_the_search_never_ran_is_found_when_nothing_else_passes():
    """The plane leaves 3 % of the square, in which the search has no point."""
    point, _ = backed_off(2, np.append(np.zeros(47), 0.65), cliff=True)
    assert height(point) >= 0.9 / (1 + (0.65 / WIDTH) ** 2)


def test_a_top_that_passes_costs_one_batch():
    point, batches = backed_off(2, np.full(48, -0.1), cliff=True)
    assert batches == [48]
    assert height(point) > 0.998


@pytest.mark.parametrize("cliff", [False, True])
def test_checks_that_nothing_passes_give_no_point(cliff):
    assert backed_off(2, np.append(np.zeros(47), 5.0), cliff)[0] is None
