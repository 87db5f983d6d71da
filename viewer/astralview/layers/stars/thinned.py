"""Stars at constant density: lowest z-index first, and none within a radius of another on screen."""

import numpy as np

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import NEAR
from astralview.layers.stars.accumulator import StarsAccumulator
from astralview.render.cloud.accumulator import Canvases
from astralview.render.cloud.blocks import Blocks, block_counts, every_rank, padded
from astralview.render.cloud.cache import BlockCache
from astralview.render.frame import FrameState
from astralview.render.governor import density_for
from astralview.sampling.spacing import take_apart
from astralview.scene.view import CameraView
from astralview.support.types import Array

_CANDIDATES = 600_000
"""Shared between the leaves by their area on screen, so sparse leaves offer all their rows."""
_PACKING = 0.7
"""Points taken at random until none fits number this many per square radius."""
_HORIZON = 2.0**31
_STAR = np.dtype([("pixel", "f4", 2), ("zindex", "u4"), ("leaf", "u4"), ("rank", "u4")])


def least_gap(aperture: float, view: CameraView) -> float:
    """In pixels: the radius at which a filled screen holds `aperture` stars."""
    return max(1.5, (_PACKING * view.size[0] * view.size[1] / aperture) ** 0.5)


class ThinnedAccumulator(StarsAccumulator):
    """The choice is made on the host, and the chosen stars go to the kernel already projected."""

    def __init__(self, cache: BlockCache, canvases: Canvases, frame: FrameState) -> None:
        super().__init__(cache, canvases, frame)
        self.goal = np.where(self.visibility.is_seen, ZINDEX_RANGE, 0)
        counts = self.state.cloud.counts * self.state.kept_share * self.visibility.is_seen
        self.goal = self.thresholds(density_for(_CANDIDATES, counts, self.visibility.pixels), counts)
        self.projection = np.eye(3, dtype=np.float32)
        self._starlight = self._starlight._replace(horizon=_HORIZON)
        self._offered = self.stars = np.empty(0, _STAR)

    def _offer(self, rows: Rows) -> None:
        projected = self.view.project(self.state.positions(rows))
        is_seen = (projected[:, 2] >= NEAR) & ((projected[:, :2] >= 0) & (projected[:, :2] < self.view.size)).all(
            axis=1
        )
        stars = np.zeros(is_seen.sum(), _STAR)
        stars["pixel"] = projected[is_seen, :2]
        stars["zindex"] = rows.zindex[is_seen]
        stars["rank"] = rows.ranks[is_seen]
        stars["leaf"] = np.repeat(rows.leaves, rows.counts)[is_seen]
        self._offered = np.concatenate([self._offered, stars])

    def raise_to(self, high: Array, beyond: Blocks | None = None) -> int:
        lots = [self.cache.rows_below(np.minimum(high, self.cache.usable) * (high > self.drawn))]
        if beyond is not None:
            is_row = np.arange(beyond.zindex.shape[1]) < beyond.counts[:, None]
            ranks = every_rank(beyond.ranks, beyond.counts, self.state.cloud.counts[beyond.leaves])
            lots.append(Rows(beyond.leaves, beyond.counts, ranks, beyond.zindex[is_row]))
        for rows in lots:
            self._offer(rows.where(rows.zindex >= np.repeat(self.drawn[rows.leaves], rows.counts)))
        self.drawn = np.maximum(high, self.drawn)
        order = self._offered["zindex"].argsort()
        radius = least_gap(self.state.settings.aperture, self.view.leader)
        gaps = take_apart(self._offered["pixel"][order], radius)
        taken = np.flatnonzero(gaps)
        taken = taken[self._offered["leaf"][order[taken]].argsort(kind="stable")]
        self.stars = self._offered[order[taken]]
        self._draw(0.25 + (gaps[taken] / radius) ** 5)
        self.rows_drawn = len(self.stars)
        return sum(len(rows.zindex) for rows in lots)

    def _rows(self) -> Rows:
        leaves, counts = np.unique(self.stars["leaf"].astype(np.int64), return_counts=True)
        return Rows(leaves, counts, self.stars["rank"].astype(np.int64), self.stars["zindex"])

    def _draw(self, ages: Array) -> None:
        """A star with room round it would have risen at a wider view, so it is older."""
        self._canvas.clear()
        counts = block_counts(np.array([len(ages)]))
        # The low byte of z-index sets the shimmer's phase, which should stay with the star.
        zindex = padded((_HORIZON / ages).astype(np.uint32) & 0xFFFFFF00 | self.stars["zindex"] & 255, counts)
        colors = padded(self.state.colors(self.state.selector.columns(self._rows(), self.state.color_columns)), counts)
        u, v = (padded(axis.copy().view(np.uint32), counts).view(np.float32) for axis in self.stars["pixel"].T)
        blocks = Blocks(0 * counts, counts, zindex, zindex, np.stack([u, v, np.ones_like(u)], axis=1), colors)
        for draws in self.cache.passing(blocks):
            draws["gain"] = 1
            self._add(draws)

    def row_at(self, u: float, v: float, reach: float) -> Rows | None:
        distances = np.hypot(*(self.stars["pixel"] - [u, v]).T)
        return self._rows().single(int(distances.argmin())) if (distances <= reach).any() else None

    def share_shown(self) -> float:
        offered = self.state.cloud.counts * self.state.kept_share
        drawn_share = float(offered @ (self.drawn / ZINDEX_RANGE)) / max(float(offered @ self.visibility.is_seen), 1e-9)
        return len(self.stars) / max(len(self._offered), 1) * drawn_share
