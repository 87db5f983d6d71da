"""What the readers of arrays share: a grid as a table, with a row for each cell."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import GridSource, joined, spread
from astralview.support.types import Array

MOST_SIDE = 1 << 26
_SENTINEL = 1e36
"""Programs fill gaps with about the greatest float32, and often do not declare it."""


def without_sentinels(values: Array) -> np.ma.MaskedArray:
    plain = np.ma.getdata(values)
    if plain.dtype.kind != "f" or not plain.size or np.fmax.reduce(np.abs(plain), axis=None) < _SENTINEL:
        return np.ma.asarray(values)
    size = np.abs(plain)
    is_extreme = ((size > _SENTINEL) & (size < 3.5e38)) if plain.dtype.itemsize == 8 else size > _SENTINEL
    return np.ma.masked_where(is_extreme | (size > np.finfo(plain.dtype).max / 1.01), values)


class ArraySource(GridSource):
    @abstractmethod
    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]: ...

    def block(self, window: Sequence[slice], names: Sequence[str]) -> pa.RecordBatch:
        along = [np.arange(len(each.values))[part] for each, part in zip(self.dimensions, window, strict=True)]
        shape, made = [len(indices) for indices in along], []
        places = {dimension.field.name: at for at, dimension in enumerate(self.dimensions)}
        for name in names:
            if (at := places.get(name)) is None:
                made.append(self._variable(name, window, shape))
            else:
                indices = np.broadcast_to(along[at].reshape(-1, *[1] * (len(shape) - at - 1)), shape)
                made.append(
                    (self.dimensions[at].field, self.dimensions[at].values.take(columns.from_numpy(indices.ravel())))
                )
        return pa.record_batch([column for _, column in made], schema=pa.schema([field for field, _ in made]))

    def _windows(self, rows: int) -> tuple[list[int], list[int]]:
        """The shape of a block of at most `rows`, and how many such lie along each dimension."""
        sides = [len(dimension.values) for dimension in self.dimensions]
        steps = [max(1, min(side, rows // max(1, math.prod(sides[at + 1 :])))) for at, side in enumerate(sides)]
        return steps, [max(1, -(-side // step)) for side, step in zip(sides, steps, strict=True)]

    def _nth_block(self, number: int, steps: list[int], counts: list[int]) -> pa.RecordBatch:
        starts = np.multiply(np.unravel_index(number, counts), steps).tolist()
        return self.block([slice(start, start + step) for start, step in zip(starts, steps, strict=True)], self.names)

    def batches(self) -> Iterator[pa.RecordBatch]:
        steps, counts = self._windows(self.batch_rows(8 * len(self.names)))
        for number in range(math.prod(counts)):
            yield self._nth_block(number, steps, counts)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        steps, counts = self._windows(max(1, rows // 64))
        return joined([self._nth_block(number, steps, counts) for number in spread(math.prod(counts), 64)])
