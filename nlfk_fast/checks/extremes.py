"""The few cases that stand for a whole grid, and the refusal of a grid in which one of them cannot be run."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError
from nlfk_fast.model.bodies import hulls_of
from nlfk_fast.study import keys
from nlfk_fast.study.cases import Cases, Grid

_MOST_ROWS, _MOST_CORNERS = 256, 512
_MOST_MODELS = 16
"""That are built ahead of the run. The run then finds them ready."""
_HEADING = ("wave", "heading")

_Group = tuple[np.ndarray, Cases]
"""Rows that share a model, and their cases."""


def extreme_cases(grid: Grid, bounds: Mapping[str, tuple[float, float]] | None = None) -> Cases:
    """The grid's first case, then the corners of its axes and of some `bounds`.

    Where the corners are too many, each axis goes to its ends with the others all low, and with them all high.
    """
    axes = [*grid.axes, *({key: np.array(ends)} for key, ends in (bounds or {}).items())]
    picks = [_ends(axis) for axis in axes]
    if math.prod(map(len, picks)) <= _MOST_CORNERS:
        corners = list(itertools.product(*picks))
    else:
        bases = [tuple(rows[end] for rows in picks) for end in (0, -1)]
        corners = [(*base[:i], row, *base[i + 1 :]) for base in bases for i, rows in enumerate(picks) for row in rows]
    chosen = np.array(list(dict.fromkeys([(0,) * len(axes), *corners])), dtype=int)
    changes = {key: values[rows] for axis, rows in zip(axes, chosen.T, strict=True) for key, values in axis.items()}
    return Cases(grid.study, changes, len(chosen))


def _ends(axis: Mapping[str, np.ndarray]) -> list[int]:
    """The rows of an axis that stand for all. In a table keys act together, and a BEM file may lack any heading."""
    rows: list[int] = []
    for key, values in axis.items():
        numeric = values.dtype != object
        if len(axis) > 1 or not numeric or key.endswith("heading"):
            rows += range(min(len(values), _MOST_ROWS))
        rows += [int(values.argmin()), int(values.argmax())] if numeric else []
    return list(dict.fromkeys(rows))


def on_first_device(grid: Grid, cases: Cases) -> Cases:
    """The cases with their own seas, solvers and PTOs, but the grid's first device, so that they need no more BEM."""
    if not cases.changes:
        return cases
    tables = grid.study.tables()

    def of_device(key: str) -> bool:
        place = keys.resolve(tables, key)
        return place == _HEADING or place[0] not in ("wave", "solver", "pto", "drag", "initial")

    first = {key: values[0] for axis in grid.axes for key, values in axis.items() if of_device(key)}
    changes = {key: values for key, values in cases.changes.items() if not of_device(key)}
    return Cases(grid.study.replace(first) if first else grid.study, changes, cases.count)


def refuse_impossible(grid: Grid) -> None:
    """Raise now what the run would raise on reaching an extreme case, with BEM data computed for one hull at most."""
    cases = extreme_cases(grid)
    if cases.count == 1:
        return
    models, wave = _by_model(grid, cases), grid.study.wave
    solver = models[0][1].study.solver
    if len(models) == 1 and wave.kind == "regular" and not (solver.duration or solver.discard):
        return  # Such cases fail one by one, if at all, and each keeps its row.
    tables = grid.study.tables()
    places = [keys.resolve(tables, key) for key in cases.changes]
    meshed = any(body.hull and body.hull.kind == "mesh" for body in grid.study.body)
    for rows, same in () if len(models) == 1 else _spread(models) if meshed else models:
        with _located(grid, cases[rows]):
            if any(place[0] in ("body", "water", "mooring") for place in places):
                hulls_of(same.study)
            # The size of an irregular sea depends on its period, which is no key of the model.
            for row in range(same.count) if hasattr(wave, "max_omega") else ():
                same.one(row)
    if not grid.study.hydrodynamics.file and any(map(_shapes_bem, places)):
        cases = on_first_device(grid, cases)
        models = _by_model(grid, cases)
    for rows, same in _spread(models):
        with _located(grid, cases[rows]):
            Simulation(same)


def _spread(models: list[_Group]) -> list[_Group]:
    """The first, the last, and some between."""
    return [models[i] for i in np.unique(np.linspace(0, len(models) - 1, _MOST_MODELS).round().astype(int))]


def _shapes_bem(place: keys.Place) -> bool:
    of_body = place[0] == "body" and place[2] not in ("mass", "inertia", "morison")
    return of_body or place in (_HEADING, ("water", "depth"), ("water", "gravity"))


def _by_model(grid: Grid, cases: Cases) -> list[_Group]:
    """Values that the study accepts one by one may yet disagree with each other."""
    try:
        return list(cases.by_model())
    except InputError:
        for row in range(cases.count):
            with _located(grid, cases[row : row + 1]):
                cases.one(row)
        raise


@contextlib.contextmanager
def _located(grid: Grid, cases: Cases) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise grid.located(error, cases) from None
