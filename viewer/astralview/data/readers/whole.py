"""Readers of formats that are read in one go, and whose rows may be joined into faces or paths."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, systems
from astralview.data.arrays import batch_of
from astralview.data.readers.kinds import SlicedSource
from astralview.data.shapes import Faces, Paths, check_indices, vertex_means
from astralview.data.source import SCAN, normalised
from astralview.support.types import Array


class WholeSource(SlicedSource):
    _table: pa.RecordBatch

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        return self._table[start:stop]

    def read(self) -> pa.RecordBatch:
        return self._table


class MeshSource(WholeSource):
    """A row for each vertex."""

    def _hold(self, points: Array, arrays: Mapping[str, Array], faces: Faces, up: str = "", unit: str = "") -> None:
        """`points` are (vertices, 3), and `arrays` have further values for each."""
        check_indices(faces.triangles, len(points))
        own = dict(zip("xyz", points.T, strict=True))
        own |= {f"{name}_2" if name in own else name: values for name, values in arrays.items()}
        means = {name: vertex_means(faces.triangles, values, len(points)) for name, values in faces.values.items()}
        table = batch_of(own | means, dict.fromkeys("xyz", unit))
        self._table = table.replace_schema_metadata({SCAN: b""} | ({declared.UP: up.encode()} if up else {}))
        self._faces, self.rows, self.has_faces = faces, len(points), len(faces.triangles) > 0

    def faces(self) -> Faces:
        return self._faces


class VectorSource(WholeSource):
    """A row for each vertex of some lines or polygons, with the columns of its feature."""

    def _hold(self, points: Array, owners: Array, features: pa.RecordBatch, paths: Paths, crs: str) -> None:
        """`points` are (3, vertices), with NaN for no height. `owners` are the vertices' rows in `features`."""
        crs = crs if crs and systems.is_known(crs) else ""
        names = ["longitude", "latitude", "elevation"] if crs and systems.is_in_degrees(crs) else ["x", "y", "z"]
        has_heights = bool(np.nan_to_num(points[2]).any())
        places = [points[0], points[1], np.nan_to_num(points[2])][: 2 + has_heights]
        roles = zip(names, "xyz"[: len(places)], strict=False)
        fields = [declared.with_facts(pa.field(name, pa.float64()), {columns.ROLE: role}) for name, role in roles]
        fields = systems.with_system(fields, crs) if crs else fields
        values = [*map(columns.from_numpy, places)]
        if features.num_columns:
            repeated = columns.take(normalised(features), owners)
            fields, values = [*fields, *repeated.schema], [*values, *repeated.columns]
        self._table = normalised(pa.record_batch(values, schema=pa.schema(fields)))
        self._paths, self.rows = paths, len(owners)
        self.has_paths = bool((np.diff(paths.starts) > 1).any())

    def paths(self) -> Paths:
        return self._paths
