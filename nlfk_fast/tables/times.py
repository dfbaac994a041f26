"""The time of each row of a table, however its dates are spelt or spread over columns."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.tables import cells, labels
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.table import Table

Times = NDArray[np.datetime64]

_PARTS = {
    "year": ("yy", "yyyy", "yr", "year", "aa", "aaaa", "año", "ano"),
    "month": ("mo", "mon", "month", "mes"),
    "day": ("dd", "dy", "day", "día", "dia"),
    "hour": ("hh", "hr", "hour", "hora"),
    "minute": ("mn", "min", "minute"),
    "second": ("ss", "sec", "second"),
}
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d),?(.*)")
_RUN_TOGETHER = re.compile(r"((?:19|20)\d\d) ?(0[1-9]|1[0-2]) ?([0-3]\d)(?:[ ._]?(\d\d))?(?: ?(\d\d))?(?: ?(\d\d))?")
"""A date with no marks in it: SWAN's 20210115.060000, Puertos del Estado's 2021 01 15 06, or 2021011506."""
_SINCE = re.compile(r"(?i)([a-z]+) since (\d{1,4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?)(?::(\d\d?))?)?")
_YEAR_LENGTHS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}


def counted_times(counts: Floats, units: str, calendar: str = "") -> Times | None:
    """Times from counts in `units` such as "hours since 1900-01-01"; None if the units are not of that form.

    A climate model's year is stretched to a true one, which keeps its seasons in place.
    """
    found = _SINCE.search(units)
    step = found and {"nanoseconds": 1e-9, "hour": 3600.0, "minute": 60.0, **labels.TIME}.get(found[1].lower())
    if not found or not step:
        return None
    year, month, day, hour, minute = (int(part or 0) for part in found.groups()[1:])
    start = np.datetime64(12 * (year - 1970) + month - 1, "M").astype("M8[us]")
    step *= 365.2425 / _YEAR_LENGTHS.get(calendar.lower(), 365.2425)
    sound = np.abs(counts) < 1e11 / step
    elapsed = np.where(sound, counts, 0) * step + 60 * (minute + 60 * (hour + 24 * (day - 1)))
    return np.where(sound, start + np.rint(1e3 * elapsed).astype("m8[ms]"), np.datetime64("NaT", "us"))


def part_columns(names: list[str]) -> dict[str, int]:
    """The columns of a date given in parts, as NDBC and SAM give it; empty if there is none."""
    keys = [labels.bare(name) for name in names]
    found = {part: keys.index(key) for part, spellings in _PARTS.items() for key in spellings if key in keys}
    # NDBC's MM is the month and its mm the minute. Letter case may be lost; the month is beside the year.
    either = sorted((i for i, key in enumerate(keys) if key == "mm"), key=lambda i: abs(i - found.get("year", 0)))
    found.update(zip([part for part in ("month", "minute") if part not in found], either, strict=False))
    return found if {"year", "month", "day"} <= found.keys() else {}


def time_columns(table: Table) -> list[int]:
    """The columns that date the rows: the parts of a date, or a date, a time of day or both."""
    if parts := part_columns(table.names):
        return list(parts.values())
    firsts = [table.first(column) for column in range(len(table.names))]
    dates = [column for column, text in enumerate(firsts) if cells.DATE.match(text)][:1]
    if not dates and (coded := _coded_columns(table)):
        return coded[:1]
    clocks = [column for column, text in enumerate(firsts) if cells.CLOCK.match(text)][:1]
    if dates and clocks and re.search(r"[1-9]", "".join(re.findall(r"\d\d?:[\d:]+", table.rows[-1].at(dates[0])))):
        return dates
    return dates + clocks


def _coded_columns(table: Table) -> list[int]:
    """Columns whose numbers are dates. A bare day is not enough, since another column may hold its hour."""
    return [
        column
        for column in table.find(lambda name: labels.has(name, "time date datetime timestamp fecha yyyymmddhh"))
        if counted_times(np.zeros(1), table.names[column]) is not None
        or all((found := _RUN_TOGETHER.fullmatch(text)) and found[4] for text in table.texts(column))
    ]


def read_times(table: Table) -> Times | None:
    """Each row's time, in UTC where the file gives an offset; None if the table has no dates."""
    import pandas as pd

    columns = time_columns(table)
    if not columns:
        return None
    if parts := part_columns(table.names):
        fields = {part: table.numbers(column) for part, column in parts.items()}
        fields["year"] = _full_year(fields["year"])
        # Numbers far out of range overflow in pandas before it can reject them.
        parts_frame = pd.DataFrame(fields).where(lambda frame: (frame >= 0) & (frame < 2262))
        times = pd.to_datetime(parts_frame, errors="coerce").to_numpy("datetime64[us]")
    elif _SINCE.search(name := table.names[columns[0]]) and table.holds_numbers(columns[0]):
        counted = counted_times(table.numbers(columns[0]), name)
        if counted is None:
            return None
        times = counted
    else:
        texts = [[row.at(column) for column in columns] for row in table.rows]
        if len(columns) == 2:
            texts = [[re.sub(r"[ T]00:00(:00)?$", "", date), clock] for date, clock in texts]
        times = parse_times([" ".join(text) for text in texts])
    if np.isnat(times).any():
        row = table.rows[int(np.isnat(times).argmax())]
        text = " ".join(row.at(column) for column in columns)
        raise table.sheet.fault(row, f"{text!r} is not a date and time; write it as 2018-01-31 23:40.")
    return times


def parse_times(texts: list[str]) -> Times:
    """Dates as times, NaT where one cannot be read.

    Of day-first and month-first, the reading is taken that fits every date and moves through time in the
    shortest steps. Times of day with no date are put on 1 January 1970 and the days after.
    """
    texts = [_parted(text[:100]) for text in texts]
    texts = [re.sub(r"(:\d\d),(\d)", r"\1.\2", re.sub(r"[年月]", "-", text).replace("日", " ")) for text in texts]
    if cells.CLOCK.match(texts[0]):
        # A spreadsheet shows fractions of a second as minutes:seconds.
        full = [f"00:{text}" if re.fullmatch(r"\d\d:\d\d\.\d+", text) else text for text in texts]
        times = _parse([f"1970-01-01 {text}" for text in full])
        turn = np.timedelta64(1 if full != texts else 24, "h")
        return times + np.cumsum(np.diff(times, prepend=times[0]) < -turn.astype("m8[s]") / 2) * turn
    matches = [_DAY_AND_MONTH.fullmatch(text) for text in texts]
    if not any(matches):
        return _parse(texts)
    readings = [
        _parse(
            [
                f"{_full_year(np.array(int(m[4])))}-{m[month]:0>2}-{m[day]:0>2}{m[5]}" if m else text
                for m, text in zip(matches, texts, strict=True)
            ]
        )
        for day, month in ((1, 3), (3, 1))
    ]
    best = min(readings, key=lambda t: (np.isnat(t).sum(), np.abs(np.diff(seconds(t[~np.isnat(t)]))).sum()))
    note(f"Dates such as {texts[0]!r} are read with the {'day' if best is readings[0] else 'month'} first.")
    return best


def _parted(text: str) -> str:
    found = _RUN_TOGETHER.fullmatch(text)
    return "{}-{}-{} {}:{}:{}".format(*found.groups("00")) if found else text


def parse_time(text: str) -> np.datetime64:
    """One date that a user typed, which must not leave day and month in doubt."""
    parts = _DAY_AND_MONTH.fullmatch(text.strip())
    doubtful = parts and int(parts[1]) != int(parts[3]) and max(int(parts[1]), int(parts[3])) <= 12
    time = parse_times([text.strip()])[0]
    if doubtful or np.isnat(time) or not cells.DATE.match(text.strip()):
        raise InputError(f"{text!r} is not one certain date; write the year first, as 2018-01-31 23:40.")
    return time


def seconds(times: Times) -> Floats:
    """Seconds since the first of `times`."""
    return (times - times[:1]) / np.timedelta64(1, "s")


def _full_year(year: Floats) -> Floats:
    return np.where(year < 50, year + 2000, np.where(year < 100, year + 1900, year))


def _parse(texts: list[str]) -> Times:
    import pandas as pd

    def attempt(chosen: list[str], form: str) -> Times:
        parsed = pd.to_datetime(chosen, format=form, utc=True, errors="coerce")
        return np.array(parsed.tz_localize(None), dtype="datetime64[us]")

    # pandas' slow reader would swap day and month to make sense of 1996-13-01, and would date a bare word.
    def may_retry(text: str) -> bool:
        return bool(cells.DATE.match(text)) and not re.match(r"\d{4}-(1[3-9]|[23]\d)-", text)

    with warnings.catch_warnings(action="ignore"):
        times = attempt(texts, "ISO8601")
        again = [index for index in np.flatnonzero(np.isnat(times)) if may_retry(texts[index])]
        times[again] = attempt([texts[index] for index in again], "mixed")
    return times
