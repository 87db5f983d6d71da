"""Device memory for blocks, and what the caches that fill it share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from astralview.index.selector import Rows
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, Kernels, Pool
from astralview.render.cloud.blocks import Blocks
from astralview.scene.cloud_state import CloudState
from astralview.support.threads import ranges
from astralview.support.types import Array

BLOCK_BYTES = 20 * BLOCK
_MOST_SCRATCH = 2048


class PoolCache:
    """It keeps the last pool, since a brush makes a new cache in every frame."""

    def __init__(self, kernels: Kernels) -> None:
        self._kernels = kernels
        self._kept: tuple[int, Pool] | None = None

    def lend(self, blocks: int) -> Pool:
        if self._kept and self._kept[0] != blocks:
            self.close()
        self._kept = self._kept or (blocks, self._kernels.pool(blocks))
        return self._kept[1]

    def close(self) -> None:
        if self._kept:
            self._kept[1].close()
        self._kept = None


class PoolUser(ABC):
    """A pool's first `capacity` blocks are kept from frame to frame, and the rest take rows that only pass through."""

    def __init__(self, pools: PoolCache, state: CloudState, memory: int, needed: int) -> None:
        """`needed` is the blocks that would hold everything. A selection gets a quarter of `memory`."""
        self.state = state
        allowed = max(2, memory // (4 if state.is_highlight else 1) // BLOCK_BYTES)
        self._scratch = max(1, min(needed, allowed // 8, _MOST_SCRATCH))
        self.capacity = min(needed, allowed - self._scratch)
        self.holds_everything = needed <= self.capacity
        self.pool = pools.lend(self.capacity + self._scratch)

    @abstractmethod
    def rows_below(self, high: Array) -> Rows:
        """Such rows with z-index below each leaf's threshold as can be had at once."""

    def _write(self, slots: Array, blocks: Blocks) -> None:
        self.pool.write_points(slots, blocks.positions, blocks.zindex)
        self.pool.write_colors(slots, blocks.colors)

    def passing(self, blocks: Blocks) -> Iterator[Array]:
        """DRAW records of blocks that are not kept. Each lot overwrites the one before."""
        for start, stop in ranges(len(blocks.leaves), self._scratch):
            lot, draws = blocks.only(slice(start, stop)), np.zeros(stop - start, DRAW)
            slots = self.capacity + np.arange(stop - start)
            self._write(slots, lot)
            draws["block"], draws["count"], draws["leaf"], draws["zindex_high"] = slots, lot.counts, lot.leaves, EMPTY
            yield draws
