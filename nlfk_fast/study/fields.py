"""The kinds of value that study keys take."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from nlfk_fast.files import expanded

_ANGLE = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(deg|degrees?|°|rad|radians?)\s*(?:/\s*s)?\s*", re.I
)


class Section(BaseModel):
    """A table of the study file. The docstrings of its keys make the reference page."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, ser_json_inf_nan="strings", defer_build=True
    )


def radians(value: Any) -> Any:
    """Text such as "60 deg" as radians; anything else as it is."""
    if isinstance(value, str) and (match := _ANGLE.fullmatch(value)):
        return float(match[1]) if match[2].lower().startswith("rad") else math.radians(float(match[1]))
    return value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _absolute(path: Path) -> Path:
    return expanded(path).absolute()


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
PositiveOrInfinite = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Angle = Annotated[Number, BeforeValidator(radians)]
"""An angle or, on a dof that slides, a length."""
Point = tuple[Number, Number]
Vector = tuple[Number, Number, Number]
Name = Annotated[str, Field(pattern=r"^[^\s.\[\]][^.\[\]]*$")]
File = Annotated[Path, AfterValidator(_absolute)]


def either(kind: Any, description: str) -> Any:
    """A union whose failure is told in one sentence, not once for each member."""
    adapters: list[TypeAdapter[Any]] = []

    def validate(value: Any) -> Any:
        if not adapters:
            adapters.append(TypeAdapter(kind))
        try:
            return adapters[0].validate_python(value)
        except ValidationError:
            raise ValueError(f"must be {description}, not {value!r}") from None

    return PlainValidator(validate)
