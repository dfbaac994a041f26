"""The search itself, for many problems at once: survey the whole cube, then climb the best few hills."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.search.archive import Archive, Trial
from nlfk_fast.search.local import LocalSearches
from nlfk_fast.search.sampling import FEW, in_cube

_SURVEY_STEPS = 8
"""Along a dear axis."""
_SCANS, _SCAN_STEPS = 3, 16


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

    def spread(self, count: int, start: int) -> Floats:
        """Points all over it. They go a little past the bounds, so that some lie on them: many optima do."""
        return self.snapped(1.06 * in_cube(count, self.size, start) - 0.03, _SURVEY_STEPS)


@dataclass(frozen=True)
class Effort:
    """How many runs each part of the search gets."""

    survey: int
    seeds: int
    hills: int
    cloud: int
    rounds: int
    patience: int  # how many rounds a local search may go without gain
    frugal: bool  # whether a local search stops at the first sign that it is at its top
    tolerance: float  # the share of the objective that is not worth seeking

    @classmethod
    def of(cls, size: int, cheap: bool) -> "Effort":
        """A regular wave's runs are cheap, and its surface has jumps and narrow peaks. An irregular sea's are
        dear and go 16 at a time, and its many frequencies smooth the surface."""
        patience, tolerance = 8 + 2 * size, 5e-4 if cheap else 2e-3
        if size > FEW:
            # A cloud of under five points a key goes flat before it has learnt the hill's shape, and one that
            # stops at the first sign of a top stops short. A survey can no longer be dense, so it is small.
            cloud = 16 * math.ceil(5 * size / 16)
            survey, seeds, hills = (16 * size, 16 * size, 2) if cheap else (cloud, cloud, 1)
            return cls(survey, seeds, hills, cloud, 20 + 15 * size, patience, False, 5e-4 if cheap else 1e-3)
        if cheap:
            survey = (48, 192, 384, 768)[size - 1]
            return cls(survey, 16 * size, 1 + size, 2 + 5 * size, 20 + 15 * size, patience, False, tolerance)
        survey, seeds = ((10, 6), (20, 12), (48, 16), (96, 32))[size - 1]
        return cls(survey, seeds, 1 + size // 3, 16, 6 * size, patience, True, tolerance)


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


def search(trial: Trial, cube: Cube, guesses: Guesses, effort: Effort) -> Found:
    """Maximise each problem. What is found for one does not depend on the others, bit for bit."""
    found = climb(trial, cube, *_survey(trial, cube, guesses, effort), effort)
    rows = np.arange(len(found.points))
    for _ in range(_SCANS if cube.size > FEW else 0):
        # Among many keys, one that matters little at first can be left stranded far from its best.
        archive = _scan(_only(trial, rows), cube, found.points[rows])
        own, best = archive[:, 0], archive[np.arange(len(rows)), archive.order()[:, 0]]
        gains = (own.violation > 0) | (best.value - own.value > 2 * effort.tolerance * np.abs(own.value))
        better = np.flatnonzero(gains & (best.violation == 0))
        if not len(rows := rows[better]):
            break
        widths = np.full(archive.points[better].shape, 1 / _SCAN_STEPS)
        again = climb(_only(trial, rows), cube, archive[better], widths, replace(effort, hills=1))
        found.points[rows], found.feasible[rows] = again.points, again.feasible
    return found


def _only(trial: Trial, rows: Integers) -> Trial:
    return lambda problems, points: trial(rows[problems], points)


def _scan(trial: Trial, cube: Cube, centres: Floats) -> Archive:
    """Each problem's centre, and then points from bound to bound along each axis through it."""
    points = np.repeat(centres[:, None], _SCAN_STEPS * cube.size, axis=1)
    for axis, line in enumerate(np.array_split(np.arange(1, points.shape[1]), cube.size)):
        points[:, line, axis] = np.linspace(0, 1, len(line))
    return Archive.of(trial, cube.snapped(points), np.ones(points.shape[:2], dtype=bool))


def climb(trial: Trial, cube: Cube, archive: Archive, widths: Floats, effort: Effort) -> Found:
    """From the best hills of an archive. `widths` are those of the hill that each of its runs may stand on."""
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
        searches.active &= (searches.calm < (1 if effort.frugal else 2)) & (searches.stalled < effort.patience)
        searches.drop_followers(rows, archive, _leaders(archive, searches)[searches.problem[rows]])
    return _found(archive, searches)


def _survey(trial: Trial, cube: Cube, guesses: Guesses, effort: Effort) -> tuple[Archive, Floats]:
    """The first runs, and the width of the hill that each may stand on."""
    count = len(guesses.points)

    def spread(turn: int) -> Floats:
        return np.tile(cube.spread(effort.survey, turn * effort.survey), (count, 1, 1))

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
    return Found(np.where(smooth[:, None], top.points, best.points), best.violation == 0)
