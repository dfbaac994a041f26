"""The unit of a power matrix's cells, as against the other watts that its title and notes may speak of."""

import re

from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import labels
from nlfk_fast.tables.notes import note

# Not a figure's unit ("750 kW"), a flux ("kW/m") or a longitude ("120.7 W").
_UNIT = re.compile(r"(?i)(?<![\d.])(?<!\d )(?<!\d,)(?<![a-z-])((?:kilo|mega)?watts?|[km]?w)(?![a-z\d]| ?/ ?m|-[a-z])")
_CELLS = "matrix table cells cell values entries figures numbers"
_POWER = f"{_CELLS} power powers output outputs production unit units absorbed electrical p potencia puissance leistung"
_RATING = (
    "rated rating nominal nameplate installed capacity limit cap size flux cost price "
    "peakpower maxpower maximumpower maximumoutput nennleistung"
)
_OWN_FIGURE = re.compile(r"[\s)\]]*[:=,]?\s*\d[\d.,]*\s*(?:$|[;,|]|[km]?w\b)", re.IGNORECASE)


def names_unit(text: str) -> bool:
    return bool(_UNIT.search(text))


def unit_factor(label: str, titles: list[str], given: str | None, default: str | None, source: str) -> float:
    """Watts per unit of the cells, from their own `label`, the `titles` round them, or what the user gave."""
    own = _mentions(label)
    found = own or [one for title in titles[:200] for one in _mentions(title)]
    sure = [name for name, certain in found if certain or own]
    names = sure or [name for name, certain in found if certain is not None]
    stated = {labels.factor(name, labels.POWER) or 1.0 for name in names}
    if given is not None:
        factor = labels.factor(given, labels.POWER) or 1.0
        if sure and factor not in stated:
            raise InputError(
                f"{source} says that it is in {names[0]}, but --power-unit says {given}; "
                "leave the option out or correct the file."
            )
        return factor
    if len(stated) == 1 and sure:
        note(f"{source}: its power is in {names[0]}, as its {'label' if own else 'title or footnote'} says.")
    elif len(stated) == 1:
        warn(f"{source}: the {names[0]} in its title is taken as the unit of its cells; settle it with --power-unit.")
    elif default and not stated:
        note(f"{source} names no unit, so its power is taken to be in {default}.")
    else:
        raise InputError(
            f"{source} does not settle the unit of its power; pass --power-unit W, kW or MW. "
            "SAM's matrices, and those from nlfk matrix, are in kW."
        )
    return stated.pop() if stated else 1.0


def _mentions(text: str) -> list[tuple[str, bool | None]]:
    """The units in a text, bar those of ratings: True if surely the cells', False if perhaps, None if only prose."""
    text = re.sub(r"(?i)\b(k|m|kilo|mega)[ _-](w|watts?)\b", r"\1\2", text[:2000])
    found: list[tuple[str, bool | None]] = []
    for match in _UNIT.finditer(text):
        # What a unit belongs to stands before it: since the last stop, or the last figure in watts.
        clause = re.split(r"(?i)[;|]|\. |, (?=.{0,99}[^\W\d_])|\d ?[km]?w\b", text[: match.start()])[-1]
        words, after = labels.words(clause), text[match.end() :]
        last_cells = max((index for index, word in enumerate(words) if word in _CELLS.split()), default=0)
        dated = bool(re.fullmatch(r"[\s)\],]*(19|20)\d\d", after))
        has_figure = (_OWN_FIGURE.match(after) and not dated) or re.search(r", [\d.,]+, $", clause)
        if has_figure or words[-1:] == ("per",) or labels.has(" ".join(words[last_cells:]), _RATING):
            continue
        following = labels.words(re.split(r"[;|,]|\. ", after)[0])
        marked = words[-1:] in (("in",), ("are",)) or clause.rstrip().endswith(("(", "[", "{"))
        if dated:
            found.append((match[1], False))
        elif marked or (clause.rstrip().endswith(",") and not following):
            certain = not words or words == ("in",) or labels.has(clause, _POWER)
            found.append((match[1], certain or labels.has(text[: match.start()], _CELLS)))
        else:
            neighbour = words[-1:] or following[:1]
            found.append((match[1], True if not neighbour or neighbour[0] in _POWER.split() else None))
    return found
