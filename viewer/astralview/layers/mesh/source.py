"""A mesh's faces come from its file, or from joining rows that lie on a lattice."""

import numpy as np

from astralview.data.placement import Coordinates
from astralview.data.shapes import Faces
from astralview.errors import DataError
from astralview.index.cloud import Cloud
from astralview.layers.mesh.state import MeshState
from astralview.layers.vertices import VertexSource
from astralview.scene.settings import Settings
from astralview.scene.source import Opening

_MOST_EMPTY = 20
"""A lattice has at most this many places for each row."""


def _lattice_faces(cloud: Cloud) -> Faces:
    table = cloud.parts[0].table
    x, y, _ = Coordinates(table, cloud.placement).read()
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    (xs, across), (ys, up) = (np.unique(axis[rows], return_inverse=True) for axis in (x, y))
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) > _MOST_EMPTY * len(rows):
        raise DataError(
            f"{cloud.name}: it has no faces, and its rows lie on no lattice of x and y that could give some"
        )
    steps = cloud.placement.steps_of(table)
    steps = np.zeros(len(rows), np.int64) if steps is None else steps[rows]
    found = []
    for step in np.unique(steps):
        own = steps == step
        # A step may have only some of the columns and rows.
        (_, own_across), (_, own_up) = (np.unique(each[own], return_inverse=True) for each in (across, up))
        at = np.full((own_up.max() + 1, own_across.max() + 1), -1)
        at[own_up, own_across] = rows[own]
        corners = np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[:-1, :-1], at[1:, 1:], at[1:, :-1]], axis=-1)
        found.append(corners.reshape(-1, 3))
    triangles = np.concatenate(found)
    return Faces(triangles[(triangles >= 0).all(axis=1)].astype(np.uint32))


class MeshSource(VertexSource):
    def __init__(self, opening: Opening) -> None:
        self._source = opening.data.files.source
        super().__init__(opening)

    def _rows_of(self, cloud: Cloud, settings: Settings) -> MeshState:
        if MeshSource not in self.kept:
            self.kept[MeshSource] = self._source.faces() if self._source.has_faces else _lattice_faces(cloud)
        return MeshState(self.kind, cloud, settings, self.kept[MeshSource])
