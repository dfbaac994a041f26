"""The ready studies. Their one copy is the project's sweeps/ folder, which a wheel carries inside the package."""

import tomllib
from pathlib import Path

from nlfk_fast import files
from nlfk_fast.errors import InputError
from nlfk_fast.study.loading import with_files
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study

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


def command_for(study: Study) -> str:
    """The command that a study is mainly meant for."""
    return "optimise" if study.optimise else "sweep" if study.sweep else "simulate"


def _needed(path: Path) -> list[Path]:
    tables = tomllib.loads(files.read_text(path)) if path.suffix == ".toml" else {}
    named = [tables["extends"]] if "extends" in tables else []
    with_files(tables, lambda key, name: named.append(name))
    named += [pto["law"].rpartition(":")[0] for pto in tables.get("pto", ()) if "law" in pto]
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
