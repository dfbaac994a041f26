"""What is refused or doubted in the values of a study and its grid, before any case runs."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nlfk_fast import files
from nlfk_fast.checks import resolution
from nlfk_fast.checks.extremes import extreme_cases, on_first_device, refuse_impossible
from nlfk_fast.checks.report import Entry, finding
from nlfk_fast.checks.slips import Slips
from nlfk_fast.errors import InputError, warn
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.model import model_of
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.cases import Cases, Grid
from nlfk_fast.study.schema import Study


def vet_grid(grid: Grid, optimising: bool) -> None:
    """Warn of a grid's likely slips, and refuse it if it cannot be run to its end. What needs BEM data comes last."""
    cases = _extremes(grid, optimising)
    for message in _slips(grid, cases, optimising):
        warn(message)
    refuse_impossible(grid)
    for message in _too_coarse(grid, cases):
        warn(message)


def vet_own_case(study: Study) -> None:
    vet_grid(_alone(study), optimising=False)


def value_findings(study: Study) -> Iterator[Entry]:
    """For `check`: of the study's own case, its sweep and its optimisation."""
    yield from _findings(_alone(study), optimising=False)
    try:
        grid = Grid(study)
        for optimising in [False] * bool(grid.axes) + [True] * bool(study.optimise):
            yield from _findings(grid, optimising)
        refuse_impossible(grid)
    except InputError as error:
        yield Entry("study", level="fault", message=str(error))


def _findings(grid: Grid, optimising: bool) -> Iterator[Entry]:
    cases = _extremes(grid, optimising)
    for message in [*_slips(grid, cases, optimising), *_too_coarse(grid, cases)]:
        yield finding("study", "", message, serious=True)


def _alone(study: Study) -> Grid:
    return Grid(study.model_copy(update={"sweep": {}}))


def _extremes(grid: Grid, optimising: bool) -> Cases:
    return extreme_cases(grid, grid.study.optimise.vary if optimising and grid.study.optimise else None)


def _slips(grid: Grid, cases: Cases, optimising: bool) -> list[str]:
    """What cannot be built is passed over: the run says why, and a search need never reach its bounds."""
    slips = Slips()
    with contextlib.suppress(InputError):
        first = next(grid.cases(np.zeros(1, dtype=int)).by_model())[1].study
        for _, same in cases.by_model():
            with contextlib.suppress(InputError):
                slips.judge(same, _hulls(same.study, first), optimising)
    return slips.messages()


def _too_coarse(grid: Grid, cases: Cases) -> list[str]:
    found = dict[str, str]()
    with contextlib.suppress(InputError):
        for _, same in on_first_device(grid, cases).by_model():
            for rule in (resolution.coarse_step, resolution.narrow_band):
                with contextlib.suppress(InputError):
                    found = dict(rule(same)) | found
    return list(found.values())


def _hulls(study: Study, first: Study) -> Sequence[Hull | None]:
    """A large mesh is slow to read. Beside a BEM file, it is taken from the model that the run starts with."""
    drawn = [body.hull for body in study.body]
    stamps = [files.stamp(hull.file) if hull and hull.kind == "mesh" else None for hull in drawn]
    if any(stamps) and first.hydrodynamics.file and drawn == [body.hull for body in first.body]:
        with contextlib.suppress(InputError):
            return model_of(first).hulls
    return [_hull(hull, study.water.depth, stamp) if hull else None for hull, stamp in zip(drawn, stamps, strict=True)]


@functools.lru_cache(maxsize=8)
def _hull(drawn: Any, depth: float, stamp: object) -> Hull:
    """For its extent and volume, which no mass or cog changes."""
    return Hull(Body(mass="equilibrium", cog=(0.0, 0.0, 0.0), hull=drawn), depth)
