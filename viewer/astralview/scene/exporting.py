"""The rows that a layer's filter, clipping and selection leave, streamed from its source."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared
from astralview.data.export import write_rows
from astralview.data.placement import Placement
from astralview.data.source import Source, StartOver
from astralview.data.sql import Expressions
from astralview.errors import DataError
from astralview.index.spec import GLIMPSE_ROWS, IndexSpec, Prepare
from astralview.scene import clipping
from astralview.scene.query.conditions import Condition
from astralview.scene.settings import Settings
from astralview.support.progress import progress


def _kept_batches(
    source: Source, settings: Settings, placement: Placement | None, prepare: Prepare
) -> Iterator[pa.RecordBatch]:
    wanted = [*([{"sql": settings.where}] if settings.where else []), *settings.highlight]
    wanted += clipping.clauses(placement, settings) if placement else []
    condition = expressions = None
    with progress(f"Exporting {source.name}", source.rows) as advance:
        for batch, ids in source.identified():
            batch = prepare(batch)
            derived = {name: sql for name, sql in settings.derive.items() if name not in batch.schema.names}
            expressions = expressions or Expressions(batch.schema.names, derived, source.name)
            batch = expressions.with_derived(batch)
            if condition is None:
                condition = Condition(wanted, settings.hide, batch, source.name)
            is_kept = condition.keeps(batch.select, ids.view, len(batch))
            yield batch if is_kept.all() else columns.take(batch, np.flatnonzero(is_kept))
            advance(len(batch))


def export(source: Source, spec: IndexSpec, settings: Settings, path: Path) -> int:
    """Nothing is indexed, so it works at any size. Returns how many rows were written."""
    placement, prepare = None, lambda batch: batch
    try:
        placement, prepare = spec.resolve(source.glimpse(GLIMPSE_ROWS), source.name)
    except DataError:  # a table that cannot be drawn can still be written as one
        if settings.clip or settings.slab or path.suffix.lower() not in (".csv", ".parquet"):
            raise
    is_table = path.suffix.lower() in (".csv", ".parquet")

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in _kept_batches(source, settings, placement, prepare):
            yield batch.select([f.name for f in batch.schema if not declared.is_made(f)]) if is_table else batch

    while True:
        with contextlib.suppress(StartOver):
            return write_rows(path, batches(), placement.columns if placement else (), source.files)
