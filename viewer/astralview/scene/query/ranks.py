"""The rows at any place in a sorted order, found in two passes and without sorting the rest."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns
from astralview.data.source import joined
from astralview.scene.marks import Clause
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.pieces import Piece
from astralview.support.types import Array

_SPLITTERS, _WINDOW = 500, 2000


class Stretch(NamedTuple):
    """Rows in order, the first of which has rank `first` among `total`."""

    table: pa.RecordBatch
    ids: Array
    is_selected: Array
    first: int
    total: int


class Ranking:
    """Ties keep the order in which rows are stored, and missing values come last."""

    def __init__(
        self, engine: QueryEngine, names: Sequence[str], by: str | None, clauses: Sequence[Clause], only: bool
    ) -> None:
        self._engine = engine
        self._names = list(dict.fromkeys([*names, *filter(None, [by])]))
        self._by = by
        self._only = only
        self._selecting = engine.selecting(clauses)
        self._key = "ranks", by, only and self._selecting.key
        self._splitters = engine.sample.kept(("splitters", by), self._sampled_splitters)

    def _is_text(self) -> bool:
        return bool(self._by and columns.is_label(self._engine.state.sample.field(self._by)))

    def _values(self, piece: Piece) -> Array:
        assert self._by
        return columns.raw_numbers(piece.table([self._by]), self._by)[0]

    def _sampled_splitters(self) -> Array:
        if not self._by:
            return np.empty(0)
        sample = self._engine.sample
        if self._is_text():
            codes, texts = sample.labels(self._by)
            values = np.array(sorted(filter(None, map(texts.__getitem__, codes[:: 1 + len(codes) // 5000]))), object)
        else:
            values = np.sort(self._values(sample))
            values = values[values == values]
        return np.unique(values[:: 1 + len(values) // _SPLITTERS])

    def _buckets(self, piece: Piece) -> Array:
        """Odd buckets hold one splitter's value, even ones what lies between, and the last, missing values."""
        splitters, missing = self._splitters, 2 * len(self._splitters) + 1
        if not self._by:
            return np.full(piece.rows, missing, np.int16)
        if self._is_text():
            (codes, texts), listed = piece.labels(self._by), list(splitters)
            places = [
                missing if text is None else bisect.bisect_left(listed, text) + bisect.bisect_right(listed, text)
                for text in texts
            ]
            return np.array(places, np.int16).take(codes)
        values = self._values(piece)
        below = np.searchsorted(splitters, values)
        is_equal = splitters.take(below, mode="clip") == values if len(splitters) else False
        return np.where(values == values, 2 * below + is_equal, missing).astype(np.int16)

    def _members(self, piece: Piece) -> tuple[Array, Array]:
        """The piece's rows that are listed, and their buckets."""
        is_listed = self._engine.is_kept(piece) & (self._selecting.mask(piece) if self._only else True)
        buckets = piece.kept(("buckets", self._by), lambda: self._buckets(piece))
        return is_listed, buckets

    def _counted(self) -> Array:
        """(pieces, buckets)."""
        size, members = 2 * len(self._splitters) + 2, map(self._members, self._engine.scan())
        return np.array([np.bincount(buckets[is_listed], minlength=size) for is_listed, buckets in members])

    def _sorted(self, parts: list[tuple[Piece, Array]]) -> tuple[pa.RecordBatch, Array, Array]:
        table = joined([columns.take(piece.table(self._names).select(self._names), rows) for piece, rows in parts])
        ids = np.concatenate([piece.ids()[rows] for piece, rows in parts])
        is_selected = np.concatenate([self._selecting.mask(piece)[rows] for piece, rows in parts])
        order = columns.to_numpy(pc.sort_indices(table[self._by])) if self._by else np.arange(len(ids))
        return columns.take(table, order), ids[order], is_selected[order]

    def _gathered(self, counts: Array, start: int, stop: int) -> Stretch:
        sizes = counts.sum(axis=0)
        starts, parts = sizes.cumsum() - sizes, list[tuple[Piece, Array]]()
        first, last = np.searchsorted(sizes.cumsum(), [start, stop - 1], "right").clip(0, len(sizes) - 1)
        before = starts + counts.cumsum(axis=0) - counts
        for at, piece in enumerate(self._engine.scan()):
            is_tied = np.arange(len(sizes)) % 2 == 1
            is_wanted = (counts[at] > 0) & (~is_tied | ((before[at] < stop) & (before[at] + counts[at] > start)))
            if is_wanted[first : last + 1].any() or not parts:
                is_listed, buckets = self._members(piece)
                rows = np.flatnonzero(is_listed & (buckets >= first) & (buckets <= last))
                for end in {first, last}:  # a tied bucket may be huge, and its ranks are known, so it is trimmed
                    own = buckets[rows] == end
                    ranks = before[at, end] + own.cumsum() - 1
                    rows = rows[~(own & is_tied[end] & ((ranks < start) | (ranks >= stop)))]
                parts.append((piece, rows))
        return Stretch(*self._sorted(parts), start if first % 2 else int(starts[first]), int(sizes.sum()))

    def sampled(self) -> Stretch:
        """A fair sample in order, with an estimate of the total."""

        def make() -> Stretch:
            rows = np.flatnonzero(self._members(sample)[0])
            total = len(rows) if sample.weights is None else round(sample.weights[rows].sum())
            return Stretch(
                *self._sorted([(sample, rows if self._engine.is_whole else rows[:: 1 + len(rows) // 5000])]), 0, total
            )

        sample = self._engine.sample
        return sample.kept((self._key, self._selecting.key, *self._names), make)

    def total(self) -> int | None:
        counts = self._engine.known(self._key, self._counted)
        return None if counts is None else int(counts.sum())

    def around(self, rank: int) -> Stretch | None:
        """Exactly, with hundreds of rows to either side; None until it has been worked out."""
        if (counts := self._engine.known(self._key, self._counted)) is None:
            return None
        start = max(0, min(rank, int(counts.sum())) // (_WINDOW // 2) * (_WINDOW // 2) - _WINDOW // 4)
        key = self._key, self._selecting.key, *self._names, start
        return self._engine.known(key, lambda: self._gathered(counts, start, start + _WINDOW))
