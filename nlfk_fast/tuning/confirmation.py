"""Confirmation: a setting must survive records of its random sea that the search never saw.

A setting that capsizes in one record of 20 still survives 32 of them one time in five. So it must also stay upright
in a margin of further records. Their waves are a tenth higher, which by Rayleigh's law makes a crest that comes in
one record of 20 nearly four times as common, so that 16 of them do the work of 60.
"""

from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.search.archive import Archive, Trial
from nlfk_fast.search.backing_off import BackingOff
from nlfk_fast.study.cases import Cases
from nlfk_fast.tuning.problem import Problem

SEED_OFFSET = 1_000_000
"""From a case's own seed to that of its first unseen record."""
_RAISED = 1.1
_WORTH = 4
"""How many records at the sea's own height stand in for a raised one."""


@dataclass(frozen=True, eq=False)
class Confirmation:
    """Arrays have an entry for each sea."""

    point: Floats | None  # None where no setting survives
    power: Floats
    records: Integers
    held: Booleans  # (seas, causes): what ruled out better settings


class _Records:
    """The unseen records of some seas, `confirm` of each and then the margin, with the runs made in them."""

    def __init__(self, problem: Problem, seas: Cases, scales: Floats, raised: Booleans) -> None:
        assert problem.confirm
        self._problem, self._scales, self._count = problem, scales, seas.count
        counts = problem.confirm + -(-problem.confirm // 2) * np.where(raised, 1, _WORTH)
        self.sea, number = np.repeat(np.arange(seas.count), counts), np.concatenate([np.arange(n) for n in counts])
        self._margin = number >= problem.confirm
        self._factor = np.where(self._margin & raised[self.sea], _RAISED, 1.0)
        changes = {"wave.seed": seas.value("wave", "seed").astype(np.int64)[self.sea] + SEED_OFFSET + number}
        if (seas.value("wave", "seeds") > 1).any():
            changes["wave.seeds"] = np.ones_like(number)
        self._cases = seas[self.sea].changing(changes)
        self._runs: list[tuple[np.ndarray, ...]] = []
        self.too_steep = np.zeros(seas.count, dtype=bool)
        """The seas of which a raised record could not be run."""
        self.capsized_when_raised = False

    def check(self, records: Integers, points: Floats) -> tuple[Floats, Floats]:
        """A trial. In the margin only the status matters, and a record too steep to run fails nothing."""
        problem, factor, goal = self._problem, self._factor[records], self._problem.goal
        cases = problem.at(self._cases[records], points)
        if (factor != 1).any():
            cases = cases.changing({"wave.significant_height": factor * cases.value("wave", "significant_height")})
        # Records differ by far more than a step can err.
        columns = problem.run(cases, rough=Flag.STEP_ERROR not in goal.avoid)
        ran = columns["status"] != Status.SKIPPED
        judged = ran & ~self._margin[records]
        faults = goal.faults((columns["status"] == Status.OK) | ~ran, columns["flags"] * judged)
        # One record has no standard error to limit.
        absent = {name: np.full(len(points), -np.inf) for name in (goal.objective, *goal.limits)}
        excess = np.where(judged[:, None], goal.overshoot(absent | columns) / self._scales, -np.inf).clip(-1e6)
        self.too_steep[self.sea[records[~ran & (factor != 1)]]] = True
        self.capsized_when_raised |= bool(faults[factor != 1].any())
        power = np.where(judged, columns["mean_power"], np.nan)
        self._runs.append((self.sea[records], points, power, np.column_stack([excess > 0, faults])))
        return np.where(faults.any(axis=1), np.nan, 0.0), excess

    def outcome(self, point: Floats | None, refused: Floats) -> Confirmation:
        sea, points, power, causes = map(np.concatenate, zip(*self._runs, strict=True))
        held, blamed = np.zeros((self._count, causes.shape[1]), dtype=bool), _among(points, refused)
        np.logical_or.at(held, sea[blamed], causes[blamed])
        own = np.isfinite(power) & (point is not None and _among(points, point[None]))
        records = np.bincount(sea[own], minlength=self._count)
        mean = np.bincount(sea[own], power[own], self._count) / np.where(records, records, np.nan)
        return Confirmation(point, mean, records, held)


def _among(points: Floats, others: Floats) -> Booleans:
    return (points[:, None] == others).all(axis=2).any(axis=1)


def confirmed(problem: Problem, seas: Cases, trial: Trial, known: Archive, top: Floats, scales: Floats) -> Confirmation:
    """`top` if it survives in every one of `seas`, or else the best setting that does.

    `trial` is the search's own, and `known` its runs. Where a sea cannot be raised, or no setting survives that,
    the margin is more records at its own height.
    """
    raised = np.full(seas.count, hasattr(seas.study.wave, "significant_height"))
    while True:
        records = _Records(problem, seas, scales, raised)
        backing = BackingOff(trial, records.check, len(records.sea), known, problem.space.cube, problem.effort)
        row = backing.best(top)
        outcome = records.outcome(None if row is None else backing.points[row], backing.points[backing.refused])
        if records.too_steep.any():
            raised = raised & ~records.too_steep
        elif row is None and records.capsized_when_raised:
            raised = np.zeros_like(raised)
        else:
            return outcome
