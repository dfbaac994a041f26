"""Columns of quality flags, and the records that they reject."""

import re

import numpy as np

from nlfk_fast.arrays import Booleans
from nlfk_fast.errors import warn
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.notes import note, several
from nlfk_fast.tables.table import NamedColumns

_FLAG = {"qc", "qa", "qf", "flag", "flags", "flg", "quality", "qual", "qartod", "calidad", "qualité", "qualität"}
_FLAG_IF_ALONE = {"status", "valid", "invalid", "good", "ok", "bad", "outage"}
_CHECKED = {"controlled", "checked", "filtered", "passed"}
"""As in "Hs, quality controlled", which is no flag."""
_JOINED = re.compile(r"(?i)(qc|flag)(?=\d*$)|^qc")
"""As in HsQC, QCflag and flag2."""
_FILLER = {"q", "control", "code", "indicator", "agg", "aggregate", "primary", "is", "de", "of"}
_WHOLE_RECORD = {"", "wave", "waves", "data", "record", "sample", "overall", "time", "position", "sensor", "buoy"}

_CODES = {0: "unchecked", 1: "good", 2: "good", 3: "suspect", 4: "bad", 5: "changed", 7: "nominal"}
_CODES |= {8: "interpolated", 9: "missing"}
"""The scale that OceanSITES, Copernicus Marine and QARTOD share."""

_BAD = re.compile(
    r"bad|fail|suspect|question|doubt|missing|invalid|reject|erroneous|outage|offline|not (good|ok|valid)"
)
_GOOD = re.compile(
    r"good|\bok\b|pass|valid|accept|correct|changed|nominal|interpolated|estimated|unchecked|unspecified|unknown"
    r"|no qc|not (evaluated|used|applied)|final|provisional|verified"
)


def flag_subject(name: str) -> str | None:
    """The bare name of the column that a flag speaks of: "" for the whole record, None if `name` is no flag."""
    words = labels.words(_JOINED.sub(r" \g<0> ", labels.split_unit(name)[0]))
    subject = "".join(word for word in words if word not in _FLAG | _FLAG_IF_ALONE | _FILLER)
    subject = "" if subject in _WHOLE_RECORD else subject
    if not _FLAG.isdisjoint(words) or (len(words) > 1 and words[0] == "q"):
        return subject if _CHECKED.isdisjoint(words) else None
    # ERA5's valid_time is a time.
    return None if subject or "time" in words or _FLAG_IF_ALONE.isdisjoint(words) else ""


def rejected(table: NamedColumns, column: int, fate: str = "are left out") -> Booleans:
    """Where a flag says bad, suspect or missing. What it rejects, or cannot be understood, draws a warning."""
    import pandas as pd

    which, written = pd.factorize(np.array(table.texts(column), dtype=object))
    codes = [_code(text) for text in written]
    declared, where = table.flag_meanings(column), f"{table.source}: {table.names[column]!r}"
    present = set(codes) - {""}
    scale = declared or _CODES
    if not declared and 0 in present and len(present) > 1 and present <= {0, 1, 2}:
        scale = {}  # A 1 among zeros is as often "bad" as "good".
    said = [" ".join(labels.words(code if isinstance(code, str) else scale.get(code, "unclear"))) for code in codes]
    bad = np.array([bool(_BAD.search(text)) for text in said])
    unclear = [t for t, text, no in zip(written, said, bad, strict=True) if text and not no and not _GOOD.search(text)]
    if bad.all():
        warn(f"{where} marks every record as bad, yet all are used; check them, or delete that column.")
        return np.zeros(len(which), dtype=bool)
    if unclear and len(written) > 1:
        warn(
            f"{where} holds the flags {several(sorted(unclear))}, whose meaning is not known, so those records "
            "count; delete the bad ones, or flag them with 4 and the good ones with 1."
        )
    lost = bad[which]
    if lost.any():
        flags = ", ".join(
            sorted({t if t.lower() == s else f"{t} ({s})" for t, s, no in zip(written, said, bad, strict=True) if no})
        )
        warn(
            f"{where} flags {lost.sum():,} of {len(lost):,} records as {flags}, the first at "
            f"{table.place(int(lost.argmax()))}; they {fate}."
        )
    else:
        note(f"{where} is read as quality flags, and rejects no record.")
    return lost


def _code(text: str) -> int | str:
    """A flag's number, or else its words; "" for none."""
    whole = re.fullmatch(r"(-?\d{1,9})(?:[.,]0*)?", text)
    return int(whole[1]) if whole else "" if cells.is_missing(text) else text
