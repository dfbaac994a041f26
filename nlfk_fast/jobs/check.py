"""A study's figures and findings, as a table."""

import dataclasses

import pandas as pd

from nlfk_fast.checks.before_running import value_findings
from nlfk_fast.checks.table_notes import table_entries
from nlfk_fast.checks.whole_study import entries_of
from nlfk_fast.results import tables
from nlfk_fast.results.check_table import CheckTable
from nlfk_fast.study.loading import StudyLike, as_study


def check(study: StudyLike) -> pd.DataFrame:
    """Hydrostatics, natural periods, and what is doubtful in the hulls and BEM data: a row for each.

    `level` is "figure" for a row with a `quantity`, its `value` and `unit`, and the BEM file's `bem_value`.
    A row with a `message` is a "note", "serious", or a "fault" that stops the study from running.
    The figures are for the study's own values. Slips of units are sought in `[sweep]` and `[optimise]` too.
    """
    study = as_study(study)
    entries = [*entries_of(study), *value_findings(study), *table_entries(study)]
    rows = CheckTable(map(dataclasses.asdict, dict.fromkeys(entries)))
    rows.attrs = tables.description("check", study, [])
    return rows
