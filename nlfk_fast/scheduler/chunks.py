"""The order in which a grid's cases run, and the chunks that workers take them in."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from nlfk_fast.arrays import Integers
from nlfk_fast.results.parts import CaseRange
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Grid, groups, in_lanes

MOST_CASES = 16_384
"""In a chunk. More would fill the lanes no better, and their arrays would leave the processor's cache."""
_LONGEST, _SHORTEST = 1.0, 0.04
"""A chunk's time [s]: what a kill may lose, and what makes the fixed cost of a chunk small."""


class Order:
    """Cases that share a model run one after another, so that no model is built twice."""

    def __init__(self, grid: Grid) -> None:
        tables, self._shape, self.count = grid.study.tables(), grid.shape, grid.count
        by_key = [
            {key: values for key, values in axis.items() if not in_lanes(keys.resolve(tables, key), values)}
            for axis in grid.axes
        ]
        shaping = [list(keyed.values()) for keyed in by_key]
        self.model_keys = [key for keyed in by_key for key in keyed]
        # Only a table of cases, which is the first axis, can hold keys of both kinds.
        self._axes = sorted(range(len(shaping)), key=lambda i: (not shaping[i], len(grid.axes[i]) > 1))
        slow = self._axes[: sum(map(bool, shaping))]
        self._rows: Integers | None = None
        self._lanes = math.prod(grid.shape[i] for i in self._axes[len(slow) :])
        sizes = np.ones(1, dtype=int)
        if slow:
            sizes = np.ones(grid.shape[slow[-1]], dtype=int)
            if slow[-1] == 0:
                same = groups(*(v if v.dtype != object else np.array(list(map(repr, v))) for v in shaping[0]))
                same.sort(key=lambda rows: rows[0])
                self._rows, sizes = np.concatenate(same), np.array(list(map(len, same)))
        self._edges = self._lanes * np.concatenate([[0], np.cumsum(sizes)])
        """Where each model starts, over one turn of the fastest axis that shapes a model."""
        self.natural = self._axes == sorted(self._axes) and (
            self._rows is None or bool((np.diff(self._rows) > 0).all())
        )
        """Whether this is the order of the cases' numbers."""

    def numbers(self, places: Integers) -> Integers:
        """The numbers of the cases that run in these places."""
        if self.natural:
            return places
        found: dict[int, np.ndarray] = dict(
            zip(self._axes, np.unravel_index(places, [self._shape[i] for i in self._axes]), strict=True)
        )
        if self._rows is not None:
            found[0] = self._rows[found[0]]
        return np.asarray(np.ravel_multi_index([found[i] for i in sorted(found)], self._shape))

    def model_at(self, place: int) -> int:
        turn, within = divmod(place, int(self._edges[-1]))
        return turn * (len(self._edges) - 1) + int(np.searchsorted(self._edges, within, "right")) - 1

    def start_of(self, model: int) -> int:
        turn, within = divmod(model, len(self._edges) - 1)
        return min(turn * int(self._edges[-1]) + int(self._edges[within]), self.count)

    def end_of_model(self, place: int) -> int:
        return self.start_of(self.model_at(place) + 1)


class Chunks:
    """Hands out what is left to run: in long chunks at first, then shorter so that the workers end together.

    A chunk has one model, so the order of the columns, to which a model may add, never depends on the chunking.
    """

    def __init__(
        self, order: Order, done: Iterable[CaseRange], cost: float, least: int, most: int, lanes: int = 1
    ) -> None:
        """`lanes` cases run side by side, so a chunk holds a multiple of that."""
        self._order, self._guess, self._cost, self._least, self._most = order, cost, 2 * cost, least, most
        edges = [0, *(edge for stretch in sorted(done) for edge in stretch), order.count]
        self._gaps = [gap for gap in zip(edges[::2], edges[1::2], strict=True) if gap[0] < gap[1]]
        self.total = self._left = sum(stop - start for start, stop in self._gaps)
        self._workers, self._lanes = 1, lanes

    def share_among(self, workers: int) -> None:
        self._workers = workers

    def timed(self, cases: int, seconds: float) -> None:
        """Hear how long some cases took. The guess stays a floor, since cheap cases may be followed by dear ones."""
        if cases >= self._least:
            self._cost = max(seconds / cases, self._guess / 2)

    def _round(self) -> int:
        """The size of the next chunk for each worker: most of its share of what is left, or all that."""
        share = math.ceil(self._left / self._workers)
        worthwhile = max(self._least, _SHORTEST / min(self._cost, self._guess))
        most_of_it = share if self._workers == 1 or share < 2 * worthwhile else min(0.6 * share, share - worthwhile)
        size = max(
            min(math.ceil(most_of_it), max(int(_LONGEST / self._cost), self._least)), min(self._least, self._lanes)
        )
        return min(size + (-size % self._lanes if size > self._lanes else 0), self._most)

    def __iter__(self) -> Iterator[CaseRange]:
        size, turns = 0, 0
        for start, end in self._gaps:
            while start < end:
                if not turns:
                    size, turns = self._round(), self._workers
                stop = min(start + size, self._order.end_of_model(start), end)
                self._left, turns = self._left - (stop - start), turns - 1
                yield start, stop
                start = stop
