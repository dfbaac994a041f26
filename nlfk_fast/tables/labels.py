"""The words and the unit in a column's name."""

import math
import re
from functools import lru_cache

from nlfk_fast.errors import InputError, warn


def _spelt(units: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in units.items() for name in names.split()}


LENGTH = _spelt(
    {
        "m metre metres meter meters": 1.0,
        "dm": 0.1,
        "cm centimetres centimeters": 0.01,
        "mm millimetres millimeters": 0.001,
        "ft feet foot": 0.3048,
        "in inch inches": 0.0254,
    }
)
TIME = _spelt(
    {
        "s sec secs second seconds": 1.0,
        "ms msec milliseconds": 1e-3,
        "us μs microseconds": 1e-6,
        "min mins minutes": 60.0,
        "h hr hrs hours": 3600.0,
        "d day days": 86400.0,
    }
)
POWER = _spelt({"w watt watts": 1.0, "kw kilowatt kilowatts": 1e3, "mw megawatt megawatts": 1e6})
HERTZ = {"hz": 1.0, "rad/s": 1 / math.tau}
DEGREES = frozenset({"deg", "degree", "degrees", "°"})
_OTHERS = {"hz", "rad", "rad/s", "m/s", "%", "v", "mv", "pa", "kpa", "dbar", "kwh", "mwh", "kw/m", "w/m"}
_KNOWN = {*LENGTH, *TIME, *POWER, *DEGREES, *_OTHERS}
_UNCONVERTED = re.compile(
    r"(?i)km|dam|[uμ]m|yd|ns|counts?|bits?|ticks?|samples?|frames?|(x ?)?(0[.,]0*1|1/10+|10\^?-\d|1e-\d) ?[cm]?[ms]"
)
"""Brackets that hold a unit, as against a remark, but none of those above."""
_LONGEST = 300
"""The characters of a label that are looked at, which bounds the time that the patterns take."""
_BRACKETS = re.compile(r"[(\[{]\s*+(?:in )?([^()\[\]{}]{0,200}?)\s*+[)\]}]")
_SUFFIX = re.compile(r"(?:[ _,]+in[ _]|\s{0,9}[_ ,/]\s*+)((?:k?w/m|rad/s|m/s)|[^\W\d_]++|%|°)\W*+$", re.IGNORECASE)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return cell.strip("#()[]{} ").lower() in _KNOWN


@lru_cache(maxsize=4096)
def unit(label: str) -> str | None:
    """The unit that a label names, in brackets or as its last word: Hs (cm), eta_mm, power in kW."""
    label = label[-_LONGEST:]
    bracketed = [text for text in _BRACKETS.findall(label) if text.lower() in _KNOWN]
    if bracketed:
        return str(bracketed[-1])
    for text in _BRACKETS.findall(label):
        # A unit may lead a remark, as in "(cm above datum)".
        lead = re.split(r"[ ,]", text)[0]
        if lead.lower() in LENGTH:
            return str(lead)
    suffix = _SUFFIX.search(_BRACKETS.sub("", label))
    # H_s, T_m and T_d are symbols with a subscript.
    if suffix and suffix[1].lower() in _KNOWN and (suffix.start() > 1 or len(suffix[1]) > 1):
        return None if suffix[1].lower() in ("in", "min") else suffix[1]
    return None


def split_unit(label: str) -> tuple[str, str]:
    """A label without the brackets that end it, and what they hold."""
    last = next((found for found in _BRACKETS.finditer(label) if found.end() == len(label)), None)
    return (label[: last.start()].strip(), last[1]) if last else (label, "")


def factor(name: str, units: dict[str, float]) -> float | None:
    """What turns a value in the unit `name` to SI; None if it is not one of `units`."""
    return 1e-3 if name == "mW" and units is POWER else units.get(name.lower())


def scale(label: str, units: dict[str, float], source: str) -> float:
    """What turns the column `label` to SI: 1 if it names no unit."""
    name = unit(label)
    if _UNCONVERTED.fullmatch(written := split_unit(label)[1]):
        read_in = name or next(iter(units))
        warn(f"{source}: {label!r} is read in {read_in}, since {written} is no unit that is known; convert it.")
    found = 1.0 if name is None else factor(name, units)
    if found is None:
        raise InputError(f"{source}: column {label!r} is in {name}; convert it to {next(iter(units))}.")
    return found


def read_as(label: str, default: str) -> str:
    """For a note: a column's name, and the unit that it is taken in if it names none."""
    return repr(label) if unit(label) else f"{label!r}, taken to be in {default}"


@lru_cache(maxsize=4096)
def words(label: str) -> tuple[str, ...]:
    """A label's words in lower case, whether spaces, marks or capitals part them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label[: 10 * _LONGEST])
    return tuple(re.findall(r"[^\W_]+|%", spaced.lower()))


def has(label: str, names: str) -> bool:
    """Whether the label holds one of the space-separated `names`, as a word or split as in H_m0 or Tm-1,0."""
    return not _runs(label).isdisjoint(names.split())


@lru_cache(maxsize=4096)
def _runs(label: str) -> frozenset[str]:
    parts = words(label)
    return frozenset("".join(parts[start : start + count]) for start in range(len(parts)) for count in (1, 2, 3))


@lru_cache(maxsize=4096)
def bare(label: str) -> str:
    """A label's words run together, without its unit."""
    name = _BRACKETS.sub("", label[:_LONGEST])
    if unit(name):
        name = _SUFFIX.sub("", name)
    return "".join(words(name))
