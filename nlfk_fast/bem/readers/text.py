"""Numbers in the text that Fortran programs read and write, and errors that name the line."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.files import read_bytes, read_text

# Fortran drops the E before an exponent of three digits: 1.5-103.
_DIGITS = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+|(?<=\d)[-+]\d{3}(?![\d.]))?"
NUMBER = re.compile(_DIGITS, re.ASCII)
# A field too narrow for its value is filled with stars; a full one touches the field before it.
_FIELD = re.compile(rf"[\s,]*({_DIGITS}|[-+]?(?:nan|inf(?:inity)?)\b|\*{{3,}})(?![\w.])", re.A | re.I)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+])")
_WHOLE = re.compile(r"[Ee][-+]\d\d$")
_PARTIAL = re.compile(r"[-+]?\d*\.\d*(?:[Ee][-+]?\d?)?|[-+]")

MOST_LINES = 10_000_000
LONGEST_LINE = 1_000_000
MOST_VALUES = 2**26
"""Of one table. It keeps a damaged count, or a small file that unpacks to a huge one, from filling the memory."""

RERUN = "copy the file again, or run the BEM code again"


def to_float(word: str) -> float:
    """The value of one Fortran field."""
    if word.startswith("*"):
        return math.nan
    return float(_BARE_EXPONENT.sub("e", word.lower().replace("d", "e")))


def leading_numbers(line: str) -> list[float]:
    """The numbers that a line starts with. Whatever follows them is a comment."""
    try:
        return [float(word) for word in line.split()]
    except ValueError:
        values, position = [], 0
        while field := _FIELD.match(line, position):
            values.append(to_float(field[1]))
            position = field.end()
        return values


def check_size(path: Path | str, values: float) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{path} calls for a table of {values:,.0f} values, past the limit of {MOST_VALUES:,}; "
            "solve fewer frequencies, headings or bodies."
        )


@dataclass(frozen=True)
class Text:
    """A text file. Lines are indexed from 0, and counted from 1 in messages."""

    path: Path
    lines: list[str]
    closed: bool  # whether the last line has its line end

    @classmethod
    def read(cls, path: Path) -> "Text":
        if max(map(read_bytes(path).count, (b"\n", b"\r"))) > MOST_LINES:
            raise InputError(f"{path} is past the limit of {MOST_LINES:,} lines; solve fewer frequencies or bodies.")
        content = read_text(path).replace("\xa0", " ")
        lines = content.rstrip().split("\n")
        if max(map(len, lines)) > LONGEST_LINE:
            raise InputError(f"{path} has a line past the limit of {LONGEST_LINE:,} characters; {RERUN}.")
        return cls(path, lines, content.rstrip(" \t").endswith("\n"))

    def check_size(self, values: float) -> None:
        check_size(self.path, values)

    def error(self, index: int, cause: str, remedy: str = RERUN) -> InputError:
        return InputError(f"{self.path}, line {min(index + 1, len(self.lines))}: {cause}; {remedy}.")

    def unexpected(self, index: int, wanted: str) -> InputError:
        if index >= len(self.lines):
            return self.error(index, f"the file ends before {wanted}, so it looks truncated")
        found = " ".join(self.lines[index].split())[:60]
        return self.error(index, f"expected {wanted} but found {found!r}, so the file is truncated or damaged")

    def numbers(self, index: int, count: int, what: str) -> list[float]:
        """The numbers on a line that must start with at least `count` finite ones."""
        values = leading_numbers(self.lines[index]) if index < len(self.lines) else []
        if len(values) < count or not all(map(math.isfinite, values[:count])):
            raise self.unexpected(index, what)
        return values

    def labelled(self, index: int, label: str, count: int) -> list[float]:
        """The first `count` numbers after a label on a line."""
        values = [to_float(word) for word in NUMBER.findall(self.lines[index].partition(label)[2])]
        if len(values) < count or not all(map(math.isfinite, values[:count])):
            raise self.unexpected(index, f"{count} number{'s' * (count > 1)} after {label.strip(': ')!r}")
        return values[:count]

    def positive(self, index: int, value: float, name: str) -> float:
        if not 0 < value < math.inf:
            raise self.error(index, f"the {name} is {value:g}, but must be above zero")
        return value

    def check_end(self) -> None:
        """Refuse a table that stops inside its last number, which would still read as a number."""
        ends = [line.split()[-1] for line in self.lines[-2:] if line.strip()]
        if not self.closed and len(ends) == 2 and _WHOLE.search(ends[0]) and _PARTIAL.fullmatch(ends[1]):
            raise self.unexpected(len(self.lines) - 1, "a whole row of numbers")

    def count(self, index: int, what: str) -> int:
        """A whole number, zero or more, at the start of a line."""
        value = self.numbers(index, 1, what)[0]
        if value < 0 or value != int(value):
            raise self.unexpected(index, what)
        return int(value)

    def stream(self, index: int, count: int, exact: bool = False) -> tuple[Floats, int]:
        """`count` numbers that run on from line to line, and the index of the line after them."""
        values: list[float] = []
        while len(values) < count:
            row = leading_numbers(self.lines[index]) if index < len(self.lines) else []
            if not row and (index >= len(self.lines) or self.lines[index].strip()):
                raise self.unexpected(index, f"{count - len(values)} more of {count} numbers")
            values += row
            index += 1
        if exact and len(values) > count:
            raise self.unexpected(index - 1, f"the end of a record of {count} numbers")
        return np.array(values[:count]), index


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """One message for the many ways in which a damaged netCDF or HDF5 file fails to open."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is truncated or damaged ({error}); {RERUN}.") from error
