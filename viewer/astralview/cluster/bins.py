"""From any number of points to a fixed number of weighted bins."""

from typing import NamedTuple

import numpy as np

from astralview.cluster import loops
from astralview.data.placement import placed
from astralview.data.source import spread
from astralview.errors import DataError
from astralview.index.splits import descend
from astralview.support.threads import parallel_map, ranges
from astralview.support.types import Array

PIECE, SHARE = 1 << 14, 1 << 19
_SAMPLED_PER_BIN, _MOST_STRAYS, _STRAY_REACH, _WANTED_STRAYS = 8, 128, 4.0, 1500


class Bins(NamedTuple):
    """`points` are (3, bins) centroids, measured from `origin` in units of `unit`."""

    points: Array
    weights: Array
    origin: Array
    unit: float


def relative(points: Array, origin: Array, unit: float) -> Array:
    moved = np.subtract(points, origin[:, None], order="C", dtype=float)
    moved *= 1 / unit
    return moved


def bin_points(points: Array, weights: Array | None, levels: int) -> Bins:
    """About 2**levels bins, the leaves of a k-d tree of a sample. Far strays, which a sample misses, get their own."""
    count, size = points.shape[1], 1 << levels
    sample = placed(points[:, spread(count, _SAMPLED_PER_BIN * size)])
    if not sample.size and not (sample := placed(points)).size:
        raise DataError("there are no points with a finite position to cluster")
    origin = np.median(sample[:, :: 1 + sample.shape[1] // 1000], axis=1).astype(float)
    unit = float(np.abs(sample / 2 - origin[:, None] / 2).max()) or 1.0
    if count <= size:
        is_kept = np.isfinite(points).all(axis=0) & (True if weights is None else weights > 0)
        kept = np.ones(is_kept.sum()) if weights is None else weights[is_kept]
        return Bins(relative(points[:, is_kept], origin, unit), kept, origin, unit)
    axes, splits, sample = np.zeros(size, np.uint64), np.zeros(size), relative(sample, origin, unit)
    loops.grow_tree(sample, levels, axes, splits)
    reaches, ones = np.sort(np.abs(sample).sum(axis=0)), np.ones(PIECE)
    outermost = reaches[int((len(reaches) - 1) * max(0.9, 1 - _WANTED_STRAYS * size / 4096 / count))]
    reach = float(max(_STRAY_REACH * reaches[len(reaches) // 2], outermost))

    def add(share: tuple[int, int]) -> Array:
        sums, strays, bins = np.zeros((size, 4)), np.empty(_MOST_STRAYS, np.int64), np.empty(PIECE, np.uint32)
        alone: list[Array] = []
        for start, stop in ranges(share[1], PIECE, share[0]):
            some, own = relative(points[:, start:stop], origin, unit), bins[: stop - start]
            heft = ones if weights is None else np.array(weights[start:stop])
            descend(some, axes, splits, levels, own)
            if found := loops.add_to_bins(some, heft, own, reach, sums, strays):
                alone.append(np.vstack([some[:, strays[:found]], ones[:found]]).T * heft[strays[:found], None])
        return np.concatenate([sums, *alone])

    each = parallel_map(add, ranges(count, SHARE))  # fixed shares, so the sums do not depend on the cores
    sums = np.concatenate([sum(part[:size] for part in each), *(part[size:] for part in each)])
    sums = sums[sums[:, 3] > 0].T
    return Bins(np.ascontiguousarray(sums[:3] / sums[3]), sums[3].copy(), origin, unit)
