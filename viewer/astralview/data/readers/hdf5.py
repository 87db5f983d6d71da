"""HDF5 files, through h5py. Datasets of one length are the columns of a table."""

import itertools
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import declared, guess, limits
from astralview.data.arrays import is_tabular
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.bundles import batch_from_arrays, lone_names, table_among
from astralview.data.readers.gadget import PARTICLE_TYPES
from astralview.data.readers.kinds import SlicedSource, cast_to
from astralview.data.source import Source, joined, reading
from astralview.support.extras import required
from astralview.support.types import Array

Table = dict[str, Any]
"""Datasets by the names of their columns."""
_PARTICLE_GROUP = re.compile(r"PartType(\d)")


def open_h5py(path: Path) -> Any:
    return required("h5py", "formats", f"{path}: reading HDF5").File(path, "r", locking=False)


def items_in(file: Any) -> dict[str, Any]:
    """Groups and datasets by path, apart from those that are kept in other files."""
    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    return {name: item for name, item in found.items() if not getattr(item, "external", None)}


def text_attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name)
    value = value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value if isinstance(value, str) else ""


def open_hdf5(path: Path, options: ReadOptions) -> Source:
    """The reader for whichever program wrote the file."""
    with reading(path, "HDF5"), open_h5py(path) as file:
        is_annotated = "obs" in file and ("var" in file or "obsm" in file)
        groups = [item for item in items_in(file).values() if not hasattr(item, "shape")]
        is_pandas = any("pandas_type" in group.attrs for group in groups)
    if is_annotated:
        from astralview.data.readers.anndata import AnnDataSource

        return AnnDataSource(path, options)
    if is_pandas:
        from astralview.data.readers.pandas_hdf5 import PandasSource

        return PandasSource(path, options)
    return Hdf5Source(path, options)


def _rows_of(table: Table) -> int:
    return len(next(iter(table.values())))


def _values(dataset: Any, rows: slice) -> Array:
    """Masked where the dataset says that a value is missing."""
    values = dataset[rows]
    for key in ("_FillValue", "missing_value") if values.dtype.kind in "iuf" else ():
        if (mark := np.asarray(dataset.attrs.get(key, ""))).dtype.kind in "iuf" and mark.size == 1:
            with np.errstate(all="ignore"):
                values = np.ma.masked_where(values == mark.astype(values.dtype).item(), values)
    return np.asanyarray(values)


class Hdf5Source(SlicedSource):
    """Groups that have the same positions follow one another. Others of the same length stand side by side."""

    form = "HDF5"

    def _open(self) -> None:
        self._file, groups = open_h5py(self.path), defaultdict[str, Table](dict)
        datasets = {name: item for name, item in items_in(self._file).items() if getattr(item, "shape", None)}
        for name, item in datasets.items():
            folder, _, own = name.rpartition("/")
            groups[folder][own] = item
        particles = {folder: items for folder, items in groups.items() if _PARTICLE_GROUP.fullmatch(folder)}
        self._is_snapshot = any("Coordinates" in items for items in particles.values())
        tables = {
            folder: {name: items[name] for name in names}
            for folder, items in (particles if self._is_snapshot else groups).items()
            if (names := table_among({name: item.shape for name, item in items.items()}))
        }
        if not tables:
            raise ValueError("it has no datasets of one or two dimensions")
        self._choose(tables)
        self._ends = list(itertools.accumulate(map(_rows_of, self._tables.values())))
        self.rows, items = self._ends[-1], [item for table in self._tables.values() for item in table.values()]
        limits.check_expansion(
            sum(item.nbytes for item in items if not item.is_virtual), self.path.stat().st_size, self.path
        )
        used = {item.name for item in items}
        offered = (name for name in datasets if not self._is_snapshot or name.rpartition("/")[0] in particles)
        tell_left_out(self.path, (name for name in offered if datasets[name].name not in used))

    def _batch(self, table: Table, rows: slice) -> pa.RecordBatch:
        units = {name: text_attribute(item, "units") or text_attribute(item, "unit") for name, item in table.items()}
        return batch_from_arrays({name: _values(item, rows) for name, item in table.items()}, self._names, units)

    def _choose(self, tables: dict[str, Table]) -> None:
        """Set `_tables`, which follow one another, and their `_schema`."""
        main = max(tables, key=lambda folder: sum(item.size for item in tables[folder].values()))
        limits.check_columns(sum(math.prod(item.shape[1:]) for item in tables[main].values()), self.path)
        narrow = {
            folder: table for folder, table in tables.items() if all(is_tabular(item.shape) for item in table.values())
        }
        self._names = None
        places = {folder: guess.spatial_columns(self._batch(table, slice(1))) for folder, table in narrow.items()}
        is_stacked = [
            folder for folder in narrow if main in narrow and places[main][0] and places[folder] == places[main]
        ]
        if len(is_stacked) > 1:
            self._tables = {folder: tables[folder] for folder in is_stacked}
        else:
            self._tables = {main: (table := dict(tables[main]))}
            for folder, other in narrow.items():
                if main in narrow and folder != main and _rows_of(other) == _rows_of(table):
                    table |= {
                        f"{folder}_{name}".strip("_") if name in table else name: item for name, item in other.items()
                    }
            if len(table) == 1:
                self._names = lone_names({name: item[:1000] for name, item in table.items()})
        schemas = [self._batch(table, slice(1)).schema for table in self._tables.values()]
        self._schema = pa.unify_schemas(schemas, promote_options="permissive")

    def _labels(self, folder: str) -> dict[str, str]:
        """The columns that say which group a row is from."""
        labels = {"group": folder} if len(self._tables) > 1 else {}
        if self._is_snapshot:
            labels["type"] = dict(enumerate(PARTICLE_TYPES)).get(int(folder[-1]), folder)
        return labels

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        parts = []
        for (folder, table), first, end in zip(self._tables.items(), [0, *self._ends], self._ends, strict=False):
            rows = slice(min(max(start, first), end) - first, max(min(stop, end), first) - first)
            part = cast_to(self._batch(table, rows), self._schema)
            for name, label in self._labels(folder).items():
                if name not in part.schema.names:
                    part = part.append_column(name, pa.repeat(pa.scalar(label, pa.large_string()), len(part)))
            parts.append(part)
        return joined(parts).replace_schema_metadata({declared.PARTICLES: "1"} if self._is_snapshot else None)
