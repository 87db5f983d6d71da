"""Write rows as CSV, Parquet, LAS, LAZ or PLY, chosen by the file's extension."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from astralview.data.columns import unpacked
from astralview.errors import OutputError
from astralview.support.files import replacing
from astralview.support.text import cause

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUP_BYTES = 32 << 20


def check_table_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise OutputError(f"{path}: a table's name must end in .csv or .parquet")


def check_export_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet", ".las", ".laz", ".ply"):
        raise OutputError(f"{path}: the name must end in .las, .laz, .ply, .csv or .parquet")


def _as_text(column: pa.Array) -> pa.Array:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    is_formula = pc.and_not(pc.match_substring_regex(column, _FORMULA), pc.match_substring_regex(column, _NUMBER))
    return pc.if_else(is_formula, pc.utf8_replace_slice(column, 0, 0, "'"), column)


def _for_csv(batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = []
    for column in batch.columns:
        if pa.types.is_nested(column.type) or "binary" in str(column.type):
            texts = [value.hex() if isinstance(value, bytes) else value and str(value) for value in column.to_pylist()]
            column = pa.array([text or None for text in texts], pa.large_string())
        columns.append(_as_text(column) if pa.types.is_large_string(column.type) else column)
    return pa.record_batch(columns, names=_as_text(pa.array(batch.schema.names)).to_pylist())


def _groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        if (size := size + batch.nbytes) >= _GROUP_BYTES:
            yield pa.Table.from_batches(held)
            held, size = [], 0
    if held:
        yield pa.Table.from_batches(held)


def write_table(path: Path, batches: Iterable[pa.RecordBatch]) -> int:
    """`batches` has at least one. Returns how many rows were written."""
    from pyarrow import csv, parquet

    check_table_name(path)
    is_csv, rows = path.suffix.lower() == ".csv", 0
    groups = _groups(map(_for_csv, batches) if is_csv else batches)
    first = next(groups)
    try:
        with (
            replacing(path) as temporary,
            pa.OSFile(str(temporary), "wb") as file,
            (csv.CSVWriter if is_csv else parquet.ParquetWriter)(file, first.schema) as writer,
        ):
            for group in itertools.chain([first], groups):
                writer.write_table(group)
                rows += len(group)
    except pa.ArrowException as error:
        raise OutputError(f"{path}: {cause(error)}") from error
    return rows


def write_rows(path: Path, batches: Iterator[pa.RecordBatch], axes: Sequence[str], files: Sequence[Path] = ()) -> int:
    """As `write_table`, or as points at these `axes`. `files` are where the rows came from."""
    check_export_name(path)
    if path.suffix.lower() in (".csv", ".parquet"):
        return write_table(path, (unpacked(batch).replace_schema_metadata() for batch in batches))
    first = next(batches)
    first = first if len(first) else next(filter(len, batches), first)
    every = itertools.chain([first], batches)
    try:
        with replacing(path) as temporary, temporary.open("w+b") as file:
            if path.suffix.lower() == ".ply":
                from astralview.data.writers.ply import write_ply

                return write_ply(file, first, every, axes, path)
            from astralview.data.writers.las import write_las

            return write_las(file, first, every, axes, path, files)
    except (ValueError, OverflowError, RuntimeError) as error:  # lazrs raises the last for a full disk
        raise OutputError(f"{path}: {cause(error)}") from error
