"""Timing on a noisy machine: rivals take turns, and the median of each is kept."""

import statistics
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nlfk_fast.errors import InputError, ModelWarning

Row = tuple[str, float, str]
"""A figure's name, value and unit."""


def seconds(work: Callable[..., Any], *given: Any, **named: Any) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        began = time.perf_counter()
        work(*given, **named)
        return time.perf_counter() - began


def race(*rivals: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Each one's time [s], after a turn to compile and warm up."""
    turns = [[seconds(rival) for rival in rivals] for _ in range(rounds + 1)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]


def peak_memory() -> float:
    """Of this process [MB]. On Linux, getrusage would report the parent's peak if that was larger."""
    if (status := Path("/proc/self/status")).exists():
        return float(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    try:
        import resource
    except ImportError:
        raise InputError(f"peak memory cannot be measured on {sys.platform}; name another benchmark") from None

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
