"""Read some leaves and summarise them as bright stars and cells. Safe to use from any thread."""

from typing import NamedTuple

import numpy as np

from astralview.data.placement import Coordinates
from astralview.index.selector import Rows
from astralview.index.zindex import Z_RANGE
from astralview.render.blocks import Blocks, pack_values
from astralview.render.summed.cells import FIRST_STARS, MOST_TIERS, sum_leaves
from astralview.scene.brightness import flux_of
from astralview.scene.cloud_layer import CloudLayer
from astralview.support.types import Array

_MOST_UNREAD_FLUX = 3.0
"""Times the mean: the most that a sampled row says of the rows that it stands for."""


class Summaries(NamedTuple):
    """An entry for each leaf, and their blocks. A leaf's blocks hold its cells and then its stars, brightest first."""

    leaves: Array
    reached: Array
    """The z up to which rows were read. Their light is scaled up to stand for the rest."""
    rows: Array
    """How many of those were selected."""
    stars: Array
    """How many of those are kept as themselves."""
    cell_starts: Array
    """(leaves, MOST_TIERS + 1). Tier t has the cells from column t + 1 up to column t."""
    blocks: Blocks

    def only(self, which: Array) -> "Summaries":
        blocks = self.blocks.only(np.isin(self.blocks.leaves, self.leaves[which]))
        return Summaries(*(array[which] for array in self[:-1]), blocks)  # type: ignore[call-arg]


def tier_size(stars: Array) -> Array:
    """The stars in the first tier that has at least this many."""
    tiers = np.ceil(np.log2(np.maximum(stars, FIRST_STARS) / FIRST_STARS)).clip(0, MOST_TIERS - 1)
    return FIRST_STARS << tiers.astype(np.int64)


def most_items(stars: Array) -> Array:
    """A bound on the stars and cells of a leaf that keeps this many stars."""
    return stars + stars // 2 + FIRST_STARS


def _unread_fluxes(colors: Array) -> Array:
    """For each flux code. The total is the sample's, but a rare bright star does not make a blotch."""
    fluxes, rows = flux_of(np.arange(256) << 24), np.bincount(colors >> 24, minlength=256)
    capped = np.minimum(fluxes, _MOST_UNREAD_FLUX * (rows @ fluxes) / max(len(colors), 1))
    return np.asarray(capped * (rows @ fluxes) / max(rows @ capped, 1e-30))


def summarise(layer: CloudLayer, leaves: Array, high: Array, most_stars: Array) -> Summaries:
    """From the selected rows of the ascending `leaves` with z below `high`. `most_stars` are the sizes of tiers."""
    rows = layer.selector.select(leaves, 0 * high, high, layer.drawn_columns)
    table = layer.selector.columns(rows, layer.drawn_columns)
    world, colors = Coordinates(table, layer.placement).read(), layer.colors(table)

    own = layer.cloud.leaves[leaves]
    sides = (own["high"] / 2 - own["low"] / 2).clip(0, 1e300) * [2, 2, 0 if layer.is_flat else 2]
    boxes = np.stack([own["low"] / 2 + own["high"] / 2, sides], axis=1)
    unread = (own["count"] / rows.counts.clip(1) if layer.selector.is_plain else Z_RANGE / high) - 1
    unread_fluxes = _unread_fluxes(colors) if unread.any() else np.zeros(256)

    stars, cell_starts = np.minimum(rows.counts, most_stars), np.zeros((len(leaves), MOST_TIERS + 1), np.int32)
    room = int(most_items(stars).sum())
    item_rows, item_world, item_words = np.empty(room, np.int64), np.empty((3, room)), np.empty((2, room), np.uint32)
    inputs = world, colors, rows.counts, stars, boxes, layer.device_unit, unread, unread_fluxes
    sum_leaves(*inputs, cell_starts, item_rows, item_world, item_words)

    counts = stars + cell_starts[:, 0]
    item_rows, (flux_bits, item_colors) = item_rows[: counts.sum()], item_words[:, : counts.sum()]
    items = Rows(leaves, counts, rows.ranks[item_rows], np.where(item_rows < 0, flux_bits, rows.z[item_rows]))
    return Summaries(leaves, high, rows.counts, stars, cell_starts, pack_values(layer, items, item_world, item_colors))
