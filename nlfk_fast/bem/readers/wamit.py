"""WAMIT's results: the `.out` file or the numeric files, each helped by the rest of the run."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers import wamit_setup as setups
from nlfk_fast.bem.readers.companion_files import ending_in, only, sibling, suffix
from nlfk_fast.bem.readers.text import Text
from nlfk_fast.bem.readers.tidy import Hints, agree
from nlfk_fast.bem.readers.wamit_out import read_tables
from nlfk_fast.bem.readers.wamit_tables import (
    Radiation,
    matches,
    read_forces,
    read_radiation,
    read_stiffness,
)
from nlfk_fast.bem.readers.wamit_units import dimensional, first_modes, frequencies
from nlfk_fast.errors import InputError
from nlfk_fast.files import find, read_bytes

NAME, TIME_SIGN = "WAMIT's", 1

_FORCES = (".3", ".2", ".3fk", ".2fk", ".3sc")
NUMERIC = (".1", *_FORCES, ".hst")


def is_out(head: str) -> bool:
    return "WAMIT" in head and any(words in head for words in ("Length scale:", "POTEN run", "panel method"))


def _run(path: Path) -> dict[str, Path]:
    """The files of the run by their endings. The input files may have other stems than the results."""
    found = {ending: sibling(path, ending) for ending in (*NUMERIC, ".out", ".mmx", ".pot", ".cfg")}
    if (out := found[".out"]) and out != path and b"WAMIT" not in read_bytes(out)[:20000].replace(b"\0", b""):
        found[".out"] = None  # A batch system's log, for instance.
    if suffix(path) not in NUMERIC:
        found[".out"] = path
    if max(len(ending_in(path.parent, ending)) for ending in (".1", ".out")) <= 1:
        found |= {ending: found[ending] or only(path.parent, ending) for ending in (".pot", ".cfg")}
    found[".wam"] = find(path.with_name("config.wam"))
    if found[".out"]:
        found[".mmx"] = found[".pot"] = None
    elif not found[".mmx"]:
        names = setups.mesh_lines(Text.read(pot)).values() if (pot := found[".pot"]) else ()
        found[".gdf"] = next(filter(None, (find(path.parent / name) for name in names)), sibling(path, ".gdf"))
    return {ending: file for ending, file in found.items() if file}


def files(path: Path) -> list[Path]:
    return list(_run(path).values())


def read(path: Path, hints: Hints) -> BemData:
    run, setup = _run(path), setups.Setup()
    steps = {
        ".out": setups.read_summary,
        ".mmx": setups.read_summary,
        ".pot": setups.read_potential_control,
        ".gdf": setups.read_mesh_header,
        ".wam": setups.read_configuration,
        ".cfg": setups.read_configuration,
    }
    for ending, step in steps.items():
        if ending in run:
            step(Text.read(run[ending]), setup)

    if setup.length is None and hints.length_scale is None:
        setup.notes.append(
            "No file of the run gives WAMIT's length scale ULEN, so it is taken as 1 m; "
            "set hydrodynamics.length_scale if it was another."
        )
    elif setup.length and hints.length_scale and not math.isclose(setup.length, hints.length_scale, rel_tol=1e-4):
        raise InputError(
            f"The run of {path} has a length scale of {setup.length:g} m, but hydrodynamics.length_scale "
            f"is {hints.length_scale:g}; remove that key."
        )
    setup.length = length = setup.length or hints.length_scale or 1.0
    setup.gravity = setup.gravity or hints.gravity
    if setup.depth is None and setup.column == "wavenumber":
        setup.depth = hints.depth
    if suffix(path) not in NUMERIC or (".1" not in run and ".out" in run):
        return _from_out(run, setup, length)
    if ".1" not in run:
        raise InputError(f"{path} has no .1 file of added mass and damping beside it; keep the two together.")
    if setup.column is None:
        setup.remarks.append("No .cfg file gives IPEROUT, so the first column is taken as the period.")
    return from_numeric(run, setup, length)


def from_numeric(run: dict[str, Path], setup: setups.Setup, length: float) -> BemData:
    """The dataset in a run's numeric files, where wavenumbers are made nondimensional by `length`."""
    source, kind = str(run[".1"]), setup.column or "period"
    text = Text.read(run[".1"])
    radiation = read_radiation(text, setup)
    omega = _limits_in_order(frequencies(radiation.column, kind, setup, length), radiation, setup)

    texts = {ending: Text.read(run[ending]) for ending in _FORCES if ending in run}
    tables = {ending: read_forces(own, setup) for ending, own in texts.items()}
    for ending, table in tables.items():
        _check_lengths((text, radiation.column), (texts[ending], table.column))
    degrees = next((table.degrees for table in tables.values()), np.empty(0))
    parts = {
        ending: table.on(omega, frequencies(table.column, kind, setup, length), degrees, radiation.modes)
        for ending, table in tables.items()
    }
    total = parts.get(".3", parts.get(".2"))
    if total is None and ".3fk" in parts and ".3sc" in parts:
        total = parts[".3fk"] + parts[".3sc"]
    if total is not None:
        if lacking := sorted(set(radiation.modes) - set(next(iter(tables.values())).modes)):
            setup.notes.append(f"The wave force is taken as zero in modes that lack one: {[m + 1 for m in lacking]}.")
        if setup.column is None:
            _check_periods(source, radiation, total)

    if ".hst" in run:
        entries = read_stiffness(Text.read(run[".hst"]), setup)
        for index, start in enumerate(first_modes(source, setup, radiation.modes)):
            block = np.array([[entries.get((start + i, start + j), 0.0) for j in range(6)] for i in range(6)])
            setup.body(index).stiffness = None if _placeholder(block) else block
    return dimensional(source, setup, omega, radiation, degrees, (total, _incident(total, parts, setup.notes)))


def _placeholder(stiffness: Floats) -> bool:
    """HAMS passes on whatever matrix it is given: its samples hold zeros, or one row six times."""
    return bool((stiffness == stiffness[0]).all())


def _from_out(run: dict[str, Path], setup: setups.Setup, length: float) -> BemData:
    source = str(run[".out"])
    radiation, forces = read_tables(Text.read(run[".out"]), setup)
    omega = frequencies(radiation.column, "period", setup)
    if forces is None:
        return dimensional(source, setup, omega, radiation, np.empty(0), (None, None))

    # The .out rounds phases and headings to whole degrees; the numeric files do not.
    tables = {ending: read_forces(Text.read(run[ending]), setup) for ending in _FORCES if ending in run}
    for table in tables.values():
        if table.degrees.shape == forces.degrees.shape and np.abs(table.degrees - forces.degrees).max() < 1:
            forces = replace(forces, degrees=table.degrees)
    parts = {}
    for ending, table in tables.items():
        grids = [frequencies(table.column, kind, setup, length) for kind in setups.COLUMNS.values()]
        own = max(grids, key=lambda grid: np.count_nonzero(matches(omega, grid) >= 0))
        parts[ending] = table.on(omega, own, forces.degrees, radiation.modes)
    total = forces.on(omega, frequencies(forces.column, "period", setup), forces.degrees, radiation.modes)
    finer = parts.get(".3", parts.get(".2"))
    if finer is not None and agree(finer, total):
        total = np.where(np.isfinite(finer), finer, total)
    elif finer is not None:
        setup.remarks.append("The numeric file of wave forces does not match the .out file, and is not used.")
    incident = _incident(total, parts, setup.notes)
    return dimensional(source, setup, omega, radiation, forces.degrees, (total, incident))


def _incident(total: Complexes | None, parts: dict[str, Complexes], notes: list[str]) -> Complexes | None:
    """The Froude-Krylov force, if the run has it."""
    incident, scattered = parts.get(".3fk", parts.get(".2fk")), parts.get(".3sc")
    if total is None or scattered is None:
        return incident
    if incident is None:
        return total - scattered
    if not agree(incident + scattered, total):
        notes.append("The .3fk and .3sc files do not add up to the total force, so they were left out.")
        return None
    return incident


def _limits_in_order(omega: Floats, radiation: Radiation, setup: setups.Setup) -> Floats:
    """Some programs swap the marks of the two limits. Added mass is always the greater under a rigid lid."""
    zero, infinite = np.flatnonzero(omega == 0), np.flatnonzero(np.isinf(omega))
    if len(zero) == len(infinite) == 1:
        low, high = (radiation.added_mass[rows[0]].diagonal() for rows in (zero, infinite))
        large = high > 1e-3 * high.max()
        if large.any() and (high > 1.01 * low)[large].all():
            setup.remarks.append("The rows for zero and infinite frequency have each other's marks, and were swapped.")
            omega = omega.copy()
            omega[zero], omega[infinite] = np.inf, 0.0
    return omega


def _check_lengths(*tables: tuple[Text, Floats]) -> None:
    """Refuse a pair of files of which one stops early, between two frequencies."""
    (text, short), (other, long) = sorted(((t, column[column > 0]) for t, column in tables), key=lambda t: len(t[1]))
    if len(short) < len(long) and np.allclose(short, long[: len(short)], rtol=2e-4):
        raise text.unexpected(len(text.lines), f"all {len(long)} frequencies of {other.path.name}")


def _check_periods(path: str, radiation: Radiation, total: Complexes) -> None:
    """Refuse frequencies or wavenumbers that would be taken for periods.

    By Haskind's relation, nondimensional heave damping over force squared goes as the wavenumber: as the
    first column to the power -2 for periods, but +2 for frequencies and +1 for wavenumbers.
    """
    if 2 not in radiation.modes:
        return
    heave = radiation.modes.index(2)
    damping, force = radiation.damping[:, heave, heave], (np.abs(total[:, :, heave]) ** 2).mean(axis=1)
    rows = (radiation.column > 0) & (force > 0) & np.isfinite(force * damping)
    if rows.any():
        rows &= damping > max(0.05 * damping[rows].max(), 0)
    column = radiation.column[rows]
    if len(column) >= 5 and column.max() > 2 * column.min():
        slope = np.polyfit(np.log(column), np.log(damping[rows] / force[rows]), 1)[0]
        if slope > 0.7:
            raise InputError(
                f"The first column of {path} is a frequency or wavenumber, not a period; put a .cfg "
                "file of the same name beside it, with IPEROUT=2 for rad/s, 3 for KL or 4 for kL."
            )
