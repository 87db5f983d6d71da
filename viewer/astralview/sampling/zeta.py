"""ζDB's two functions."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.source import StartOver, row_ids
from astralview.errors import OptionError
from astralview.index.zindex import DEFAULT_NAME, z_index
from astralview.sampling.database import open_table, sample_table
from astralview.sampling.files import sample_source
from astralview.sampling.origin import Origin
from astralview.sampling.request import Request, check_name
from astralview.support.types import Array

Result = TypeVar("Result")


def generate_z(table: Any, name: str = DEFAULT_NAME) -> Array:
    """Each row's z-index under this name, as uint32: in row order for a file, in key order for a database.

    For a database this also writes an indexed side table, so that later samples need not read every row.
    A file needs nothing written, since z-index follows from the row's number.
    """
    check_name(name)
    origin = Origin.of(table)
    if origin.database:
        with open_table(origin.database, may_write=True) as opened:
            return opened.generate_z(name)
    source = origin.open()
    while True:
        with contextlib.suppress(StartOver):
            rows = sum(len(ids) for _, ids in source.identified())
            return np.asarray(z_index(row_ids(0, rows), name))


def consume_sample(
    origin: Origin,
    request: Request,
    derive: dict[str, str],
    use: Callable[[Iterator[pa.RecordBatch]], Result],
    options: ReadOptions = AS_DECLARED,
) -> Result:
    """`use` is called again from the start if a late value changes a column's type."""
    if origin.database:
        if derive:
            raise OptionError("--derive is for files; in a database, sample a view")
        return use(iter([sample_table(origin.database, request)]))
    source = origin.open(options)
    while True:
        with contextlib.suppress(StartOver):
            return use(sample_source(source, request, derive))


def sample(
    table: Any,
    fields: Sequence[str] | None = None,
    condition: str | None = None,
    probability: float | str | None = None,
    z_index: str = DEFAULT_NAME,
    *,
    size: int | None = None,
    z_column: str | None = None,
) -> pa.Table:
    """The rows that meet the SQL `condition` with a z-index below `probability * 2**32`, or the `size` lowest.

    `table` is anything that `Scene` takes. `probability` may be an SQL expression of the row's columns.
    `z_column` adds a column of that name that holds z-index.
    """
    request = Request(fields, condition, probability, size, z_index, z_column)
    return consume_sample(Origin.of(table), request, {}, lambda batches: pa.Table.from_batches(list(batches)))
