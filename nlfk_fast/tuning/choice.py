"""The choice of settings: the search, then confirmation, and what held each setting back."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.search.archive import Archive
from nlfk_fast.search.method import Found, search
from nlfk_fast.study.cases import Cases, groups
from nlfk_fast.tuning.confirmation import confirmed
from nlfk_fast.tuning.first_guesses import guesses
from nlfk_fast.tuning.goal import Goal
from nlfk_fast.tuning.problem import Problem, Verdicts

Judge = Callable[[Integers, Floats], Verdicts]
"""Runs each of some searches at a point."""

_EDGE = 0.005
"""A run that does not count, within this share of the bounds, puts an optimum on an edge."""


@dataclass(frozen=True, eq=False)
class Choice:
    """An entry for each case. Where no setting is feasible, the point is the nearest miss."""

    points: Floats
    feasible: Booleans
    scales: Floats  # (cases, limits)
    held: Booleans  # (cases, causes): what ruled out other runs, and so held the setting back
    confirmed_power: Floats
    confirmed_records: Integers


class _Log:
    """The trial of some searches, which keeps its verdicts. The first runs of each fix the scales of its limits."""

    def __init__(self, goal: Goal, judge: Judge, count: int) -> None:
        self._goal, self._judge = goal, judge
        self.scales = np.full((count, len(goal.limits)), np.nan)
        self._batches: list[tuple[np.ndarray, ...]] = []

    def trial(self, searches: Integers, points: Floats) -> tuple[Floats, Floats]:
        verdicts = self._judge(searches, points)
        unscaled = np.flatnonzero(np.isnan(self.scales[searches]).any(axis=1) & np.isfinite(verdicts.value))
        for runs in (unscaled[group] for group in groups(searches[unscaled])):
            self.scales[searches[runs[0]]] = self._goal.scales(verdicts.overshoot[runs])
        excess = verdicts.overshoot / self.scales[searches]
        self._batches.append((searches, points, verdicts.value, excess, verdicts.faults))
        return verdicts.value, excess

    def trial_of(self, number: int, _: Integers, points: Floats) -> tuple[Floats, Floats]:
        """For one search alone."""
        return self.trial(np.full(len(points), number), points)

    def runs(self) -> tuple[Integers, Archive, Booleans]:
        """Of every run so far: its search, its outcome and its faults."""
        searches, points, value, excess, faults = map(np.concatenate, zip(*self._batches, strict=True))
        return searches, Archive(points, value, excess, np.ones(len(points), dtype=bool)), faults


def chosen(problem: Problem, judge: Judge, cases: Cases, typical: Cases, owner: Integers, heeded: Booleans) -> Choice:
    """There is a search for each case of `typical`, which gives its first guesses.

    Each of `cases` gets the setting of the search that is its `owner`, which must survive in the `heeded` ones.
    """
    log, effort = _Log(problem.goal, judge, typical.count), problem.effort
    found = search(log.trial, problem.space.cube, guesses(typical, problem.space, effort.seeds), effort)
    searches, runs, faults = log.runs()
    held = _edges(found, searches, runs, faults)[owner] & heeded[:, None]
    power, records = np.full(cases.count, np.nan), np.zeros(cases.count, dtype=np.int64)
    for number in np.flatnonzero(found.feasible) if problem.confirm else ():
        if not len(seas := np.flatnonzero((owner == number) & heeded)):
            continue
        trial, known = functools.partial(log.trial_of, int(number)), runs[np.flatnonzero(searches == number)]
        outcome = confirmed(problem, cases[seas], trial, known, found.points[number], log.scales[number])
        if outcome.point is None:
            found.feasible[number] = False
        else:
            found.points[number], power[seas], records[seas] = outcome.point, outcome.power, outcome.records
        held[seas] |= outcome.held
    scales = np.where(np.isnan(log.scales), problem.goal.scales(runs.excess[:0]), log.scales)
    return Choice(found.points[owner], found.feasible[owner], scales[owner], held, power, records)


def _edges(found: Found, searches: Integers, runs: Archive, faults: Booleans) -> Booleans:
    """(searches, causes): the faults of runs close to each optimum, or of all runs where none counts."""
    count, limits = len(found.points), runs.excess.shape[1]
    hopeless = np.bincount(searches, runs.counts, count) == 0
    faulty = np.flatnonzero(faults.any(axis=1))
    close = (np.abs(runs.points[faulty] - found.points[searches[faulty]]) < _EDGE).all(axis=1)
    telling = faulty[close & found.feasible[searches[faulty]] | hopeless[searches[faulty]]]
    edges = np.zeros((count, limits + faults.shape[1]), dtype=bool)
    np.logical_or.at(edges[:, limits:], searches[telling], faults[telling])
    return edges
