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
    "[water]": settings.Water,
    "[[body]]": bodies.Body,
    "A body's joint": bodies.Joint,
    "[body.hull], a prism": hulls.PrismHull,
    "[body.hull], a body of revolution": hulls.RevolutionHull,
    "An outline's segments": hulls.Segment,
    "[body.hull], a mesh": hulls.MeshHull,
    "[[body.morison]]": bodies.Morison,
    "[hydrodynamics]": settings.HydrodynamicSettings,
    "[wave], still water": seas.StillWater,
    "[wave], regular": seas.RegularWave,
    "[wave], JONSWAP": seas.JonswapSea,
    "[wave], Pierson-Moskowitz": seas.PiersonMoskowitzSea,
    "[wave], a measured spectrum": seas.MeasuredSpectrum,
    "[wave], a measured record": seas.ElevationRecord,
    "[wave], a focused group": seas.FocusedGroup,
    "[wave], components": seas.ComponentSea,
    "[[pto]]": pto.Pto,
    "[gyroscope]": settings.Gyroscope,
    "[[drag]]": settings.Drag,
    "[mooring]": bodies.Mooring,
    "[[line]]": bodies.Line,
    "[solver]": settings.Solver,
    "[optimise]": optimise.Optimise,
    "[optimise.waveform]": optimise.Waveform,
}

INTRODUCTION = """\
# Study keys

<!-- Made by docs/make_study_keys.py from the classes in nlfk_fast/study/. Edit those, and run `make docs`. -->

A study is a TOML file. Units are SI and radians, and any angle may be typed as text, `"60 deg"`. Paths are relative
to the file that holds them. An unknown key is an error that suggests the nearest known one.

`extends = "other.toml"` starts from another study. Tables merge key by key, and lists, `[[body]]` and `[[pto]]`
among them, are replaced whole. A `[wave]` of another `kind` keeps only the keys that it shares with the old one.

In Python, `nlfk_fast.Study(body=[{...}], wave={...})` takes the same tables, and
`study.replace({"wave.height": 3.0})` gives a changed copy.
"""


def _default(field) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, ()):
        return ""
    return "`inf`" if field.default == math.inf else f"`{json.dumps(field.default)}`"


def _words(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _rows(model: type[BaseModel]) -> list[str]:
    rows = []
    for key, field in sorted(
        model.model_fields.items(), key=lambda item: (item[0] != "kind", not item[1].is_required())
    ):
        choices = [
            getattr(part, "__args__", ()) for part in (field.annotation, *getattr(field.annotation, "__args__", ()))
        ]
        words = [f'`"{word}"`' for group in choices for word in group if isinstance(word, str)] if key != "dofs" else []
        meaning = " ".join(filter(None, [" or ".join(words) + "." * bool(words), _words(field.description or "")]))
        if not meaning:
            raise ValueError(f"{model.__name__}.{key} has no docstring")
        rows.append(f"| `{key}` | {_default(field)} | {meaning} |")
    return rows


def page() -> str:
    parts = [INTRODUCTION]
    for title, model in TABLES.items():
        table = "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *_rows(model)])
        parts.append(f"## {title}\n\n{inspect.cleandoc(model.__doc__ or '')}\n\n{table}\n")
    for key in ("initial", "sweep"):
        parts.append(f"## [{key}]\n\n{Study.model_fields[key].description}\n")
    parts.append(f"A sweep may have up to {MAX_CASES:,} cases. The last key runs fastest.\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
