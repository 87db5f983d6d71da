"""ζDB as a thin layer on SQLite and PostgreSQL. A row's z-index comes from its key."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
import pyarrow as pa

from astralview.data.columns import find_column, from_numpy
from astralview.data.source import normalised
from astralview.data.sql import quoted
from astralview.errors import DataError, OptionError
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.sampling.connections import Connection, Row, connect, is_postgres
from astralview.sampling.request import Request
from astralview.support.progress import counted, progress
from astralview.support.text import suggestion
from astralview.support.types import Array, PathLike

_SIDE_PREFIX = "astralview_z1_"
"""The digit is the side table's format version."""
_Z = "astralview_z"
Chunks = Generator[list[Row], None, None]
_HARMLESS_PARAMETERS = ("host", "port", "user", "dbname", "sslmode")


@dataclass(frozen=True, repr=False)
class DatabaseTable:
    """`location` is an SQLite file or a postgresql:// address. `name` may be left out if there is one table.

    `key` lists the columns that identify a row, if they are not the primary key.
    """

    location: PathLike
    name: str | None = None
    key: Sequence[str] | None = None

    def __repr__(self) -> str:
        return f"DatabaseTable({public_location(self)!r}, {self.name!r})"


def is_database(location: PathLike) -> bool:
    with contextlib.suppress(OSError, ValueError), Path(location).open("rb") as file:
        header = file.read(72)
        return header.startswith(b"SQLite format 3\0") and not header[68:].startswith(b"GP")  # as a GeoPackage's is
    return is_postgres(os.fspath(location))


def public_location(table: DatabaseTable) -> str:
    """With no password, and no parameter that names a file."""
    location = os.fspath(table.location)
    if not is_postgres(location):
        return location
    try:
        parts = urlsplit(location)
    except ValueError:
        raise OptionError("the PostgreSQL address cannot be understood") from None
    user, _, host = parts.netloc.rpartition("@")
    query = urlencode([pair for pair in parse_qsl(parts.query) if pair[0] in _HARMLESS_PARAMETERS])
    return f"{parts.scheme}://{user.partition(':')[0]}{'@' * bool(user)}{host}{parts.path}{'?' * bool(query)}{query}"


def _id_of(key: Row) -> int:
    if len(key) == 1 and isinstance(key[0], int):
        return key[0] % 2**64
    text = "\0".join(part.hex() if isinstance(part, bytes) else str(part) for part in key)
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), "little")


def _zindex_of(keys: Sequence[Row], name: str) -> Array:
    return z_index(np.fromiter(map(_id_of, keys), np.uint64, len(keys)), name)


def _column(values: Sequence[Any], kind: pa.DataType | None) -> pa.Array:
    """SQLite lets a column mix types, and PostgreSQL has types that Arrow lacks. Those become text."""
    with contextlib.suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        column = pa.array(values, from_pandas=False)
        if not (pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType)):
            return column.cast(kind) if kind and pa.types.is_null(column.type) else column
    return pa.array([None if value is None else str(value) for value in values], pa.large_string())


def as_batch(rows: Sequence[Row], names: Sequence[str], like: pa.Schema | None = None) -> pa.RecordBatch:
    """The first columns of `rows`. `like` gives the types of columns that have no value."""
    columns = [_column([row[at] for row in rows], like and like.field(at).type) for at in range(len(names))]
    return normalised(pa.record_batch(columns, names=list(names)))


class OpenTable:
    """The user's table is only ever read."""

    def __init__(self, connection: Connection, table: DatabaseTable) -> None:
        self.connection, shown, self._tables = connection, public_location(table), connection.tables()
        own = {name: place for name, place in self._tables.items() if not place[1].startswith(_SIDE_PREFIX)}
        alike = [
            name
            for name, place in own.items()
            if (table.name or name).lower() in (name.lower(), ".".join(place).lower())
        ]
        name = table.name if table.name in own else alike[0] if len(alike) == 1 else None
        if name is None:
            problem = f"no table {table.name!r}" if table.name else "name a table with --table"
            raise OptionError(f"{shown}: {problem}; {suggestion(table.name or '', own) if own else 'it has none'}")
        self.name, (self._schema, self._bare) = name, own[name]
        self.quoted = f"{quoted(self._schema)}.{quoted(self._bare)}"
        self.columns = connection.columns(self.quoted)
        asked = [table.key] if isinstance(table.key, str) else table.key
        self._key = [find_column(self.columns, column, name) for column in asked or []] or connection.primary_key(
            self.quoted
        )
        if not self._key:
            raise OptionError(f"{shown}: {name} has no primary key; name the columns that identify a row with --key")
        self._keys = ", ".join(map(self.column, self._key))
        self._side_keys = [f"astralview_key_{at}" for at in range(len(self._key))]

    def column(self, name: str) -> str:
        return f"{quoted(self._bare)}.{quoted(name)}"

    def count(self) -> int:
        return int(self.connection.all(f"SELECT count(*) FROM {self.quoted}")[0][0])

    def _side_table(self, z_name: str) -> str:
        digest = hashlib.sha256(repr((self._bare, self._key, z_name)).encode()).hexdigest()
        return _SIDE_PREFIX + digest[:16]

    def generate_z(self, z_name: str) -> Array:
        """Write the side table afresh."""
        bare, run, found = self._side_table(z_name), self.connection.run, [np.empty(0, np.uint32)]
        side, keys = f"{quoted(self._schema)}.{bare}", ", ".join(self._side_keys)
        renamed = ", ".join(f"{self.column(key)} AS {new}" for key, new in zip(self._key, self._side_keys, strict=True))
        run(f"DROP TABLE IF EXISTS {side}")
        run(f"CREATE TABLE {side} AS SELECT {renamed}, CAST(0 AS BIGINT) AS {_Z} FROM {self.quoted} LIMIT 0")
        with progress(f"Indexing {self.name}", self.count()) as advance:
            previous = None
            for chunk in counted(
                self.connection.chunks(f"SELECT {self._keys} FROM {self.quoted} ORDER BY {self._keys}"), advance
            ):
                for key in chunk:
                    if key == previous or None in key:
                        raise DataError(f"{self.name}: the key {key!r} is missing or is not unique")
                    previous = key
                found.append(_zindex_of(chunk, z_name))
                rows = ((*key, zindex) for key, zindex in zip(chunk, found[-1].tolist(), strict=True))
                self.connection.insert(side, len(self._key) + 1, rows)
        self.connection.index(self._schema, bare, f"{bare}_by_zindex", f"{_Z}, {keys}")
        self.connection.index(self._schema, bare, f"{bare}_by_key", f"{keys}, {_Z}")
        self.connection.commit()
        return np.concatenate(found)

    def fresh_side_table(self, z_name: str) -> str | None:
        """Its quoted name, if it exists and still has the table's number of rows and last key."""
        if (self._schema, bare := self._side_table(z_name)) not in self._tables.values():
            return None
        side = f"{quoted(self._schema)}.{bare}"

        def outline(table: str, keys: Sequence[str]) -> list[Row]:
            last = f"SELECT {', '.join(keys)} FROM {table} ORDER BY {' DESC, '.join(keys)} DESC LIMIT 1"
            return self.connection.all(f"SELECT count(*) FROM {table}") + self.connection.all(last)

        if outline(side, self._side_keys) == outline(self.quoted, list(map(self.column, self._key))):
            return side
        logging.getLogger("astralview").warning(
            "%s has changed since its z-index %r was written, so the whole table is read; generate it again",
            self.name,
            z_name,
        )
        return None

    def rows(self, fields: Sequence[str], request: Request, side: str | None, start: int = 0) -> Chunks:
        """Chunks of (fields…, z-index) that meet the request, whatever its size.

        With a side table they come in order of z-index, from `start` round to it again. Without, every row is read.
        """
        selected, condition = ", ".join(map(self.column, fields)), f"({request.condition or '1 = 1'}\n)"
        is_computed = isinstance(request.probability, str)
        limit = f"({request.probability}\n) * {ZINDEX_RANGE}.0" if is_computed else str(request.limit)
        if side:
            pairs = " AND ".join(
                f"{self.column(key)} = {new}" for key, new in zip(self._key, self._side_keys, strict=True)
            )
            for window in (f"{_Z} >= {start}", f"{_Z} < {start}")[: 1 + bool(start)]:
                yield from self.connection.chunks(
                    f"SELECT {selected}, {_Z} FROM {side} JOIN {self.quoted} ON {pairs}"
                    f" WHERE {window} AND {_Z} < {limit} AND {condition} ORDER BY {_Z}, {', '.join(self._side_keys)}"
                )
            return
        query = f"SELECT {selected}, {limit}, {self._keys} FROM {self.quoted} WHERE {condition}"
        for chunk in self.connection.chunks(query):
            zindex = _zindex_of([row[len(fields) + 1 :] for row in chunk], request.z_index).tolist()
            try:
                yield [
                    (*row[: len(fields)], at)
                    for row, at in zip(chunk, zindex, strict=True)
                    if at < (row[len(fields)] or 0)
                ]
            except TypeError:
                raise OptionError(f"{self.name}: the probability {request.probability!r} is not a number") from None


def lowest(chunks: Chunks, size: int | None, is_ordered: bool, start: int = 0) -> list[Row]:
    """The `size` rows, or all, whose last value comes first counting from `start`."""
    held: list[Row] = []

    def trim() -> list[Row]:
        return sorted(held, key=lambda row: (row[-1] - start) % ZINDEX_RANGE)[:size]

    with contextlib.closing(chunks):
        for chunk in chunks:
            held += chunk
            if size is not None and len(held) >= size * (1 if is_ordered else 2):
                held = trim()
                if is_ordered:
                    break
    return trim()


@contextlib.contextmanager
def open_table(table: DatabaseTable, may_write: bool = False) -> Iterator[OpenTable]:
    with connect(os.fspath(table.location), public_location(table), may_write) as connection:
        yield OpenTable(connection, table)


def sample_table(table: DatabaseTable, request: Request) -> pa.RecordBatch:
    with open_table(table) as opened:
        fields = list(
            dict.fromkeys(find_column(opened.columns, name, opened.name) for name in request.fields or opened.columns)
        )
        request.check_z_column(fields, opened.name)
        side = opened.fresh_side_table(request.z_index)
        rows = lowest(opened.rows(fields, request, side), request.size, bool(side))
    batch, zindex = as_batch(rows, fields), np.array([row[-1] for row in rows], np.uint32)
    return batch.append_column(request.z_column, from_numpy(zindex)) if request.z_column else batch
