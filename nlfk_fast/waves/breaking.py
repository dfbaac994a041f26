"""The exception by which a nonlinear wave theory gives up."""

from collections.abc import Callable

import numpy as np

from nlfk_fast.cache import cached


class WaveBreaks(Exception):
    """The wave asked for cannot exist without breaking, or is beyond the theory. The message says why."""

    @property
    def reason(self) -> str:
        """The message, for a case's row."""
        return str(self)


def cached_wave(kind: str, key: str, compute: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """As `cached`, but a `WaveBreaks` is remembered too, since it takes as long to find as a wave."""

    def attempt() -> dict[str, np.ndarray]:
        try:
            return compute()
        except WaveBreaks as error:
            return {"breaks": np.array(error.reason)}

    stored = cached(kind, key, attempt)
    if "breaks" in stored:
        raise WaveBreaks(str(stored["breaks"]))
    return stored
