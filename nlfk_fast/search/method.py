"""The search itself, for many problems at once: survey the whole cube, then climb the best few hills."""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.search.archive import Archive, Trial
from nlfk_fast.search.local import LocalSearches
from nlfk_fast.search.sampling import in_cube

_SURVEY_STEPS = 8
"""Along a dear axis."""
_EDGE = 0.005
"""A run that does not count, within this share of the bounds, puts an optimum on an edge."""


@dataclass(frozen=True)
class Cube:
    """The unit cube. Along a `dear` axis, points keep to a few values, since each new one costs much."""

    dear: tuple[bool, ...]

    @property
    def size(self) -> int:
        return len(self.dear)

    def snapped(self, points: Floats, steps: int = 512) -> Floats:
        """The nearest points that may be run."""
        points = np.clip(points, 0.0, 1.0)
        return np.where(self.dear, np.rint(points * steps) / steps, points)


@dataclass(frozen=True)
class Effort:
    """How many runs each part of the search gets."""

    survey: int
    seeds: int
    hills: int
    cloud: int
    rounds: int
    frugal: bool  # whether a local search stops at the first sign that it is at its top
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


def search(trial: Trial, cube: Cube, guesses: Guesses, effort: Effort) -> Found:
    """Maximise each problem. What is found for one does not depend on the others, bit for bit."""
    archive, widths = _survey(trial, cube, guesses, effort)
    searches = _on_hills(archive, widths, effort)
    count = len(archive.points)
    for turn in range(effort.rounds):
        rows = np.flatnonzero(searches.active)
        if not len(rows):
            break
        proposal = searches.propose(rows, archive, effort.cloud, turn)
        if effort.frugal and turn:
            searches.active[rows] = going = ~proposal.arrived
            rows, proposal = rows[going], proposal[going]
            if not len(rows):
                break
        points = np.zeros((count * effort.hills, effort.cloud, cube.size))
        points[rows] = cube.snapped(proposal.points)
        wanted = np.repeat(searches.active, effort.cloud).reshape(count, -1)
        places = archive.ran.shape[1] + (rows % effort.hills * effort.cloud)[:, None] + np.arange(effort.cloud)
        archive = archive.joined(Archive.of(trial, points.reshape(count, -1, cube.size), wanted))
        searches.learn(rows, archive, places, proposal)
        searches.active &= searches.calm < (1 if effort.frugal else 2)
        searches.drop_followers(rows, archive, _leaders(archive, searches)[searches.problem[rows]])
    return _found(archive, searches)


def _survey(trial: Trial, cube: Cube, guesses: Guesses, effort: Effort) -> tuple[Archive, Floats]:
    """The first runs, and the width of the hill that each may stand on."""
    count = len(guesses.points)

    def spread(turn: int) -> Floats:
        # A little past the bounds, so that some points lie on them: many optima do.
        points = cube.snapped(1.06 * in_cube(effort.survey, cube.size, turn * effort.survey) - 0.03, _SURVEY_STEPS)
        return np.tile(points, (count, 1, 1))

    points = np.concatenate([spread(0), cube.snapped(guesses.points, _SURVEY_STEPS)], axis=1)
    archive = Archive.of(trial, points, np.ones(points.shape[:2], dtype=bool))
    for turn in range(1, 4):
        if (lost := archive.counts.sum(axis=1) == 0).any():
            again = Archive.of(trial, spread(turn), np.repeat(lost[:, None], effort.survey, axis=1))
            for name in ("points", "value", "excess"):
                getattr(archive, name)[lost, : effort.survey] = getattr(again, name)[lost]
    widths = np.full(points.shape, 0.5 * effort.survey ** (-1 / cube.size))
    widths[:, effort.survey :] = np.clip(guesses.widths, 1e-6, widths[:, effort.survey :])
    return archive, widths


def _on_hills(archive: Archive, widths: Floats, effort: Effort) -> LocalSearches:
    """Searches on the best runs that have no better one near them."""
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
    return LocalSearches(problem, order[each, chosen].ravel(), covariance, tops[each, chosen].ravel(), effort.tolerance)


def _leaders(archive: Archive, searches: LocalSearches) -> Integers:
    """Each problem's best local search."""
    places = searches.place.reshape(len(archive.points), -1)
    each = np.arange(len(places))
    return each * places.shape[1] + archive[each[:, None], places].order()[:, 0]


def _found(archive: Archive, searches: LocalSearches) -> Found:
    each, leaders = np.arange(len(archive.points)), _leaders(archive, searches)
    best, top = archive[each, searches.place[leaders]], archive[each, searches.summit[leaders]]
    # On a flat top the very best run is picked by the noise of settling. The model's summit averages that out.
    smooth = (top.violation == 0) & (top.value >= best.value - searches.tolerance * np.abs(best.value))
    points = np.where(smooth[:, None], top.points, best.points)
    close = (np.abs(archive.points - points[:, None]) < _EDGE).all(axis=-1)
    return Found(points, best.violation == 0, (close & archive.ran & ~archive.counts).sum(axis=1) > 0)
