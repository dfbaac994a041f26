"""Gmsh's MSH and Salome's MED, read by meshio.

meshio trusts a file's counts, and reads on past its end. So each file is first shown to be whole and within limits.
"""

import contextlib
import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_formats import source as limits
from nlfk_fast.geometry.mesh_formats.faces import Face, of_elements
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource

HIGHEST_LABEL = 9_999_999
"""Of a node or an element: meshio sets memory aside for every number up to the highest."""

_HEADER = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d)?) +([01]) +(\d)\s*?\n")
_TOO_HIGH = re.compile(rb"\s\d{8,}\s")


def gmsh(source: MeshSource) -> Floats:
    binary = (header := _HEADER.search(source.content)) and header[2] == b"1"
    content = source.content if binary else source.text.encode()
    if not (header := _HEADER.search(content)):
        raise source.error(0, f"its $MeshFormat gives no version; {CUT_SHORT}")
    version = float(header[1])
    if not 2 <= version <= 4.1 or (binary and (version == 4 or header[3] != b"8")):
        raise source.error(0, f"this form of MSH {version:g} is not read; save the mesh in version 2.2 or 4.1")
    nodes, elements = (_section(source, content, name) for name in (b"Nodes", b"Elements"))
    with _damage(source):
        if binary and version > 4:
            count, high = struct.unpack_from("<2Q", elements)[1], _highest_label(nodes) > HIGHEST_LABEL
        else:
            count = int(elements[:200].split()[version >= 4])
            high = int(nodes[:200].split()[0]) > HIGHEST_LABEL if binary else bool(_TOO_HIGH.search(b" " + nodes))
    source.check_size(count // 4)
    if high:
        raise source.error(0, f"its nodes' numbers pass the limit of {HIGHEST_LABEL:,}; renumber them in Gmsh")
    # The other sections are not needed, and meshio fails on entities of which only some are in physical groups.
    head = b"%.1f %b %b\n%b" % (version, header[2], header[3], b"\1\0\0\0\n" if binary else b"")
    parts = {b"MeshFormat": head, b"Nodes": nodes, b"Elements": elements}
    bare = b"".join(b"$%b\n%b$End%b\n" % (name, part, name) for name, part in parts.items())

    import meshio

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "bare.msh")).write_bytes(bare)
        return _surface(source, lambda: meshio.gmsh.read(path), count)


def _section(source: MeshSource, content: bytes, name: bytes) -> bytes:
    start, end = re.search(rb"\$%b[ \t\r]*\n" % name, content), content.find(b"$End" + name)
    if not start or end < start.end():
        raise source.error(0, f"there is no whole ${name.decode()} section; {CUT_SHORT}")
    return content[start.end() : end]


def _highest_label(nodes: bytes) -> int:
    """In a binary section of version 4.1: four counts, then blocks of a header, labels and points."""
    blocks, highest = struct.unpack_from("<2Q", nodes)
    at, total, stated = 32, 0, highest
    for _ in range(blocks):
        count = struct.unpack_from("<3iQ", nodes, at)[3]
        highest = max(highest, int(np.frombuffer(nodes, "<u8", count, at + 20).max(initial=0)))
        at, total = at + 20 + 32 * count, total + count
    if total != stated:
        raise ValueError(f"it has {total} of {stated} nodes")
    return highest


def med(source: MeshSource) -> Floats:
    import h5py
    import meshio

    sizes: list[int] = []
    with _damage(source), h5py.File(io.BytesIO(source.content), "r") as file:
        if (count := len(file.get("ENS_MAA", ()))) == 1:
            file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    if count != 1:
        raise source.error(0, f"it holds {count} meshes in MED form; export the hull's mesh by itself")
    if sum(sizes) > (most := 40 * limits.MAX_TRIANGLES):
        raise source.error(0, f"it is past the limit of {most:,} values; export a coarser mesh, with no fields")
    return _surface(source, lambda: meshio.med.read(io.BytesIO(source.content)))


@contextlib.contextmanager
def _damage(source: MeshSource) -> Iterator[None]:
    """One message for the many ways in which a library fails on a damaged file. meshio also prints its doubts."""
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            yield
    except Exception as error:
        raise source.error(0, f"it cannot be read ({error or type(error).__name__}); {CUT_SHORT}") from error


def _surface(source: MeshSource, read: Callable[[], Any], promised: int | None = None) -> Floats:
    with _damage(source):
        mesh = read()
        if promised not in (None, count := sum(map(len, mesh.cells))):
            raise ValueError(f"it has {count} of {promised} elements")
        if mesh.points.shape[1:] != (3,) or not (np.abs(mesh.points) < 1e30).all():
            raise ValueError("not every node has three finite coordinates")
    source.check_size(sum(len(block) for block in mesh.cells if block.dim == 2))
    found: dict[int, list[Face]] = {2: [], 3: []}
    for block in mesh.cells:
        if block.dim in found:
            found[block.dim] += [(0, nodes) for nodes in block.data.tolist()]
    return of_elements(source, mesh.points.astype(float), found[2], found[3])
