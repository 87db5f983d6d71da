"""Data frames that pandas wrote to HDF5, in its fixed format or as a table."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.arrays import column_of
from astralview.data.omissions import tell_left_out
from astralview.data.readers.hdf5 import items_in, open_h5py, text_attribute
from astralview.data.readers.kinds import SlicedSource
from astralview.data.readers.plain_pickle import Inert, plain_data
from astralview.data.source import normalised
from astralview.support.types import Array

Read = Callable[[slice], Array]
Decode = Callable[[Array], pa.Array]


def _pickled(item: Any, name: str) -> Any:
    value = item.attrs.get(name)
    return plain_data(bytes(value)) if isinstance(value, bytes) and value.endswith(b".") else text_attribute(item, name)


def _texts(values: Array) -> list[str]:
    return [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values.tolist()]


def _objects(dataset: Any) -> Array:
    """A pickled array of Python objects, as text with None for what is missing."""
    _, shape, _, _, items = plain_data(dataset[0].tobytes()).state
    if not isinstance(items, list) or any(isinstance(each, Inert) and each.arguments for each in items):
        raise ValueError(f"{dataset.name} holds Python objects other than text and numbers")
    texts = [None if each is None or isinstance(each, Inert) or each != each else str(each) for each in items]
    return np.array(texts, object).reshape(shape)


def _decoded(values: Array, kind: str, is_zoned: bool, missing: str | None = None) -> pa.Array:
    """`kind` is the type that pandas noted, since it stores times and Booleans as integers."""
    if kind.startswith(("datetime64", "timedelta64")):
        times = pa.array(
            values.astype(np.int64).view(
                f"{kind[: kind.index('64') + 2]}[{kind.partition('[')[2][:2].strip(',]') or 'ns'}]"
            )
        )
        return times.cast(pa.timestamp(times.type.unit, "UTC")) if is_zoned and kind[0] == "d" else times
    if values.dtype.kind == "O":
        return pa.array(values, pa.large_string())
    if values.dtype.kind == "S":
        return column_of(np.ma.masked_where(values == (missing or "\0").encode(), values))
    return column_of(values.astype(bool) if kind == "bool" else values)


class PandasSource(SlicedSource):
    """The largest frame. An index that is more than row numbers is a column too."""

    form = "a pandas HDF5 file"

    def _open(self) -> None:
        self._file, self._columns = open_h5py(self.path), dict[str, tuple[Read, Decode]]()
        items = items_in(self._file)
        frames = [name for name, item in items.items() if "pandas_type" in item.attrs and "/meta/" not in name]

        def size_of(frame: str) -> int:
            return sum(getattr(item, "nbytes", 0) for name, item in items.items() if name.startswith(f"{frame}/"))

        group = items[chosen := max(frames, key=size_of)]
        limits.check_expansion(size_of(chosen), self.path.stat().st_size, self.path)
        if not (kind := text_attribute(group, "pandas_type")).startswith("frame"):
            raise ValueError(f"it holds a {kind}, and only data frames are read")
        order = self._open_table(group) if "table" in group else self._open_fixed(group)
        self._columns = {name: self._columns[name] for name in (*order, *self._columns) if name in self._columns}
        tell_left_out(self.path, (name for name in frames if name != chosen), "as only the largest frame is read")

    def _add(self, names: list[str], read: Read, decode: Decode) -> None:
        """`read` gives (rows, names), or (rows,) for one name."""
        limits.check_columns(len(self._columns) + len(names), self.path)

        @functools.lru_cache(1)
        def latest(start: int, stop: int) -> Array:
            return read(slice(start, stop))

        def column(at: int, rows: slice) -> Array:
            block = latest(rows.start, rows.stop)
            return block[:, at] if block.ndim == 2 else block

        self._columns |= {name: (functools.partial(column, at), decode) for at, name in enumerate(names)}

    def _open_fixed(self, group: Any) -> list[str]:
        if "axis0" not in group:
            raise ValueError("its columns have several levels; save it with flat names")
        is_numbered = "axis1" in group and text_attribute(group["axis1"], "kind") == "integer"
        levels = sorted(name for name in group if name.startswith("axis1_label"))
        self.rows = len(group[levels[0] if levels else "axis1"])
        for name in levels:
            labels = group[name.replace("label", "level")]
            self._add_index(labels, lambda rows, codes=group[name], labels=labels: labels[:][codes[rows]], name[6:])  # type: ignore[misc]
        if not (levels or (is_numbered and _pickled(group["axis1"], "name") is None)):
            self._add_index(group["axis1"], group["axis1"].__getitem__, "index")
        for at in range(int(group.attrs["nblocks"])):
            block = group[f"block{at}_values"]
            kind = (
                "bool" if block.id.get_type().get_class() == 4 else text_attribute(block, "value_type")
            )  # a bit field
            values = _objects(block) if block.dtype.kind == "O" else block
            self._add(
                _texts(group[f"block{at}_items"][:]),
                values.__getitem__,
                functools.partial(_decoded, kind=kind, is_zoned="tz" in block.attrs),
            )
        return _texts(group["axis0"][:])

    def _add_index(self, labels: Any, read: Read, unnamed: str) -> None:
        decode = functools.partial(_decoded, kind=text_attribute(labels, "kind"), is_zoned="tz" in labels.attrs)
        self._add([str(_pickled(labels, "name") or unnamed)], read, decode)

    def _open_table(self, group: Any) -> list[str]:
        table, notes = group["table"], _pickled(group, "info") or {}
        self.rows, missing = len(table), _pickled(group, "nan_rep") or "nan"
        for field in table.dtype.names:
            told = notes.get(field, {})
            kind = text_attribute(table, f"{field}_{'kind' if field == 'index' else 'dtype'}")
            if field == "index" and kind == "integer" and not told.get("index_name"):
                continue
            names = [told.get("index_name") or field] if field == "index" else _pickled(table, f"{field}_kind")
            decode: Decode = functools.partial(_decoded, kind=kind, is_zoned=bool(told.get("tz")), missing=missing)
            if text_attribute(table, f"{field}_meta") == "category":
                categories = column_of(group[f"meta/{field}/meta/table"]["values"])
                decode = lambda codes, categories=categories: categories.take(pa.array(codes, mask=codes < 0))  # type: ignore[misc]  # noqa: E731
            self._add(list(map(str, names)), table.fields(field).__getitem__, decode)
        return [str(name) for name in _pickled(group, "non_index_axes")[0][1]]

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        made = [decode(read(slice(start, stop))) for read, decode in self._columns.values()]
        return normalised(pa.record_batch(made, names=list(self._columns)))
