"""Gmsh's MSH files, read by meshio.

meshio trusts a file's counts, and reads on past its end. So each file is first shown to be whole and within limits.
"""

import contextlib
import io
import re
import struct
import tempfile
import warnings
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_formats.faces import of_blocks
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource

HIGHEST_LABEL = 9_999_999
"""Of a node or an element: meshio sets memory aside for every number up to the highest."""

_HEADER = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d)?) +([01]) +(\d)\s*?\n")
_TOO_HIGH = re.compile(rb"\s\d{8,}\s")


def msh(source: MeshSource) -> Floats:
    binary = (header := _HEADER.search(source.content)) and header[2] == b"1"
    content = source.content if binary else source.text.encode()
    if not (header := _HEADER.search(content)):
        raise source.error(0, f"its $MeshFormat gives no version; {CUT_SHORT}")
    version = float(header[1])
    if not 2 <= version <= 4.1 or (binary and (version == 4 or header[3] != b"8")):
        raise source.error(0, f"this form of MSH {version:g} is not read; save the mesh in version 2.2 or 4.1")
    nodes, elements = (_section(source, content, name) for name in (b"Nodes", b"Elements"))
    with source.opening():
        if binary and version > 4:
            count, high = struct.unpack_from("<2Q", elements)[1], _highest_label(nodes) > HIGHEST_LABEL
        else:
            count = int(elements[:200].split()[version >= 4])
            high = int(nodes[:200].split()[0]) > HIGHEST_LABEL if binary else bool(_TOO_HIGH.search(b" " + nodes))
        source.check_size(count // 4, at_least=True)
        if not binary:
            _check_counts(nodes, elements, version)
    if high:
        raise source.error(0, f"its nodes' numbers pass the limit of {HIGHEST_LABEL:,}; renumber them in Gmsh")
    # The other sections are not needed, and meshio fails on entities of which only some are in physical groups.
    head = b"%.1f %b %b\n%b" % (version, header[2], header[3], b"\1\0\0\0\n" if binary else b"")
    parts = {b"MeshFormat": head, b"Nodes": nodes, b"Elements": elements}
    bare = b"".join(b"$%b\n%b$End%b\n" % (name, part, name) for name, part in parts.items())

    import meshio

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "bare.msh")).write_bytes(bare)
        # meshio prints its doubts about tags, which are not used.
        with source.opening(), warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.gmsh.read(path)
            if count != (found := sum(map(len, mesh.cells))):
                raise ValueError(f"it has {found} of {count} elements")
    return of_blocks(source, mesh.points, [(block.dim, block.data) for block in mesh.cells])


def _section(source: MeshSource, content: bytes, name: bytes) -> bytes:
    start, end = re.search(rb"\$%b[ \t\r]*\n" % name, content), content.find(b"$End" + name)
    if not start or end < start.end():
        raise source.error(0, f"there is no whole ${name.decode()} section; {CUT_SHORT}")
    return content[start.end() : end]


def _check_counts(nodes: bytes, elements: bytes, version: float) -> None:
    """meshio takes text as one stream of numbers, in which a lost line would shift all the rest."""
    header = 1 if version < 4 else 2 if version == 4 else 4

    def records(section: bytes) -> int:
        """Blocks and their entries: for nodes, each has four numbers, and for elements, each has a line."""
        return sum(map(int, section[:200].split()[: min(header, 2)]))

    if sum(1 for _ in re.finditer(rb"\S+", nodes)) != header + 4 * records(nodes):
        raise ValueError("its nodes are not as many as it says, or have parametric coordinates")
    if sum(1 for _ in re.finditer(rb"\S.*", elements)) != 1 + records(elements):
        raise ValueError("its elements are not as many as it says")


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
