"""The feed of a store at a URL: its sample, then its overview, then more of each leaf that is in view."""

import numpy as np
import pyarrow as pa

from astralview.data.source import SCAN, joined
from astralview.data.sql import Expressions
from astralview.index.cloud import Cloud, sample_limit
from astralview.index.feed import Interest, Sight
from astralview.index.selector import Selector
from astralview.index.store.reader import Store
from astralview.index.streaming.feed import StreamingFeed
from astralview.index.zindex import ZINDEX_RANGE
from astralview.support.types import Array

_ROWS_PER_PIXEL, _GROWTH = 3.0, 4
_WORTH_A_REQUEST = 3
"""A leaf is fetched only if that multiplies its rows by at least this."""


class StoreFeed(StreamingFeed):
    def __init__(self, store: Store, memory: int) -> None:
        super().__init__(store, memory)
        self._store, self._placement, self._sample = store, store.cloud.placement, store.cloud.sample
        self._base, self._base_limit = self._sample, sample_limit(store.rows, self._sample.num_columns)
        """The rows of every leaf that have a z-index below a limit."""
        self._limits = np.full(len(store.cloud.leaves), self._base_limit)
        self.cloud = self._streamed = self._indexed(self._base, len(self._base) == store.rows)

    def _wanted(self, sight: Sight, room: int) -> Array:
        """Each leaf's z-index limit. A scan follows the screen. Anything else must stay a fair sample of the view."""
        leaves, counts = self._store.cloud.leaves, self._store.cloud.counts
        per_unit = sight.pixels_per_unit(leaves["low"], leaves["high"])
        shares = (per_unit > 0).astype(float)
        if SCAN in (self._sample.schema.metadata or {}):
            shares = (_ROWS_PER_PIXEL * (leaves["spacing"] * per_unit) ** 2).clip(0, 1)
        shares *= min(1, max(room - len(self._base), room / 2) / max(shares @ counts, 1))
        limits = (ZINDEX_RANGE * np.exp2(np.floor(np.log2(shares.clip(1e-12))))).astype(np.int64)
        is_worthwhile = limits >= min(_WORTH_A_REQUEST * self._base_limit, ZINDEX_RANGE)
        return np.asarray(np.where(is_worthwhile, limits, self._base_limit))

    def _rows_up_to(self, limits: Array) -> pa.RecordBatch:
        cloud, names = self._store.cloud, self._sample.schema.names
        selector, leaves = (
            Selector(cloud, Expressions(names, {}, cloud.name), None),
            np.flatnonzero(limits > self._base_limit),
        )
        rows = selector.select(leaves, np.full(len(leaves), self._base_limit), limits[leaves], names)
        return cloud.fetch(names, *rows[:3])

    def _better(self, interest: Interest, room: int, is_patient: bool) -> Cloud | None:
        assert interest.sight
        if self._base_limit < self._store.overview_limit:
            self._base, self._base_limit = self._store.overview(), self._store.overview_limit
            self._limits[:] = self._base_limit
            self._streamed = self._indexed(self._base)
            return self._streamed
        limits = np.minimum(self._wanted(interest.sight, room), _GROWTH * self._limits)
        if (limits <= self._limits).all():
            return None
        if (kept := np.maximum(limits, self._limits)) @ (self._store.cloud.counts / ZINDEX_RANGE) <= room:
            limits = kept
        self._streamed, self._limits = self._indexed(joined([self._base, self._rows_up_to(limits)])), limits
        return self._streamed

    def poll(self, interest: Interest) -> None:
        if self.cloud is self._store.cloud:
            self.cloud = self._streamed
        super().poll(interest)

    def settle(self, interest: Interest) -> None:
        """The store itself, which fetches the leaves and columns that a complete picture needs as it is drawn."""
        self.cloud = self._store.cloud
