"""The search, on surfaces whose tops are known exactly."""

import numpy as np
import pytest
from surfaces import SURFACES, resonances

from nlfk_fast.search.method import Cube, Effort, Guesses, search
from nlfk_fast.tuning.space import Variable

# Twice the share of the objective that the search stops seeking.
CLOSE = 1e-3


def found_on(surface, size, limits=()):
    def trial(_, points):
        return surface(points), np.array([limit(points) for limit in limits]).reshape(-1, len(points)).T

    space = Cube((False,) * size)
    none = np.zeros((1, 0, size))
    return search(trial, space, Guesses(none, none), Effort.of(size, cheap=True))


def hill(points, top, width):
    return 1 / (1 + (((points - top) / width) ** 2).sum(axis=-1))


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_a_narrow_high_hill_beats_a_broad_low_one(size):
    def surface(x):
        return np.maximum(0.8 * hill(x, 0.25, 0.2), hill(x, 0.83, 0.02 * size))

    assert surface(found_on(surface, size).points)[0] > 1 - CLOSE


def test_a_thin_curved_ridge_is_followed_to_its_top():
    def surface(x):
        return (1 - 0.3 * (x[:, 0] - 0.7) ** 2) / (1 + ((x[:, 1] - 0.2 - x[:, 0] ** 2) / 0.01) ** 2)

    assert surface(found_on(surface, 2).points)[0] > 1 - 5 * CLOSE  # The whole ridge is within 15 %.


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_a_slope_within_a_ball_peaks_where_it_touches(size):
    found = found_on(lambda x: x.sum(axis=1), size, [lambda x: np.linalg.norm(x - 0.4, axis=1) / 0.3 - 1])
    exact = 0.4 * size + 0.3 * np.sqrt(size)
    assert exact * (1 - CLOSE) < found.points.sum() <= exact


def test_two_limits_meet_in_a_corner():
    limits = [lambda x: x[:, 0] + 2 * x[:, 1] - 1, lambda x: 3 * x[:, 0] + x[:, 1] - 1]
    np.testing.assert_allclose(found_on(lambda x: x.sum(axis=1), 2, limits).points[0], [0.2, 0.4], atol=CLOSE)


def test_a_feasible_island_that_the_survey_misses_is_reached():
    found = found_on(lambda x: x[:, 0], 2, [lambda x: np.linalg.norm(x - [0.31, 0.62], axis=1) / 0.004 - 1])
    assert found.feasible[0]
    assert found.points[0, 0] == pytest.approx(0.314, rel=CLOSE)


def test_a_slope_that_ends_in_a_cliff_peaks_on_its_edge():
    found = found_on(lambda x: np.where(np.linalg.norm(x - 0.4, axis=1) < 0.3, x.sum(axis=1), np.nan), 2)
    assert found.points.sum() == pytest.approx(0.8 + 0.3 * np.sqrt(2), rel=3 * CLOSE)  # No model sees a cliff.


def test_a_top_outside_the_bounds_is_met_on_them():
    found = found_on(lambda x: hill(x, np.array([1.2, 0.3]), 0.4), 2)
    assert found.points[0, 0] == 1.0
    assert found.points[0, 1] == pytest.approx(0.3, abs=0.01)


def found_on_each(surfaces, size, cheap):
    def trial(problems, points):
        parts = [surfaces[i].at(points[problems == i]) for i in np.unique(problems)]
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    none = np.zeros((len(surfaces), 0, size))
    return search(trial, Cube((False,) * size), Guesses(none, none), Effort.of(size, cheap))


@pytest.mark.parametrize(("size", "cheap"), [(5, True), (6, False), (8, True), (8, False), (12, True), (12, False)])
@pytest.mark.parametrize("shape", SURFACES)
def test_many_keys_are_found_to_half_a_percent(shape, size, cheap):
    surfaces = [shape(size, np.random.default_rng(draw)) for draw in range(2)]
    for surface, point in zip(surfaces, found_on_each(surfaces, size, cheap).points, strict=True):
        value, excess = surface.at(point[None])
        assert value[0] == pytest.approx(surface.top, rel=0.005)
        assert (excess <= 0).all()


def test_a_narrow_peak_in_one_of_many_keys_is_not_left_behind():
    """The survey sees too little of it, and the climb leaves that key on its broad, lower hill."""

    def surface(x):
        last = np.maximum(0.5 * hill(x[:, 7:], 0.3, 0.3), hill(x[:, 7:], 0.94, 0.03))
        return hill(x[:, :7], 0.6, 0.3) * (0.8 + 0.2 * last)

    assert surface(found_on(surface, 8).points)[0] > 1 - CLOSE


def test_what_is_found_among_many_keys_depends_on_no_other_problem():
    surfaces = [resonances(8, np.random.default_rng(draw)) for draw in range(6)]
    alone = [found_on_each([surface], 8, False).points[0] for surface in surfaces]
    np.testing.assert_array_equal(found_on_each(surfaces, 8, False).points, alone)


@pytest.mark.parametrize("bounds", [(1e5, 2e8), (0.0, 3e6), (-1.2e8, 1.2e8), (1e6, 1e6 + 1), (2e-5, 3e-2)])
def test_an_axis_spans_its_bounds_at_any_scale(bounds):
    axis, shares = Variable("pto.damping", ("pto", 0, "damping"), *bounds), np.linspace(0, 1, 37)
    values = axis.value(shares)
    assert (values[0], values[-1]) == bounds
    np.testing.assert_allclose(axis.share(values), shares, atol=1e-5)  # Values keep six digits.
