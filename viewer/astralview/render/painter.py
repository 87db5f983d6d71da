"""Schedules the pictures that show each leaf's rows in z order: points, and uniform samples of stars."""

import time
from functools import partial
from typing import cast

import numpy as np

from astralview.index.cloud import Part
from astralview.index.zindex import Z_RANGE
from astralview.kernels.interface import BLOCK
from astralview.render.blocks import Blocks
from astralview.render.cache import BlockCache
from astralview.render.governor import density_for
from astralview.render.pager import JOB_ROWS, Finish, Pager, first_within, load
from astralview.render.picture import SampledPicture
from astralview.render.points import PointsPicture
from astralview.render.scheduler import Scheduler
from astralview.render.shots import Shot
from astralview.render.stars import StarsPicture
from astralview.render.thinned import ThinnedPicture
from astralview.scene.cloud_layer import CloudLayer
from astralview.support.progress import progress
from astralview.support.threads import CORES, parallel_map
from astralview.support.types import Array

_FIRST_SEARCHED = 50_000
_FIRST_FRAME_PATIENCE, _LONGEST_FIRST_WAIT = 0.1, 0.6
"""Seconds that a new layer's first frame waits for its rows, rather than flashing an empty screen."""
_FRAMES_OF_ROWS = 3
"""Frames that reuse the last take turns through the rows, so this many times one frame's are paged in."""


class Painter(Scheduler):
    picture: SampledPicture | None
    _pager: Pager | None = None
    _prepared: SampledPicture | None = None

    def _pager_for(self, layer: CloudLayer) -> Pager:
        if self._pager and self._pager.cache.layer.rows_key != layer.rows_key:
            self._forget()
        if not self._pager:
            self._pager = Pager(BlockCache(self._pools, layer, self._memory))
        elif self._pager.cache.layer is not layer:
            if not layer.is_like(self._pager.cache.layer):
                self._pager.abandon()
            self._pager.cache.restyle(layer)
        return self._pager

    def _blank(self, pager: Pager, shot: Shot) -> SampledPicture:
        layer = pager.cache.layer
        # Light has no one row on each pixel, so the exact picture of a starfield is of its nearest stars.
        if layer.look == "points" or (shot.is_exact and not layer.is_astral):
            self.picture = PointsPicture(pager.cache, self._canvases, shot)
        elif layer.settings.sampling == "density":
            self.picture = ThinnedPicture(pager.cache, self._canvases, shot)
        else:
            self.picture = StarsPicture(pager.cache, self._canvases, shot)
        return self.picture

    def _raise(self, picture: SampledPicture, high: Array, beyond: Blocks | None = None) -> None:
        with self.raster_time:
            self.raster_rows = picture.raise_to(high, beyond)

    def preload(self, layer: CloudLayer) -> None:
        pager = self._pager_for(layer)
        if pager.cache.holds_everything and type(layer.cloud.parts[0]) is Part and not layer.is_astral:
            pager.want(np.full(len(layer.cloud.leaves), Z_RANGE), np.ones(len(layer.cloud.leaves)))
            pager.supply()

    def sketch(self, shot: Shot) -> None:
        layer, earlier = cast(CloudLayer, shot.layer), self.picture
        is_new = not earlier or not layer.is_like(earlier.layer)
        pager = self._pager_for(layer)
        picture = self._blank(pager, shot)
        deadline = time.perf_counter() + _FIRST_FRAME_PATIENCE * (is_new and not layer.is_highlight)
        start = time.perf_counter()
        if is_new and layer.is_highlight:  # a brush must show at once, so a first few rows are searched now
            share = min(1.0, _FIRST_SEARCHED / max(layer.cloud.counts @ picture.sight.is_seen, 1))
            pager.want(np.minimum(picture.goal, int(share * Z_RANGE) + 1), picture.sight.pixels)
            pager.supply()
        pager.collect()
        self.paging_seconds = time.perf_counter() - start
        while True:
            expected = pager.expected_rows()
            room = np.inf if pager.cache.holds_everything else 0.5 * pager.cache.capacity * BLOCK
            counts = expected * picture.goal / Z_RANGE
            density = self._governor.density(counts, picture.sight.pixels, room)
            wanted = picture.thresholds(density, expected)
            if layer.settings.play and layer.steps > 1:
                ahead = np.minimum(min(density, 1e30) * picture.sight.upcoming / np.maximum(expected, 1e-9), 1)
                pager.want(
                    np.maximum(wanted, (ahead * Z_RANGE).astype(np.int64)),
                    picture.sight.pixels + picture.sight.upcoming / 4,
                )
            elif earlier and earlier.is_reusing and not is_new:
                paged = min(_FRAMES_OF_ROWS * density, density_for(room, counts, picture.sight.pixels))
                pager.want(picture.thresholds(max(paged, density), expected), picture.sight.pixels)
            else:
                pager.want(wanted, picture.sight.pixels)
            if not (is_new and layer.is_highlight):  # the next move of the brush would waste the job
                pager.request()
            if (patience := deadline - time.perf_counter()) <= 0 or not pager.collect(patience):
                break
        if is_new and not pager.cache.usable.any() and not layer.is_highlight:
            pager.collect(None if layer.selector.is_plain else _LONGEST_FIRST_WAIT)
            pager.request()
        picture.prime(high := np.minimum(wanted, pager.cache.usable), earlier)
        with self.raster_time:
            self.raster_rows = picture.begin(high)
        self.is_short = not pager.is_supplied

    def await_rows(self, patience: float) -> bool:
        assert self._pager
        deadline, came = time.perf_counter() + patience, False
        while self._pager.collect(max(0, deadline - time.perf_counter())):
            came = True
            self._pager.request()
        self.waited_seconds = time.perf_counter() - deadline + patience
        return came or not self._pager.is_working

    def refine(self, patience: float) -> bool:
        picture, pager, rows = self.picture, self._pager, self._governor.rows()
        assert picture and pager
        if not pager.is_working:
            expected, usable = pager.expected_rows(), pager.cache.usable
            if picture.is_cumulative and (np.minimum(picture.goal, usable) > picture.drawn).any():
                counts = expected * np.minimum(picture.goal, usable) / Z_RANGE
                so_far = np.minimum(counts, expected * picture.drawn / Z_RANGE).sum()
                density = density_for(so_far + rows, counts, picture.sight.pixels)
                self._raise(picture, np.minimum(picture.thresholds(density, expected), usable))
                return True
            leaves = self._unfinished(picture)
            counts, missing = picture.layer.cloud.counts[leaves], self._missing_rows(picture, leaves)
            costs = np.maximum(counts * picture.goal[leaves] / Z_RANGE / rows, missing / (4 * JOB_ROWS))
            pager.start(partial(self._finishing, picture, leaves[: first_within(costs, 1)]))
        return pager.collect(patience)

    def prepare(self) -> bool:
        """Page in the first rows of the leaves that are out of view, so that a quick turn does not find them blank."""
        assert self.picture and self._pager
        layer, pager = self.picture.layer, self._pager
        rows = min(self._governor.rows(), pager.cache.capacity * BLOCK / 4)
        share = min(1.0, rows / max(layer.cloud.counts @ layer.is_current, 1))
        if layer.is_astral or layer.is_highlight or len(layer.cloud.leaves) > pager.cache.capacity / 4:
            return False
        if self._prepared is not self.picture:
            self._prepared = self.picture
            ahead = np.ceil(share * Z_RANGE).astype(np.int64) * layer.is_current
            pager.want(
                np.maximum(ahead, pager.cache.usable * self.picture.sight.is_seen), self.picture.sight.pixels + 1
            )
        pager.collect()
        pager.request()
        return pager.is_working

    def _unfinished(self, picture: SampledPicture) -> Array:
        """The leaves with rows still to draw, those where they will show most first."""
        leaves = np.flatnonzero(picture.drawn < picture.goal)
        return leaves[(picture.layer.cloud.counts[leaves] / picture.sight.pixels[leaves]).argsort(kind="stable")]

    def _missing_rows(self, picture: SampledPicture, leaves: Array) -> Array:
        gaps = picture.layer.selector.scan_limits(picture.goal[leaves]) - picture.cache.usable[leaves]
        return picture.layer.cloud.counts[leaves] * gaps.clip(0) / Z_RANGE

    def _finishing(self, picture: SampledPicture, leaves: Array) -> Finish:
        """Read what the cache lacks of these leaves. It is drawn once and not kept."""
        high, usable = np.zeros_like(picture.goal), picture.cache.usable
        high[leaves] = picture.goal[leaves]
        lacking = np.flatnonzero(high > usable)
        beyond = load(picture.layer, lacking, usable[lacking], high[lacking]) if len(lacking) else None

        def finish() -> None:
            if picture is self.picture:
                self._raise(picture, high, beyond)

        return finish

    def complete(self, shot: Shot) -> None:
        """A new picture with every row in view. It does not depend on timing or on what was drawn before."""
        pager = self._pager_for(cast(CloudLayer, shot.layer))
        picture = self._blank(pager, shot)
        pager.collect(None)
        self.is_short = False
        if pager.cache.holds_everything:
            pager.want(picture.goal, picture.sight.pixels)
            pager.supply()
        self._raise(picture, picture.goal * (pager.cache.usable >= picture.goal))
        leaves = np.flatnonzero(picture.drawn < picture.goal)
        costs = self._missing_rows(picture, leaves) + BLOCK
        lots = np.split(leaves, np.flatnonzero(np.diff(costs.cumsum() // JOB_ROWS)) + 1) if len(leaves) else []
        with progress("Drawing", len(lots)) as advance:
            for start in range(0, len(lots), CORES):
                for finish in parallel_map(partial(self._finishing, picture), lots[start : start + CORES]):
                    finish()
                    advance(1)

    def rows_in_view(self) -> float:
        assert self.picture and self._pager
        return float(self._pager.expected_rows() @ self.picture.sight.is_seen)

    def _forget(self) -> None:
        if self._pager:
            self._pager.close()
        self._pager = self.picture = None
