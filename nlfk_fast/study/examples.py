"""The ready studies. Their one copy is the project's sweeps/ folder, which a wheel carries inside the package."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nlfk_fast import files
from nlfk_fast.errors import InputError
from nlfk_fast.study.messages import nearest

_PACKAGE = Path(__file__).parent.parent
FOLDER = _PACKAGE / "sweeps" if (_PACKAGE / "sweeps").is_dir() else _PACKAGE.parent / "sweeps"


def summaries() -> dict[str, str]:
    """Each example's name, and the comment on its first line."""
    return {path.stem: files.read_text(path).partition("\n")[0].lstrip("# ") for path in sorted(FOLDER.glob("*.toml"))}


def path_of(name: str) -> Path:
    name = name.removesuffix(".toml")
    if name not in summaries():
        raise InputError(f"there is no example {name!r}; {nearest(name, summaries())}")
    return FOLDER / f"{name}.toml"


def command_for(path: Path) -> str:
    """The command that a study is mainly meant for."""
    tables = tomllib.loads(files.read_text(path))
    return "optimise" if "optimise" in tables else "sweep" if "sweep" in tables else "simulate"


def _named_files(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _named_files(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _named_files(inner, key)
    elif key in ("extends", "file", "site", "cases"):
        yield value


def _needed(path: Path) -> list[Path]:
    named = _named_files(tomllib.loads(files.read_text(path))) if path.suffix == ".toml" else ()
    return [path, *(one for name in named for one in _needed(FOLDER / name))]


def copy(name: str, folder: Path) -> list[Path]:
    """Write an example and its files, the study first. A file that the user has changed is never replaced."""
    targets = {folder / source.name: source.read_bytes() for source in _needed(path_of(name))}
    for target, content in targets.items():
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{target} exists and differs from the example's; move it, or choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for target, content in targets.items():
        target.write_bytes(content)
    return list(targets)
