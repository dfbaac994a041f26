"""Reading hull meshes: STL, OBJ, WAMIT GDF and Nemoh, told apart by their content.

The general mesh libraries take a truncated file for a smaller mesh and name no line, so the parsers are here.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.files import read_bytes, read_text
from nlfk_fast.geometry.mesh_repair import repaired
from nlfk_fast.geometry.shapes import Mesh

MAX_TRIANGLES = 2_000_000

_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_CUT_SHORT = "the file is cut short or damaged, so export it again"


def read_mesh(
    path: str | Path, *, scale: float, origin: ArrayLike, depth: float = math.inf
) -> tuple[Mesh, tuple[str, ...]]:
    """The hull in world axes, `file * scale + origin`, and a sentence for each repair or doubt.

    A hull may be open where it stands on the sea bed, at `depth`.
    """
    if not 0 < scale < math.inf:
        raise InputError(f"the scale of {path} is {scale}; give a number above 0, such as 0.001 for millimetres")
    corners = _binary_stl(path)
    if corners is None:
        corners = _parse(_Text(path, read_text(path).split("\n")))
    _check_count(path, len(corners))
    return repaired(corners * scale + np.asarray(origin, dtype=float), str(path), depth)


def _check_count(path: str | Path, triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise InputError(
            f"{path} has {triangles:,} triangles, past the limit of {MAX_TRIANGLES:,}; export a coarser mesh"
        )


@dataclass(frozen=True)
class _Text:
    path: str | Path
    lines: list[str]

    def rows(self, start: int = 0) -> Iterator[tuple[int, list[str]]]:
        """The number and words of each line that holds more than a comment."""
        for number, line in enumerate(self.lines[start:], start + 1):
            if words := line.partition("#")[0].partition("!")[0].split():
                yield number, words

    def fortran_rows(self, start: int = 0) -> Iterator[tuple[int, list[str]]]:
        """As `rows`, but commas part words too."""
        parted = ((number, " ".join(words).replace(",", " ").split()) for number, words in self.rows(start))
        return (row for row in parted if row[1])

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def cut_short(self, missing: str) -> InputError:
        return self.error(max((line for line, _ in self.rows()), default=1), f"{missing}; {_CUT_SHORT}")

    def numbers(self, line: int, words: Sequence[str], count: int) -> list[float]:
        """The first `count` words as numbers."""
        values = [_number(word) for word in words[:count]]
        if len(values) < count or not math.isfinite(sum(values)):
            found = " ".join(words)[:60]
            raise self.error(line, f"expected {count} finite number{'s' * (count > 1)}, found '{found}'; {_CUT_SHORT}")
        return values


def _number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        try:  # Fortran writes D for E, and exporters in some languages a decimal comma.
            value = float(word.lower().replace("d", "e").replace(",", "."))
        except ValueError:
            return math.nan
    return value if abs(value) < 1e30 else math.nan


def _binary_stl(path: str | Path) -> Floats | None:
    """The triangles of a binary STL, or None for another kind of file. Its header may well say "solid"."""
    content = read_bytes(path)
    count = int.from_bytes(content[80:84], "little")
    spare = len(content) - 84 - count * _STL_RECORD.itemsize
    if not (count and 0 <= spare < _STL_RECORD.itemsize):
        # Text, even in UTF-16 or UTF-32, has no control characters but its zero bytes and line ends.
        if ".stl" in Path(path).name.lower() and re.search(rb"[\x01-\x08\x0e-\x19]", content[80:4096]):
            raise InputError(
                f"{path} is no whole binary STL: it promises {count:,} triangles, but has room for "
                f"{max(0, len(content) - 84) // _STL_RECORD.itemsize:,}; {_CUT_SHORT}"
            )
        return None
    _check_count(path, count)
    corners = np.frombuffer(content, _STL_RECORD, count, offset=84)["corners"]
    if not (finite := np.isfinite(corners).all(axis=(1, 2))).all():
        raise InputError(f"{path}: triangle {finite.argmin() + 1} has a corner that is no number; {_CUT_SHORT}")
    return corners.astype(float)


def _parse(text: _Text) -> Floats:
    head = [words for (_, words), _ in zip(text.fortran_rows(), range(200), strict=False) if words]
    leading = [next((i for i, word in enumerate(w) if math.isnan(_number(word))), len(w)) for w in head]
    keywords = {words[0].lower() for words in head}
    parser: Callable[[_Text], Floats]
    if keywords & {"facet", "vertex"}:
        parser = _stl
    elif "v" in keywords:
        parser = _obj
    elif leading[:3] == [2, 4, 4] and head[1][0] == "1":
        parser = _nemoh
    elif leading[:3] == [1, 1, 3]:
        parser = _nemoh_input
    elif [2, 2, 1] in (leading[:3], leading[1:4]) or Path(text.path).suffix.lower() == ".gdf":
        parser = _gdf
    else:
        raise InputError(
            f"{text.path} is no mesh in STL, OBJ, WAMIT GDF or Nemoh form; "
            "check that it is the file you meant, or export the hull as STL"
        )
    return parser(text).reshape(-1, 3, 3)


def _stl(text: _Text) -> Floats:
    corners: list[list[float]] = []
    in_facet, keyword = 0, ""
    for line, words in text.rows():
        keyword = words[0].lower()
        if keyword == "vertex":
            corners.append(text.numbers(line, words[1:], 3))
            in_facet += 1
        elif keyword == "endfacet" or (in_facet and keyword != "endloop"):
            if in_facet != 3:
                raise text.error(line, f"a facet has {in_facet} vertices, not 3; {_CUT_SHORT}")
            in_facet = 0
    if not keyword.startswith("end") or keyword in ("endloop", "endfacet"):
        raise text.cut_short("there is no endsolid")
    return np.array(corners)


def _obj(text: _Text) -> Floats:
    vertices: list[list[float]] = []
    faces: list[tuple[int, list[int]]] = []
    carried: list[str] = []
    for line, row in text.rows():
        words, carried = carried + row, []
        if words[-1].endswith("\\"):
            carried = " ".join(words)[:-1].split()
        elif words[0].lower() == "v":
            vertices.append(text.numbers(line, words[1:], 3))
        elif words[0].lower() == "f":
            numbers = text.numbers(line, [word.partition("/")[0] for word in words[1:]], max(3, len(words) - 1))
            faces.append((line, [int(n) - 1 if n >= 0 else len(vertices) + int(n) for n in numbers]))
    if not faces:
        raise text.cut_short("there are no faces (curves and NURBS surfaces are not read)")
    return _triangulated(text, vertices, faces)


def _gdf(text: _Text) -> Floats:
    """A title; ULEN and GRAV; ISX and ISY; the panel count; twelve coordinates a panel, in free format."""
    rows = text.fortran_rows(start=1)
    header = [row for row, _ in zip(rows, range(3), strict=False)]
    if header and math.isnan(_number(header[0][1][0])):  # Blank lines stand above the title.
        header = [row for row, _ in zip(text.fortran_rows(header[0][0]), range(3), strict=False)]
    if len(header) < 3:
        raise text.cut_short("the four header lines of a GDF file are not all there")
    flags, (line, words) = text.numbers(*header[1], 2), header[2]
    count = int(text.numbers(line, words, 1)[0])
    if count < 1 or (len(words) > 1 and math.isfinite(_number(words[1]))):
        raise text.error(line, "this is no count of flat panels; export a low-order GDF file (ILOWHI=0)")
    _check_count(text.path, 2 * count)
    values: list[float] = []
    for line, words in text.fortran_rows(header[2][0]):
        if len(values) >= 12 * count:
            if len(words) >= 3 and math.isfinite(sum(map(_number, words))):
                raise text.error(line, f"there are more panels than the {count} in the header; correct that count")
            break
        values += text.numbers(line, words, min(len(words), 12 - len(values) % 12))
    if len(values) < 12 * count:
        raise text.cut_short(f"there are {len(values) // 12} of {count} panels")
    faces = [(0, list(range(4 * i, 4 * i + 4))) for i in range(count)]
    corners = _triangulated(text, np.reshape(values, (-1, 3)), faces)
    return _mirrored(corners, [axis for axis in (0, 1) if flags[axis] == 1])


def _nemoh(text: _Text) -> Floats:
    """2 and a flag for symmetry about y = 0; numbered nodes; a row of zeros; panels; a row of zeros."""
    rows = text.fortran_rows()
    symmetric = text.numbers(*next(rows), 2)[1] == 1
    vertices: list[list[float]] = []
    place: dict[float, int] = {}
    for line, words in rows:
        number, *point = text.numbers(line, words, 4)
        if number == 0:
            break
        place[number] = len(vertices)
        vertices.append(point)
    faces: list[tuple[int, list[int]]] = []
    for line, words in rows:
        numbers = text.numbers(line, words, 4)
        if numbers[0] == 0:
            return _mirrored(_triangulated(text, vertices, faces), [1] * symmetric)
        faces.append((line, [place.get(number, -1) for number in numbers]))
    raise text.cut_short("the row of zeros that ends the panels is missing")


def _nemoh_input(text: _Text) -> Floats:
    """The input of Nemoh's mesher: the two counts, nodes, panels. It has no flag, but a half hull shows."""
    rows = list(text.fortran_rows())
    nodes, panels = (max(0, int(text.numbers(*row, 1)[0])) for row in rows[:2])
    if len(rows) < 2 + nodes + panels:
        raise text.cut_short(f"there are not {nodes} nodes and {panels} panels")
    vertices = [text.numbers(*row, 3) for row in rows[2 : 2 + nodes]]
    faces = [(row[0], [int(n) - 1 for n in text.numbers(*row, 4)]) for row in rows[2 + nodes :][:panels]]
    corners = _triangulated(text, vertices, faces)
    y = np.abs(corners[..., 1])
    flat = y <= 1e-6 * y.max(initial=0)
    half = flat.any() and not flat.all(axis=1).any() and len(set(np.sign(corners[..., 1][~flat]))) == 1
    return _mirrored(corners, [1] * bool(half))


def _mirrored(corners: Floats, axes: Sequence[int]) -> Floats:
    for axis in axes:
        corners = np.concatenate([corners, corners[:, ::-1] * np.where(np.arange(3) == axis, -1, 1)])
    return corners


def _triangulated(text: _Text, vertices: ArrayLike, faces: Sequence[tuple[int, list[int]]]) -> Floats:
    points = np.reshape(vertices, (-1, 3))
    small, triangles = [], []
    for line, face in faces:
        if min(face) < 0 or max(face) >= len(points):
            raise text.error(line, f"a face names a vertex that is not among the file's {len(points)}; {_CUT_SHORT}")
        if len(face) <= 4:
            small.append(face + face[-1:] * (4 - len(face)))
        else:
            triangles += _ears(points, face)
    quads = np.array(small, dtype=int).reshape(-1, 4)
    a, b, c, d = points[quads].transpose(1, 0, 2)
    # A dart-shaped quadrilateral must be cut along its inner diagonal.
    dart = (np.cross(b - a, c - a) * np.cross(c - a, d - a)).sum(axis=1) < 0
    quads[dart] = np.roll(quads[dart], 1, axis=1)
    halves = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return points[np.concatenate([halves[halves[:, 1] != halves[:, 2]], np.array(triangles, dtype=int).reshape(-1, 3)])]


def _ears(points: Floats, face: list[int]) -> list[list[int]]:
    """Triangles that fill a polygon, convex or not, by cutting off corners that hold no other vertex."""
    loop = points[face] - points[face[0]]
    normal = np.cross(loop, np.roll(loop, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    flat = loop[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * loop[:, (axis + 2) % 3]
    left, triangles, i, misses = list(range(len(face))), [], 0, 0
    while len(left) > 2:
        i %= len(left)
        ear = [left[i - 1], left[i], left[(i + 1) % len(left)]]
        tips = flat[ear][:, None]
        sides = ((tips[[1, 2, 0]] - tips).conj() * (flat[left] - tips)).imag
        blocked = ((sides >= 0).all(axis=0) & (flat[left] != tips).all(axis=0)).any()
        if (sides[0, (i + 1) % len(left)] > 0 and not blocked) or misses > len(left):
            triangles.append([face[corner] for corner in ear])
            del left[i]
            misses = -1
        i, misses = i + 1, misses + 1
    return triangles
