"""What the readers made of a study's tables: its record or spectrum, its table of cases and its site."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

from nlfk_fast.checks.report import Entry, finding
from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.study.case_table import read_cases
from nlfk_fast.study.schema import Study
from nlfk_fast.study.seas import ElevationRecord, MeasuredSpectrum
from nlfk_fast.tables import notes, read_record, read_spectrum


def table_entries(study: Study) -> Iterator[Entry]:
    """A note for all that a reader assumed, chose, skipped or left unused. What it warns of is serious."""
    from nlfk_fast.site import read_site

    wave = study.wave
    if isinstance(wave, ElevationRecord):
        yield from _entries(partial(read_record, wave.file))
    if isinstance(wave, MeasuredSpectrum):
        yield from _entries(partial(read_spectrum, wave.file, wave.record))
    if "cases" in study.sweep:
        yield from _entries(partial(read_cases, study.sweep["cases"], study))
    if study.optimise and study.optimise.site:
        yield from _entries(partial(read_site, study.optimise.site))


def _entries(read: Callable[[], object]) -> list[Entry]:
    faults = []
    with warnings.catch_warnings(record=True) as caught, notes.collected() as noted:
        warnings.simplefilter("always", ModelWarning)
        try:
            read()
        except InputError as error:
            faults.append(Entry("study", level="fault", message=str(error)))
    doubts = [str(one.message) for one in caught if issubclass(one.category, ModelWarning)]
    return [
        *(finding("study", "", note) for note in noted),
        *(finding("study", "", doubt, serious=True) for doubt in doubts),
        *faults,
    ]
