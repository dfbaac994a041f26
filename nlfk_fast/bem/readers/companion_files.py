"""Finding the files that belong to one BEM run."""

from pathlib import Path

from nlfk_fast.files import find


def suffix(path: Path) -> str:
    """The ending in lower case, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def sibling(path: Path, ending: str) -> Path | None:
    """The file with this one's stem and another ending."""
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    found = find(path.with_name(stem + ending)) or find(path.with_name(f"{stem}{ending}.gz"))
    return found if found and found.is_file() else None


def ending_in(folder: Path, ending: str) -> list[Path]:
    """The folder's files with this ending, hidden ones aside."""
    return sorted(
        entry
        for entry in folder.iterdir()
        if suffix(entry) == ending and entry.is_file() and not entry.name.startswith(".")
    )


def only(folder: Path, ending: str) -> Path | None:
    """The folder's file with this ending, if there is exactly one."""
    found = ending_in(folder, ending)
    return found[0] if len(found) == 1 else None
