"""The kinds of wave period, and their ratios in a JONSWAP sea."""

from nlfk_fast.errors import InputError, warn
from nlfk_fast.site.meanings import WORDS, unaccented
from nlfk_fast.tables import labels
from nlfk_fast.waves import spectra

SYMBOLS = {"energy": "Te", "peak": "Tp", "zero-crossing": "Tz", "mean": "Tm01"}
"""Each kind of period, best first for matching a site to a matrix."""


def parse_kind(text: str | None) -> str | None:
    """The kind that a user's option names, by word or by symbol."""
    if text is None:
        return None
    for kind, symbol in SYMBOLS.items():
        if labels.bare(text).removesuffix("period") in (labels.bare(kind), symbol.lower()):
            return kind
    raise InputError(f"{text!r} is not a kind of period; choose among {', '.join(SYMBOLS)}.")


def settle_kind(named: list[str], given: str | None, source: str, option: str, label: str = "") -> str:
    """The kind of a table's only period, from what the table names, its `label` and what the user gave."""
    if given is not None:
        if named and given not in named:
            raise InputError(
                f"{source} names its period as {describe(named[0])}, but {option} says {given}; "
                "leave the option out or correct the file."
            )
        return given
    if len(named) > 1:
        raise InputError(
            f"{source} mentions {' and '.join(map(describe, named))}; say which its bins are with {option}."
        )
    if not named and labels.has(unaccented(label), WORDS["averaged"]):
        raise InputError(
            f"{source}: the mean period in {label!r} could be Te, Tm01 or Tz; "
            f"say which with {option} energy, mean or zero-crossing."
        )
    if not named:
        warn(
            f"{source} does not say which period it uses: the ENERGY period Te is assumed, as in SAM's "
            f"layout. If it is the peak period, pass {option} peak."
        )
    return named[0] if named else "energy"


def describe(kind: str) -> str:
    return f"{kind} period {SYMBOLS[kind]}"


def ratio(to: str, origin: str, gamma: float) -> float:
    """The period `to` over the period `origin`, in a JONSWAP sea."""
    over_peak = {
        "energy": spectra.energy_period_ratio(gamma),
        "peak": 1.0,
        "zero-crossing": spectra.zero_crossing_period_ratio(gamma),
        "mean": spectra.mean_period_ratio(gamma),
    }
    return over_peak[to] / over_peak[origin]


def column_name(kind: str) -> str:
    """The name of a period in a result table, which also names the columns of a power matrix."""
    return f"wave_{kind.replace('-', '_')}_period"
