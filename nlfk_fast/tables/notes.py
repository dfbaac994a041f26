"""What a reader assumed, chose, skipped or left unused, where that is too ordinary for a warning."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(message: str) -> None:
    """Tell whoever is collecting."""
    notes = _notes.get()
    if notes is not None and message not in notes:
        notes.append(message)


@contextmanager
def collected() -> Iterator[list[str]]:
    """The notes made in a block. Unless it fails, they reach any outer block too."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
    for message in notes:
        note(message)


def several(items: Iterable[object], most: int = 12) -> str:
    """Names or line numbers for a message, with a long list cut short."""
    words = [repr(item[:80]) if isinstance(item, str) else str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
