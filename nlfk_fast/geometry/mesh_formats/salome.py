"""Salome's text exports, DAT and I-DEAS UNV, which meshio does not read."""

from collections.abc import Iterator
from itertools import chain, takewhile

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_formats.faces import Face, Nodes, of_elements
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource, Row

_UNV_BEAMS = range(11, 33)
_UNV_SHELLS = range(41, 97)
_UNV_SOLIDS = (111, 112, 115)


def dat(source: MeshSource) -> Floats:
    """The two counts; numbered nodes; numbered elements, whose type is 100 times their dimension plus their size."""
    rows = source.fortran_rows()
    count, elements = source.counts(*next(rows), 2)
    source.check_size(elements // 4)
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
    source.check_size(source.text.count("\n") // 6)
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
    # In an element of second order, each edge's middle stands between its ends.
    line, face = nodes.face(head[0], words, size)
    if kind in _UNV_SHELLS:
        shells.append((line, face if size <= 4 else face[0:8:2] + face[1:8:2] + face[8:]))
    elif kind in _UNV_SOLIDS:
        solids.append((line, face))
