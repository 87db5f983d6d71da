"""Exact facts about a table's columns and positions, gathered a batch at a time."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns, declared, guess, systems
from astralview.data.globe import METRES_PER_DEGREE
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
    values, scale, _ = columns.raw_numbers(batch, name)
    values = columns.finite(values if scale == 1 else values * scale)
    return [float(str(values.min())), float(str(values.max()))] if len(values) else []


class Summary:
    def __init__(self, sample: pa.RecordBatch, placement: Placement | None) -> None:
        """`sample` decides which text columns are categories."""
        self._position = list(placement.columns) if placement else []
        self._placement, self._schema, examples = placement, sample.schema, sample.slice(0, _EXAMPLES)
        self._kinds = {name: columns.kind_of(examples, name) for name in sample.schema.names}
        self._missing = dict.fromkeys(self._kinds, 0)
        self._ends: dict[str, list[Any]] = {name: [] for name in self._kinds}
        self._bounds: list[list[Any]] = [[] for _ in self._position]
        self._rows = self._placed = 0

    def add(self, batch: pa.RecordBatch) -> None:
        self._rows += len(batch)
        batch = self._placement.without_withheld(batch) if self._placement else batch
        for name, kind in self._kinds.items():
            self._missing[name] += pc.sum(batch[name].is_null(nan_is_null=True)).as_py() or 0
            if kind == "number":
                self._ends[name] += _extremes(batch, name)
        if self._position:
            is_placed = np.all([np.isfinite(columns.raw_numbers(batch, name)[0]) for name in self._position], axis=0)
            batch = batch.select(list(dict.fromkeys(self._position)))
            placed = batch if is_placed.all() else columns.take(batch, np.flatnonzero(is_placed))
            self._placed += len(placed)
            for ends, name in zip(self._bounds, self._position if len(placed) else [], strict=False):
                seconds = columns.numbers(placed, name) if self._kinds[name] == "time" else None
                ends += _extremes(placed, name) if seconds is None else [float(seconds.min()), float(seconds.max())]

    def _extent(self) -> list[float] | None:
        """In metres, if the axes are known lengths or angles on the Earth."""
        if not (self._placement and self._placed):
            return None
        fields = [self._schema.field(name) for name in self._position]
        spans = [max(ends) - min(ends) for ends in self._bounds]
        if self._placement.is_geographic:
            middle = math.radians((max(self._bounds[1]) + min(self._bounds[1])) / 2)
            lengths = [METRES_PER_DEGREE * math.cos(middle), METRES_PER_DEGREE]
            lengths += [abs(guess.metres_in(field)) * guess.is_height(field) for field in fields[2:]]
        elif across := guess.length_of(fields[0]):
            lengths = [guess.length_of(field) or across * (not columns.unit_of(field)) for field in fields]
            if not (self._placement.across or all(map(guess.length_of, fields[:2]))):
                return None
        else:
            return None
        return [float(span * length) for span, length in zip([*spans, 0][:3], [*lengths, 0], strict=False)]

    def _described(self, name: str) -> dict[str, Any]:
        """Files in different systems give their range in the first one's."""
        described: dict[str, Any] = {"name": name, "kind": self._kinds[name], "missing": self._missing[name]}
        if described["kind"] == "number":
            is_aligned = f"{name}_aligned" in self._ends and self._schema.field(f"{name}_aligned").type == pa.float64()
            ends = self._ends[f"{name}_aligned" if is_aligned else name]
            described |= {"min": min(ends, default=None), "max": max(ends, default=None)}
        return described

    def result(self) -> dict[str, Any]:
        """What `astralview info --json` prints, apart from the kind of layer."""
        fields, crs = [self._schema.field(name) for name in self._position], self._placement and self._placement.crs
        return {
            "rows": self._rows,
            "unplaced": self._rows - self._placed,
            "position": [declared.source_of(field) if declared.is_stand_in(field) else field.name for field in fields],
            "bounds": [[pick(ends) for ends in self._bounds] for pick in (min, max)] if self._placed else None,
            "crs": systems.name_of(crs) if crs else None,
            "extent_m": self._extent(),
            "columns": [self._described(field.name) for field in self._schema if not declared.is_stand_in(field)],
        }
