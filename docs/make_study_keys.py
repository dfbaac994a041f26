"""Write study-keys.md from the classes that validate a study. A test fails if the two have drifted apart."""

import inspect
import json
import math
from pathlib import Path

from pydantic import BaseModel

from nlfk_fast.study import bodies, hulls, optimise, pto, seas, settings
from nlfk_fast.study.cases import MAX_CASES
from nlfk_fast.study.schema import Study

PAGE = Path(__file__).with_name("study-keys.md")

TABLES: dict[str, type[BaseModel]] = {
    "## [water]": settings.Water,
    "## [[body]]": bodies.Body,
    "### Joints": bodies.Joint,
    "### Morison drag": bodies.Morison,
    "## [body.hull]": hulls._Outlined,
    "### Segments": hulls.Segment,
    "### Prisms": hulls.PrismHull,
    "### Bodies of revolution": hulls.RevolutionHull,
    "### Meshes": hulls.MeshHull,
    "## [hydrodynamics]": settings.HydrodynamicSettings,
    "## [wave]": seas._Sea,
    "### Still water": seas.StillWater,
    "### Regular waves": seas.RegularWave,
    "### JONSWAP": seas.JonswapSea,
    "### Pierson-Moskowitz": seas.PiersonMoskowitzSea,
    "### Measured spectra": seas.MeasuredSpectrum,
    "### Measured records": seas.ElevationRecord,
    "### Focused groups": seas.FocusedGroup,
    "### Components": seas.ComponentSea,
    "## [[pto]]": pto.Pto,
    "## [gyroscope]": settings.Gyroscope,
    "## [[drag]]": settings.Drag,
    "## [mooring]": bodies.Mooring,
    "## [[line]]": bodies.Line,
    "## [solver]": settings.Solver,
    "## [optimise]": optimise.Optimise,
    "### Waveform": optimise.Waveform,
}
"""By heading. A key that several kinds inherit is explained under the first that has it."""

INTRODUCTION = """\
# Study keys

<!-- Made by docs/make_study_keys.py from the classes in nlfk_fast/study/. Edit those, and run `make docs`. -->

A study is a TOML file with the tables below. A key is shown with its default, if it has one. Paths are relative to the
file that holds them.

`extends = "other.toml"` starts from another study. Tables merge key by key, but lists such as `[[body]]` and `[[pto]]`
are replaced whole. A `[wave]` of another `kind` keeps only the keys that it shares with the old one.
"""


def _named(key: str, field) -> str:
    if field.is_required():
        return f"`{key}` (required)"
    if field.default_factory or field.default in (None, ()):
        return f"`{key}`"
    return f"`{key} = {'inf' if field.default == math.inf else json.dumps(field.default)}`"


def _choices(field) -> list[str]:
    groups = [getattr(part, "__args__", ()) for part in (field.annotation, *getattr(field.annotation, "__args__", ()))]
    return [word for group in groups for word in group if isinstance(word, str)]


def _entry(key: str, field) -> str:
    if not field.description:
        raise ValueError(f"the key {key} has no docstring")
    words = " or ".join(f'`"{word}"`' for word in _choices(field) if key != "dofs")
    return f"- {_named(key, field)}: {words}{'. ' * bool(words)}{' '.join(field.description.split())}"


def _section(heading: str, model: type[BaseModel], explained: dict[tuple[type, str], str]) -> str:
    """`explained` has the heading under which each class's key was first met, and gains this one's."""
    opening, entries, shared = " ".join(inspect.cleandoc(model.__doc__ or "").split()), [], {}
    for key, field in sorted(model.model_fields.items(), key=lambda item: not item[1].is_required()):
        owner = next(kind for kind in model.__mro__ if key in inspect.get_annotations(kind))
        first = explained.setdefault((owner, key), heading)
        if key == "kind" and len(_choices(field)) == 1:
            opening = f'`kind = "{_choices(field)[0]}"`. {opening}'
        elif first == heading:
            entries.append(_entry(key, field))
        elif first.startswith("###"):  # The opening of a whole table says itself which kinds take its keys.
            shared.setdefault(first.lstrip("# "), []).append(f"`{key}`")
    opening += "".join(f" It takes {', '.join(keys)} as under {first}." for first, keys in shared.items())
    return "\n\n".join(filter(None, [heading, opening, "\n".join(entries)])) + "\n"


def page() -> str:
    explained: dict[tuple[type, str], str] = {}
    parts = [INTRODUCTION, *(_section(heading, model, explained) for heading, model in TABLES.items())]
    for key in ("initial", "sweep"):
        parts.append(f"## [{key}]\n\n{Study.model_fields[key].description}\n")
    parts.append(f"A sweep may have up to {MAX_CASES:,} cases. The last key runs fastest.\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
