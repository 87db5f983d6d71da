"""The octree of a cloud's statistics, which is slow to make and does not follow the controls."""

import functools

import numpy as np

from astralview.data import columns
from astralview.errors import OptionError
from astralview.index.excerpt import Excerpt, joined_excerpts
from astralview.layers.cells.tree import CellTree, box_of, cube_round
from astralview.scene import palettes
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import CategoryColoring, Coloring
from astralview.support.types import Array

_ROWS, _ROWS_IN_A_STEP, _ROWS_IN_A_REGION, _REGIONS = 1_000_000, 120_000, 150_000, 6


class CellStatistics:
    """The slow parts, kept for as long as the rows stay the same. Clicked regions are read more densely."""

    def __init__(self, base: CloudState) -> None:
        self._base, leaves = base, base.cloud.leaves
        self.bounds = np.array([leaves["low"].min(axis=0), leaves["high"].max(axis=0)])
        if not np.ptp(self.bounds[:, : 3 - base.is_flat], axis=0).any():  # rows at one spot still get a cell
            self.bounds = self.bounds + np.outer([-0.1, 0.1], [1, 1, not base.is_flat])
        self._cube = cube_round(self.bounds * [1, 1, not base.is_flat])
        self._first = base.excerpt(_ROWS_IN_A_STEP if base.placement.timeline else _ROWS)
        self._regions: dict[int, Excerpt] = {}
        self._tree = functools.lru_cache(1)(self._grown)
        self.moments = functools.lru_cache(4)(self._moments)
        self.tints = functools.lru_cache(1)(self._tints)

    def tree(self, unfolded: tuple[int, ...]) -> CellTree:
        return self._tree(() if self._first.is_whole else tuple(sorted(unfolded[-_REGIONS:])))

    def _grown(self, regions: tuple[int, ...]) -> CellTree:
        excerpt, leaves = self._first, self._base.cloud.leaves
        for code in regions:
            box = box_of(code, *self._cube)
            box[:, 2] += np.array([-np.inf, np.inf]) if self._base.is_flat else 0
            is_inside = excerpt.inside(box)
            if not is_inside.any() or (excerpt.weights[is_inside] == 1).all():
                continue
            if code not in self._regions:
                touched = leaves["count"] @ ((leaves["high"] >= box[0]) & (leaves["low"] < box[1])).all(axis=1)
                share = excerpt.weights[is_inside].sum() / touched / self._base.kept_share
                self._regions[code] = self._base.excerpt(_ROWS_IN_A_REGION, box, share)
            if len(self._regions[code]) > is_inside.sum():
                excerpt = joined_excerpts([excerpt.where(~is_inside), self._regions[code]])
        self._regions = {code: region for code, region in self._regions.items() if code in regions}
        return CellTree(excerpt, *self._cube, self._base.is_flat)

    def _moments(self, tree: CellTree, name: str) -> tuple[Array, Array]:
        table = tree.excerpt.table([name])
        if not (columns.is_number(table.field(name)) or columns.is_time(table.field(name))):
            raise OptionError(f"{self._base.name}: column {name!r} holds text, so it has no variance")
        return tree.moments(columns.numbers(table, name))

    def _tints(self, tree: CellTree, coloring: Coloring) -> Array:
        """The commonest category's colour, or the mean colour."""
        colors = coloring.colors(tree.excerpt.table(coloring.columns))
        if isinstance(coloring, CategoryColoring):
            known = np.array([color for _, color in coloring.entries], np.uint32)
            votes = [*(tree.sums(colors == color) for color in known), tree.sums(~np.isin(colors, known))]
            return np.append(known, np.uint32(palettes.MISSING))[np.argmax(votes, axis=0)]
        channels = [tree.sums(colors >> shift & 255) / tree.counts.clip(1e-9) for shift in (0, 8, 16)]
        return palettes.packed(np.array(channels).T / 255)
