"""Finding what parts the cells of a text table."""

import csv
import re
from collections import Counter

from nlfk_fast.tables import cells

SPACES = " "
_SEPARATORS = "\t;,|"
_TOKEN = re.compile(r'"[^"]*"|\S+')
_BRACKET = r"[(\[][^()\[\]]*[)\]]"
_BRACKETS_ALONE = re.compile(rf"[#%\s]*+(?:{_BRACKET}\s*+){{2,}}")
_CONTINUES = re.compile(r"(?i)[(\[][^\d.].*|deg|[ap]m|utc|z")


def split_lines(lines: list[str]) -> list[list[str]]:
    """The cells of lines that spaces part. Names may be of several words where wider gaps part them."""
    rows = [_split_at_spaces(line) if line.strip() else [] for line in lines]
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0] if any(rows) else 0
    for index, row in enumerate(rows):
        if len(row) > width > 1 and not any(map(cells.is_value, row)):
            names = re.split(r"\s{2,}", lines[index].strip())
            rows[index] = names if len(names) == width else row
    return rows


def _split_at_spaces(line: str) -> list[str]:
    """A line's cells. A unit stays with its name, and a time of day with its date."""
    if not re.search(r"[^\d\s.,+-]", line):
        return line.split()
    if _BRACKETS_ALONE.fullmatch(line):  # A row of units, in which SWAN writes [ ] for none.
        mark = "#" * line.lstrip().startswith(("#", "%"))
        first, *others = (unit if unit[1:-1].strip() else "[-]" for unit in re.findall(_BRACKET, line))
        return [mark + first, *others]
    found: list[str] = []
    for token in _TOKEN.findall(line):
        short = found and len(found[-1]) < 200
        if short and (_CONTINUES.fullmatch(token) or (cells.CLOCK.match(token) and cells.DATE.match(found[-1]))):
            found[-1] += f" {token}"
        else:
            found.append(token.strip('"'))
    if len(found) > 1 and found[0] in ("#", "%"):
        # A lone comment mark joins the next word, so that a commented header keeps its columns.
        return [f"#{found[1]}", *found[2:]]
    return found


def find_separator(lines: list[str]) -> str:
    """The separator that cuts the most lines into the most values."""
    filled = [line[:4000] for line in lines if line.strip() and not line.startswith(("#", "%"))]
    sample = filled[:60] + filled[60:][-60:]
    scores = dict.fromkeys(_SEPARATORS + SPACES, 0.0)
    for line in sample:
        for separator in scores:
            if separator == SPACES:
                fields = _split_at_spaces(line)
            else:
                fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            texts = [field.strip() for field in fields if field.strip()]
            if len(fields) < 2 or not texts:
                continue
            share = sum(_is_whole_value(text) for text in texts) / len(texts)
            if separator != SPACES:
                scores[separator] += 0.25 + share
            elif sum("," in text and cells.is_number(text) for text in texts) > 1 and not any(
                mark in text for text in texts if not _is_whole_value(text) for mark in _SEPARATORS
            ):
                scores[separator] += 1.2  # Decimal commas, perhaps beside names.
            elif share == 1 or not any(mark in line for mark in _SEPARATORS):
                # Prose splits at spaces too, so only values count in full; a tie goes to a true separator.
                scores[separator] += 1.2 * share
    return max(scores, key=lambda separator: scores[separator])


def _is_whole_value(text: str) -> bool:
    if cells.is_number(text):
        return not text.endswith(",")
    stamp = cells.is_value(text) and not re.search(r"[\t;|]|,(?! \d{4}| \d\d?[: ]|\d+$)|\d[ ,]+\d+[.,]\d", text)
    return stamp or cells.is_missing(text)
