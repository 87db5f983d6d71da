"""The blocks on the device. For each leaf they hold the selected rows up to some z-index."""

import numpy as np

from astralview.index.leaves import run_positions
from astralview.index.selector import Rows
from astralview.kernels.interface import BLOCK, DRAW
from astralview.render.cloud import block_table
from astralview.render.cloud.blocks import Blocks, blocks_for, every_rank
from astralview.render.cloud.pools import PoolCache, PoolUser
from astralview.scene.cloud_state import CloudState
from astralview.support.types import Array

_EVICTED_SHARE = 0.02
"""Of the capacity, freed beyond what is needed, since choosing what to evict is slow."""


class BlockCache(PoolUser):
    """Serves layers that have one `rows_key`. Thresholds are int64 arrays with an entry for each leaf."""

    def __init__(self, pools: PoolCache, state: CloudState, memory: int) -> None:
        super().__init__(pools, state, memory, int(blocks_for(state.cloud.counts).sum()))
        self.reached = np.zeros(len(state.cloud.leaves), np.int64)
        """Every selected row below this z-index is on the device."""
        self.usable = self.reached.copy()
        """The same for rows whose colour is up to date."""
        self.held = self.reached.copy()
        """How many rows each leaf has on the device."""
        self._slots = np.zeros(self.capacity, block_table.SLOT)
        self._leaf, self._count, self._zindex_first, self._zindex_last, self._is_stale = (
            self._slots[name] for name in block_table.SLOT.names or ()
        )
        self._leaf[:] = block_table.FREE
        # Without a filter a block's ranks are consecutive, so the first is enough.
        self._ranks = np.empty((self.capacity, 1 if state.selector.is_plain else BLOCK), np.uint32)
        self._used, self._starts = np.empty(0, np.int64), np.zeros(len(self.reached) + 1, np.int64)
        self._draws, self._is_changed = np.zeros(self.capacity, DRAW), np.zeros(len(self.reached), bool)

    def _rebuild_table(self, added: Array | None = None) -> None:
        changed, self._is_changed = self._is_changed, np.zeros_like(self._is_changed)
        self.usable = np.where(changed, self.reached, self.usable)
        self.held, self._starts = self.held.copy(), self._starts.copy()
        added = self._used[:0] if added is None else added
        self._used = block_table.rebuild(self._slots, self._used, added, changed, self._starts, self.held, self.usable)

    def _drop(self, blocks: Array) -> None:
        """`blocks` must be the last of their leaves."""
        leaves = self._leaf[blocks]
        np.minimum.at(self.reached, leaves, self._zindex_first[blocks].astype(np.int64))
        self._leaf[blocks], self._is_stale[blocks], self._is_changed[leaves] = block_table.FREE, False, True
        leaves = np.unique(leaves)
        # Rows that tie with a dropped block's first will come again with it.
        kept = self._used[run_positions(self._starts[leaves], self._starts[leaves + 1] - self._starts[leaves])]
        kept = kept[self._leaf[kept] != block_table.FREE]
        self._zindex_last[kept] = np.minimum(self._zindex_last[kept], (self.reached[self._leaf[kept]] - 1).clip(0))

    def _short_tails(self, leaves: Array) -> Array:
        lasts = self._used[self._starts[leaves[self.held[leaves] > 0] + 1] - 1]
        return lasts[self._count[lasts] < BLOCK]

    def resume_from(self, leaves: Array) -> Array:
        """Where loading more of these leaves starts: a short last block is loaded again, to fill it."""
        starts, tails = self.reached.copy(), self._short_tails(leaves)
        starts[self._leaf[tails]] = self._zindex_first[tails]
        return starts[leaves]

    def extend(self, leaves: Array, high: Array, blocks: Blocks, needed: Array, favour: Array) -> bool:
        """Add `blocks`, which hold the rows from `resume_from(leaves)` to `high`. Returns whether all fit.

        Room comes from blocks beyond `needed`, starting with those farthest beyond `favour`.
        """
        tails = self._short_tails(leaves)
        growth = np.bincount(blocks.leaves, minlength=len(needed))
        growth[self._leaf[tails]] -= 1
        growth, free, is_whole = growth[leaves].cumsum(), self.capacity - len(self._used), True
        if growth.max(initial=0) > free:
            spare = self._spare(leaves, needed)
            if not (is_whole := bool((fits := growth <= free + len(spare)).all())):
                leaves, high, growth = leaves[fits], high[fits], growth[fits]
                blocks, tails = blocks.only(np.isin(blocks.leaves, leaves)), self._short_tails(leaves)
            if (shortage := int(growth.max(initial=0)) - free) > 0:
                excess = (self._zindex_first[spare] + 1.0) / (favour[self._leaf[spare]] + 1)
                kept = max(0, len(spare) - shortage - int(_EVICTED_SHARE * self.capacity))
                self._drop(spare[excess >= np.partition(excess, kept)[kept]])
        self._drop(tails)
        slots = np.flatnonzero(self._leaf == block_table.FREE)[: len(blocks.leaves)]
        self._write(slots, blocks)
        self._leaf[slots], self._count[slots], self._is_stale[slots] = blocks.leaves, blocks.counts, False
        self._zindex_first[slots], self._zindex_last[slots] = blocks.zindex[:, 0], blocks.zindex[:, -1]
        self._ranks[slots, : blocks.ranks.shape[1]] = blocks.ranks[:, : self._ranks.shape[1]]
        self.reached[leaves], self._is_changed[leaves] = high, True
        self._rebuild_table(slots)
        return is_whole

    def _spare(self, leaves: Array, needed: Array) -> Array:
        """The blocks of other leaves that lie beyond what is needed."""
        limits = needed.copy()
        limits[leaves] = 1 << 32
        return self._used[self._zindex_first[self._used] >= np.repeat(limits, np.diff(self._starts))]

    def restyle(self, state: CloudState) -> None:
        """Switch to a layer with the same rows. Positions stay where they are."""
        if state.colors_key != self.state.colors_key:
            self._is_stale[self._used] = self._is_changed[:] = True
            self._rebuild_table()
        self.state = state

    def stale_below(self, high: Array, most: int) -> Array:
        """At most `most` blocks that need new colours, a fair part of each leaf's."""
        stale = self._below(high) if self._is_stale.any() else self._used[:0]
        stale = stale[self._is_stale[stale]]
        return stale[np.sort((self._zindex_first[stale] / high[self._leaf[stale]]).argsort(kind="stable")[:most])]

    def recolor(self, slots: Array, colors: Array) -> None:
        self.pool.write_colors(slots, colors)
        self._is_stale[slots], self._is_changed[self._leaf[slots]] = False, True
        self._rebuild_table()

    def _below(self, high: Array) -> Array:
        return self._used[self._zindex_first[self._used] < np.repeat(high, np.diff(self._starts))]

    def rows_in(self, slots: Array) -> Rows:
        """One entry per block. The z-index values are left out."""
        leaves, counts = self._leaf[slots].astype(np.int64), self._count[slots].astype(np.int64)
        ranks = every_rank(self._ranks[slots], counts, self.state.cloud.counts[leaves])
        return Rows(leaves, counts, ranks, ranks)

    def rows_below(self, high: Array) -> Rows:
        """The rows on the device with z-index below `high`, one entry per block."""
        rows = self.state.selector.addressed(*self.rows_in(self._below(high))[:3])
        return rows.where(rows.zindex < np.repeat(high[rows.leaves], rows.counts))

    def draws(self, low: Array, high: Array, offsets: Array, gains: Array) -> tuple[Array, int]:
        """DRAW records of the rows on the device from `low` up to `high`, until the next call, and about how many rows.

        The count is exact for whole blocks. Asking the device for the rest would make it wait.
        """
        made, rows = block_table.list_draws(
            self._slots, self._used, self._starts, low, high, offsets, gains, self._draws
        )
        return self._draws[:made], rows
