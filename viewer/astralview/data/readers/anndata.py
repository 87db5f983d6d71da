"""Single-cell data in .h5ad files: a row for each cell, placed by an embedding that the file holds."""

from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, limits
from astralview.data.arrays import column_of
from astralview.data.omissions import tell_left_out
from astralview.data.readers.hdf5 import open_h5py
from astralview.data.readers.kinds import SlicedSource
from astralview.data.source import normalised

_EMBEDDINGS = ("X_umap", "X_tsne", "spatial", "X_spatial", "X_draw_graph_fa", "X_phate", "X_diffmap", "X_pca")
"""The first that is there gives the axes."""


def _parts(item: Any) -> dict[str, Any]:
    """Early files keep a table as one dataset of records, and later ones as a group."""
    if hasattr(item, "dtype"):
        return {name: item.fields(name) for name in item.dtype.names}
    return {name: item[name] for name in item if name != "__categories"}


class AnnDataSource(SlicedSource):
    form = "AnnData"

    def _open(self) -> None:
        self._file = file = open_h5py(self.path)
        self._annotations = _parts(file["obs"])
        matrices = _parts(file["obsm"]) if "obsm" in file else {}
        usable = {name: item for name, item in matrices.items() if not hasattr(item, "keys") and item[:1].ndim == 2}
        usable = {name: item for name, item in usable.items() if item[:1].shape[1] > 1}
        if not usable:
            raise ValueError("it holds no embedding, such as X_umap or X_pca")
        self._embeddings = {name: usable[name] for name in (*_EMBEDDINGS, *usable) if name in usable}
        self.rows = len(next(iter(usable.values())))
        limits.check_expansion(self.rows * len(self._annotations), self.path.stat().st_size, self.path)
        wide = [f"{name} past its third column" for name, item in usable.items() if item[:1].shape[1] > 3]
        unread = ["the matrix X"] * ("X" in file) + [name for name in matrices if name not in usable] + wide
        tell_left_out(self.path, unread, "since cells are shown by their embedding")

    def _categories(self, name: str, item: Any) -> Any:
        if hasattr(item, "keys"):
            return item.get("categories")
        places = f"obs/__categories/{name}", f"uns/{name}_categories"
        return next((self._file[place] for place in places if place in self._file), None)

    def _annotation(self, name: str, item: Any, rows: slice) -> pa.Array:
        if (categories := self._categories(name, item)) is not None:
            codes = (item["codes"] if hasattr(item, "keys") else item)[rows]
            labels = self._annotation("", categories, slice(None)).cast(pa.large_string())
            return labels.take(columns.masked(codes, codes < 0))
        is_nullable = hasattr(item, "keys")
        return column_of(np.ma.array(item["values"][rows], mask=item["mask"][rows]) if is_nullable else item[rows])

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        fields, made = [], []
        for at, (name, item) in enumerate(self._embeddings.items()):
            for number, values in enumerate(item[start:stop].T[:3], 1):
                made.append(column_of(values))
                field = pa.field(f"{name.removeprefix('X_')}_{number}", made[-1].type)
                fields.append(declared.with_facts(field, {columns.ROLE: "auxiliary" if at else "xyz"[number - 1]}))
        for name, item in self._annotations.items():
            made.append(self._annotation(name, item, slice(start, stop)))
            fields.append(pa.field(name, made[-1].type))
        return normalised(pa.record_batch(made, schema=pa.schema(fields)))
