"""The blocks on the device. For each leaf they hold the selected rows up to some z."""

from collections.abc import Iterator

import numpy as np

from astralview.index.leaves import run_positions
from astralview.index.selector import Rows
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, Kernels
from astralview.render.blocks import Blocks, blocks_for
from astralview.scene.cloud_layer import CloudLayer
from astralview.support.threads import ranges
from astralview.support.types import Array

BLOCK_BYTES = 20 * BLOCK
_MOST_SCRATCH = 2048
_FREE = -1
_WINDOW_ENDS = (("z_low", 0), ("z_high", 1))


class BlockCache:
    """Serves layers that have one `rows_key`. Thresholds are int64 arrays with an entry for each leaf."""

    def __init__(self, kernels: Kernels, layer: CloudLayer, memory: int) -> None:
        self.layer = layer
        needed, allowed = int(blocks_for(layer.cloud.counts).sum()), max(2, memory // BLOCK_BYTES)
        self._scratch = max(1, min(needed, allowed // 8, _MOST_SCRATCH))
        self.capacity = min(needed, allowed - self._scratch)
        self.holds_everything = needed <= self.capacity
        self.pool = kernels.pool(self.capacity + self._scratch)
        self.reached = np.zeros(len(layer.cloud.leaves), np.int64)
        """Every selected row below this z is on the device."""
        self.usable = self.reached.copy()
        """The same for rows whose colour is up to date."""
        self.held = self.reached.copy()
        """How many rows each leaf has on the device."""
        self._leaf = np.full(self.capacity, _FREE)
        self._count, self._z_first, self._z_last = np.zeros((3, self.capacity), np.int64)
        self._is_stale = np.zeros(self.capacity, bool)
        # Without a filter a block's ranks are consecutive, so the first is enough.
        self._ranks = np.empty((self.capacity, 1 if layer.selector.is_plain else BLOCK), np.uint32)
        self._used = np.empty(0, np.int64)

    def _take_stock(self) -> None:
        used = np.flatnonzero(self._leaf != _FREE)
        self._used = used = used[(self._leaf[used] << 32 | self._z_first[used]).argsort(kind="stable")]
        self.held = np.bincount(self._leaf[used], self._count[used], len(self.reached)).astype(np.int64)
        self.usable, stale = self.reached.copy(), used[self._is_stale[used]]
        np.minimum.at(self.usable, self._leaf[stale], self._z_first[stale])

    def _drop(self, blocks: Array) -> None:
        """`blocks` must be the last of their leaves."""
        np.minimum.at(self.reached, self._leaf[blocks], self._z_first[blocks])
        self._leaf[blocks] = _FREE
        # Rows that tie with a dropped block's first will come again with it.
        np.minimum(self._z_last, self.reached[self._leaf] - 1, out=self._z_last)

    def _short_tails(self, leaves: Array) -> Array:
        used = self._used
        is_last = np.diff(self._leaf[used], append=_FREE) != 0
        return used[is_last & (self._count[used] < BLOCK) & np.isin(self._leaf[used], leaves)]

    def resume_from(self, leaves: Array) -> Array:
        """Where loading more of these leaves starts: a short last block is loaded again, to fill it."""
        starts, tails = self.reached.copy(), self._short_tails(leaves)
        starts[self._leaf[tails]] = self._z_first[tails]
        return starts[leaves]

    def extend(self, leaves: Array, high: Array, blocks: Blocks, needed: Array, favour: Array) -> bool:
        """Add `blocks`, which hold the rows from `resume_from(leaves)` to `high`. Returns whether all fit.

        Room comes from blocks beyond `needed`, starting with those farthest beyond `favour`.
        """
        used, tails = self._used, self._short_tails(leaves)
        spare = used[(self._z_first[used] >= needed[self._leaf[used]]) & ~np.isin(self._leaf[used], leaves)]
        growth = np.bincount(blocks.leaves, minlength=len(needed))
        growth[self._leaf[tails]] -= 1
        free = self.capacity - len(used)
        fits = growth[leaves].cumsum() <= free + len(spare)
        if not fits.all():
            leaves, high = leaves[fits], high[fits]
            blocks, tails = blocks.only(np.isin(blocks.leaves, leaves)), self._short_tails(leaves)
        if (shortage := int(growth[leaves].sum()) - free) > 0:
            excess = (self._z_first[spare] + 1) / (favour[self._leaf[spare]] + 1)
            self._drop(spare[excess.argsort(kind="stable")[-shortage:]])
        self._drop(tails)
        slots = np.flatnonzero(self._leaf == _FREE)[: len(blocks.leaves)]
        self._write(slots, blocks)
        self._leaf[slots], self._count[slots], self._is_stale[slots] = blocks.leaves, blocks.counts, False
        self._z_first[slots], self._z_last[slots] = blocks.z[:, 0], blocks.z[:, -1]
        self._ranks[slots, : blocks.ranks.shape[1]] = blocks.ranks[:, : self._ranks.shape[1]]
        self.reached[leaves] = high
        self._take_stock()
        return bool(fits.all())

    def _write(self, slots: Array, blocks: Blocks) -> None:
        self.pool.write_points(slots, blocks.positions, blocks.z)
        self.pool.write_colors(slots, blocks.colors)

    def restyle(self, layer: CloudLayer) -> None:
        """Switch to a layer with the same rows. Positions stay where they are."""
        if layer.colors_key != self.layer.colors_key:
            self._is_stale[:] = True
            self._take_stock()
        self.layer = layer

    def stale_below(self, high: Array, most: int) -> Array:
        """At most `most` blocks that need new colours, a fair part of each leaf's."""
        stale = self._below(high)
        stale = stale[self._is_stale[stale]]
        return stale[np.sort((self._z_first[stale] / high[self._leaf[stale]]).argsort(kind="stable")[:most])]

    def recolor(self, slots: Array, colors: Array) -> None:
        self.pool.write_colors(slots, colors)
        self._is_stale[slots] = False
        self._take_stock()

    def _below(self, high: Array) -> Array:
        return self._used[self._z_first[self._used] < high[self._leaf[self._used]]]

    def rows_in(self, slots: Array) -> Rows:
        """One entry per block. The z values are left out."""
        leaves, counts = self._leaf[slots], self._count[slots]
        if self._ranks.shape[1] == 1:
            ranks = run_positions(self._ranks[slots, 0].astype(np.int64), counts)
            ranks %= np.repeat(self.layer.cloud.counts[leaves], counts)
        else:
            ranks = self._ranks[slots][np.arange(BLOCK) < counts[:, None]].astype(np.int64)
        return Rows(leaves, counts, ranks, ranks)

    def rows_below(self, high: Array) -> Rows:
        """The rows on the device with z below `high`, one entry per block."""
        rows = self.layer.selector.addressed(*self.rows_in(self._below(high))[:3])
        return rows.where(rows.z < np.repeat(high[rows.leaves], rows.counts))

    def draws(self, low: Array, high: Array) -> Array:
        """DRAW records, without offset and gain, of the rows on the device from `low` up to `high`."""
        slots = self._below(np.where(high > low, high, 0))
        slots = slots[self._z_last[slots] >= np.maximum(low[self._leaf[slots]], self._z_first[slots])]
        draws, leaves = np.zeros(len(slots), DRAW), self._leaf[slots]
        draws["block"], draws["count"], draws["leaf"] = slots, self._count[slots], leaves
        draws["z_low"], draws["z_high"] = low[leaves], np.minimum(high[leaves] - 1, self._z_last[slots])
        return draws

    def rows_of(self, draws: Array) -> int:
        """How many rows the cull will choose, without asking the device. In a cut block, z is taken as even."""
        slots = draws["block"]
        first, counts = self._z_first.take(slots), self._count.take(slots)
        width = self._z_last.take(slots) - first + 1
        below, through = ((draws[end] - first + extra).clip(0) * counts // width for end, extra in _WINDOW_ENDS)
        return int(through.sum() - below.sum())

    def passing(self, blocks: Blocks) -> Iterator[Array]:
        """DRAW records of blocks that are not kept. Each lot overwrites the one before."""
        for start, stop in ranges(len(blocks.leaves), self._scratch):
            lot, draws = blocks.only(slice(start, stop)), np.zeros(stop - start, DRAW)
            slots = self.capacity + np.arange(stop - start)
            self._write(slots, lot)
            draws["block"], draws["count"], draws["leaf"], draws["z_high"] = slots, lot.counts, lot.leaves, EMPTY
            yield draws

    def close(self) -> None:
        self.pool.close()
