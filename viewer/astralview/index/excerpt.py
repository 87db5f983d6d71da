"""A fair part of a cloud's rows, each weighted by how many it stands for."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates
from astralview.index.selector import Rows, Selector
from astralview.index.weighted import Weighted
from astralview.index.zindex import ZINDEX_RANGE
from astralview.support.threads import parallel_map
from astralview.support.types import Array

_LOT_ROWS, _FEWEST_OF_A_LEAF = 1 << 18, 24


class Excerpt:
    """`positions` are (3, rows) in the world."""

    def __init__(self, selector: Selector, rows: Rows, positions: Array, weights: Array) -> None:
        self.selector, self.rows, self.positions, self.weights = selector, rows, positions, weights

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def is_whole(self) -> bool:
        return bool((self.weights == 1).all())

    def where(self, keep: Array) -> "Excerpt":
        return Excerpt(self.selector, self.rows.where(keep), self.positions.compress(keep, axis=1), self.weights[keep])

    def inside(self, box: Array) -> Array:
        """The low sides belong to the box, and the high ones do not."""
        return np.asarray(((self.positions >= box[0, :, None]) & (self.positions < box[1, :, None])).all(axis=0))

    def table(self, names: Sequence[str]) -> pa.RecordBatch:
        return self.selector.columns(self.rows, names)

    def weighted(self, names: Sequence[str]) -> Weighted:
        def column(name: str) -> tuple[Array, Array]:
            values = columns.numbers(self.table([name]), name)
            is_known = np.isfinite(values)
            return np.where(is_known, values, 0), self.weights * is_known

        return Weighted(self.positions, self.weights, self.positions, self.positions, names, column)


def joined_excerpts(parts: Sequence[Excerpt]) -> Excerpt:
    rows = Rows(*map(np.concatenate, zip(*(part.rows for part in parts), strict=True)))
    positions = np.concatenate([part.positions for part in parts], axis=1)
    return Excerpt(parts[0].selector, rows, positions, np.concatenate([part.weights for part in parts]))


def excerpt_of(selector: Selector, leaves: Array, most_read: float, box: Array | None = None) -> Excerpt:
    """From the first rows of these leaves, about `most_read` in all; only those in `box`, if there is one."""
    cloud = selector.cloud
    counts = cloud.counts[leaves]
    shares = np.maximum(most_read / max(counts.sum(), 1), _FEWEST_OF_A_LEAF / counts).clip(None, 1)

    def read(lot: Array) -> Excerpt:
        high = np.ceil(shares[lot] * ZINDEX_RANGE).astype(np.int64)
        rows = selector.select(leaves[lot], 0 * high, high, cloud.placement.columns)
        each = counts[lot] / rows.counts.clip(1) if selector.is_plain else 1 / shares[lot]
        positions = Coordinates(selector.columns(rows, cloud.placement.columns), cloud.placement).read()
        found = Excerpt(selector, rows, positions, np.repeat(each, rows.counts))
        return found if box is None else found.where(found.inside(box))

    cuts = np.flatnonzero(np.diff((counts * shares).cumsum() // _LOT_ROWS)) + 1
    return joined_excerpts(parallel_map(read, np.split(np.arange(len(leaves)), cuts)))
