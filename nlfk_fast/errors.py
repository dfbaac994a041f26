"""The exception and the warning that users meet."""

import importlib
import warnings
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
