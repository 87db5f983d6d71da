"""The feed of a scan that has its own octree: the nodes that look largest, as in Potree (Schütz, 2016)."""

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates
from astralview.data.readers.octrees import OctreeSource
from astralview.data.source import joined
from astralview.errors import DataError
from astralview.index.cloud import Cloud, sample_of
from astralview.index.feed import Interest, Sight
from astralview.index.spec import IndexSpec
from astralview.index.streaming.feed import StreamingFeed
from astralview.support.types import Array

_FIRST_ROWS, _LEAST_STEP = 150_000, 400_000
_FINEST = 0.35
"""Pixels between the points of the finest node that is worth reading."""
_ALWAYS_WHOLE = 1_000_000
"""With no more rows than this, every node in view is read, however small it looks."""


def _keys(nodes: Array) -> list[tuple[int, ...]]:
    return [*map(tuple, nodes["key"].tolist())]


class NodeFeed(StreamingFeed):
    def __init__(self, source: OctreeSource, spec: IndexSpec, memory: int) -> None:
        super().__init__(source, memory)
        if not source.rows:
            raise DataError(f"{source.name}: there are no rows to show")
        self._source, self._nodes, top = source, source.first_nodes(), source.top_nodes(_FIRST_ROWS)
        self._held = dict(zip(_keys(top), source.tables(top), strict=True))
        """The rows of each node that is in the cloud, the most wanted first."""
        self._top, self._stored = dict(self._held), sample_of(joined([*self._held.values()]))
        self._placement, self._prepare = spec.resolve(self._stored, source.name)
        self._sample = self._prepare(self._stored)
        self._boxes = self._world_boxes()
        self.cloud = self._cloud()

    def _world(self, points: Array) -> Array:
        """Of (points, 3) in the file's coordinates, by the way that rows go."""
        table = columns.take(self._stored, np.zeros(len(points), np.int64))
        for axis in range(3):
            field = table.field(axis)
            _, scale, offset = columns.raw_numbers(table, field.name)
            stored = (points[:, axis] - offset) / scale
            stored = stored.clip(-(2**31), 2**31 - 1) if pa.types.is_integer(field.type) else stored
            table = table.set_column(axis, field, pa.array(stored).cast(field.type, safe=False))
        return Coordinates(self._prepare(table), self._placement).read().T

    def _world_boxes(self) -> Array:
        """(2, nodes, 3). A cube is far taller than its scan, so each is cut to the heights that are likely."""
        boxes, heights = self._source.boxes(self._nodes), columns.numbers(self._stored, self._stored.field(2).name)
        boxes[..., 2] = boxes[..., 2].clip(heights.min() - np.ptp(heights) / 2, heights.max() + np.ptp(heights) / 2)
        # Another coordinate system may turn a box, so all four sides count.
        crossed = boxes.copy()
        crossed[:, :, 0] = boxes[::-1, :, 0]
        corners = self._world(np.concatenate([boxes, crossed]).reshape(-1, 3)).reshape(4, -1, 3)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def _wanted(self, sight: Sight, room: int) -> Array:
        """The nodes in view, coarsest on screen first."""
        while True:
            sides = np.ptp(self._boxes, axis=0)[:, :2].max(axis=1)
            spacing = sides * self._source.spacing / (self._source.cube[1, 0] - self._source.cube[0, 0])
            pixels = spacing * sight.pixels_per_unit(*self._boxes)
            order = np.argsort(-pixels, kind="stable")
            order = order[pixels[order] > (_FINEST if self._rows > _ALWAYS_WHOLE else 0)]
            order = order[self._nodes["rows"][order].clip(0).cumsum() <= room]
            is_page = np.isin(np.arange(len(pixels)), order) & (self._nodes["rows"] < 0)
            if not is_page.any():
                return np.asarray(self._nodes[order])
            self._nodes = self._source.unfolded(self._nodes, is_page)
            self._boxes = self._world_boxes()

    def _cloud(self) -> Cloud:
        """In the file's order, so that with every node the rows have their own numbers."""
        in_order = self._nodes[self._nodes["offset"].argsort(kind="stable")]
        table = joined([self._held[key] for key in _keys(in_order) if key in self._held])
        return self._indexed(self._prepare(table), len(table) == self._rows)

    def _better(self, interest: Interest, room: int, is_patient: bool) -> Cloud | None:
        assert interest.sight
        wanted = self._wanted(interest.sight, room)
        new = wanted[np.array([key not in self._held for key in _keys(wanted)], bool)]
        if not len(new):
            return None
        if not is_patient:
            step = max(_LEAST_STEP, self.cloud.rows // 2)
            new = new[: 1 + np.searchsorted(new["rows"].cumsum(), step)]
        # Copies, since a slice would keep all that was read with it.
        tables = (columns.take(table, np.arange(len(table))) for table in self._source.tables(new))
        known = self._held | dict(zip(_keys(new), tables, strict=True))
        held = self._top | {key: known[key] for key in _keys(wanted) if key in known}
        spare = room - sum(map(len, held.values()))
        for key in (key for key in known if key not in held):  # what is out of view stays while there is room
            if (spare := spare - len(known[key])) >= 0:
                held[key] = known[key]
        self._held = held
        return self._cloud()
