"""Answers questions about a layer's rows: at once from a z-index sample, and then exactly from another thread."""

import functools
import json
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import joined
from astralview.index.cloud import Part
from astralview.index.excerpt import excerpt_of
from astralview.index.selector import Selector
from astralview.scene.cloud_state import CloudState
from astralview.scene.marks import Clause
from astralview.scene.query.conditions import Condition
from astralview.scene.query.pieces import Piece
from astralview.scene.query.tallies import Answer, Tally
from astralview.support.threads import go_to_background, parallel_map, ranges
from astralview.support.types import Array

SAMPLE_ROWS, _PIECE_ROWS, _REMEMBERED_ROWS, _MOST_ANSWERS = 50_000, 1 << 18, 30_000_000, 60
Work = Callable[[], Any]


class Stopped(Exception):
    """Nobody wants the answer any more."""


class QueryEngine:
    """For layers that have one `rows_key`. Rows with no position count too."""

    def __init__(self, state: CloudState, may_wait: bool = False) -> None:
        self.state, self._may_wait = state, may_wait
        self.pieces = list(self._pieces())
        self.is_small = sum(piece.rows for piece in self.pieces) <= SAMPLE_ROWS
        self.is_whole = self.is_small and len(self.pieces) == 1
        """Whether `sample` has every row."""
        self._answers: dict[Hashable, Any] = {}
        self._wanted: dict[Hashable, Work] = {}
        self._job: tuple[tuple[Hashable, ...], Future[Any]] | None = None
        self._thread = ThreadPoolExecutor(1, "astralview-counting", initializer=go_to_background)
        self._stop = threading.Event()
        self._conditions = functools.lru_cache(16)(self._condition)

    def _piece(self, part: Part, start: int, stop: int) -> Piece:
        expressions, is_plain = self.state.expressions, type(part) is Part
        # A layout's table may have rows that are not in it.
        order = np.sort(part.ids)[start:stop] if is_plain and part.rows < len(part.table) else None

        def fetch(names: Sequence[str]) -> pa.RecordBatch:
            stored = expressions.stored_columns(names) or self.state.placement.columns[:1]
            if order is not None:
                return expressions.with_derived(columns.take(part.table.select(stored), order), names)
            return expressions.with_derived(part.run(stored, start, stop), names)

        def ids() -> Array:
            return order if order is not None else part.run_ids(start, stop)

        return Piece(stop - start, fetch, ids, self.state.cloud.rows <= _REMEMBERED_ROWS)

    def _pieces(self) -> Iterator[Piece]:
        for part in self.state.cloud.parts:
            for start, stop in ranges(part.rows, _PIECE_ROWS):
                yield self._piece(part, start, stop)

    @functools.cached_property
    def sample(self) -> Piece:
        """Before any filter."""
        cloud = self.state.cloud
        if self.is_whole:
            return self.pieces[0]
        excerpt = excerpt_of(Selector(cloud, self.state.expressions, None), np.arange(len(cloud.leaves)), SAMPLE_ROWS)
        column = functools.lru_cache(64)(lambda name: excerpt.table([name]).select([name]))

        def fetch(names: Sequence[str]) -> pa.RecordBatch:
            each = [column(name) for name in dict.fromkeys(names)]
            return pa.record_batch([one.column(0) for one in each], schema=pa.schema([one.field(0) for one in each]))

        return Piece(len(excerpt), fetch, lambda: cloud.ids(*excerpt.rows[:3]), True, excerpt.weights)

    def is_kept(self, piece: Piece) -> Array:
        return self.state.shown_condition.mask(piece)

    def _condition(self, key: str) -> Condition:
        return Condition(json.loads(key), (), self.state.sample, self.state.name)

    def selecting(self, clauses: Sequence[Clause], ignoring: str | None = None) -> Condition:
        return self._conditions(
            json.dumps([each for each in clauses if not ignoring or each.get("column") != ignoring])
        )

    def scan(self) -> Iterator[Piece]:
        """Every piece, for background work. Raises `Stopped` once that is not wanted."""
        for piece in self.pieces:
            if self._stop.is_set():
                raise Stopped
            yield piece

    def known(self, key: Hashable, work: Work) -> Any:
        """The result of `work` if there is one yet. Otherwise None, and it is started at the next `poll`."""
        if key not in self._answers and (self._may_wait or self.is_small):
            self._keep(key, work())
        if key not in self._answers:
            self._wanted[key] = work
        return self._answers.get(key)

    def _keep(self, key: Hashable, answer: Any) -> Any:
        self._answers[key] = answer
        if len(self._answers) > _MOST_ANSWERS:
            del self._answers[next(iter(self._answers))]
        return answer

    def _tallied(self, tally: Tally, condition: Condition, pieces: Any, is_exact: bool) -> Answer:
        totals = tally.blank()
        for piece in pieces:
            tally.add(piece, self.is_kept(piece), condition.mask(piece), totals)
        return tally.answer(totals, is_exact)

    def ask(self, tally: Tally, clauses: Sequence[Clause]) -> Answer:
        condition = self.selecting(clauses, tally.ignoring)
        exact = self.known((tally, condition.key), lambda: self._tallied(tally, condition, self.scan(), True))
        if exact is None and (key := (tally, condition.key, "estimate")) not in self._answers:
            return self._keep(key, self._tallied(tally, condition, [self.sample], False))
        return exact or self._answers[key]

    def forget_wishes(self) -> None:
        """Call before asking again for everything that is still wanted."""
        self._wanted = {}

    @property
    def is_working(self) -> bool:
        return bool(self._job or self._wanted)

    def poll(self, may_start: bool = True) -> bool:
        """Take up a finished answer, and start on the rest. Returns whether any came."""
        came = False
        if self._job and self._job[1].done():
            (keys, job), self._job = self._job, None
            if not isinstance(job.exception(), Stopped):
                wanted, self._wanted = self._wanted, {}
                for key, answer in zip(keys, job.result(), strict=True):
                    came = self._keep(key, answer) is not None
                self._wanted = {key: work for key, work in wanted.items() if key not in self._answers}
        if self._job and not self._wanted.keys() >= set(self._job[0]):
            self._stop.set()
        elif may_start and not self._job and self._wanted:
            self._stop.clear()
            works = list(self._wanted.values())
            self._job = tuple(self._wanted), self._thread.submit(lambda: [work() for work in works])
        return came

    def selected_batches(self, clauses: Sequence[Clause]) -> Iterator[pa.RecordBatch]:
        """With every column, and at least one batch. With no clauses, every row that the filter keeps."""
        condition = self.selecting(clauses)

        def selected(piece: Piece) -> pa.RecordBatch:
            rows = np.flatnonzero(self.is_kept(piece) & condition.mask(piece))
            return columns.unpacked(
                columns.take(piece.table(self.state.column_names).select(self.state.column_names), rows)
            ).replace_schema_metadata()

        for start, stop in ranges(len(self.pieces), 4):
            yield from parallel_map(selected, self.pieces[start:stop])

    def selected(self, clauses: Sequence[Clause]) -> pa.RecordBatch:
        return joined(list(self.selected_batches(clauses)))

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown(wait=False, cancel_futures=True)
