"""Telling which BEM code wrote a file or folder."""

import re
from pathlib import Path
from typing import Protocol

from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers import aqwa, bemio, capytaine, capytaine_export, hams, nemoh, wamit
from nlfk_fast.bem.readers.companion_files import ending_in, sibling, suffix
from nlfk_fast.bem.readers.tidy import Hints
from nlfk_fast.errors import InputError
from nlfk_fast.files import find, locate, read_bytes, read_text

_FORMATS = "name a Capytaine .nc, a WAMIT .out or .1, a HAMS .1, a Nemoh.cal, a BEMIO .h5 or an AQWA .AH1 or .LIS file"


class Reader(Protocol):
    NAME: str
    TIME_SIGN: int
    """The format's time factor is exp(TIME_SIGN i omega t)."""

    def read(self, path: Path, hints: Hints) -> BemData:
        """The file's content, before `tidy`."""

    def files(self, path: Path) -> list[Path]:
        """Every file that `read` depends on."""


def recognise(name: str | Path) -> tuple[Reader, Path]:
    """The reader for a file or folder, and the path to give it."""
    path = locate(name)
    if path.is_dir():
        return _in_folder(path)
    content = read_bytes(path)
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        return capytaine, path
    if content.startswith(b"\x89HDF"):
        return bemio if bemio.holds_bemio(path, content) else capytaine, path
    if not content.strip():
        raise InputError(f"{path} is empty; copy it again, or run the BEM code again.")
    try:
        head = read_text(path)[:50000].replace("\xa0", " ")
    except InputError:
        raise InputError(f"{path} is not a BEM result in a known format; {_FORMATS}.") from None

    ending = suffix(path)
    if ending in wamit.NUMERIC:
        return hams if hams.has_own_name(path) or hams.control_file(path) else wamit, path
    if ending == ".out" and wamit.is_out(head):
        return wamit, path
    if ending == ".ah1" or re.search(r"^GENERAL\s*$.*^COG\s*$", head, re.MULTILINE | re.DOTALL):
        return aqwa, path
    if ending == ".cal" or re.match(r"\s*-+ *Environment", head):
        return nemoh, path
    if ending == ".tec":
        return _of_tecplot(path)
    if ending == ".lis":
        return aqwa, sibling(path, ".AH1") or path
    if path.name.lower() == "controlfile.in":
        return hams, path
    if ending in (".mmx", ".pot", ".frc", ".cfg"):
        if result := sibling(path, ".out") or sibling(path, ".1"):
            return recognise(result)
        raise InputError(f"{path} holds only part of a BEM run; name its .out or .1 file.")
    if wamit.is_out(head):
        return wamit, path
    raise InputError(f"{path} is not a BEM result in a known format; {_FORMATS}.")


def _of_tecplot(path: Path) -> tuple[Reader, Path]:
    if control := nemoh.control_file(path):
        return nemoh, control
    if export := capytaine_export.radiation_file(path):
        return capytaine_export, export
    raise InputError(f"{path} needs the Nemoh.cal of its run, in the folder above Results; put it there.")


def _in_folder(folder: Path) -> tuple[Reader, Path]:
    if control := nemoh.control_file(folder):
        return nemoh, control
    if control := hams.control_file(folder):
        return hams, control
    for ending in (".nc", ".1", ".out", ".ah1", ".h5", ".lis"):
        found = ending_in(folder, ending)
        if len(found) > 1:
            names = ", ".join(file.name for file in found)
            raise InputError(f"{folder} holds several BEM results ({names}); name one of them.")
        if found:
            return recognise(found[0])
    for place in filter(None, (folder, find(folder / "Results"))):
        if place.is_dir() and (found := ending_in(place, ".tec")):
            return _of_tecplot(found[0])
    raise InputError(f"{folder} holds no BEM result; {_FORMATS}.")
