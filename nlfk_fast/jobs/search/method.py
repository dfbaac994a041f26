"""The search itself, for many problems at once: survey the whole cube, then climb the best few hills."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.jobs.search.archive import Archive, Trial
from nlfk_fast.jobs.search.climbing import Climbers
from nlfk_fast.jobs.search.sampling import in_cube
from nlfk_fast.jobs.search.space import Space

_SURVEY_STEPS = 8
"""Along a key that rebuilds the model."""
_EDGE = 0.005
"""A run that does not count, within this share of the bounds, puts an optimum on an edge."""


@dataclass(frozen=True)
class Effort:
    """How many runs each part of the search gets."""

    survey: int
    seeds: int
    hills: int
    cloud: int
    rounds: int
    frugal: bool  # whether a climber stops at the first sign that it is at its top
    tolerance: float  # the share of the objective that is not worth seeking

    @classmethod
    def of(cls, size: int, cheap: bool) -> "Effort":
        """A regular wave's runs are cheap, and its surface has jumps and narrow peaks. An irregular sea's are
        dear and go 16 at a time, and its many frequencies smooth the surface."""
        if cheap:
            return cls((48, 192, 384, 768)[size - 1], 16 * size, 1 + size, 2 + 5 * size, 20 + 15 * size, False, 5e-4)
        return cls((10, 20, 48, 96)[size - 1], (6, 12, 16, 32)[size - 1], 1 + size // 3, 16, 6 * size, True, 2e-3)


@dataclass(frozen=True, eq=False)
class Guesses:
    """Points worth trying, (problems, guesses, size), and how wide a peak at each would be along each axis."""

    points: Floats
    widths: Floats


@dataclass(frozen=True, eq=False)
class Found:
    """Each problem's best point or, where none is feasible, its nearest miss."""

    points: Floats
    feasible: Booleans
    on_edge: Booleans  # runs that do not count lie close by


def search(trial: Trial, space: Space, guesses: Guesses, effort: Effort) -> Found:
    """Maximise each problem. What is found for one does not depend on the others, bit for bit."""
    archive, widths = _survey(trial, space, guesses, effort)
    climbers = _on_hills(archive, widths, effort)
    count = len(archive.points)
    for turn in range(effort.rounds):
        rows = np.flatnonzero(climbers.active)
        if not len(rows):
            break
        proposal = climbers.propose(rows, archive, effort.cloud, turn)
        if effort.frugal and turn:
            climbers.active[rows] = going = ~proposal.arrived
            rows, proposal = rows[going], proposal[going]
            if not len(rows):
                break
        points = np.zeros((count * effort.hills, effort.cloud, space.size))
        points[rows] = space.snapped(proposal.points)
        wanted = np.repeat(climbers.active, effort.cloud).reshape(count, -1)
        places = archive.ran.shape[1] + (rows % effort.hills * effort.cloud)[:, None] + np.arange(effort.cloud)
        archive = archive.joined(Archive.of(trial, points.reshape(count, -1, space.size), wanted))
        climbers.learn(rows, archive, places, proposal)
        climbers.active &= climbers.calm < (1 if effort.frugal else 2)
        climbers.drop_followers(rows, archive, _leaders(archive, climbers)[climbers.problem[rows]])
    return _found(archive, climbers)


def _survey(trial: Trial, space: Space, guesses: Guesses, effort: Effort) -> tuple[Archive, Floats]:
    """The first runs, and the width of the hill that each may stand on."""
    count = len(guesses.points)

    def spread(turn: int) -> Floats:
        # A little past the bounds, so that some points lie on them: many optima do.
        points = space.snapped(1.06 * in_cube(effort.survey, space.size, turn * effort.survey) - 0.03, _SURVEY_STEPS)
        return np.tile(points, (count, 1, 1))

    points = np.concatenate([spread(0), space.snapped(guesses.points, _SURVEY_STEPS)], axis=1)
    archive = Archive.of(trial, points, np.ones(points.shape[:2], dtype=bool))
    for turn in range(1, 4):
        if (lost := archive.counts.sum(axis=1) == 0).any():
            again = Archive.of(trial, spread(turn), np.repeat(lost[:, None], effort.survey, axis=1))
            for name in ("points", "value", "excess"):
                getattr(archive, name)[lost, : effort.survey] = getattr(again, name)[lost]
    widths = np.full(points.shape, 0.5 * effort.survey ** (-1 / space.size))
    widths[:, effort.survey :] = np.clip(guesses.widths, 1e-6, widths[:, effort.survey :])
    return archive, widths


def _on_hills(archive: Archive, widths: Floats, effort: Effort) -> Climbers:
    """Climbers on the best runs that have no better one near them."""
    count, size = len(widths), widths.shape[-1]
    order = archive.order()[:, : max(widths.shape[1] // 4, 8)]
    each = np.arange(count)[:, None]
    ranked, widths = archive[each, order], widths[each, order]
    apart = sum(
        ((ranked.points[:, :, None, i] - ranked.points[:, None, :, i]) / widths[:, :, None, i]) ** 2
        for i in range(size)
    )
    tops = ranked.counts & ~((apart < 3.0**2) & np.tri(order.shape[1], k=-1, dtype=bool)).any(axis=2)
    chosen = np.argsort(~tops, axis=1, kind="stable")[:, : effort.hills]
    covariance = widths[each, chosen].reshape(-1, size, 1) ** 2 * np.eye(size)
    problem = np.repeat(np.arange(count), effort.hills)
    return Climbers(problem, order[each, chosen].ravel(), covariance, tops[each, chosen].ravel(), effort.tolerance)


def _leaders(archive: Archive, climbers: Climbers) -> Integers:
    """Each problem's best climber."""
    places = climbers.place.reshape(len(archive.points), -1)
    each = np.arange(len(places))
    return each * places.shape[1] + archive[each[:, None], places].order()[:, 0]


def _found(archive: Archive, climbers: Climbers) -> Found:
    each, leaders = np.arange(len(archive.points)), _leaders(archive, climbers)
    best, top = archive[each, climbers.place[leaders]], archive[each, climbers.summit[leaders]]
    # On a flat top the very best run is picked by the noise of settling. The model's summit averages that out.
    smooth = (top.violation == 0) & (top.value >= best.value - climbers.tolerance * np.abs(best.value))
    points = np.where(smooth[:, None], top.points, best.points)
    close = (np.abs(archive.points - points[:, None]) < _EDGE).all(axis=-1)
    return Found(points, best.violation == 0, (close & archive.ran & ~archive.counts).sum(axis=1) > 0)
