"""Each row's height and periods, from the columns of a list of sea states."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.site import periods
from nlfk_fast.site.meanings import UNSTATED, Meaning, kinds_in, meaning, meanings, scale
from nlfk_fast.tables import cells, labels, quality
from nlfk_fast.tables.bins import bin_centre, is_range
from nlfk_fast.tables.notes import note, several
from nlfk_fast.tables.table import NamedColumns, Table

HIGHEST = 30.0
"""Above any significant height [m] on record."""

LONGEST = 60.0
"""Above the period [s] of any wind sea or swell."""

_DURATION = re.compile(r"0 days (\d\d):(\d\d):(\d\d(?:\.\d+)?)")
"""How pandas writes a period that xarray has read from a variable in "seconds"."""


@dataclass
class SeaColumns:
    table: NamedColumns
    meanings: list[Meaning]
    title: str = ""
    flagged: bool = True
    """Whether columns of quality flags are heeded."""
    used: set[int] = field(default_factory=set)
    _rejected: dict[int, Booleans] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, *, flagged: bool = True) -> "SeaColumns":
        return cls(table, meanings(table.names), " ".join(cell for row in table.above for cell in row.cells), flagged)

    def heights(self) -> Floats:
        """Each row's significant height [m], NaN where it is missing."""
        columns = self._whole_if_any("height")
        stated = [column for column in columns if self.meanings[column].rank < UNSTATED]
        return self._best(stated or columns, "significant height")

    def periods(self, given: str | None, option: str) -> dict[str, Floats]:
        """Each row's periods [s] by kind, best kind first; only the kind `given`, if it is."""
        source, names, columns = self.table.source, self.table.names, self._whole_if_any("period")
        by_kind = {k: [c for c in columns if self.meanings[c].kinds == (k,)] for k in periods.SYMBOLS}
        by_kind = {kind: found for kind, found in by_kind.items() if found}
        # An extreme such as Tp_max is no period of the sea state, and must not stand in the way of one.
        by_kind = {k: c for k, c in by_kind.items() if len(c) > 1 or not self.meanings[c[0]].edge} or by_kind
        unnamed = [column for column in columns if not self.meanings[column].kinds]
        unnamed = [column for column in unnamed if labels.bare(names[column]) != "t"] or unnamed
        if given in by_kind:
            by_kind = {given: by_kind[given]}
        elif unnamed and (given or not by_kind):
            titled = [] if given else kinds_in(self.title)
            by_kind = {periods.settle_kind(titled, given, source, option, names[unnamed[0]]): unnamed}
        elif given or not by_kind:
            by_kind = {periods.settle_kind(list(self.meanings[columns[0]].kinds), given, source, option): columns[:1]}
        found = {kind: self._best(among, periods.describe(kind)) for kind, among in by_kind.items()}
        return {kind: values for kind, values in found.items() if (values > 0).any()} or found

    def report_unused(self, others: Iterable[int] = ()) -> None:
        """Name the columns that are neither read nor among the `others`. A flag on no known column may matter."""
        names = {labels.bare(name) for name in self.table.names}
        for flag, meant in enumerate(self.meanings):
            placed = any(subject in names or meaning(subject).quantity for subject in meant.subjects)
            if self.flagged and meant.quantity == "flag" and flag not in self.used and not placed:
                quality.rejected(self.table, flag, 'count all the same, unless that column is renamed "QC"')
        self.table.note_unused([*self.used, *others])

    @property
    def rejected(self) -> Booleans:
        """The rows whose height or period a flag has turned to NaN, with a warning."""
        return np.any([*self._rejected.values()], axis=0)

    def _whole_if_any(self, quantity: str) -> list[int]:
        columns = [column for column, meant in enumerate(self.meanings) if meant.quantity == quantity]
        if whole := [column for column in columns if not self.meanings[column].part]:
            return whole
        names = several(self.table.names[column] for column in columns)
        if quantity == "height" and len(columns) > 1:
            raise InputError(
                f"{self.table.source}: {names} are each only a part of the sea; add the whole sea's significant "
                "height, which is the root of the sum of their squares."
            )
        warn(
            f"{self.table.source}: {names} is only a part of the sea, the wind sea or a swell, but is used for "
            f"the whole; add a column with the whole sea's {quantity}."
        )
        return columns

    def _best(self, columns: list[int], what: str) -> Floats:
        """From the columns of the first rank, unless they are mostly empty and later ones are not."""
        ranks = sorted({self.meanings[column].rank for column in columns})
        tried = []
        for rank in ranks:
            tried.append(self._measure([column for column in columns if self.meanings[column].rank == rank], what))
            if np.isnan(tried[-1][0]).mean() < 0.5:
                break
        values, read = min(tried, key=lambda one: np.isnan(one[0]).sum())
        self.used.update(read)
        first, label = self.meanings[read[0]], self.table.names[read[0]]
        unit = "m" if first.quantity == "height" else "Hz" if first.frequency else "s"
        origin = labels.read_as(label, unit)
        if len(read) > 1:
            origin = f"half-way between {label!r} and {self.table.names[read[1]]!r}"
        note(f"{self.table.source}: the {what} is {'one over ' * first.frequency}{origin}.")
        for flag in self._flags(read[0]):
            if flag not in self._rejected:
                self._rejected[flag] = quality.rejected(self.table, flag)
            self.used.add(flag)
            values = np.where(self._rejected[flag], np.nan, values)
        return values

    def _flags(self, column: int) -> list[int]:
        """The flags that speak of a column: by its name, by another word for it, or of the whole record."""
        own, names = self.meanings[column], {labels.bare(name) for name in self.table.names}

        def speaks(subject: str) -> bool:
            if subject in ("", labels.bare(self.table.names[column])):
                return True
            meant = meaning(subject)
            same = (meant.quantity, meant.part) == (own.quantity, own.part) and meant.kinds in ((), own.kinds)
            return same and subject not in names

        return [flag for flag, meant in enumerate(self.meanings) if self.flagged and any(map(speaks, meant.subjects))]

    def _measure(self, columns: list[int], what: str) -> tuple[Floats, list[int]]:
        """A quantity in SI from its one column, or from the middle of two that bound its bins."""
        lower, middle, upper = ([c for c in columns if self.meanings[c].edge == side] for side in (-1, 0, 1))
        if not middle and len(lower) == len(upper) == 1:
            return (self._column(lower[0]) + self._column(upper[0])) / 2, lower + upper
        if not middle:
            raise InputError(
                f"{self.table.source}: {self.table.names[columns[0]]!r} is an extreme or one edge of a bin; "
                f"add a column with the {what} itself."
            )
        column = self.table.only(middle, what)
        return self._column(column), [column]

    def _column(self, column: int) -> Floats:
        table, name, meant = self.table, self.table.names[column], self.meanings[column]
        units, most = (labels.LENGTH, HIGHEST) if meant.quantity == "height" else (labels.TIME, LONGEST)
        unit = next(iter(units))
        if meant.frequency:
            raw = table.numbers(column, "Hz")
            hertz = np.where(cells.is_fill_value(raw), np.nan, raw) * scale(name, labels.HERTZ, table.source)
            with np.errstate(divide="ignore", over="ignore"):
                values = np.where(hertz == 0, 0, 1 / hertz)
        else:
            raw = self._written(column, unit)
            with np.errstate(over="ignore"):
                values = raw * scale(name, units, table.source)
        impossible = (values < 0) | (values > most)
        wrong = impossible & ~cells.is_fill_value(raw)
        if wrong.any():
            raise table.fault(
                int(wrong.argmax()),
                f"{name} is {raw[wrong.argmax()]:g}, outside the 0 to {most:g} {unit} of real seas; "
                'empty the cell if it marks a gap, or name the unit in the header, as "Hs (cm)".',
            )
        return np.where(impossible, np.nan, values)

    def _written(self, column: int, unit: str) -> Floats:
        table = self.table
        if isinstance(table, Table) and all(is_range(row.at(column)) for row in table.rows):
            return np.array([bin_centre(table.sheet, row, row.at(column)) for row in table.rows])
        if isinstance(table, Table) and unit == "s" and _DURATION.fullmatch(table.first(column)):
            spans = [_DURATION.fullmatch(text) for text in table.texts(column)]
            if all(span or cells.is_missing(text) for span, text in zip(spans, table.texts(column), strict=True)):
                return np.array([3600 * int(s[1]) + 60 * int(s[2]) + float(s[3]) if s else np.nan for s in spans])
        return table.numbers(column, unit)
