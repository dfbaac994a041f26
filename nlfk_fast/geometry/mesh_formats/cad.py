"""STL and OBJ. The general mesh libraries take a truncated one for a smaller mesh, and name no line."""

import re
from array import array
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_formats.faces import Face, triangulated
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def is_binary_stl(source: MeshSource) -> bool:
    """Its header may well say "solid"."""
    content = source.content
    count = int.from_bytes(content[80:84], "little")
    if count and 0 <= len(content) - 84 - count * _RECORD.itemsize < _RECORD.itemsize:
        return True
    # Text, even in UTF-16 or UTF-32, has no control characters but its zero bytes and line ends.
    if ".stl" in Path(source.path).name.lower() and re.search(rb"[\x01-\x08\x0e-\x19]", content[80:4096]):
        raise InputError(
            f"{source.path} is no whole binary STL: it promises {count:,} triangles, but has room for "
            f"{max(0, len(content) - 84) // _RECORD.itemsize:,}; {CUT_SHORT}"
        )
    return False


def binary_stl(source: MeshSource) -> Floats:
    source.check_size(count := int.from_bytes(source.content[80:84], "little"))
    corners = np.frombuffer(source.content, _RECORD, count, offset=84)["corners"]
    if not (finite := np.isfinite(corners).all(axis=(1, 2))).all():
        raise source.error(0, f"triangle {finite.argmin() + 1} has a corner that is no number; {CUT_SHORT}")
    return corners.astype(float)


def stl(source: MeshSource) -> Floats:
    source.check_size(source.text.count("endfacet") + source.text.count("ENDFACET"))
    values = array("d")
    in_facet, keyword = 0, ""
    for line, words in source.rows():
        keyword = words[0].lower()
        if keyword == "vertex":
            values.extend(source.numbers(line, words[1:], 3))
            in_facet += 1
        elif keyword == "endfacet" or (in_facet and keyword != "endloop"):
            if in_facet != 3:
                raise source.error(line, f"a facet has {in_facet} vertices, not 3; {CUT_SHORT}")
            in_facet = 0
    if not keyword.startswith("end") or keyword in ("endloop", "endfacet"):
        raise source.cut_short("there is no endsolid")
    return np.array(values).reshape(-1, 3, 3)


def obj(source: MeshSource) -> Floats:
    source.check_size(source.text.count("\nf "))
    values = array("d")
    faces: list[Face] = []
    carried: list[str] = []
    curved = False
    for line, row in source.rows():
        carried += row
        if row[-1].endswith("\\"):
            carried[-1:] = carried[-1][:-1].split()
            continue
        words, carried = carried, []
        if words[0].lower() == "v":
            values.extend(source.numbers(line, words[1:], 3))
        elif words[0].lower() == "f":
            numbers = source.numbers(line, [word.partition("/")[0] for word in words[1:]], max(3, len(words) - 1))
            faces.append((line, [int(n) - 1 if n >= 0 else len(values) // 3 + int(n) for n in numbers]))
        curved |= words[0].lower() == "surf"
    if not faces:
        raise source.cut_short("there are no faces (curves and NURBS surfaces are not read)")
    if curved:
        source.notes.append(f"{source.path}: its NURBS surfaces were left out; export the whole hull as polygons.")
    return triangulated(source, np.array(values), faces)
