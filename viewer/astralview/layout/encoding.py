"""From a table's columns to vectors."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns, guess
from astralview.data.objects import table_from_object
from astralview.data.readers import open_files
from astralview.data.remote.url import Url, is_url
from astralview.data.source import spread
from astralview.errors import DataError, OptionError
from astralview.kernels.interface import NO_VALUE
from astralview.layout.ports import Extent
from astralview.layout.space import Vectors, as_layout
from astralview.layout.vector_columns import VectorColumn, embeddings_in, is_vector
from astralview.layout.work import Slicer, Work
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

SCALES, METRICS = ("standard", "none"), ("euclidean", "cosine")
MOST_COLUMNS = 8192
_MEASURED_VALUES = 1 << 20
_DAY = 86_400


def table_of(data: Any) -> pa.RecordBatch:
    if isinstance(data, pa.RecordBatch):
        return data
    if is_url(data):
        from astralview.data.remote.listing import local_paths

        return open_files(local_paths(Url.parse(data))).read()
    return (
        open_files([Path(data).expanduser()]).read() if isinstance(data, str | os.PathLike) else table_from_object(data)
    )


def _variable(sample: pa.RecordBatch, name: str) -> str | None:
    field = sample.field(name)
    if columns.is_label(field) or (columns.is_number(field) and guess.is_class_code(sample, name)):
        return "category"
    if columns.is_time(field):
        return "date"
    return None if not columns.is_number(field) else "integer" if pa.types.is_integer(field.type) else "real"


def _reason_to_skip(table: pa.RecordBatch, sample: pa.RecordBatch, name: str) -> str | None:
    kind, column = columns.kind_of(sample, name), sample[name]
    if kind == "text" or re.fullmatch(r"layout_[xyz]", name):
        return "text" if kind == "text" else "an earlier layout"
    distinct = column.unique().drop_null()
    if len(distinct) < 3:  # NaN may be one, and the sample may have missed a rare value
        ends = pc.min_max(table[name])
        if ends["min"] == ends["max"] or pc.is_null(ends["min"], nan_is_null=True).as_py():
            return "constant"
    is_unique = len(distinct) > 0.9 * len(sample)
    is_named_id = re.search(r"(^|[\s_])id$", name.lower()) or name.endswith("Id")
    is_id = kind == "number" and guess.is_id(sample, name) and is_unique and _variable(sample, name) == "integer"
    return "like an id" if is_named_id or is_id or (kind == "category" and is_unique and len(sample) > 5) else None


def _vector_measures(vector: VectorColumn, rows: Array) -> list[tuple[float, float]]:
    """The mean of each part, and one standard deviation for them all, so that scaling keeps the vectors' shape."""
    values = np.ma.masked_invalid(vector.read(rows))
    spread = float(np.sqrt(values.var(axis=0).filled(0).mean()))
    return [(middle, spread) for middle in values.mean(axis=0).filled(0).tolist()]


class Encoding:
    """`rows` are those to use; by default, all. With no `wanted` columns, ids, text and constants are left out."""

    def __init__(
        self,
        table: pa.RecordBatch,
        wanted: Sequence[str] | None,
        scale: str,
        rows: Array | None = None,
        name: str = "Table",
        metric: str = "euclidean",
    ) -> None:
        if scale not in SCALES:
            raise OptionError(f"no scale {scale!r}; choose from {' and '.join(SCALES)}")
        self._table, self._name = table, name
        self._rows = np.arange(len(table)) if rows is None else rows
        if not len(self._rows):
            raise DataError(f"{name}: there are no rows to lay out")
        picks = spread(len(self._rows), max(5000, _MEASURED_VALUES // max(table.num_columns, 32)))
        sample, every = columns.take(table, self._rows[picks]), table.schema.names
        reasons = {} if wanted else {column: _reason_to_skip(table, sample, column) for column in every}
        self.left_out = {column: reason for column, reason in reasons.items() if reason}
        """Each column that was left out unasked, and why."""
        found = [columns.find_column(every, column, name) for column in wanted or every]
        if not wanted and len(self.left_out) == len(every):  # a table of nothing but embeddings and their names
            self.left_out = {column: why for column, why in self.left_out.items() if column not in embeddings_in(table)}
        found = [column for column in dict.fromkeys(found) if column not in self.left_out]
        self._vectors = [VectorColumn(table, column, name) for column in found if is_vector(table.field(column))]
        variables = {column: _variable(sample, column) for column in found if not is_vector(table.field(column))}
        self._parts = sum(vector.size for vector in self._vectors)
        """The numbers that vectors give, which come first."""
        if unusable := [column for column, variable in variables.items() if not variable]:
            raise OptionError(
                f"{name}: distances cannot use {unusable[0]!r}, whose type is {table.field(unusable[0]).type}"
            )
        if not 0 < (count := self._parts + len(variables)) <= MOST_COLUMNS:
            raise DataError(
                f"{name}: a layout needs 1 to {MOST_COLUMNS:,} columns that vary and are no ids, not {count:,}"
            )
        # Numbers first, where the CPU kernel has a faster loop.
        self.names = sorted(variables, key=lambda column: variables[column] == "category")
        kinds = frozenset(filter(None, [*variables.values(), "real" * bool(self._vectors)]))
        self.extent, self._is_cosine = Extent(len(self._rows), count, kinds), metric == "cosine"
        numbers = [column for column in self.names if variables[column] != "category"]
        measures = [each for vector in self._vectors for each in _vector_measures(vector, self._rows[picks[:5000]])]
        measures += [self._measure(sample, column) for column in numbers]
        self._middles, spreads = np.array(measures).reshape(-1, 2).T
        self._middles *= not self._is_cosine  # angles are measured at 0
        per_day = np.array(
            [1.0] * self._parts + [1 / _DAY if variables[column] == "date" else 1.0 for column in numbers]
        )
        has_categories = len(numbers) < len(self.names)
        self._unit = (
            1.0 if scale == "standard" else max(float((spreads * per_day).max(initial=0)), has_categories) or 1.0
        )
        self._factors = 1 / np.where(spreads > 0, spreads, 1) if scale == "standard" else per_day / self._unit
        # Two random values of a standardised column differ by 2 in the square.
        self._cap = 2.0 if scale == "standard" else (1 / self._unit) ** 2 if has_categories else 0

    def _measure(self, sample: pa.RecordBatch, name: str) -> tuple[float, float]:
        """Mean and standard deviation, from every row if the sample shows too little."""
        values = columns.finite(columns.numbers(sample, name))
        if len(sample) < len(self._rows) and (values != values[:1]).sum() < 100:
            values = columns.finite(columns.numbers(self._table, name)[self._rows])
        if not len(values) or not (size := float(np.abs(values).max())):
            return 0.0, 0.0
        return float((values / size).mean()) * size, float((values / size).std()) * size

    def note(self) -> str:
        """For the user; empty if every column is in use."""
        listed = [f"{name} ({reason})" for name, reason in self.left_out.items()]
        return (
            f"left out {', '.join(listed[:6])}" + (f" and {len(listed) - 6} more" if len(listed) > 6 else "")
            if listed
            else ""
        )

    def _reader(self, at: int) -> Callable[[Array], Array]:
        name, at = self.names[at], self._parts + at
        if at < len(self._factors):
            values, scale, offset = columns.raw_numbers(self._table, name)
            return lambda rows: (
                (values.take(rows).astype(float) * scale + (offset - self._middles[at])) * self._factors[at]
            )
        encoded = self._table[name].dictionary_encode(null_encoding="encode")
        is_known = columns.to_mask(encoded.dictionary.is_valid())
        codes, indices = np.where(is_known, 2.0 * np.arange(len(is_known)), np.nan), columns.to_numpy(encoded.indices)
        return lambda rows: codes.take(indices.take(rows))

    def _block(self, rows: Array, readers: Sequence[Callable[[Array], Array]]) -> Array:
        """(columns, rows), with NaN for what is missing."""
        block, parts, numbers = np.empty((self.extent.columns, len(rows))), self._parts, len(self._factors)
        if parts:
            whole = np.hstack([vector.read(rows) for vector in self._vectors])
            block[:parts] = ((whole - self._middles[:parts]) * self._factors[:parts]).T
        for at, read in enumerate(readers, parts):
            block[at] = read(rows)
        if self._is_cosine:
            # Between rows of one length, distance follows the angle. The length is that which standard columns have.
            known = np.where(np.isfinite(block[:numbers]), block[:numbers], 0)
            block[:numbers] *= numbers**0.5 / np.linalg.norm(known, axis=0).clip(1e-300)
        return block

    def vectors(self, seed: int = 0) -> Work[Vectors]:
        """Rows that have none of the columns are left out."""
        rows, readers = np.random.default_rng(seed).permutation(self._rows), []
        for at in range(len(self.names)):
            readers.append(self._reader(at))
            yield None
        caps = np.where(np.arange(self.extent.columns) < len(self._factors), NO_VALUE, self._cap).astype(np.float32)
        values, is_known = np.empty((len(rows), len(caps)), np.float32), np.ones(len(rows), bool)

        def fill(piece: slice) -> None:
            parts = shares(piece.stop - piece.start, at_least=2048)
            parallel_map(lambda part: fill_part(slice(piece.start + part[0], piece.start + part[1])), parts)

        def fill_part(piece: slice) -> None:
            with np.errstate(all="ignore"):
                block = self._block(rows[piece], readers)
            if not (is_there := np.isfinite(block)).all():
                is_known[piece] = is_there.any(axis=0)
            block.clip(-1e8, 1e8, out=block)[~is_there] = NO_VALUE
            values[piece] = block.T

        result = Vectors(values, caps, rows, self._unit)
        shown = min(len(rows), max(2000, _MEASURED_VALUES // 3 // len(caps)))
        fill(slice(0, shown))
        if is_known[:shown].any():
            first = as_layout(result.only(np.flatnonzero(is_known[:shown])))
            yield lambda most: first
        yield from Slicer(least=512)(len(rows), fill, start=shown)
        if not is_known.any():
            raise DataError(f"{self._name}: no row has a value in the columns to lay out")
        return result if is_known.all() else result.only(is_known)
