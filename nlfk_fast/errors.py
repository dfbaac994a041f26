"""The exception and the warning that users meet."""

import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A study, file or argument cannot be used. The message names the cause and the remedy."""


class ModelWarning(UserWarning):
    """The run goes on, but its physics is doubtful or its input was repaired."""


def warn(message: str) -> None:
    """Issue a `ModelWarning`."""
    warnings.warn(message, ModelWarning, stacklevel=3)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the package {module.partition(".")[0]}; install it with: pip install "nlfk_fast[{extra}]"'
        ) from error


def listed(values: Iterable[float], most: int = 8) -> str:
    """Numbers for a message, with the middle of a long list left out."""
    words = [f"{value:.4g}" for value in values]
    return ", ".join(words if len(words) <= most else [*words[: most - 2], "...", words[-1]])
