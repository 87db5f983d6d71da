"""Read some leaves and summarise them as bright stars and cells. Safe to use from any thread."""

from typing import NamedTuple

import numpy as np

from astralview.data.placement import Coordinates
from astralview.index.leaves import run_positions, run_starts
from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import UNIT_CELL
from astralview.layers.stars.brightness import flux_of
from astralview.layers.stars.summed import cells
from astralview.render.cloud.blocks import Blocks, pack_values
from astralview.scene.cloud_state import CloudState
from astralview.scene.palettes import packed
from astralview.support.types import Array

FIRST_STARS = 32
"""In tier 0."""
MOST_TIERS = 24
_STARS_PER_CELL, _MOST_CELLS, _NODES_PER_CELL = 10, 4096, 2
_SPARE_CELLS, _MOST_SPARE_SHARE = 100_000, 0.8
"""More cells, shared between the leaves but never above this share of a tier's stars. A small budget needs them."""
_FEWEST_ROWS, _FEWEST_SAMPLED_ROWS = 3, 16
"""To a cell, on average. The cells of a sample need more, or they are blotches."""
_SIZE_PER_SPREAD = 3.2
"""A cell's size over the standard deviation of its light along an axis. Smaller ones would show their lattice."""
_MOST_UNREAD_FLUX = 3.0
"""Times the mean: the most that a sampled row says of the rows that it stands for."""


class Summaries(NamedTuple):
    """An entry for each leaf, and their blocks. A leaf's blocks hold its cells and then its stars, brightest first."""

    leaves: Array
    reached: Array
    """The z-index up to which rows were read. Their light is scaled up to stand for the rest."""
    rows: Array
    """How many of those were selected."""
    stars: Array
    """How many of those are kept as themselves."""
    cell_starts: Array
    """(leaves, MOST_TIERS + 1). Tier t has the cells from column t + 1 up to column t."""
    blocks: Blocks

    def only(self, which: Array) -> "Summaries":
        blocks = self.blocks.only(np.isin(self.blocks.leaves, self.leaves[which]))
        counts = self.reached[which], self.rows[which], self.stars[which], self.cell_starts[which]
        return Summaries(self.leaves[which], *counts, blocks)


def tier_size(stars: Array) -> Array:
    """The stars in the first tier that has at least this many."""
    tiers = np.ceil(np.log2(np.maximum(stars, FIRST_STARS) / FIRST_STARS)).clip(0, MOST_TIERS - 1)
    return FIRST_STARS << tiers.astype(np.int64)


def _spare_cells(state: CloudState) -> int:
    return min(_SPARE_CELLS * state.steps // len(state.cloud.leaves), _MOST_CELLS // 4)


def _cells_with(state: CloudState, stars: Array) -> Array:
    """The most cells in tiers of so many stars."""
    stars = stars.clip(FIRST_STARS)
    spare = np.minimum(_MOST_SPARE_SHARE * stars, _spare_cells(state)).astype(np.int64)
    return np.asarray(np.minimum(stars // _STARS_PER_CELL + spare, _MOST_CELLS))


def stars_among(state: CloudState, items: Array) -> Array:
    """About how many of so many stars and cells are stars."""
    without_spare = np.maximum(items / (1 + _MOST_SPARE_SHARE), items - _spare_cells(state))
    return np.asarray(without_spare / (1 + 1 / _STARS_PER_CELL))


def most_items(state: CloudState, stars: Array) -> Array:
    """A bound on the stars and cells of leaves that keep so many stars."""
    tiers, most = FIRST_STARS << np.arange(MOST_TIERS), tier_size(stars)
    return np.asarray(stars + _cells_with(state, tiers).cumsum()[np.searchsorted(tiers, most)])


def _unread_fluxes(colors: Array) -> Array:
    """For each flux code. The total is the sample's, but a rare bright star does not make a blotch."""
    fluxes, rows = flux_of(np.arange(256) << 24), np.bincount(colors >> 24, minlength=256)
    capped = np.minimum(fluxes, _MOST_UNREAD_FLUX * (rows @ fluxes) / max(len(colors), 1))
    return np.asarray(capped * (rows @ fluxes) / max(float(rows @ capped), 1e-30))


def _plan_tiers(state: CloudState, rows: Array, stars: Array, is_sample: Array) -> Array:
    """(leaves, MOST_TIERS, 3): each tier's stars, its most cells, and the depth that they are chosen from."""
    shown, rows = np.minimum(FIRST_STARS << np.arange(MOST_TIERS), stars[:, None]), rows[:, None]
    worthwhile = np.where(is_sample[:, None], rows // _FEWEST_SAMPLED_ROWS, (rows - shown) // _FEWEST_ROWS)
    most = np.minimum(_cells_with(state, shown), worthwhile).clip(1)
    depths = np.ceil(np.log2(_NODES_PER_CELL * np.maximum.accumulate(most, axis=1))).astype(np.int64)
    return np.stack([shown, most, depths], axis=2)


def _plan_cuts(sides: Array) -> tuple[Array, Array]:
    """Each level cuts a node across its longest side.

    Returns each axis's bits in the number of a deepest node, and the variance of an evenly filled node at each level.
    """
    sides, each = sides.copy(), np.arange(len(sides))
    masks, variances = np.zeros(sides.shape, np.int64), np.zeros((len(sides), cells.DEEPEST + 1))
    for level in range(cells.DEEPEST):
        variances[:, level], axes = (sides**2).sum(axis=1) / 12, sides.argmax(axis=1)
        masks[each, axes] |= 1 << cells.DEEPEST - 1 - level
        sides[each, axes] /= 2
    return masks, variances


class _Cells(NamedTuple):
    starts: Array
    world: Array
    flux_bits: Array
    colors: Array


def _sum_cells(
    state: CloudState,
    rows: Rows,
    world: Array,
    colors: Array,
    brightest: Array,
    is_star: Array,
    tiers: Array,
    unread: Array,
) -> _Cells:
    leaves = state.cloud.leaves[rows.leaves]
    middles, halves = leaves["low"] / 2 + leaves["high"] / 2, leaves["high"] / 2 - leaves["low"] / 2
    halves[:, 2] *= not state.is_flat
    longest = 2 * halves.max(axis=1, keepdims=True).clip(1e-300, 1e300)
    sides = (2 * (halves / longest)).clip(0, 1)
    masks, even_variances = _plan_cuts(sides)
    # Cuts deeper than a leaf's last tier goes would only cost time.
    masks &= -1 << cells.DEEPEST - tiers[:, -1, 2:]
    local, nodes = np.empty(world.shape, np.float32), np.full(len(colors), 1 << cells.DEEPEST, np.uint32)
    cells.find_nodes(world, rows.counts, middles, (sides > 0) / longest, sides, masks, local, nodes)

    blurs, starts = np.empty(1 << cells.DEEPEST, np.float32), np.zeros((len(leaves), MOST_TIERS + 1), np.int32)
    scratch = np.empty((2 << cells.DEEPEST, 8)), blurs, blurs.view(np.int32)
    found = np.empty((int((most_items(state, tiers[:, -1, 0]) - tiers[:, -1, 0]).sum()), 9))
    fluxes = _unread_fluxes(colors) if unread.any() else np.zeros(256)
    planes = local, nodes, colors, is_star
    cells.sum_cells(planes, rows.counts, brightest, tiers, unread, fluxes, scratch, starts, found)

    owners = np.repeat(np.arange(len(leaves)), starts[:, 0])
    found = found[: len(owners)]
    flux, levels = found[:, cells.FLUX], np.log2(found[:, 8] + 0.5).astype(np.int64)
    means = found[:, :8] / flux[:, None]
    centres = means[:, cells.X : cells.X + 3]
    variances = means[:, cells.SQUARE] - (centres**2).sum(axis=1)
    # A few sampled rows say little of how their cell's light is spread.
    variances = np.maximum(variances, even_variances[owners, levels] * (unread[owners] > 0))
    spreads = np.sqrt(variances.clip(1e-20) / 3)
    octaves = np.log2(_SIZE_PER_SPREAD * spreads) + np.log2(longest[owners, 0]) - np.log2(state.device_unit)
    sizes = np.round(UNIT_CELL + 8 * octaves).clip(0, 255).astype(np.uint32)
    return _Cells(
        starts,
        (middles[owners] + centres * longest[owners]).T,
        flux.astype(np.float32).view(np.uint32),
        packed(np.sqrt(means[:, cells.RED : cells.RED + 3])) | sizes << 24,
    )


def summarise(state: CloudState, leaves: Array, high: Array, most_stars: Array) -> Summaries:
    """From the selected rows of the ascending `leaves` with z-index below `high`. `most_stars` are tiers' sizes."""
    rows = state.selector.select(leaves, 0 * high, high, state.drawn_columns)
    table = state.selector.columns(rows, state.drawn_columns)
    world, colors = Coordinates(table, state.placement).read(), state.colors(table)

    stars = np.minimum(rows.counts, most_stars)
    brightest, is_star = np.empty(stars.sum() + 1, np.int64), np.empty(len(colors), bool)
    cells.find_brightest(colors, rows.counts, stars, np.empty(256, np.int64), brightest, is_star)
    unread = (state.cloud.counts[leaves] / rows.counts.clip(1) if state.selector.is_plain else ZINDEX_RANGE / high) - 1
    tiers = _plan_tiers(state, rows.counts, stars, unread > 0)
    summed = _sum_cells(state, rows, world, colors, brightest, is_star, tiers, unread)

    # Each leaf's cells go before its stars. They start as copies of any row.
    counts = summed.starts[:, 0] + stars
    cell_places, sources = run_positions(run_starts(counts), summed.starts[:, 0]), np.zeros(counts.sum(), np.int64)
    sources[run_positions(counts.cumsum() - stars, stars)] = brightest[:-1]
    items = Rows(leaves, counts, rows.ranks.take(sources), rows.zindex.take(sources))
    world, colors = world.take(sources, axis=1), colors.take(sources)
    world[:, cell_places], items.zindex[cell_places], colors[cell_places] = summed[1:]
    return Summaries(leaves, high, rows.counts, stars, summed.starts, pack_values(state, items, world, colors))
