"""A mesh file as it is being read: its rows, its limits, and what there is to say of it."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path

from nlfk_fast.errors import InputError
from nlfk_fast.files import read_bytes, read_text

MAX_TRIANGLES = 2_000_000
MAX_LINES = 16_000_000
"""A text STL takes seven for each triangle."""
LONGEST_LINE = 1_000_000

CUT_SHORT = "the file is cut short or damaged, so export it again"

Row = tuple[int, list[str]]
"""A line's number, from 1, and its words."""

_LINE = re.compile(r"^.*$", re.MULTILINE)


class MeshSource:
    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.notes: list[str] = []
        """Choices that could change the answer."""
        self.remarks: list[str] = []
        """All other choices."""
        self.unit: tuple[float, str] | None = None
        """Metres in the file's unit, if it tells, and the words for how it does."""

    @cached_property
    def content(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        if self.content.count(b"\n") > MAX_LINES or self.content.count(b"\r") > MAX_LINES:
            raise InputError(f"{self.path} is past the limit of {MAX_LINES:,} lines; export a coarser mesh")
        return read_text(self.path).replace("\xa0", " ")

    def rows(self, start: int = 0) -> Iterator[Row]:
        """Each line after the first `start` that holds more than a comment."""
        for number, line in islice(enumerate(_LINE.finditer(self.text), 1), start, None):
            if line.end() - line.start() > LONGEST_LINE:
                raise self.error(number, f"it is past the limit of {LONGEST_LINE:,} characters; {CUT_SHORT}")
            if words := line[0].partition("#")[0].partition("!")[0].split():
                yield number, words

    def fortran_rows(self, start: int = 0) -> Iterator[Row]:
        """As `rows`, but commas part words too."""
        parted = ((number, " ".join(words).replace(",", " ").split()) for number, words in self.rows(start))
        return (row for row in parted if row[1])

    def take(self, rows: Iterator[Row], count: int, what: str) -> Iterator[Row]:
        """The next `count` rows, which must be there."""
        for taken in range(count):
            if (row := next(rows, None)) is None:
                raise self.cut_short(f"there are {taken} of {count} {what}")
            yield row

    def check_size(self, triangles: int, at_least: bool = False) -> None:
        """`at_least` marks a bound from the number of lines or elements, which is known before any is read."""
        if triangles > MAX_TRIANGLES:
            has = "is long enough for over" if at_least else "has"
            raise InputError(
                f"{self.path} {has} {triangles:,} triangles, past the limit of {MAX_TRIANGLES:,}; export a coarser mesh"
            )

    def error(self, line: int, message: str) -> InputError:
        """Line 0 is a place in a file that has no lines."""
        return InputError(f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}")

    @contextmanager
    def opening(self) -> Iterator[None]:
        """One message for the many ways in which a library fails on a damaged file."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.error(0, f"it cannot be read ({error!r}); {CUT_SHORT}") from error

    def cut_short(self, missing: str) -> InputError:
        return self.error(self.text.rstrip().count("\n") + 1, f"{missing}; {CUT_SHORT}")

    def numbers(self, line: int, words: Sequence[str], count: int) -> list[float]:
        """The first `count` words as numbers."""
        values = [number(word) for word in words[:count]]
        if len(values) < count or not math.isfinite(sum(values)):
            found = " ".join(words)[:60]
            raise self.error(line, f"expected {count} finite number{'s' * (count > 1)}, found '{found}'; {CUT_SHORT}")
        return values

    def counts(self, line: int, words: Sequence[str], count: int) -> list[int]:
        """The first `count` words as whole numbers, zero or more."""
        values = self.numbers(line, words, count)
        if any(value < 0 or value != int(value) for value in values):
            raise self.error(line, f"expected whole numbers, found '{' '.join(words)[:60]}'; {CUT_SHORT}")
        return [int(value) for value in values]


def number(word: str) -> float:
    """NaN for a word that is no number."""
    try:
        value = float(word)
    except ValueError:
        try:  # Fortran writes D for E, and exporters in some languages a decimal comma.
            value = float(word.lower().replace("d", "e").replace(",", "."))
        except ValueError:
            return math.nan
    return value if abs(value) < 1e30 else math.nan
