"""Reading a hull's mesh, whose format is told from its content."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_formats import cad, gmsh, panel_codes, salome
from nlfk_fast.geometry.mesh_formats.source import MeshSource, number
from nlfk_fast.geometry.mesh_repair import repaired
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.shapes import Mesh

Parser = Callable[[MeshSource], Floats]


def read_mesh(
    path: str | Path, *, scale: float, origin: ArrayLike, rotation: ArrayLike = (0, 0, 0), depth: float = math.inf
) -> tuple[Mesh, tuple[str, ...]]:
    """The hull in world axes, and a sentence for each repair or doubt.

    The file's points are scaled, turned by the 3-2-1 angles `rotation`, and then moved by `origin`.
    A hull may be open where it stands on the sea bed, at `depth`.
    """
    if not 0 < scale < math.inf:
        raise InputError(f"the scale of {path} is {scale}; give a number above 0, such as 0.001 for millimetres")
    source = MeshSource(path)
    form, parser = _recognise(source)
    corners = parser(source)
    source.check_size(len(corners))
    _compare_units(source, scale)
    # Rounded, so that a quarter turn leaves a level deck exactly level.
    turn = rotation_matrix(np.asarray(rotation, dtype=float)).round(15)
    mesh, repairs = repaired(corners @ turn.T * scale + np.asarray(origin, dtype=float), str(path), depth)
    unit = panel_codes.UNITS.get(scale, f"units of {scale:g} m")
    summary = f"{path} is read as {form}, of {len(corners):,} triangles, in {unit}."
    return replace(mesh, remarks=(summary, *source.remarks)), (*source.notes, *repairs)


def _compare_units(source: MeshSource, scale: float) -> None:
    """Exporters often state a unit without converting to it, so the study's scale has the last word."""
    if source.unit and not math.isclose(scale, source.unit[0], rel_tol=0.01):
        unit, evidence = source.unit
        name = panel_codes.UNITS.get(round(unit, 6), f"units of {unit:g} m")
        # Any scale but 1 was chosen by someone.
        (source.notes if scale == 1 else source.remarks).append(
            f"{source.path} seems to be in {name}, by {evidence}, but is read with a scale of {scale:g}. "
            f"If it is in {name}, set body.hull.scale = {unit:.6g}."
        )


def _recognise(source: MeshSource) -> tuple[str, Parser]:
    if not source.content or source.content.isspace():
        raise InputError(f"{source.path} is empty; export the hull again")
    if source.content.startswith(b"\x89HDF"):
        return "a MED mesh", salome.med
    if b"$MeshFormat" in source.content[:4096]:
        return "a Gmsh mesh", gmsh.msh
    if cad.is_binary_stl(source):
        return "a binary STL", cad.binary_stl
    head = [words for _, words in islice(source.fortran_rows(), 200)]
    leading = [next((i for i, word in enumerate(w) if math.isnan(number(word))), len(w)) for w in head]
    keywords = {words[0].lower() for words in head}
    if "$meshformat" in keywords:
        return "a Gmsh mesh", gmsh.msh
    if keywords & {"facet", "vertex"}:
        return "an STL", cad.stl
    if "v" in keywords:
        return "an OBJ", cad.obj
    gdf = [2, 2, 1] in (leading[:3], leading[1:4])
    if keywords & {"coordinates", "coordinate"} and not gdf:
        return "a HydroStar mesh", panel_codes.hydrostar
    if head[:1] == [["-1"]] and leading[:2] == [1, 1]:
        return "a UNV mesh", salome.unv
    if leading[:3] == [2, 4, 4]:
        # Both start with two numbers. Nemoh's are 2 and a flag, and Salome's are counts.
        if number(head[0][1]) > 1 and not any(number(words[0]) == 0 for _, words in source.fortran_rows()):
            return "a Salome DAT mesh", salome.dat
        return "a Nemoh mesh", panel_codes.nemoh
    if leading[:3] == [1, 1, 3]:
        return "the input of Nemoh's mesher", panel_codes.nemoh_input
    if gdf or Path(source.path).suffix.lower() == ".gdf":
        return "a WAMIT GDF", panel_codes.gdf
    numeric = [words for words, count in zip(head, leading, strict=True) if count]
    if [count for count in leading if count][:3] == [4, 4, 4] and {*numeric[0][2:4]} <= {"0", "1"}:
        return "a HAMS mesh", panel_codes.hams
    raise InputError(
        f"{source.path} is no mesh in STL, OBJ, WAMIT GDF, Nemoh, HAMS, HydroStar, Gmsh or Salome form; "
        "check that it is the file you meant, or export the hull as STL"
    )
