"""VTK's .vtp and .vtu files. Solid cells give their outer surface."""

from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from astralview.data.arrays import is_tabular, split_parts
from astralview.data.omissions import tell_left_out
from astralview.data.readers.vtk_arrays import VtkFile
from astralview.data.readers.whole import MeshSource
from astralview.data.shapes import Faces, check_indices, joined_faces, triangulated
from astralview.support.types import Array

_TETRAHEDRON = [(0, 1, 3), (1, 2, 3), (2, 0, 3), (0, 2, 1)]
_HEXAHEDRON = [(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)]
_VOXEL = [(0, 4, 6, 2), (1, 3, 7, 5), (0, 1, 5, 4), (2, 6, 7, 3), (0, 2, 3, 1), (4, 5, 7, 6)]
_WEDGE = [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)]
_PYRAMID = [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
_SOLIDS: dict[int, Sequence[tuple[int, ...]]] = {
    10: _TETRAHEDRON,
    11: _VOXEL,
    12: _HEXAHEDRON,
    13: _WEDGE,
    14: _PYRAMID,
}
_SOLIDS |= {24: _TETRAHEDRON, 25: _HEXAHEDRON, 26: _WEDGE, 27: _PYRAMID, 29: _HEXAHEDRON}
"""By VTK's number for the type. Quadratic cells list their corners first, and are drawn through those."""
_FLAT = {5: (0, 1, 2), 8: (0, 1, 3, 2), 9: (0, 1, 2, 3), 22: (0, 1, 2), 23: (0, 1, 2, 3), 28: (0, 1, 2, 3)}
_VERTICES, _LINES, _STRIP, _POLYGON = 2, 4, 6, 7
_POLYDATA = {"Verts": _VERTICES, "Lines": _LINES, "Polys": _POLYGON, "Strips": _STRIP}
"""In the order of their cells' values."""

Polygons = tuple[Array, Array, Array]
"""Their corners one after another, how many each has, and the cell that each is from."""


def _outer(faces: Array, cells: Array) -> Polygons:
    """Those of (faces, sides) that only one cell has."""
    keys = np.sort(faces, axis=1)
    order = np.lexsort(keys.T)
    is_new = np.concatenate([[True], (keys[order[1:]] != keys[order[:-1]]).any(axis=1), [True]])
    kept = order[is_new[:-1] & is_new[1:]]
    return faces[kept].ravel(), np.full(len(kept), faces.shape[1]), cells[kept]


def _polygons(corners: Array, counts: Array, types: Array) -> list[Polygons]:
    starts, found = counts.cumsum() - counts, list[Polygons]()
    sides: dict[int, list[tuple[Array, Array]]] = {}
    for kind in np.unique(types).tolist():
        cells = np.flatnonzero(types == kind)
        if kind == _POLYGON:
            found.append((corners[np.repeat(types == kind, counts)], counts[cells], cells))
        elif kind == _STRIP:
            made = (counts[cells] - 2).clip(0)
            owners = np.repeat(cells, made)
            firsts = starts[owners] + np.arange(len(owners)) - np.repeat(made.cumsum() - made, made)
            found.append((corners[firsts[:, None] + np.arange(3)].ravel(), np.full(len(owners), 3), owners))
        elif face := _FLAT.get(kind):
            found.append((corners[starts[cells, None] + face].ravel(), np.full(len(cells), len(face)), cells))
        for face in _SOLIDS.get(kind, ()):
            sides.setdefault(len(face), []).append((corners[starts[cells, None] + face], cells))
    return found + [_outer(*map(np.concatenate, zip(*alike, strict=True))) for alike in sides.values()]


def _cells(file: VtkFile, piece: ElementTree.Element) -> tuple[Array, Array, Array]:
    """The corners of all cells, how many each has, and their types."""
    lists: list[tuple[Array, ...]] = [(np.empty(0, np.int64),) * 3]
    for tag in ("Cells", *_POLYDATA):
        arrays = file.arrays(piece.find(tag))
        if len(ends := arrays.get("offsets", np.empty(0))):
            counts = np.diff(ends.astype(np.int64), prepend=0)
            if (counts < 0).any() or ends[-1] > len(arrays["connectivity"]):
                raise ValueError("its cells' offsets do not fit their corners")
            types = arrays["types"] if tag == "Cells" else np.full(len(ends), _POLYDATA[tag])
            lists.append((arrays["connectivity"][: ends[-1]].astype(np.int64), counts, types))
    corners, counts, types = map(np.concatenate, zip(*lists, strict=True))
    return corners, counts, types


def _columns(arrays: dict[str, Array]) -> dict[str, Array]:
    """A vector also gives its length."""
    found = {}
    for name, values in arrays.items():
        if values.dtype == np.uint8 and values.shape[1:] in ((3,), (4,)):
            name, values = "rgb", values[:, :3]
        elif values.shape[1:] == (3,) and name.lower() != "normals":
            found[name] = np.linalg.norm(values, axis=1)
        found |= split_parts(name, values) if is_tabular(values.shape) else {}
    return found


class VtkMeshSource(MeshSource):
    form = "VTK"

    def _piece(self, file: VtkFile, piece: ElementTree.Element) -> tuple[Array, dict[str, Array], Faces]:
        points = file.array(piece.find("Points/DataArray")).reshape(-1, 3)
        corners, counts, types = _cells(file, piece)
        check_indices(corners, len(points))
        undrawn = set(np.unique(types).tolist()) - {*_SOLIDS, *_FLAT, _STRIP, _POLYGON, 0, 1, _VERTICES}
        tell_left_out(
            self.path, (f"cells of type {kind}" for kind in sorted(undrawn)), "having no faces that are drawn"
        )
        triangles, cells = np.empty((0, 3), np.int64), np.empty(0, np.int64)
        if polygons := _polygons(corners, counts, types):
            corners, counts, cells = map(np.concatenate, zip(*polygons, strict=True))
            triangles, owners = triangulated(corners, counts, points)
            cells = cells[owners]
        own = _columns(file.arrays(piece.find("PointData")))
        of_cells = _columns(file.arrays(piece.find("CellData")))
        values = {f"{name}_cell" if name in own else name: each[cells] for name, each in of_cells.items()}
        return points, own, Faces(triangles.astype(np.uint32), values)

    def _open(self) -> None:
        file = VtkFile(self.path)
        pieces = [self._piece(file, piece) for piece in file.root.iter("Piece")]
        points, arrays, faces = zip(*pieces, strict=True)
        joined = {name: np.concatenate([each[name] for each in arrays]) for name in arrays[0]}
        self._hold(np.concatenate(points), joined, joined_faces(faces, [*map(len, points)]), "z")
