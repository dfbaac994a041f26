"""The meshes of BEM codes: WAMIT, Nemoh, HAMS and HydroStar."""

import math
from itertools import islice, takewhile

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_formats.faces import Face, Nodes, is_half, mirrored, triangulated
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource, number

UNITS = {0.001: "millimetres", 0.01: "centimetres", 0.0254: "inches", 0.3048: "feet", 1.0: "metres"}


def _unit_of_gravity(source: MeshSource, gravity: float, name: str) -> None:
    for unit in UNITS:
        if abs(gravity * unit / 9.81 - 1) < 0.03 and unit != 1:
            source.unit = unit, f"its {name} of {gravity:g}"


def gdf(source: MeshSource) -> Floats:
    """A title; ULEN and GRAV; ISX and ISY; the panel count; twelve coordinates a panel, in free format."""
    header = list(islice(source.fortran_rows(start=1), 3))
    if header and math.isnan(number(header[0][1][0])):  # Blank lines stand above the title.
        header = list(islice(source.fortran_rows(header[0][0]), 3))
    if len(header) < 3:
        raise source.cut_short("the four header lines of a GDF file are not all there")
    flags, (line, words) = source.numbers(*header[1], 2), header[2]
    count = int(source.numbers(line, words, 1)[0])
    if count < 1 or (len(words) > 1 and math.isfinite(number(words[1]))):
        raise source.error(line, "this is no count of flat panels; export a low-order GDF file (ILOWHI=0)")
    source.check_size(2 * count)
    length, gravity = map(number, [*header[0][1], ""][:2])
    _unit_of_gravity(source, gravity, "GRAV")
    if length != 1:
        source.remarks.append(f"{source.path}: its ULEN of {length:g} does not scale the panels.")
    values: list[float] = []
    for line, words in source.fortran_rows(header[2][0]):
        if len(values) >= 12 * count:
            if len(words) >= 3 and math.isfinite(sum(map(number, words))):
                raise source.error(line, f"there are more panels than the {count} in the header; correct that count")
            break
        values += source.numbers(line, words, min(len(words), 12 - len(values) % 12))
    if len(values) < 12 * count:
        raise source.cut_short(f"there are {len(values) // 12} of {count} panels")
    faces = [(0, list(range(4 * i, 4 * i + 4))) for i in range(count)]
    return mirrored(source, triangulated(source, values, faces), [axis for axis in (0, 1) if flags[axis] == 1])


def nemoh(source: MeshSource) -> Floats:
    """2 and a flag for symmetry about y = 0; numbered nodes; a row of zeros; panels; a row of zeros."""
    source.check_size(source.text.count("\n") // 4, at_least=True)
    rows = source.fortran_rows()
    symmetric = source.numbers(*next(rows), 2)[1] == 1
    nodes = Nodes(source, takewhile(lambda row: source.numbers(*row, 4)[0] != 0, rows))
    faces: list[Face] = []
    for line, words in rows:
        if source.numbers(line, words, 4)[0] == 0:
            return mirrored(source, triangulated(source, nodes.points, faces), [1] * symmetric)
        faces.append(nodes.face(line, words, 4))
    raise source.cut_short("the row of zeros that ends the panels is missing")


def nemoh_input(source: MeshSource) -> Floats:
    """The input of Nemoh's mesher: the two counts, nodes, panels. It has no flag, but a half hull shows."""
    rows = source.fortran_rows()
    nodes, panels = (source.counts(*row, 1)[0] for row in islice(rows, 2))
    source.check_size(panels)
    vertices = [source.numbers(*row, 3) for row in source.take(rows, nodes, "nodes")]
    faces = [(row[0], [n - 1 for n in source.counts(*row, 4)]) for row in source.take(rows, panels, "panels")]
    corners = triangulated(source, vertices, faces)
    return mirrored(source, corners, [1] * is_half(corners, 1))


def hams(source: MeshSource) -> Floats:
    """Among titles: the counts of panels and nodes, and two flags; numbered nodes; panels after their sizes."""
    rows = (row for row in source.fortran_rows() if math.isfinite(number(row[1][0])))
    panels, count, *flags = source.counts(*next(source.take(rows, 1, "lines of counts")), 4)
    source.check_size(panels)
    nodes = Nodes(source, source.take(rows, count, "nodes"))
    faces = []
    for line, words in source.take(rows, panels, "panels"):
        if (size := source.counts(line, words, 2)[1]) not in (3, 4):
            raise source.error(line, f"a panel has {size} corners, not 3 or 4; {CUT_SHORT}")
        faces.append(nodes.face(line, words[2:], size))
    if (extra := next(rows, None)) and len(extra[1]) >= 5:
        raise source.error(extra[0], f"there are more panels than the {panels} in the header; correct that count")
    corners = triangulated(source, nodes.points, faces)
    axes = [axis for axis in (0, 1) if flags[axis]]
    # Programs differ on whether "X-symmetry" is about the plane x = 0 or the axis of x. A half hull shows which.
    if len(axes) == 1 and not is_half(corners, axes[0]) and is_half(corners, 1 - axes[0]):
        axes = [1 - axes[0]]
    return mirrored(source, corners, axes)


def hydrostar(source: MeshSource) -> Floats:
    """Keywords, and blocks of nodes and of panels. Under PANEL TYPE 1 each panel starts with its own number."""
    source.check_size(source.text.count("\n") // 4, at_least=True)
    rows, nodes = source.fortran_rows(), Nodes(source)
    faces: list[Face] = []
    labels: list[int] = []
    wetted: list[list[int]] = []
    symmetry = 0

    def block(end: str) -> list[tuple[int, list[str]]]:
        found: list[tuple[int, list[str]]] = []
        for row in rows:
            if row[1][0].upper().startswith("END"):
                return found
            found.append(row)
        raise source.cut_short(f"there is no {end}")

    for line, (word, *words) in rows:
        keyword, values = word.upper().rstrip(":"), [each for each in words if math.isfinite(number(each))]
        if keyword.startswith("COORDINATE"):
            for at, row in block("ENDCOORDINATES"):
                *label, x, y, z = source.numbers(at, row, 3 if len(row) == 3 and not nodes.labelled else 4)
                nodes.add(at, label[0] if label else None, [x, y, z])
        elif keyword.startswith("PANEL"):
            numbered = values[-1:] == ["1"]
            for at, row in block("ENDPANEL"):
                labels.append(source.counts(at, row, 1)[0] if numbered else len(faces) + 1)
                faces.append(nodes.face(at, row[numbered:], min(max(len(row) - numbered, 3), 4)))
        elif keyword.startswith("SYMMETRY"):
            symmetry = source.counts(line, values[-1:], 1)[0]
        elif keyword == "NUMPANEL":
            wetted.append(source.counts(line, values[-2:], 2))
        elif keyword == "GRAVITY":
            _unit_of_gravity(source, source.numbers(line, values, 1)[0], "GRAVITY")
        elif keyword == "NBBODY" and source.counts(line, values, 1)[0] > 1:
            raise source.error(line, "the file holds several bodies; save each body's mesh by itself")
        elif keyword == "ENDFILE":
            break
        elif math.isfinite(number(word)):
            raise source.error(line, f"numbers stand outside any block; {CUT_SHORT}")
    if not faces:
        raise source.cut_short("there are no panels")
    if wetted:
        faces = _of_hull(source, nodes, faces, [any(a <= label <= b for a, b in wetted) for label in labels])
    return mirrored(source, triangulated(source, nodes.points, faces), [1, 0][:symmetry])


def _of_hull(source: MeshSource, nodes: Nodes, faces: list[Face], wetted: list[bool]) -> list[Face]:
    """The panels that NUMPANEL names and those above the water, but no lid, tank or patch of free surface."""
    heights = np.reshape(nodes.points, (-1, 3))[:, 2]
    level = 1e-4 * np.ptp(heights) if len(heights) else 0.0
    kept = [
        (line, face)
        for (line, face), wet in zip(faces, wetted, strict=True)
        if wet or min(face) < 0 or (heights[face].min() > -level and heights[face].max() > level)
    ]
    if len(kept) < len(faces):
        source.remarks.append(f"{source.path}: {len(faces) - len(kept)} panels outside NUMPANEL were left out.")
    return kept
