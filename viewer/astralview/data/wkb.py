"""Well-known binary lines and polygons, as flat arrays."""

import struct

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.shapes import HOLE, LINE, OUTER_RING, Paths
from astralview.support.types import Array

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7


class PathGatherer:
    """Collects the paths of features, in the features' order."""

    def __init__(self) -> None:
        self._points: list[Array] = []
        self._roles: list[int] = []
        self._owners: list[int] = []

    def add(self, points: Array, role: int, feature: int) -> None:
        """`points` are (vertices, 2 or 3)."""
        if role != LINE and len(points) and (points[0, :2] != points[-1, :2]).any():
            points = np.concatenate([points, points[:1]])
        if len(points):
            self._points.append(points)
            self._roles.append(role)
            self._owners.append(feature)

    def add_nested(self, coordinates: list, is_area: bool, feature: int) -> None:
        """From lists within lists, as GeoJSON and GeoArrow have them."""
        depth, inner = 0, coordinates
        while isinstance(inner, list) and inner:
            depth, inner = depth + 1, inner[0]
        if depth > 2 + is_area:
            for part in coordinates:
                self.add_nested(part, is_area, feature)
        elif depth > 1 + is_area:
            for at, path in enumerate(coordinates if is_area else [coordinates]):
                sides = min(3, *map(len, path))
                role = LINE if not is_area else HOLE if at else OUTER_RING
                self.add(np.array([point[:sides] for point in path], float), role, feature)

    def add_wkb(self, wkb: bytes, feature: int, at: int = 0, depth: int = 0) -> int:
        """Both byte orders, and ISO's and PostGIS's flags, are read. Returns where the geometry ends."""
        order = "<" if wkb[at] else ">"
        (code,) = struct.unpack_from(f"{order}I", wkb, at + 1)
        flavour, kind = divmod(code & 0xFFFF, 1000)
        has_z, has_measure = bool(code >> 31 or flavour & 1), bool(code >> 30 & 1 or flavour & 2)
        at += 5 + 4 * (code >> 29 & 1)
        if not _POINT <= kind <= _COLLECTION or depth > limits.NESTING:
            raise ValueError(f"it has a geometry of type {kind}; only points, straight lines and polygons are read")

        def count() -> int:
            nonlocal at
            at += 4
            return int(struct.unpack_from(f"{order}I", wkb, at - 4)[0])

        def path(vertices: int, role: int) -> None:
            nonlocal at
            sides = 2 + has_z + has_measure
            points = np.frombuffer(wkb, f"{order}f8", vertices * sides, at).reshape(vertices, sides)
            self.add(points[:, : 2 + has_z], role, feature)
            at += points.nbytes

        if kind in (_POINT, _LINE):
            path(1 if kind == _POINT else count(), LINE)
            return at
        for part in range(count()):
            if kind == _POLYGON:
                path(count(), HOLE if part else OUTER_RING)
            else:
                at = self.add_wkb(wkb, feature, at, depth + 1)
        return at

    def add_column(self, column: pa.Array | pa.ChunkedArray) -> None:
        for feature, wkb in enumerate(column.to_pylist()):
            if wkb:
                self.add_wkb(wkb, feature)

    def result(self) -> tuple[Array, Array, Paths]:
        """(3, vertices) with NaN for no height, each vertex's feature, and the paths."""
        counts = np.array([*map(len, self._points)], np.int64)
        starts = np.append(0, counts.cumsum())
        points = np.full((3, starts[-1]), np.nan)
        for start, own in zip(starts.tolist(), self._points, strict=False):
            points[: own.shape[1], start : start + len(own)] = own.T
        paths = Paths(starts, np.array(self._roles, np.uint8), len(set(self._owners)))
        return points, np.repeat(np.array(self._owners, np.int64), counts), paths
