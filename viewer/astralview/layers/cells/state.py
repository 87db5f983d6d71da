"""Octree cells: their colours, and which of them the controls and clicks divide."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.layers.cells.settings import CellSettings
from astralview.layers.cells.statistics import CellStatistics
from astralview.layers.cells.tree import DEEPEST, box_of
from astralview.layers.overview.state import OverviewState
from astralview.scene.cloud_state import CloudState
from astralview.scene.coloring import Coloring, RampColoring
from astralview.scene.kinds import LayerKind
from astralview.support.types import Array

WHOLE, DIVISIBLE, OPENED, ROWS = range(4)
"""A cell's flag: never divided; divided if it looks large enough; always divided; shown as its rows."""
MOST_ROWS_SHOWN = 3000
_WANTED_CELLS = 1500


class CellsState(OverviewState):
    settings: CellSettings

    def __init__(self, kind: LayerKind, base: CloudState, statistics: CellStatistics) -> None:
        super().__init__(kind, base)
        settings, self._statistics = self.settings, statistics
        self._unfolded = tuple(
            int(code) for code in settings.unfolded if code.isdigit() and 0 < int(code) < 2 * 8**DEEPEST
        )
        self.tree = tree = statistics.tree(self._unfolded)
        self.bounds = self.shown_at(statistics.bounds.T).T
        self.split_count = settings.split_count or max(8, round(tree.counts[0] / _WANTED_CELLS))
        is_divisible = (tree.counts > self.split_count) & (tree.cells["level"] < (settings.depth or DEEPEST))
        self.varied = None
        if settings.split_variance is not None or settings.variance_of:
            self.varied = columns.find_column(base.column_names, settings.variance_of or base.color, self.name)
            is_divisible &= statistics.moments(tree, self.varied)[1] > (settings.split_variance or 0)
        self.flags = (is_divisible & (tree.cells["children"] > 0)).astype(np.uint8)
        for code in self._unfolded:
            self._open(code)
        self.coloring: Coloring = base.coloring if settings.color else self._density_coloring()

    def _open(self, code: int) -> None:
        """A small cell shows its rows. A larger one is divided twice."""
        tree, above = self.tree, np.array([code >> shift for shift in range(3, code.bit_length(), 3)], np.int64)
        for at in tree.places(np.array([code])).tolist():
            self.flags[tree.places(above)] = OPENED
            if tree.counts[at] <= MOST_ROWS_SHOWN or not tree.cells["children"][at]:
                self.flags[at] = ROWS
            else:
                inner = tree.places(code * 8 + np.arange(8))
                self.flags[[at, *inner[tree.cells["children"][inner] > 0]]] = OPENED

    def typical_variance(self) -> float:
        """A first threshold: a quarter of the whole column's."""
        name = columns.find_column(self.base.column_names, self.settings.variance_of or self.base.color, self.name)
        return float(np.nan_to_num(self._statistics.moments(self.tree, name)[1][0])) / 4

    def densities(self, which: Array | slice) -> Array:
        """Rows for each unit of volume, or of area in a flat plot."""
        sides = self.tree.side / 2.0 ** self.tree.cells["level"][which]
        extents = np.ptp(self.bounds, axis=0)[: 2 if self.is_flat else 3]
        with np.errstate(all="ignore"):
            return np.asarray(
                self.tree.counts[which] / np.where(extents > 0, np.minimum(sides[:, None], extents), 1).prod(axis=1)
            )

    def _density_coloring(self) -> RampColoring:
        """The range is that of the cells which the default controls give, so colours hold still as they change."""
        counts, least = self.tree.counts, max(8, self.tree.counts[0] / _WANTED_CELLS)
        typical = self.densities(np.flatnonzero((counts <= 2 * least) & (counts > least / 30))[:50_000])
        typical = typical[np.isfinite(typical) & (typical > 0)]
        unit = self.placement.unit
        title = f"rows per {unit or 'unit'}{'²' if self.is_flat else '³'}" if unit is not None else "density"
        ends = np.quantile(typical, [0.01, 0.995]) * [0.7, 1.2] if len(typical) else np.array([1.0, 10.0])
        scale = self.settings.color_scale if self.settings.color_scale in ("linear", "quantile") else "log"
        settings = self.settings.replaced(
            color_scale=scale, color_range=self.settings.color_range or tuple(ends.tolist())
        )
        return RampColoring(pa.record_batch([columns.from_numpy(typical)], names=[title]), title, settings)

    @cached_property
    def _density_ramp(self) -> RampColoring:
        return self._density_coloring() if self.settings.color else self.coloring  # type: ignore[return-value]

    def colors(self, which: Array) -> tuple[Array, Array]:
        """These cells' colours, and how dense each is: 0 to 1 for typical ones."""
        densities, coloring = self.densities(which), self.coloring
        solidity = np.nan_to_num(self._density_ramp.shares(densities))
        if not isinstance(coloring, RampColoring):
            return self._statistics.tints(self.tree, coloring)[which], solidity
        values = (
            self._statistics.moments(self.tree, coloring.columns[0])[0][which] if self.settings.color else densities
        )
        return coloring.colors(pa.record_batch([columns.from_numpy(values)], names=coloring.columns)), solidity

    @cached_property
    def shown_rows(self) -> tuple[Array, Array, Array]:
        """Of the cells that show their rows: the places in Morton order, (3, rows) positions and colours."""
        cells, tree = self.tree.cells[self.flags == ROWS], self.tree
        runs = [
            np.arange(start, min(stop, start + 20 * MOST_ROWS_SHOWN))
            for start, stop in cells[["start", "stop"]].tolist()
        ]
        places = np.unique(np.concatenate([np.empty(0, np.int64), *runs]))
        rows, positions = tree.excerpt.rows.taken(tree.order[places]), tree.excerpt.positions[:, tree.order[places]]
        colors = np.full(len(places), 0xFFFFFF, np.uint32)
        if self.settings.color and len(places):
            colors = self.coloring.colors(self.base.selector.columns(rows, self.coloring.columns))
        return places, self.shown_at(positions), colors

    def describe_row(self, place: int) -> dict[str, str]:
        return self.base.describe(self.tree.excerpt.rows.taken(self.tree.order[place : place + 1]))

    def describe(self, at: int) -> dict[str, str]:
        cell, tree = self.tree.cells[at], self.tree
        is_exact = tree.counts[at] == cell["stop"] - cell["start"]
        told = {"rows": f"{'' if is_exact else 'about '}{round(tree.counts[at]):,}", "level": str(cell["level"])}
        box = self.placement.to_data(box_of(int(cell["code"]), tree.low, tree.side))
        for name, ends in zip(self.placement.columns[: 3 - self.is_flat], np.sort(box.T), strict=False):
            told[name] = " to ".join(columns.number_as_text(end, digits=5) for end in ends)
        is_mean = self.settings.color and isinstance(self.coloring, RampColoring)
        for name in dict.fromkeys(filter(None, [self.coloring.columns[0] if is_mean else None, self.varied])):
            mean, variance = (
                columns.number_as_text(each[at], digits=5) for each in self._statistics.moments(tree, name)
            )
            told |= {f"mean {name}": mean, f"variance of {name}": variance}
        return told

    def unfolding(self, at: int) -> dict[str, Any]:
        """The change that a click on this cell makes."""
        code = str(self.tree.cells["code"][at])
        others = tuple(each for each in self.settings.unfolded if each != code)
        return {"unfolded": others if self.flags[at] == ROWS else (*others, code)}
