"""The largest runs that a study may ask for. They are judged from its keys alone, before any memory is taken."""

import math
from typing import Any

MAX_CASES = 100_000_000
MOST_SEEDS = 10_000
MOST_STEPS_ASKED = 10**9
MOST_FREQUENCIES = 10_000_000
"""That repeat in a random sea's averaging time, from which its components are chosen."""
MOST_COMPONENTS = 100_000
MOST_SPECTRAL_PERIODS = 20_000
SHORTEST_CONVOLVED_STEP = 1e-5

_USUAL_PERIODS, _USUAL_BAND = 100, 4.0
"""About the default length of a run and the default top of a band, in peak periods and peak frequencies."""
_FILE_PERIOD = 8.0
"""Stands for the peak period of a spectrum in a file [s], which is not read here."""


def check_size(study: Any) -> None:
    """Raises ValueError, as a study's validator does."""
    wave, solver = study.wave, study.solver
    for key, values in study.sweep.items():
        if isinstance(values, range) and values[MAX_CASES:]:
            raise ValueError(f"[sweep] {key!r} has more values than the limit of {MAX_CASES:,} cases; list fewer")
    if (steps := (solver.periods or 1) * (solver.steps_per_period or 1)) > MOST_STEPS_ASKED:
        raise ValueError(
            f"a case would take {steps:.3g} steps, more than the limit of {MOST_STEPS_ASKED:.0e}; "
            "lower solver.periods or solver.steps_per_period"
        )
    if study.hydrodynamics.radiation == "convolution" and (solver.time_step or 1.0) < SHORTEST_CONVOLVED_STEP:
        raise ValueError(
            f"solver.time_step = {solver.time_step:g} s is under the limit of {SHORTEST_CONVOLVED_STEP:g} s for "
            'convolution, which keeps every step of its memory; lengthen it, or use radiation = "state-space"'
        )
    if (seeds := getattr(wave, "seeds", 1)) > MOST_SEEDS:
        raise ValueError(
            f"wave.seeds = {seeds} is how many records each row averages, and the limit is {MOST_SEEDS:,}; "
            f"lower it, or to fix the phases write wave.seed = {seeds}"
        )
    if wave.kind == "focused" or hasattr(wave, "seeds"):
        _check_sea(wave, solver)


def _check_sea(wave: Any, solver: Any) -> None:
    period = getattr(wave, "peak_period", None) or getattr(wave, "energy_period", None) or _FILE_PERIOD
    top, start = wave.max_omega or _USUAL_BAND * math.tau / period, solver.discard or 0.0
    if wave.kind == "focused":
        focus = wave.focus_time or 10 * period
        span = max(solver.duration or start + 2 * focus, focus)
        most, remedy = MOST_COMPONENTS, "lower solver.duration, solver.discard, wave.focus_time or wave.max_omega"
    else:
        span = solver.duration - start if solver.duration else _USUAL_PERIODS * period
        most, remedy = MOST_FREQUENCIES, "lower solver.duration or wave.max_omega"
        if (wave.components or 0) > MOST_COMPONENTS:
            most, remedy = MOST_COMPONENTS, "lower wave.components, or leave it out"
    if (count := top * span / math.tau) > most:
        raise ValueError(
            f"a sea of {span:.3g} s with waves up to {top:.3g} rad/s holds {count:.3g} frequencies, "
            f"more than the limit of {most:,}; {remedy}"
        )
    periods = (solver.duration or max(start, solver.ramp_periods * period) + span) / period
    if getattr(wave, "theory", None) == "spectral" and periods > MOST_SPECTRAL_PERIODS:
        raise ValueError(
            f'a sea with theory = "spectral" would run for {periods:.3g} periods, more than the limit of '
            f"{MOST_SPECTRAL_PERIODS:,}; shorten the run, and average several wave.seeds"
        )
