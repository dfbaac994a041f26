"""Readers of the results of BEM codes, recognised from the file."""

from pathlib import Path

from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers import capytaine
from nlfk_fast.bem.readers.capytaine import from_capytaine
from nlfk_fast.bem.readers.tidy import tidy
from nlfk_fast.files import locate

__all__ = ["from_capytaine", "read_bem", "source_files"]


def read_bem(
    path: str | Path,
    *,
    density: float,
    gravity: float,
    length_scale: float | None = None,
    depth: float | None = None,
) -> BemData:
    """A BEM result in SI units, scaled to this density and gravity."""
    return tidy(capytaine.read(locate(path), depth), density, gravity)


def source_files(path: str | Path) -> list[Path]:
    """Every file whose content affects what `read_bem` returns."""
    return capytaine.files(locate(path))
