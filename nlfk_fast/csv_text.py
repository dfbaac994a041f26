"""Rows as CSV that a spreadsheet opens safely. It needs no pandas, which is slow to import."""

import csv
import re
from collections.abc import Sequence
from typing import Any, TextIO

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
"""How text starts that a spreadsheet would run as a formula, behind any apostrophes."""
_HIDDEN_FORMULA = re.compile(r"\r|[;\t]\s*[=+\-@]")
"""What a spreadsheet set to another separator could cut out of the middle of text, unless that is quoted."""


def write_columns(stream: TextIO, columns: Sequence[Sequence[Any]]) -> None:
    """Numbers keep every digit, None is an empty cell, and a formula gets a leading apostrophe."""
    safe, hidden = [], False
    for column in columns:
        words = {value for value in column if isinstance(value, str)} if str in set(map(type, column)) else set()
        hidden = hidden or any(map(_HIDDEN_FORMULA.search, words))
        formulas = set(filter(_FORMULA.match, words))
        safe.append([f"'{value}" if value in formulas else value for value in column] if formulas else column)
    quoting: Any = csv.QUOTE_NONNUMERIC if hidden else csv.QUOTE_MINIMAL
    csv.writer(stream, quoting=quoting, lineterminator="\n").writerows(zip(*safe, strict=True))


def unguarded(text: str) -> str:
    """Without the apostrophe that `write_columns` gave it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
