"""Choose rows by z-index window, leaf by leaf, after filtering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from astralview.data.sql import Expressions
from astralview.index.cloud import Cloud
from astralview.index.leaves import run_positions
from astralview.index.zindex import ZINDEX_RANGE, window_start
from astralview.support.types import Array


class Rows(NamedTuple):
    """`counts[i]` rows of `leaves[i]`, leaf after leaf, each leaf's in z-index order."""

    leaves: Array
    counts: Array
    ranks: Array
    zindex: Array

    def where(self, keep: Array) -> "Rows":
        kept = np.flatnonzero(keep)
        counts = np.diff(np.searchsorted(kept, self.counts.cumsum()), prepend=0)
        return Rows(self.leaves, counts, self.ranks[kept], self.zindex[kept])

    def taken(self, places: Array) -> "Rows":
        """These rows in this order, as one entry each."""
        leaves = self.leaves[np.searchsorted(self.counts.cumsum(), places, side="right")]
        return Rows(leaves, np.ones(len(places), np.int64), self.ranks[places], self.zindex[places])

    def single(self, at: int) -> "Rows":
        return self.taken(np.array([at]))


@dataclass(frozen=True)
class Boost:
    """Divides each row's z-index by a factor from 1 to `most`, so that some rows are sampled sooner."""

    column: str
    factors: Callable[[pa.Array], Array]
    most: float


class Keep(Protocol):
    """A further filter. It is false if it keeps everything."""

    columns: list[str]

    def keeps(self, table: Callable[[Sequence[str]], pa.RecordBatch], ids: Callable[[], Array], rows: int) -> Array: ...


class Selector:
    """The rows that a view may show, and the z-index that orders them. Safe to use from any thread.

    Sample number `turn` starts its z-index window at another point, so small samples share no rows.
    """

    def __init__(
        self,
        cloud: Cloud,
        expressions: Expressions,
        where: str | None,
        turn: int = 0,
        boost: Boost | None = None,
        keep: Keep | None = None,
    ) -> None:
        self._keep = keep
        self.cloud, self._expressions, self._where, self._boost = cloud, expressions, where, boost
        self._offset = window_start(turn)

    @property
    def is_plain(self) -> bool:
        """Whether a window holds the share of rows that its width says."""
        return not (self._where or self._boost or self._keep)

    def scan_limits(self, high: Array) -> Array:
        """How far a leaf must be read to find every row below `high`."""
        return np.minimum(np.ceil(high * self._boost.most), ZINDEX_RANGE).astype(np.int64) if self._boost else high

    def columns(self, rows: Rows, names: Sequence[str]) -> pa.RecordBatch:
        """Stored or derived columns of `rows`, and maybe others."""
        stored = self._expressions.stored_columns(names) or self.cloud.placement.columns[:1]
        return self._expressions.with_derived(self.cloud.fetch(stored, *rows[:3]), names)

    def expect(self, rows: Rows, names: Sequence[str]) -> None:
        """Start reading these columns ahead for `rows`, if they are unfiltered and so lie together."""
        if self.is_plain and len(rows.ranks):
            per_rank = ZINDEX_RANGE / self.cloud.counts[rows.leaves]
            first = rows.ranks[np.minimum(rows.counts.cumsum() - rows.counts, len(rows.ranks) - 1)]
            self.cloud.expect(
                self._expressions.stored_columns(names), rows.leaves, first * per_rank, (first + rows.counts) * per_rank
            )

    def addressed(self, leaves: Array, counts: Array, ranks: Array) -> Rows:
        """The rows at these addresses, with their z-index."""
        rows = Rows(leaves, counts, ranks, self.cloud.zindex(leaves, counts, ranks) - np.uint32(self._offset))
        if self._boost:
            factors = self._boost.factors(self.columns(rows, [self._boost.column])[self._boost.column])
            rows = rows._replace(zindex=(rows.zindex / factors).astype(np.uint32))
        return rows

    def select(self, leaves: Array, low: Array, high: Array, needed: Sequence[str] = ()) -> Rows:
        """The rows of the ascending `leaves` with `low <= zindex < high`. `needed` columns will be read next."""
        start, stop = low + self._offset, self.scan_limits(high) + self._offset
        tested = self._expressions.reads(self._where) if self._where else []
        ahead = self._expressions.stored_columns(tested or (self._keep.columns if self._keep else needed))
        self.cloud.expect(ahead, leaves, start % ZINDEX_RANGE, start % ZINDEX_RANGE + stop - start)
        first = self.cloud.ranks_below(leaves, start)
        counts = (self.cloud.ranks_below(leaves, stop) - first).clip(0)
        ranks = run_positions(first, counts)
        if self._offset:
            ranks %= np.repeat(self.cloud.counts[leaves], counts)
        rows = Rows(leaves, counts, ranks, ranks)
        if self._where:
            rows = rows.where(self._expressions.mask(self.columns(rows, tested), self._where))
        if self._keep:
            rows = rows.where(
                self._keep.keeps(partial(self.columns, rows), partial(self.cloud.ids, *rows[:3]), len(rows.ranks))
            )
        rows = self.addressed(*rows[:3])
        if self._boost:
            rows = rows.where(
                (rows.zindex >= np.repeat(low, rows.counts)) & (rows.zindex < np.repeat(high, rows.counts))
            )
            order = (np.repeat(leaves, rows.counts) << 32 | rows.zindex).argsort(kind="stable")
            rows = rows._replace(ranks=rows.ranks[order], zindex=rows.zindex[order])
        return rows
