"""Exact facts about a table's columns and positions, gathered a batch at a time."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns
from astralview.data.placement import Placement

_EXAMPLES = 1 << 16


def _extremes(batch: pa.RecordBatch, name: str) -> list[Any]:
    """The least and greatest finite value, as the file means them; empty if there is none."""
    field = batch.field(name)
    if pa.types.is_integer(field.type):
        ends = list(pc.min_max(batch[name]).as_py().values())
        if ends[0] is None or not columns.packing_of(field):
            return [] if ends[0] is None else ends
        pair = pa.record_batch([columns.from_numpy(np.array(ends, np.int32))], schema=pa.schema([field]))
        return list(columns.unpacked(pair)[name].to_pylist())
    values = columns.finite(columns.raw_numbers(batch, name)[0])
    return [float(str(values.min())), float(str(values.max()))] if len(values) else []


class Summary:
    def __init__(self, sample: pa.RecordBatch, placement: Placement | None) -> None:
        """`sample` decides which text columns are categories."""
        self._position = list(placement.columns) if placement else []
        self._kinds = {name: columns.kind_of(sample.slice(0, _EXAMPLES), name) for name in sample.schema.names}
        self._missing = dict.fromkeys(self._kinds, 0)
        self._ends: dict[str, list[Any]] = {name: [] for name in self._kinds}
        self._bounds: list[list[Any]] = [[] for _ in self._position]
        self._rows = self._placed = 0

    def add(self, batch: pa.RecordBatch) -> None:
        self._rows += len(batch)
        for name, kind in self._kinds.items():
            self._missing[name] += pc.sum(batch[name].is_null(nan_is_null=True)).as_py() or 0
            if kind == "number":
                self._ends[name] += _extremes(batch, name)
        if self._position:
            is_placed = np.all([np.isfinite(columns.raw_numbers(batch, name)[0]) for name in self._position], axis=0)
            placed = batch if is_placed.all() else columns.take(batch, np.flatnonzero(is_placed))
            self._placed += len(placed)
            for ends, name in zip(self._bounds, self._position if len(placed) else [], strict=False):
                seconds = columns.numbers(placed, name) if self._kinds[name] == "time" else None
                ends += _extremes(placed, name) if seconds is None else [float(seconds.min()), float(seconds.max())]

    def result(self) -> dict[str, Any]:
        """What `astralview info --json` prints."""
        described = []
        for name, kind in self._kinds.items():
            described.append({"name": name, "kind": kind, "missing": self._missing[name]})
            if kind == "number":
                described[-1] |= {
                    "min": min(self._ends[name], default=None),
                    "max": max(self._ends[name], default=None),
                }
        return {
            "rows": self._rows,
            "unplaced": self._rows - self._placed,
            "position": self._position,
            "bounds": [[pick(ends) for ends in self._bounds] for pick in (min, max)] if self._placed else None,
            "columns": described,
        }
