"""What differs between SQLite and PostgreSQL."""

import contextlib
import re
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from astralview.data.sql import quoted
from astralview.errors import DataError, OptionError
from astralview.support.extras import required
from astralview.support.text import cause

Row = tuple[Any, ...]
CHUNK = 20_000


class Connection(ABC):
    """Read-only unless `may_write`. All its work is one transaction, so it sees one state of the database."""

    _connection: Any

    @abstractmethod
    def tables(self) -> dict[str, tuple[str, str]]:
        """The name that a user would give, to the schema and the name within it."""

    @abstractmethod
    def primary_key(self, table: str) -> list[str]:
        """Of a quoted table. Empty if nothing identifies its rows."""

    @abstractmethod
    def chunks(self, query: str) -> Iterator[list[Row]]:
        """Run one statement, and read its rows only as they are wanted."""

    @abstractmethod
    def insert(self, table: str, width: int, rows: Iterable[Row]) -> None: ...

    @abstractmethod
    def index(self, schema: str, table: str, name: str, columns: str) -> None: ...

    @abstractmethod
    def interrupt(self) -> None:
        """Stop the running statement, from another thread."""

    def all(self, query: str) -> list[Row]:
        return [row for chunk in self.chunks(query) for row in chunk]

    def columns(self, table: str) -> list[str]:
        cursor = self._connection.execute(f"SELECT * FROM {table} LIMIT 0")
        return [column[0] for column in cursor.description]

    def run(self, statement: str) -> None:
        self._connection.execute(statement)

    def commit(self) -> None:
        self._connection.commit()

    def close(self) -> None:
        self._connection.close()


_SQLITE_TOKEN = re.compile(r"""'[^']*'|`[^`]*`|\[[^\]]*\]|--[^\n]*|/\*.*?\*/|"((?:[^"]|"")*)\"""", re.DOTALL)


def _strictly_quoted(token: re.Match[str]) -> str:
    """SQLite takes an unknown name in double quotes for a string. In backticks it is an error."""
    return token[0] if token[1] is None else "`" + token[1].replace('""', '"').replace("`", "``") + "`"


class Sqlite(Connection):
    def __init__(self, path: str, may_write: bool) -> None:
        address = f"{Path(path).absolute().as_uri()}?mode={'rw' if may_write else 'ro'}"
        self._connection = sqlite3.connect(address, uri=True, isolation_level=None, timeout=30)
        self._connection.text_factory = lambda text: text.decode(errors="replace")
        self.run("BEGIN IMMEDIATE" if may_write else "BEGIN")

    def tables(self) -> dict[str, tuple[str, str]]:
        found = self.all("SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name")
        return {name: ("main", name) for (name,) in found if not name.startswith("sqlite_")}

    def primary_key(self, table: str) -> list[str]:
        schema, _, name = table.partition(".")
        described = self.all(f"PRAGMA {schema}.table_info({name})")
        views = {quoted(view) for (view,) in self.all("SELECT name FROM sqlite_master WHERE type = 'view'")}
        key = [column[1] for column in sorted(described, key=lambda column: column[5]) if column[5]]
        return key or ([] if name in views else ["_rowid_"])

    def chunks(self, query: str) -> Iterator[list[Row]]:
        cursor = self._connection.execute(_SQLITE_TOKEN.sub(_strictly_quoted, query))
        while chunk := cursor.fetchmany(CHUNK):
            yield chunk

    def insert(self, table: str, width: int, rows: Iterable[Row]) -> None:
        self._connection.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * width)})", rows)

    def index(self, schema: str, table: str, name: str, columns: str) -> None:
        self.run(f"CREATE INDEX {quoted(schema)}.{quoted(name)} ON {quoted(table)} ({columns})")

    def interrupt(self) -> None:
        self._connection.interrupt()


class Postgres(Connection):
    def __init__(self, address: str, may_write: bool) -> None:
        import psycopg

        patience = {} if "connect_timeout" in address else {"connect_timeout": 10}
        self._connection = psycopg.connect(address, **patience)  # type: ignore[arg-type]
        self._connection.read_only = not may_write
        self._connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        self._cursors = 0

    def tables(self) -> dict[str, tuple[str, str]]:
        found = self.all(
            "SELECT nspname, relname, pg_table_is_visible(c.oid)"
            " FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace"
            " WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^pg_' AND nspname <> 'information_schema'"
            " ORDER BY 1, 2"
        )
        return {name if is_visible else f"{schema}.{name}": (schema, name) for schema, name, is_visible in found}

    def primary_key(self, table: str) -> list[str]:
        query = (
            "SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY(indkey)"
            " WHERE indrelid = %s::regclass AND indisprimary ORDER BY array_position(indkey, attnum)"
        )
        return [name for (name,) in self._connection.execute(query, [table])]

    def chunks(self, query: str) -> Iterator[list[Row]]:
        self._cursors += 1
        with self._connection.cursor(f"astralview_{self._cursors}") as cursor:
            cursor.execute(query)
            while chunk := cursor.fetchmany(CHUNK):
                yield chunk

    def insert(self, table: str, width: int, rows: Iterable[Row]) -> None:
        with self._connection.cursor() as cursor, cursor.copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)

    def index(self, schema: str, table: str, name: str, columns: str) -> None:
        self.run(f"CREATE INDEX {quoted(name)} ON {quoted(schema)}.{quoted(table)} ({columns})")
        self.run(f"ANALYZE {quoted(schema)}.{quoted(table)}")

    def interrupt(self) -> None:
        self._connection.cancel()


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


def _postgres_errors() -> Sequence[type[Exception]]:
    return [required("psycopg", "postgres", "PostgreSQL", OptionError).Error]


@contextlib.contextmanager
def connect(location: str, shown: str, may_write: bool = False) -> Iterator[Connection]:
    """A database's errors come out as `DataError`s that call it `shown`."""
    errors = tuple(_postgres_errors()) if is_postgres(location) else (sqlite3.Error,)
    try:
        with contextlib.closing((Postgres if is_postgres(location) else Sqlite)(location, may_write)) as connection:
            yield connection
    except errors as error:
        raise DataError(f"{shown}: {cause(error).replace(location, shown)}") from error
