"""The local search. A local search stands on its best run, and tries a cloud of points round it in each round.

The cloud takes the shape of its better points, as in an evolution strategy, so it stretches along a ridge or a
cliff and needs no smoothness. Where the surface is smooth, a quadratic model does the rest: it keeps the cloud
within the limits, and its summit is tried too.
"""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.search.archive import Archive
from nlfk_fast.search.sampling import in_ball
from nlfk_fast.search.surrogate import Frames, Surrogate, summit, term_count

_LEARNING = 0.6
"""The share of a cloud's covariance that each round replaces."""
_SMALLEST = 1e-6
"""Of a cloud, as a share of the bounds."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """What some searches will try. The first point of each is its model's summit."""

    points: Floats  # (searches, cloud, size)
    arrived: Booleans  # the local search is feasible, and a model that fits well sees nothing more to gain

    def __getitem__(self, rows: Booleans) -> "Proposal":
        return Proposal(self.points[rows], self.arrived[rows])


@dataclass(eq=False)
class LocalSearches:
    """Arrays have an entry for each local search, and places are those of the archive."""

    problem: Integers
    place: Integers
    covariance: Floats  # (searches, size, size)
    active: Booleans
    tolerance: float

    def __post_init__(self) -> None:
        self.summit = self.place.copy()
        """The last summit that was tried."""
        self.calm, self.stalled = np.zeros((2, len(self.place)), dtype=int)
        """For how many rounds a local search has seemed to be at its top, and has not gained."""
        self.spread = np.full(len(self.place), np.inf)
        """How far the middle of its last cloud fell short of its best."""

    def frames(self, rows: Integers, archive: Archive) -> Frames:
        variance, axes = np.linalg.eigh(self.covariance[rows])
        lengths = np.sqrt(np.maximum(variance, 1e-8 * variance[:, -1:] + 1e-20))[:, None]
        shape = np.ascontiguousarray((axes * lengths).transpose(0, 2, 1))
        return Frames(archive.points[self.problem[rows], self.place[rows]], shape, axes / lengths)

    def propose(self, rows: Integers, archive: Archive, cloud: int, turn: int) -> Proposal:
        frames = self.frames(rows, archive)
        model = self._model(rows, archive, frames)
        margin = self.tolerance / 4 + model.misfit[:, 1:] / 2
        top, promise = summit(model, frames, margin / 2)
        around = top / 2 + in_ball(cloud - 2, top.shape[-1], turn)
        steps = np.concatenate([top, model.within_limits(np.concatenate([top / 2, around], axis=1), margin)], axis=1)
        feasible = archive[self.problem[rows], self.place[rows]].violation == 0
        arrived = feasible & (promise < self.tolerance) & (model.misfit[:, 0] < 2 * self.tolerance)
        return Proposal(frames.points(steps), arrived)

    def _model(self, rows: Integers, archive: Archive, frames: Frames) -> Surrogate:
        problem = self.problem[rows]
        steps = frames.steps(archive.points[problem])
        squares = np.where(archive.counts[problem], sum(along**2 for along in steps.transpose(2, 0, 1)), np.inf)
        nearest = np.argsort(squares, axis=1, kind="stable")[:, : 4 * term_count(steps.shape[-1])]
        near, own = archive[problem[:, None], nearest], archive[problem, self.place[rows]]
        gain = (near.value - own.value[:, None]) / _scale(own.value)[:, None]
        outputs = np.concatenate([gain[..., None], near.excess - own.excess[:, None]], axis=-1)
        outputs = np.where(near.counts[..., None], np.clip(outputs, -1e6, 1e6), 0.0)
        weights = 1 / (1 + np.take_along_axis(squares, nearest, 1) / steps.shape[-1]) ** 3
        model = Surrogate.fitted(np.take_along_axis(steps, nearest[..., None], 1), outputs, weights)
        return model.through(np.column_stack([np.zeros(len(rows)), own.excess]))

    def learn(self, rows: Integers, archive: Archive, places: Integers, proposal: Proposal) -> None:
        """Move to the best of the (searches, cloud) `places` just run, reshape, and stop at a top."""
        each, places = np.arange(len(rows))[:, None], np.column_stack([self.place[rows], places])
        tried = archive[self.problem[rows, None], places]
        order = tried.order()
        ranked, before = tried[each, order], tried[:, 0]
        others = order[order > 0].reshape(len(rows), -1)
        self._reshape(rows, tried.points[each, others] - before.points[:, None], tried.counts[each, others])
        self.place[rows], self.summit[rows] = places[each[:, 0], order[:, 0]], places[:, 1]

        best, violation, scale = ranked.value[:, 0], ranked.violation, _scale(ranked.value[:, 0])
        feasible, middle = violation[:, 0] == 0, places.shape[1] // 2
        gained = np.where(
            before.violation == 0,
            best - before.value > self.tolerance * scale,
            violation[:, 0] < (1 - 10 * self.tolerance) * before.violation,
        )
        self.spread[rows] = np.where(violation[:, middle] == 0, best - ranked.value[:, middle], np.inf)
        level = self.spread[rows] <= 2 * self.tolerance * scale
        foreseen = proposal.arrived & (tried.violation[:, 1] == 0) & (best - tried.value[:, 1] < self.tolerance * scale)
        self.calm[rows] = np.where(feasible & ~gained & (level | foreseen), self.calm[rows] + 1, 0)
        self.stalled[rows] = np.where(gained, 0, self.stalled[rows] + 1)
        self.active[rows] = np.trace(self.covariance[rows], axis1=1, axis2=2) >= _SMALLEST**2

    def _reshape(self, rows: Integers, moves: Floats, counts: Booleans) -> None:
        """`moves` (searches, cloud, size) are from the old centre, the best first."""
        kept = max(moves.shape[1] // 3, moves.shape[2] + 1)
        weights = np.log(kept + 1) - np.log(np.arange(1, kept + 1))
        better = moves[:, :kept] * np.sqrt(weights / weights.sum() * counts[:, :kept])[..., None]
        learnt = np.ascontiguousarray(better.transpose(0, 2, 1)) @ better
        self.covariance[rows] += _LEARNING * (learnt - self.covariance[rows])

    def drop_followers(self, rows: Integers, archive: Archive, leader: Integers) -> None:
        """Stop searches that have come near the `leader` of their problem, or can no longer hope to pass it."""
        own, ahead = archive[self.problem[rows], self.place[rows]], archive[self.problem[rows], self.place[leader]]
        near = (self.frames(rows, archive).steps(ahead.points[:, None])[:, 0] ** 2).sum(axis=-1) < 2.0
        hopeless = (ahead.violation == 0) & (own.value + 3 * self.spread[rows] < ahead.value) & (self.stalled[rows] > 0)
        self.active[rows] &= (rows == leader) | ~(near | hopeless)


def _scale(value: Floats) -> Floats:
    return np.maximum(np.abs(value), 1e-100)
