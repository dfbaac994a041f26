"""Phrases that messages about BEM data share."""

from nlfk_fast.arrays import Floats


def listed(values: Floats, most: int = 8) -> str:
    """Numbers for a message, with the middle of a long list left out."""
    words = [f"{value:.4g}" for value in values]
    return ", ".join(words if len(words) <= most else [*words[: most - 2], "...", words[-1]])
