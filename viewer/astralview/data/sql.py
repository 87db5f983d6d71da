"""Users' SQL expressions, run by a DuckDB that cannot reach files, the network or Python."""

import functools
import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from astralview.data.columns import find_column, to_mask, unpacked
from astralview.data.source import normalised
from astralview.errors import OptionError
from astralview.support.text import cause
from astralview.support.types import Array

_SANDBOX: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "threads": 1,
}
_NOT_ROW_BY_ROW = {"SUBQUERY": "a subquery", "WINDOW": "a window function", "STAR": "*", "PARAMETER": "a parameter"}

_connections: dict[int, Any] = {}
"""By thread. They are not thread-local, since a fork would then destroy them in the child, and crash it."""


def _connection() -> Any:
    import duckdb

    if (thread := threading.get_ident()) not in _connections:
        connection = duckdb.connect(config=_SANDBOX)
        # A fixed zone, so that a filter keeps the same rows on every machine.
        connection.execute("SET python_enable_replacements=false; SET TimeZone='UTC'; SET lock_configuration=true")
        _connections[thread] = connection
    return _connections[thread]


@functools.cache
def _unrepeatable_functions() -> frozenset[str]:
    # Some forms of `-` depend on the time zone, so a name counts only if all its forms do.
    query = """SELECT function_name FROM duckdb_functions() GROUP BY function_name
        HAVING bool_and(stability <> 'CONSISTENT') OR bool_or(stability = 'VOLATILE' OR function_type = 'aggregate')"""
    return frozenset(name for (name,) in _connection().execute(query).fetchall()) - {"error"}


def quoted(name: str) -> str:
    """`name` as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(child)


def columns_in(expression: str) -> list[str]:
    """The names that `expression` reads. Refuses anything but one expression whose value depends on its row alone.

    Rows are evaluated in batches and in any order, so an aggregate or `random()` would give a wrong answer.
    """
    import duckdb

    try:
        duckdb.SQLExpression(expression)
        ((text,),) = _connection().execute("SELECT json_serialize_sql($1)", [f"SELECT ({expression}\n)"]).fetchall()
        tree = json.loads(text)
        if tree["error"] or len(tree["statements"]) != 1:
            raise ValueError(tree.get("error_message", "there is more than one statement"))
        nodes = list(_nodes(tree["statements"]))
    except (duckdb.Error, ValueError, RecursionError) as error:
        raise OptionError(f"{expression!r} is not an SQL expression: {cause(error)}") from error
    for node in nodes:
        function = str(node.get("function_name", "")).lower()
        if node.get("class") in _NOT_ROW_BY_ROW or (function and function in _unrepeatable_functions()):
            culprit = _NOT_ROW_BY_ROW.get(node.get("class", ""), f"{function}()")
            raise OptionError(f"{expression!r} may use only the values of its own row, not {culprit}")
    return [node["column_names"][0] for node in nodes if node.get("class") == "COLUMN_REF"]


class Expressions:
    """Evaluates SQL over batches with the given columns, and over columns derived from them."""

    def __init__(self, names: Sequence[str], derived: Mapping[str, str], where: str) -> None:
        """A derived column may use those before it. `where` names the data in errors."""
        self._where = where
        self._derived: dict[str, str] = {}
        self._stored = {name: [name] for name in names}
        self._reads: dict[str, list[str]] = {}
        for name, expression in derived.items():
            if name.lower() in map(str.lower, self._stored):
                raise OptionError(f"{where}: cannot derive {name!r}: there is already such a column")
            self._stored[name] = self.stored_columns(self.reads(expression))
            self._derived[name] = expression

    def reads(self, expression: str) -> list[str]:
        """The stored and derived columns in `expression`."""
        if expression not in self._reads:
            found = (find_column(self._stored, name, self._where) for name in columns_in(expression))
            self._reads[expression] = list(dict.fromkeys(found))
        return self._reads[expression]

    def stored_columns(self, names: Sequence[str]) -> list[str]:
        """The stored columns from which `names` can be made."""
        return list(dict.fromkeys(stored for name in names for stored in self._stored[name]))

    def with_derived(self, batch: pa.RecordBatch, names: Sequence[str] | None = None) -> pa.RecordBatch:
        """`batch` with those of `names` that it lacks; by default, every derived column."""
        for name in self._derived if names is None else names:
            if name not in batch.schema.names:
                batch = batch.append_column(name, self.evaluate(batch, self._derived[name]))
        return batch

    def evaluate(self, batch: pa.RecordBatch, expression: str) -> pa.Array:
        import duckdb

        names = self.reads(expression)
        inputs = unpacked(self.with_derived(batch, names).select(names))
        if not names:
            inputs = pa.record_batch([pa.nulls(len(batch), pa.bool_())], names=["unused"])
        try:
            relation = _connection().from_arrow(pa.Table.from_batches([inputs]))
            result = pa.table(relation.project(duckdb.SQLExpression(expression)).arrow(max(1, len(batch))))
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise OptionError(f"{self._where}: {expression!r} failed: {cause(error)}") from error
        if result.shape != (len(batch), 1):
            raise OptionError(f"{self._where}: {expression!r} must give one value for each row")
        return normalised(pa.record_batch([result.column(0).combine_chunks()], names=["value"])).column(0)

    def mask(self, batch: pa.RecordBatch, condition: str) -> Array:
        """Which rows meet `condition`."""
        truth = self.evaluate(batch, condition)
        if not pa.types.is_boolean(truth.type):
            raise OptionError(f"{self._where}: {condition!r} is not a condition; compare it, as in 'x > 0'")
        return to_mask(truth)
