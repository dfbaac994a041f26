"""What a column of wave data holds, by its name. The names themselves are in providers.toml."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib import resources
from typing import Literal, NamedTuple

from nlfk_fast.tables import labels
from nlfk_fast.tables.quality import flag_subject

KINDS = ("energy", "peak", "zero-crossing", "mean")

UNSTATED = 50
"""The rank of a height that is not said to be the significant one."""

_BY_FREQUENCY = 20
_EDGES = {-1: "min low lower lo from start", 1: "max maximum high upper hi to end"}
_NO_EDGE = re.compile(r"from (the )?(variance|spectr\w+|moments?)|(density|spectral|spectrum) maximum")


class Meaning(NamedTuple):
    quantity: Literal["", "height", "period", "flag"] = ""
    kinds: tuple[str, ...] = ()
    """Of a period: those that its name mentions."""
    part: bool = False
    """Whether it is of the wind sea or of a swell alone."""
    rank: int = 0
    """Of columns that say the same, the lowest is read."""
    frequency: bool = False
    """Whether it holds one over the period."""
    edge: int = 0
    """-1 or 1 for an extreme, or for the lower or upper edge of a bin."""
    subjects: tuple[str, ...] = ()
    """Of a flag: the bare names of the columns that it speaks of, or "" for all."""


def _key(name: str) -> str:
    return "".join(labels.words(labels.split_unit(name)[0])) + "#" * name.endswith("#")


def _listed(table: dict[str, list[str]]) -> dict[str, Meaning]:
    found = {name: Meaning() for name in table.get("other", ())}
    found |= {name: Meaning("flag", subjects=("",)) for name in table.get("flag", ())}
    later = table.get("later", [])
    for what in ("height", "period", *KINDS):
        for name in table.get(what, ()):
            frequency = name in table.get("frequency", ())
            found[name] = Meaning(
                "height" if what == "height" else "period",
                (what,) * (what in KINDS),
                name in table.get("part", ()),
                _BY_FREQUENCY if frequency else later.index(name) + 1 if name in later else 0,
                frequency,
            )
    return {_key(name): meaning for name, meaning in found.items()}


_TABLES = tomllib.loads(resources.files("nlfk_fast.site").joinpath("providers.toml").read_text("utf-8"))
WORDS: dict[str, str] = _TABLES.pop("words")
OPTIONAL = {_key(name) for table in _TABLES.values() for name in table.get("optional", ())}
_PROVIDERS = [_listed(table) for table in _TABLES.values()]
for _name, _meaning in (item for provider in _PROVIDERS for item in provider.items()):
    if _meaning.quantity in ("height", "period") and not (_meaning.part or _meaning.frequency or _meaning.rank):
        WORDS[(*_meaning.kinds, _meaning.quantity)[0]] += f" {_name}"


def unaccented(text: str) -> str:
    return (
        text
        if text.isascii()
        else "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    )


def kinds_in(text: str) -> list[str]:
    """The kinds of period that a label or a title names."""
    text = unaccented(text)
    named = [kind for kind in KINDS if labels.has(text, WORDS[kind])]
    words = labels.words(text)
    if not named and "period" in words and len(words) <= 5:
        return [kind for kind in ("energy", "peak") if kind in words]
    return named


def is_part(text: str) -> bool:
    """Whether a label speaks of the wind sea or of a swell alone, as against the two combined."""
    words = labels.words(text)
    if labels.has(text, "combined") or (labels.has(text, "swell") and labels.has(text, "wind windsea")):
        return False
    return labels.has(text, WORDS["part"]) or (len(words) == 2 and words[1] == "sea")


def meanings(names: list[str]) -> list[Meaning]:
    """Of a file's columns, which together show whose names they are."""
    best = max(_PROVIDERS, key=lambda provider: sum(_in(provider, name) is not None for name in names))
    return [meaning(name) if (own := _in(best, name)) is None else own for name in names]


def by_provider(name: str) -> Meaning | None:
    return next((found for provider in _PROVIDERS if (found := _in(provider, name)) is not None), None)


def _in(provider: dict[str, Meaning], name: str) -> Meaning | None:
    # Brackets may hold more than a unit, as in "Hs (swell)".
    if is_part(labels.split_unit(name)[1]) or _edge(labels.split_unit(name)[1]):
        return None
    # The V of Hm0_V is no unit, but the cm of Hm0_cm is.
    has_unit = (labels.unit(name) or "").lower() in (*labels.LENGTH, *labels.TIME, *labels.HERTZ)
    key = labels.bare(name) if has_unit and not labels.split_unit(name)[1] else _key(name)
    return provider.get(key, provider.get(re.sub(r"\d+$", "#", key)))


def scale(name: str, units: dict[str, float], source: str) -> float:
    """What turns a column to SI. A provider's name holds no unit, whatever it ends with."""
    return (
        1.0
        if any(_key(name) in known for known in _PROVIDERS) and name[-1] not in ")]}"
        else labels.scale(name, units, source)
    )


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """Of one column, by itself."""
    if not any(map(str.isalpha, name)) or len(labels.words(name)) > 20:
        return Meaning()
    if (subject := flag_subject(name)) is not None:
        return by_provider(name) or Meaning("flag", subjects=(subject,))
    if labels.has(name, "qc flag") or _is_other(name):
        return Meaning()
    return by_provider(name) or _by_words(unaccented(name))


def _is_other(name: str) -> bool:
    in_degrees = labels.split_unit(name)[1].lower().startswith(("deg", "°"))
    return in_degrees or labels.has(unaccented(name), WORDS["other"])


def _edge(name: str) -> int:
    text = _NO_EDGE.sub("", " ".join(labels.words(name)))
    return next((side for side, words in _EDGES.items() if labels.has(text, words)), 0)


def _by_words(name: str) -> Meaning:
    part, edge, bare = is_part(name), _edge(name), labels.bare(name)
    if labels.has(name, WORDS["height"]) or (labels.has(name, "significant") and labels.has(name, "height")):
        return Meaning("height", part=part, edge=edge)
    if bare == "h" or (
        labels.has(name, "height waveheight") and not labels.has(name, "max maximum mean rms crest tide")
    ):
        # The height of a wind is that of its anemometer.
        is_sea = not labels.has(name, "wind") or labels.has(name, "wave waves sea")
        return Meaning("height", part=part, rank=UNSTATED, edge=edge) if is_sea else Meaning()
    if labels.has(name, WORDS["peak-frequency"]):
        return Meaning("period", ("peak",), part, _BY_FREQUENCY, True, edge)
    kinds = kinds_in(name)
    if not kinds and "period" in labels.words(name) and labels.has(name, "variancespectraldensity"):
        kinds = ["peak"] * labels.has(name, "densitymaximum")
    if kinds or labels.has(name, WORDS["period"]) or bare == "t":
        return Meaning("period", tuple(kinds), part, edge=edge)
    return Meaning()
