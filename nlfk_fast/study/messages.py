"""Validation errors as one plain sentence: the key, the cause and the remedy."""

import difflib
import typing
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError


def nearest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word."""
    choices = list(known)
    # "height" is a word of "significant_height", though "heading" is spelt more like it.
    longer = [c for c in choices if word.lower() in c.split("_")]
    if 0 < len(longer) < 3 and not difflib.get_close_matches(word.lower(), choices, cutoff=0.85):
        return f"did you mean {' or '.join(map(repr, longer))}?"
    if close := difflib.get_close_matches(word.lower(), choices, n=2, cutoff=0.55):
        best = [c for c in close if c == close[0] or (word in c and word in close[0])]
        return f"did you mean {' or '.join(map(repr, best))}?"
    return f"use one of {', '.join(choices)}" if choices else "there is none to choose from"


def _models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in typing.get_args(annotation) for model in _models(inner)]


def models_of_kind(annotation: Any, kind: Any) -> list[type[BaseModel]]:
    """The tables in a type that have this `kind`."""
    tagged = [model for model in _models(annotation) if "kind" in model.model_fields]
    return [model for model in tagged if kind in typing.get_args(model.model_fields["kind"].annotation)]


def _locate(location: tuple[Any, ...], given: Any, root: type[BaseModel]) -> tuple[str, list[str]]:
    """The dotted key of a location, with named entries by name, and the keys known where it ends."""
    models, parts, known = [root], list[str](), list[str]()
    for step in location:
        kinds = [tagged for model in models for tagged in models_of_kind(model, step)]
        if len(models) > 1 and kinds:
            models = kinds
        elif isinstance(step, int):
            given = given[step] if isinstance(given, list | tuple) and step < len(given) else given
            name = given.get("name") if isinstance(given, Mapping) else None
            name = None if name == parts[-1] and not step else name
            if name or parts[-1] not in ("body", "pto", "line") or step:
                parts.append(str(name or step))
        else:
            known = [field.alias or key for model in models for key, field in model.model_fields.items()]
            models = [
                m
                for model in models
                if step in model.model_fields
                for m in _models(model.model_fields[step].annotation)
            ]
            given = given.get(step) if isinstance(given, Mapping) else None
            parts.append(str(step))
    return ".".join(parts), known


def explained(error: ValidationError, given: Mapping[str, Any], root: type[BaseModel]) -> str:
    """The first fault. A misspelt key comes before the missing key that it causes."""
    faults = error.errors()
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    key, known = _locate(fault["loc"], given, root)
    context: dict[str, Any] = fault.get("ctx", {})
    match fault["type"]:
        case "extra_forbidden" if fault["loc"][-1] == "extends":
            return f"unknown key {key!r}; extends belongs on the first line of a study file, above every table"
        case "extra_forbidden":
            known += ["extends"] * (len(fault["loc"]) == 1 and "body" in known)
            return f"unknown key {key!r}; {nearest(str(fault['loc'][-1]), known)}"
        case "missing" if isinstance(fault["loc"][-1], int):
            return f"{key.rpartition('.')[0]} has too few values; give one for each coordinate"
        case "missing":
            return f"{key} is missing; add it to the study"
        case "union_tag_not_found":
            return f"{key}.kind is missing; say which kind it is"
        case "union_tag_invalid":
            kinds = [kind.strip(" '") for kind in context["expected_tags"].split(",")]
            return f"{key}.kind = {context['tag']!r} is unknown; {nearest(context['tag'], kinds)}"
        case "path_type":
            return f"{key} = {fault['input']!r} cannot be used; name one file, in quotation marks"
        case "float_parsing":
            return f"{key} = {fault['input']!r} cannot be used; give a bare number in SI units, with a decimal point"
        case "float_type" if isinstance(fault["input"], list) and isinstance(fault["loc"][-1], str):
            return f"{key} = {fault['input']!r} cannot be used; give one number, or list the values under [sweep]"
        case "string_pattern_mismatch" if not fault["input"]:
            return f"{key} is empty; give a name, or leave the key out"
        case "string_pattern_mismatch":
            return f"{key} = {fault['input']!r} cannot name a key in a sweep; leave out dots and brackets"
        case "value_error":
            return f"{key}: {context['error']}" if key else str(context["error"])
    rule = fault["msg"].replace("Input should", "it must").replace("Tuple should", "it must")
    rule = rule.replace("valid tuple", "list").replace(" after validation", "").partition(", unable")[0]
    rule = "it must be a table" if "valid dictionary" in rule else rule
    return f"{key} = {fault['input']!r} cannot be used; {rule}"
