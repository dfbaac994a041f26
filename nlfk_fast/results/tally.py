"""Counts over a result's rows, gathered a block at a time."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nlfk_fast.outcomes import Flag, flag_word
from nlfk_fast.results.tables import texts

_SAMPLE = 256
# Given plain Python values, Arrow would import pandas.
(_OK, _NO_FLAGS), _NULL = texts(["ok", ""]), pa.nulls(1)[0]


def _counted(words: pa.ChunkedArray) -> Counter[str]:
    return Counter({entry["values"]: entry["counts"] for entry in pc.value_counts(words).to_pylist()})


@dataclass
class Tally:
    objective: str
    rows: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    flags: Counter[Flag] = field(default_factory=Counter)
    best: dict[str, Any] | None = None
    """The settled row with the largest objective."""
    best_unflagged: dict[str, Any] | None = None
    unstable: list[int] = field(default_factory=list)
    """A sample of the cases whose step could not be stable."""

    def add(self, block: pa.Table) -> pa.Table:
        self.rows += len(block)
        self.statuses += _counted(block["status"])
        for words, count in _counted(block["flags"]).items():
            self.flags.update({Flag[word.upper()]: count for word in words.split(",") if word})
        if self.flags[Flag.UNSTABLE_STEP]:
            numbers = block["case"].filter(pc.match_substring(block["flags"], flag_word(Flag.UNSTABLE_STEP)))
            picks = np.linspace(0, len(numbers) - 1, min(len(numbers), _SAMPLE)).astype(int)
            self.unstable += numbers.take(picks).to_pylist()
        if self.objective in block.column_names:
            settled = pc.equal(block["status"], _OK)
            self.best = self._better(self.best, block, settled)
            unflagged = pc.and_(settled, pc.equal(block["flags"], _NO_FLAGS))
            self.best_unflagged = self._better(self.best_unflagged, block, unflagged)
        return block

    def _better(self, best: dict[str, Any] | None, block: pa.Table, among: pa.ChunkedArray) -> dict[str, Any] | None:
        scores = pc.if_else(among, block[self.objective], _NULL)
        top = pc.max(scores)
        if top.is_valid and (best is None or top.as_py() > best[self.objective]):
            (best,) = block.slice(pc.index(scores, top).as_py(), 1).to_pylist()
        return best
