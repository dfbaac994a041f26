"""A study's figures and findings, as a table."""

import dataclasses

import pandas as pd

from nlfk_fast.checks.table_notes import table_entries
from nlfk_fast.checks.whole_study import entries_of
from nlfk_fast.results import tables
from nlfk_fast.study.loading import StudyLike, as_study


def check(study: StudyLike) -> pd.DataFrame:
    """Hydrostatics, natural periods, and what is doubtful in the hulls and BEM data: a row for each.

    `level` is "figure" for a row with a `quantity`, its `value` and `unit`, and the BEM file's `bem_value`.
    A row with a `message` is a "note", "serious", or a "fault" that stops the study from running.
    The study's own values are checked, not those that its `[sweep]` puts in their place.
    """
    study = as_study(study)
    rows = pd.DataFrame(map(dataclasses.asdict, dict.fromkeys([*entries_of(study), *table_entries(study)])))
    rows.attrs = tables.description("check", study, [])
    return rows
