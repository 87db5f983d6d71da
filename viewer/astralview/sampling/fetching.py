"""The feed of a database table: a sample of everywhere, and a denser one of the region in view."""

import contextlib
import math
import threading
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates
from astralview.data.sql import Expressions
from astralview.errors import DataError
from astralview.index.cloud import Cloud, Part
from astralview.index.feed import Feed, Interest
from astralview.index.octree import build_octree, leaf_capacity
from astralview.index.spec import IndexSpec
from astralview.index.zindex import DEFAULT_NAME, ZINDEX_RANGE, window_start
from astralview.kernels.cpu import CpuKernels
from astralview.sampling.connections import Connection, Row
from astralview.sampling.database import DatabaseTable, OpenTable, as_batch, lowest, open_table
from astralview.sampling.request import Request
from astralview.support.text import short_count
from astralview.support.threads import go_to_background
from astralview.support.types import Array

FETCHED_ROWS = 100_000


class FetchedPart(Part):
    """Its rows keep the z-index that the database gave them, so fetching more never changes which stars have risen."""

    def __init__(self, table: pa.RecordBatch, leaves: Array, order: Array, zindex: Array) -> None:
        super().__init__(table, leaves, order)
        self._zindex = zindex[order]

    def zindex(self, places: Array) -> Array:
        return self._zindex.take(places)

    def ranks_below(self, starts: Array, counts: Array, limits: Array) -> Array:
        runs = zip(starts, counts, limits % ZINDEX_RANGE, strict=True)
        ranks = np.array(
            [self._zindex[start : start + count].searchsorted(limit) for start, count, limit in runs], np.int64
        )
        return ranks + limits // ZINDEX_RANGE * counts


class DatabaseFeed(Feed):
    """A scene's SQL is never sent to the database, where it could reach files. It runs here on the arriving rows."""

    def __init__(self, table: DatabaseTable, spec: IndexSpec) -> None:
        self._table = table
        with open_table(table) as opened:
            self._name, self._fields, self._rows = opened.name, opened.columns, opened.count()
            self._side = opened.fresh_side_table(DEFAULT_NAME)
            rows = self._fetch(opened, Interest())
        if not rows:
            raise DataError(f"{self._name}: there are no rows to show")
        self._stored = as_batch(rows, self._fields)
        self._placement, self._prepare = spec.resolve(self._stored, self._name)
        self._sample = self._prepare(self._stored)
        self._overview = Interest(), rows
        self._served = Interest()
        self._job: tuple[Interest, Future[Cloud]] | None = None
        self._connection: Connection | None = None
        super().__init__(self._cloud(rows))

    def _bounds(self, opened: OpenTable, interest: Interest) -> str | None:
        """The region in SQL, for those axes that are numbers in the database."""
        if interest.region is None:
            return None
        terms = []
        for name, stretch, *ends in zip(
            self._placement.columns, self._placement.stretch, *interest.region, strict=False
        ):
            at, (low, high) = self._stored.schema.get_field_index(name), sorted(float(end / stretch) for end in ends)
            if at >= 0 and columns.is_number(self._stored.field(at)) and math.isfinite(high - low):
                terms.append(f"{opened.column(self._fields[at])} BETWEEN {low!r} AND {high!r}")
        return " AND ".join(terms) or None

    def _wanted(self, chunk: list[Row], interest: Interest) -> list[Row]:
        if not chunk or not (interest.where or interest.region):
            return chunk
        batch, keep = self._prepare(as_batch(chunk, self._fields, self._stored.schema)), np.ones(len(chunk), bool)
        if interest.where:
            derived = self._placement.not_yet_derived(dict(interest.derive))
            keep &= Expressions(batch.schema.names, derived, self._name).mask(batch, interest.where)
        if interest.region:
            self._check_axes(batch)
            world = Coordinates(batch, self._placement).read().T
            keep &= ((world >= interest.region[0]) & (world <= interest.region[1])).all(axis=1)
        return [chunk[at] for at in np.flatnonzero(keep)]

    def _check_axes(self, batch: pa.RecordBatch) -> None:
        for field in map(batch.field, self._placement.columns):
            if not (columns.is_number(field) or columns.is_time(field)):
                raise DataError(f"{self._name}: column {field.name!r} holds text in some rows, so it cannot be an axis")

    def _fetch(self, opened: OpenTable, interest: Interest) -> list[Row]:
        request, start = Request(condition=self._bounds(opened, interest), probability=1), window_start(interest.turn)
        with contextlib.closing(opened.rows(self._fields, request, self._side, start)) as chunks:
            return lowest((self._wanted(chunk, interest) for chunk in chunks), FETCHED_ROWS, bool(self._side), start)

    def _cloud(self, rows: list[Row]) -> Cloud:
        table = self._prepare(as_batch(rows, self._fields, self._stored.schema))
        self._check_axes(table)
        zindex = np.array([row[-1] for row in rows], np.uint32)
        order, leaves = build_octree(
            Coordinates(table, self._placement), zindex, CpuKernels(), leaf_capacity(len(zindex))
        )
        cloud = Cloud(self._name, self._placement, [FetchedPart(table, leaves, order, zindex)], self._sample)
        cloud.population = float(self._rows)
        cloud.caveat = f"fetched from a table of {short_count(self._rows)}"
        return cloud

    def _cloud_for(self, interest: Interest) -> Cloud:
        everywhere = replace(interest, region=None)
        with open_table(self._table) as opened:
            self._connection = opened.connection
            if self._overview[0] != everywhere:
                self._overview = everywhere, self._fetch(opened, everywhere) or self._overview[1]
            rows = self._overview[1]
            if interest.region and len(rows) == FETCHED_ROWS:
                start = window_start(interest.turn)
                reached = (rows[-1][-1] - start) % ZINDEX_RANGE
                rows = rows + [
                    row for row in self._fetch(opened, interest) if (row[-1] - start) % ZINDEX_RANGE > reached
                ]
        return self._cloud(rows)

    @property
    def activity(self) -> str:
        return "fetching rows" if self._job else ""

    def _is_served(self, interest: Interest) -> bool:
        return self._rows <= FETCHED_ROWS or interest == self._served

    def poll(self, interest: Interest) -> None:
        if self._job and self._job[1].done():
            (self._served, future), self._job = self._job, None
            self.cloud = future.result()
        if not self._job and not self._is_served(interest):
            self._job = interest, Future()
            threading.Thread(target=self._work, args=self._job, daemon=True).start()

    def _work(self, interest: Interest, future: Future[Cloud]) -> None:
        go_to_background()
        try:
            future.set_result(self._cloud_for(interest))
        except Exception as error:
            future.set_exception(error)

    def settle(self, interest: Interest) -> None:
        self.close()
        if not self._is_served(interest):
            self.cloud, self._served = self._cloud_for(interest), interest

    def close(self) -> None:
        job, self._job = self._job, None
        while job and not job[1].done():
            with contextlib.suppress(Exception):  # the connection may not be open yet, or no longer
                assert self._connection
                self._connection.interrupt()
            with contextlib.suppress(TimeoutError):
                job[1].exception(0.05)
