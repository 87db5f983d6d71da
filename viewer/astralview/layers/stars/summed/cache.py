"""The summaries on the device. Each leaf has a chain of blocks."""

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BLOCK, DRAW
from astralview.layers.stars.summed.summary import FIRST_STARS, MOST_TIERS, Summaries, most_items, tier_size
from astralview.render.cloud.blocks import blocks_for
from astralview.render.cloud.pools import PoolCache, PoolUser
from astralview.scene.cloud_state import CloudState
from astralview.support.jit import jit
from astralview.support.types import Array

_END = -1
_MOST_SEARCHED_FOR_LABELS = 100_000


@jit
def _list_draws(
    heads: Array, links: Array, leaves: Array, starts: Array, stops: Array, gains: Array, offsets: Array, draws: Array
) -> int:
    """Fill `draws` with these runs of each leaf's items. Returns how many that took."""
    made = 0
    for at in range(len(leaves)):
        block, passed = heads[leaves[at]], 0
        while passed < stops[at] and starts[at] < stops[at]:
            if starts[at] < passed + BLOCK:
                draw, made = draws[made], made + 1
                draw["block"], draw["leaf"], draw["gain"] = block, leaves[at], gains[at]
                draw["first"], draw["stop"] = max(starts[at] - passed, 0), min(stops[at] - passed, BLOCK)
                for axis in range(3):
                    draw["offset"][axis] = offsets[leaves[at], axis]
            block, passed = links[block], passed + BLOCK
    return made


@jit
def _cut_chains(heads: Array, links: Array, leaves: Array, lengths: Array, is_free: Array) -> None:
    """Free the blocks of each leaf beyond this many."""
    for at in range(len(leaves)):
        block = heads[leaves[at]]
        if not lengths[at]:
            heads[leaves[at]] = _END
        place = 0
        while block != _END:
            following, place = links[block], place + 1
            if place >= lengths[at]:
                links[block], is_free[block] = _END, place > lengths[at]
            block = following


class SummaryCache(PoolUser):
    """Arrays have an entry for each leaf, with the meanings of `Summaries`."""

    def __init__(self, pools: PoolCache, state: CloudState, memory: int) -> None:
        counts = state.cloud.counts
        super().__init__(pools, state, memory, int(blocks_for(most_items(state, counts)).sum()))
        self.reached, self.rows, self.stars = np.zeros((3, len(counts)), np.int64)
        self.cell_starts = np.zeros((len(counts), MOST_TIERS + 1), np.int32)
        self._heads, self._links = np.full(len(counts), _END), np.full(self.capacity, _END)
        self._is_free = np.ones(self.capacity, bool)
        self._ranks = np.empty((self.capacity, BLOCK), np.uint32)

    @property
    def is_whole(self) -> Array:
        """Which leaves have every selected row as a star."""
        return np.asarray((self.reached == ZINDEX_RANGE) & (self.stars == self.rows))

    def expected_rows(self) -> Array:
        """How many selected rows each leaf has, going by what has been read."""
        if self.state.selector.is_plain:
            return self.state.cloud.counts.astype(float)
        return self.rows + (1 - self.reached / ZINDEX_RANGE) * self.state.cloud.counts * self.state.kept_share

    def _blocks(self, leaves: Array | slice = slice(None)) -> Array:
        return blocks_for(self.cell_starts[leaves, 0] + self.stars[leaves])

    def _drop(self, leaves: Array) -> None:
        self.reached[leaves] = self.rows[leaves] = self.stars[leaves] = self.cell_starts[leaves] = 0
        _cut_chains(self._heads, self._links, leaves, self._blocks(leaves), self._is_free)

    def _make_room(self, blocks: int, wanted: Array, is_replaced: Array) -> None:
        """Give up stars beyond those `wanted`, starting with the greatest excess, and then leaves that are not."""
        least = np.minimum(self.stars, tier_size(wanted))
        spare = (self._blocks() - blocks_for(self.cell_starts[:, 0] + least)) * ~is_replaced
        order = (least / self.stars.clip(1)).argsort(kind="stable")
        trimmed = order[: np.searchsorted(spare[order].cumsum(), blocks) + 1]
        trimmed = trimmed[spare[trimmed] > 0]
        self.stars[trimmed] = least[trimmed]
        _cut_chains(self._heads, self._links, trimmed, self._blocks(trimmed), self._is_free)
        if (blocks := blocks - int(spare[trimmed].sum())) > 0:
            unwanted = np.flatnonzero((wanted == 0) & ~is_replaced)
            self._drop(unwanted[: np.searchsorted(self._blocks(unwanted).cumsum(), blocks) + 1])

    def store(self, summaries: Summaries, wanted: Array | None) -> Array:
        """Replace these leaves' summaries, and return the leaves that there was no room for.

        Room is made from what is beyond the stars `wanted` of each leaf, if that is given.
        """
        sizes = blocks_for(summaries.cell_starts[:, 0] + summaries.stars)
        growth = (sizes - self._blocks(summaries.leaves)).clip(0).cumsum()
        if wanted is not None and (shortage := int(growth[-1] - self._is_free.sum())) > 0:
            self._make_room(shortage, wanted, np.isin(np.arange(len(wanted)), summaries.leaves))
        fits = growth <= self._is_free.sum()
        refused = summaries.leaves[~fits]
        if len(refused):
            summaries, sizes = summaries.only(fits), sizes[fits]
        leaves, blocks = summaries.leaves, summaries.blocks
        self._drop(leaves)
        slots, ends = np.flatnonzero(self._is_free)[: sizes.sum()], sizes.cumsum()[sizes > 0]
        self._write(slots, blocks)
        self._ranks[slots, : blocks.ranks.shape[1]], self._is_free[slots] = blocks.ranks, False
        self._links[slots[:-1]] = slots[1:]
        self._links[slots[ends - 1]], self._heads[leaves[sizes > 0]] = _END, slots[ends - sizes[sizes > 0]]
        self.reached[leaves], self.rows[leaves], self.stars[leaves], self.cell_starts[leaves] = summaries[1:-1]
        return refused

    def _draws(self, leaves: Array, starts: Array, stops: Array, gains: Array, offsets: Array) -> Array:
        starts, stops = starts.astype(np.int64), np.where(gains == 0, starts, stops).astype(np.int64)
        draws = np.zeros(int((blocks_for(stops) - starts // BLOCK) @ (starts < stops)), DRAW)
        return draws[: _list_draws(self._heads, self._links, leaves, starts, stops, gains, offsets, draws)]

    def star_draws(self, leaves: Array, low: Array, high: Array, gains: Array, offsets: Array) -> Array:
        """DRAW records of each leaf's stars from the `low`th brightest up to the `high`th."""
        cells = self.cell_starts[leaves, 0]
        return self._draws(leaves, cells + low, cells + high, gains, offsets)

    def cell_draws(self, leaves: Array, tiers: Array, gains: Array, offsets: Array) -> Array:
        return self._draws(leaves, self.cell_starts[leaves, tiers + 1], self.cell_starts[leaves, tiers], gains, offsets)

    def tier_stars(self, leaves: Array, tiers: Array) -> Array:
        return np.asarray(np.minimum(FIRST_STARS << tiers, self.stars[leaves]))

    def brightest(self, leaves: Array, counts: Array) -> Rows:
        """So many of each leaf's stars, with one entry for each block. The z-index values are left out."""
        offsets = np.zeros((len(self.stars), 3), np.float32)
        draws, places = self.star_draws(leaves, 0 * counts, counts, np.ones(len(leaves)), offsets), np.arange(BLOCK)
        is_taken = (draws["first"][:, None] <= places) & (places < draws["stop"][:, None])
        ranks = self._ranks[draws["block"]][is_taken].astype(np.int64)
        return Rows(draws["leaf"].astype(np.int64), is_taken.sum(axis=1), ranks, ranks)

    def rows_below(self, high: Array) -> Rows:
        """They are read again, since the device has the brightest rows rather than the first."""
        leaves, searched = np.flatnonzero(high), float(self.state.cloud.counts @ (high / ZINDEX_RANGE))
        high = (high[leaves] * min(1.0, _MOST_SEARCHED_FOR_LABELS / max(searched, 1))).astype(np.int64)
        return self.state.selector.select(leaves, 0 * high, high)
