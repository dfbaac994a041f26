"""From the top that a search has found, back to the best point that also passes some further checks.

Checks are many and dear, but one that is hard for one point is hard for its neighbours. So the best point left is
put to the checks, hardest first, and the check that it fails weeds out the next best. A short climb against the
hardest checks alone then fills the gap between the points that the search happened to run.
"""

from dataclasses import replace

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.search.archive import Archive, Trial
from nlfk_fast.search.method import Cube, Effort, climb

_OWN = 0
"""The column of the problem's own trial. The checks follow it."""
_CLOSE = 0.02
"""The share of the objective that is not worth another climb."""
_FAR = 0.2
"""Of the objective: so far under the top, a search leaves few points."""
_MOST_CLIMBS = 5
_STEP = 0.1
"""The excess that stands for a failed check."""


class BackingOff:
    """For one problem. `trial` is its own, and `check` takes the numbers of checks in place of problems.

    A point passes a check where its run counts and is within the limits. Arrays have a row for each point.
    """

    def __init__(self, trial: Trial, check: Trial, checks: int, known: Archive, cube: Cube, effort: Effort) -> None:
        self._trial, self._check, self._cube, self._effort = trial, check, cube, effort
        self._width = effort.cloud
        """How many runs make a full batch."""
        self.points: Floats = np.zeros((0, cube.size))
        self.value, self.ran = np.zeros((0, 1 + checks)), np.zeros((0, 1 + checks), dtype=bool)
        self.excess = np.zeros((0, 1 + checks, known.excess.shape[-1]))
        self._passed_over = np.zeros(0, dtype=bool)
        rows = self._rows(known.points)
        self.value[rows, _OWN], self.excess[rows, _OWN], self.ran[rows, _OWN] = known.value, known.excess, True
        self._suspects = np.arange(1, 1 + checks)
        """The checks, with those first that have failed or strained a point most lately."""
        self._hardest = self._suspects[:0]
        """Those that the last point to fail did worst in."""
        self._at_cliff = False
        """Whether that point had a run that did not count. A climb then costs more, and gains less."""
        self.refused: list[int] = []
        """The rows that were the best left, until they failed."""

    def best(self, top: Floats) -> int | None:
        """The row of the best point found that passes every check: that of `top`, if it does."""
        (first,) = self._rows(top[None])
        if self._passes(first, [self._suspects]):
            return first
        hoped, climbs, thorough, before = self.value[first, _OWN], 0, False, -np.inf
        while True:
            leader = self._leader(thorough)
            value = -np.inf if leader is None else self.value[leader, _OWN]
            # A climb is worth making again if a harder check has undone it, or while much is lost and it gains.
            gaining = climbs < 2 or _short_of(before, value, _CLOSE)
            undone = _short_of(value, hoped, 2 * _CLOSE if self._at_cliff else _CLOSE)
            costly = _short_of(value, self.value[first, _OWN], _FAR / 2)
            if climbs < _MOST_CLIMBS and (undone or (costly and gaining)):
                hoped, thorough, before = self._climb(leader, 4.0 if climbs else 1.5), False, value
                climbs = climbs + 1 if np.isfinite(hoped) else _MOST_CLIMBS
            elif leader is None or thorough:
                return leader
            else:
                thorough = True

    def _rows(self, points: Floats) -> Integers:
        """Of these points. Those that are new get empty rows."""
        every = np.concatenate([self.points, points])
        _, first, same = np.unique(every, axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first)
        self.points, new = every[kept], len(kept) - len(self.points)
        for name, empty in {"value": np.nan, "excess": np.nan, "ran": False, "_passed_over": False}.items():
            old = getattr(self, name)
            setattr(self, name, np.concatenate([old, np.full((new, *old.shape[1:]), empty)]))
        return np.searchsorted(kept, first[same.ravel()[len(every) - len(points) :]])

    def _run(self, rows: Integers, columns: Integers) -> None:
        """Each of `rows` in each of `columns`, unless it has been."""
        wanted = np.zeros_like(self.ran)
        wanted[np.ix_(rows, columns)] = True
        column, row = np.nonzero((wanted & ~self.ran).T)
        for trial, part, first in ((self._trial, column == _OWN, _OWN), (self._check, column != _OWN, 1)):
            if part.any():
                at = row[part], column[part]
                value, self.excess[at] = trial(column[part] - first, self.points[row[part]])
                self.value[at] = np.where(np.isfinite(self.excess[at]).all(axis=1), value, np.nan)
        self.ran |= wanted

    @property
    def _violation(self) -> Floats:
        """(rows, columns), and 0 where there has been no run."""
        return np.where(self.ran, Archive(self.points, self.value, self.excess, self.ran).violation, 0.0)

    def _passes(self, row: int, batches: list[Integers]) -> bool:
        """Put a point to the checks a batch at a time, and learn from its failure which are hard."""
        for batch in batches:
            self._run(np.array([row]), batch)
            if (violation := self._violation[row, self._suspects]).any():
                strain = np.nan_to_num(self.excess[row, self._suspects], nan=-np.inf)
                # The hardest for each limit that is broken, and one in which the run does not count.
                hard = [*strain.argmax(axis=0)[strain.max(axis=0) > 0], *np.flatnonzero(np.isinf(violation))[:1]]
                self._hardest = np.unique(self._suspects[hard])
                self._suspects = self._suspects[np.argsort(-violation, kind="stable")]
                self._at_cliff = bool(np.isinf(violation).any())
                self.refused.append(row)
                return False
        return True

    def _ladder(self) -> Integers:
        """The points left, from the best down. Of those with much the same objective, the most checked stays,
        and the others are passed over until none else is left."""
        left = self.ran[:, _OWN] & ~self._violation.any(axis=1)
        self._passed_over &= (left & ~self._passed_over).any()
        rows = np.flatnonzero(left & ~self._passed_over)
        value, top = self.value[rows, _OWN], self.value[self.refused[0], _OWN]
        loss = (top - value) / np.maximum(np.abs(value), 0.05 * abs(top) + 1e-100)
        # Rungs are close near the top, and then `_CLOSE` apart.
        rung = np.floor(np.minimum(loss, 0.05) / (_CLOSE / 3) + np.arcsinh(loss) / _CLOSE)
        order = np.lexsort((-value, -self.ran[rows].sum(axis=1), rung))
        kept = rows[order[np.unique(rung[order], return_index=True)[1]]]
        self._passed_over[np.setdiff1d(rows, kept)] = True
        return kept

    def _leader(self, thorough: bool) -> int | None:
        """The best point left that passes the hardest checks, or all of them."""
        while len(ladder := self._ladder()):
            if not self.ran[ladder[0], self._hardest].all():
                self._run(ladder[~self.ran[np.ix_(ladder, self._hardest)].all(axis=1)][: self._width], self._hardest)
                continue
            waiting = self._suspects[~self.ran[ladder[0], self._suspects]]
            if not thorough and self.ran[ladder[0]].sum() > self._width:
                return int(ladder[0])
            if self._passes(ladder[0], np.split(waiting, [self._width])[: 1 + thorough]):
                return int(ladder[0])
        return None

    def _leader_with(self, points: Floats) -> int | None:
        self._run(self._rows(points), np.array([_OWN]))
        return self._leader(thorough=False)

    def _climb(self, leader: int | None, narrowing: float) -> float:
        """Run new points between the `leader` and the top. Returns the best objective that passed, or -inf."""
        top = self.refused[0]
        if leader is None and self._at_cliff:
            # Nothing shows the way to a point that passes, so look everywhere, and more closely than the search did.
            leader = self._leader_with(self._cube.spread(4 * self._width, 4 * self._effort.survey))
        if leader is not None and _short_of(self.value[leader, _OWN], self.value[top, _OWN], _FAR):
            # Points on the way to the top show which checks are hardest.
            line = np.linspace(self.points[top], self.points[leader], self._width + 2)[1:-1]
            leader = self._leader_with(self._cube.snapped(line))
        columns = np.array([_OWN, *self._hardest])

        def trial(_: Integers, points: Floats) -> tuple[Floats, Floats]:
            rows = self._rows(points)
            self._run(rows[~np.isinf(self._violation[rows]).any(axis=1)], columns)
            fails, value = np.isinf(self._violation[rows]).any(axis=1), self.value[rows, _OWN]
            # A point that fails a check still has an objective. As a step in one more limit, its failure shows
            # the search's model which way the cliff runs, provided that some point is known to stand on top.
            excess = np.column_stack([np.fmax.reduce(self.excess[rows], axis=1), np.where(fails, _STEP, -_STEP)])
            return np.where(fails & (leader is None), np.nan, value), excess

        value, violation = np.nan_to_num(self.value[:, _OWN], nan=-np.inf), self._violation.max(axis=1)
        known = self.ran[:, _OWN] & (self.ran[:, columns].all(axis=1) | np.isinf(violation))
        start = np.lexsort((-value, violation, ~known))[0] if leader is None else leader
        known[start] = True
        # The points that are as good as the start show how far each key may move.
        moves = self.points[value >= value[start]] - self.points[start]
        widths = np.sqrt((moves**2).mean(axis=0)) / narrowing + 1e-3
        rounds, patience = max(3, 2 * self._cube.size - 1), 2 + self._cube.size // 4
        effort = replace(self._effort, hills=1, rounds=rounds, patience=patience, tolerance=_CLOSE / 4)
        archive = Archive.of(trial, self.points[None, known], np.ones((1, known.sum()), dtype=bool))
        found = climb(trial, self._cube, archive, np.broadcast_to(widths, archive.points.shape), effort)
        (reached,) = self._rows(found.points)
        return float(self.value[reached, _OWN]) if found.feasible[0] else -np.inf


def _short_of(value: float, aim: float, share: float) -> bool:
    return bool(value < aim - share * abs(aim))
