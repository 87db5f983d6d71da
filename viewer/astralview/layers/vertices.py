"""What meshes and lines share: all their rows are in memory, in the file's order, as the vertices of shapes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared
from astralview.data.placement import Coordinates
from astralview.errors import DataError
from astralview.index.feed import Feed
from astralview.index.opening import index_in_memory, numbered_table
from astralview.index.spec import IndexSpec
from astralview.scene.cloud_source import CloudSource
from astralview.scene.cloud_state import CloudState
from astralview.scene.marks import Clause
from astralview.scene.query.conditions import Condition
from astralview.scene.source import Opening
from astralview.support.threads import parallel_map, ranges
from astralview.support.types import Array

_LOT = 1 << 18


class VertexSource(CloudSource):
    needs_every_row = keeps_row_order = True

    def _new_feed(self, opening: Opening, spec: IndexSpec) -> Feed:
        data = opening.data
        if not (held := data.files.loaded):
            raise DataError(
                f"{data.files.source.name}: it is too large to join up in memory; raise --memory, or use --layer points"
            )
        held = numbered_table(held) if spec.wants_file_numbers else held
        return Feed(index_in_memory(held, spec, data.lend_kernels, opening.needs.ground))


class VertexState(CloudState):
    _selection: Sequence[Clause] = ()

    def _select(self, clauses: Sequence[Clause]) -> None:
        super()._select(clauses)
        self._selection = clauses

    @property
    def table(self) -> pa.RecordBatch:
        return self.cloud.parts[0].table

    def columns_of(self, names: Sequence[str], rows: slice = slice(None)) -> pa.RecordBatch:
        """Stored or derived."""
        stored = self.expressions.stored_columns(names) or self.placement.columns[:1]
        return self.expressions.with_derived(self.table.select(stored)[rows], names)

    def vertex_colors(self) -> Array:
        def colors(lot: tuple[int, int]) -> Array:
            return self.colors(self.columns_of(self.color_columns, slice(*lot)))

        return np.concatenate(parallel_map(colors, ranges(self.rows, _LOT)))

    def world(self) -> Array:
        """(3, rows)."""
        return Coordinates(self.table, self.placement).read()

    def kept_rows(self, with_clipping: bool = False) -> Array | None:
        """A mask of the rows that are filtered, selected and not hidden. None is all of them."""
        clauses = [*([{"sql": self._where}] if self._where else []), *self._selection]
        clauses += self._clip_clauses() if with_clipping else []
        if not (condition := Condition(clauses, self.settings.hide, self.sample, self.name)):
            return None
        return condition.keeps(self.columns_of, lambda: np.arange(self.rows), self.rows)

    @cached_property
    def row_steps(self) -> Array | None:
        return self.placement.steps_of(self.table)

    def describe_row(self, row: int) -> dict[str, str]:
        names = [field.name for field in self.sample.schema if not declared.is_stand_in(field)]
        values = columns.row_as_text(self.columns_of(names, slice(row, row + 1)), 0)
        in_use = dict.fromkeys((name for name in self.drawn_columns if name in values), "")
        return {"row id" if "row" in values else "row": str(row)} | in_use | values
