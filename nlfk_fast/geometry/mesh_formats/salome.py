"""Salome's exports: DAT, I-DEAS UNV and MED. meshio reads only the last, and fails on a family with no group."""

import io
from collections.abc import Iterator
from itertools import chain, takewhile

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_formats.faces import Face, Nodes, of_blocks, of_elements
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource, Row

_UNV_BEAMS = range(11, 33)
_UNV_SHELLS = range(41, 97)
# In an element of second order, each edge's middle stands between its ends. These are a solid's corners.
_UNV_SOLIDS = {111: range(4), 112: range(6), 115: range(8), 118: (0, 2, 4, 9), 113: (0, 2, 4, 9, 11, 13)}
_UNV_SOLIDS[116] = (0, 2, 4, 6, 12, 14, 16, 18)
_MED_DIMENSIONS = {"PO1": 0, "SE2": 1, "SE3": 1, "SE4": 1} | dict.fromkeys(
    ("TR3", "TR6", "TR7", "QU4", "QU8", "QU9"), 2
)


def dat(source: MeshSource) -> Floats:
    """The two counts; numbered nodes; numbered elements, whose type is 100 times their dimension plus their size."""
    rows = source.fortran_rows()
    count, elements = source.counts(*next(rows), 2)
    source.check_size(elements // 4, at_least=True)
    nodes = Nodes(source, source.take(rows, count, "nodes"))
    found: dict[int, list[Face]] = {0: [], 1: [], 2: [], 3: []}
    for line, words in source.take(rows, elements, "elements"):
        dimension, size = divmod(source.counts(line, words, 2)[1], 100)
        if dimension not in found or len(words) != 2 + size:
            raise source.error(line, f"expected an element, found '{' '.join(words)[:60]}'; {CUT_SHORT}")
        found[dimension].append(nodes.face(line, words[2:], size))
    if extra := next(rows, None):
        raise source.error(extra[0], f"there are more elements than the {elements} in the header; correct that count")
    return of_elements(source, nodes.points, found[2], found[3])


def unv(source: MeshSource) -> Floats:
    """Datasets between lines of -1: number 164 holds the units, 2411 the nodes and 2412 the elements."""
    source.check_size(source.text.count("\n") // 6, at_least=True)
    rows, nodes = source.rows(), Nodes(source)
    shells: list[Face] = []
    solids: list[Face] = []
    for line, words in rows:
        if words != ["-1"]:
            raise source.error(line, f"expected the -1 that starts a dataset; {CUT_SHORT}")
        kind = next(source.take(rows, 1, "names of the last dataset"))[1][0]
        dataset = takewhile(lambda row: row[1] != ["-1"], chain(rows, _unfinished(source)))
        for line, words in dataset:
            if kind == "2411":
                point = source.numbers(*next(source.take(dataset, 1, "points of a node")), 3)
                nodes.add(line, source.counts(line, words, 4)[0], point)
            elif kind == "2412":
                _element(source, nodes, (line, words), dataset, shells, solids)
            elif kind == "164":
                per_metre = source.numbers(*next(source.take(dataset, 1, "lines of units")), 1)[0]
                if per_metre > 0 and per_metre != 1:
                    source.unit = 1 / per_metre, "its dataset of units"
                kind = ""
    return of_elements(source, nodes.points, shells, solids)


def _unfinished(source: MeshSource) -> Iterator[Row]:
    yield from ()
    raise source.cut_short("the -1 that ends the last dataset is missing")


def _element(
    source: MeshSource, nodes: Nodes, head: Row, rows: Iterator[Row], shells: list[Face], solids: list[Face]
) -> None:
    _, kind, *_, size = source.counts(*head, 6)
    if kind in _UNV_BEAMS:
        next(rows, None)  # Its cross-sections.
    words: list[str] = []
    while len(words) < size:
        words += next(source.take(rows, 1, "lines of an element's nodes"))[1]
    if len(words) > size:
        raise source.error(head[0], f"this element has {len(words)} nodes, not {size}; {CUT_SHORT}")
    line, face = nodes.face(head[0], words, size)
    if kind in _UNV_SHELLS and size in (3, 4, 6, 8):
        shells.append((line, face if size <= 4 else face[::2] + face[1::2]))
    elif kind in _UNV_SOLIDS and size > max(corners := _UNV_SOLIDS[kind]):
        solids.append((line, [face[at] for at in sorted(range(size), key=lambda at: at not in corners)]))
    elif size > 2 and kind not in _UNV_BEAMS:
        raise source.error(
            line, f"elements of type {kind} with {size} nodes are not read; export elements of first order"
        )


def med(source: MeshSource) -> Floats:
    """HDF5, with the nodes under NOE and a group of elements of each kind under MAI, all stored column by column."""
    import h5py

    with source.opening(), h5py.File(io.BytesIO(source.content), "r") as file:
        if len(meshes := list(file.get("ENS_MAA", {}).values())) != 1:
            raise source.error(0, f"it holds {len(meshes)} meshes in MED form; export the hull's mesh by itself")
        mesh = meshes[0] if "NOE" in meshes[0] else next(iter(meshes[0].values()))
        if {"POG", "POE"} & set(mesh["MAI"]):
            raise source.error(0, "its polygons are not read; split them into triangles")
        arrays = [mesh["NOE/COO"], *(group["NOD"] for group in mesh["MAI"].values())]
        source.check_size(sum(each.size for each in arrays) // 24, at_least=True)
        points, *blocks = (each[()].reshape(-1, each.attrs["NBR"]).T for each in arrays)
        dimensions = [_MED_DIMENSIONS.get(kind, 3) for kind in mesh["MAI"]]
        elements = [(dimension, block.astype(int) - 1) for dimension, block in zip(dimensions, blocks, strict=True)]
    return of_blocks(source, points, elements)
