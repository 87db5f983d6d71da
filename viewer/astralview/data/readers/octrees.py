"""Scans that come with an octree of their own, COPC and EPT. Each node adds detail to those above it."""

import json
import re
import struct
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import laspy
import lazrs
import numpy as np
import pyarrow as pa

from astralview.data import systems
from astralview.data.columns import packed_field, take
from astralview.data.read_options import ReadOptions
from astralview.data.readers.las import LasSource
from astralview.data.remote import mirror
from astralview.data.source import SCAN, Source, joined, reading, spread
from astralview.errors import DataError
from astralview.support.threads import ranges
from astralview.support.types import Array

NODE = np.dtype([("key", "<i4", 4), ("offset", "<u8"), ("bytes", "<i4"), ("rows", "<i4")])
"""COPC's record. The key is the level, then x, y and z. Where `rows` is -1, the node is on a further page."""
_MOST_NODE_ROWS, _NODES_AT_ONCE = 50_000_000, 16


class OctreeSource(Source):
    has_octree = True
    cube: Array
    """(2, 3) corners of the root, in the file's coordinates."""
    spacing: float
    """Between the root's points."""
    _first_page: Array

    @abstractmethod
    def _pages(self, entries: Array) -> list[Array]: ...

    @abstractmethod
    def tables(self, nodes: Array) -> list[pa.RecordBatch]: ...

    def first_nodes(self) -> Array:
        with reading(self.files[0], "an octree"):
            return self.unfolded(self._first_page, np.ones(1, bool))

    def unfolded(self, nodes: Array, which: Array) -> Array:
        """With the entries for pages that `which` picks replaced by the nodes on those pages."""
        with reading(self.files[0], "an octree"):
            pages = self._pages(nodes[which])
        for entry, page in zip(nodes[which], pages, strict=True):
            levels = page["key"][:, 0]
            is_deeper = (levels > entry["key"][0]) | ((levels == entry["key"][0]) & (page["rows"] >= 0))
            if not (is_deeper & (levels < 31) & (page["rows"] <= _MOST_NODE_ROWS)).all():
                raise DataError(f"{self.files[0]}: its octree is damaged")
        found = np.concatenate([nodes[~which], *pages])
        return found[found["rows"] != 0]

    def every_node(self) -> Array:
        nodes = self.first_nodes()
        while (nodes["rows"] < 0).any():
            nodes = self.unfolded(nodes, nodes["rows"] < 0)
        return nodes

    def top_nodes(self, rows: int) -> Array:
        """Whole levels, since part of one would cover only part of the scan."""
        nodes = self.first_nodes()
        nodes = nodes[nodes["rows"] > 0]
        totals = np.bincount(nodes["key"][:, 0], nodes["rows"]).cumsum()
        levels = max(np.searchsorted(totals, rows, "right"), np.searchsorted(totals, 0, "right") + 1)
        return nodes[nodes["key"][:, 0] < levels]

    def _top_rows(self, rows: int) -> pa.RecordBatch:
        table = joined(self.tables(self.top_nodes(rows)))
        return take(table, spread(len(table), rows))

    def boxes(self, nodes: Array) -> Array:
        """(2, nodes, 3)."""
        side = (self.cube[1] - self.cube[0]) / 2.0 ** nodes["key"][:, :1]
        low = self.cube[0] + nodes["key"][:, 1:] * side
        return np.array([low, low + side])


class CopcSource(LasSource, OctreeSource):
    _INFO = struct.Struct("<5d2Q")
    _INFO_AT = 429

    def __init__(self, path: Path, options: ReadOptions) -> None:
        with reading(path, "COPC"), mirror.open_input(path) as file:
            file.seek(self._INFO_AT)
            *centre, half, self.spacing, offset, size = self._INFO.unpack(file.read(self._INFO.size))
        # The table of chunks lies just before the octree, and one request brings both.
        mirror.need(path, offset - (1 << 16), offset + min(size, 1 << 24))
        super().__init__(path, options)
        self.cube = np.add(centre, [[-half], [half]])
        self._first_page = np.array([((-1, 0, 0, 0), offset, min(size, 2**31 - 1), -1)], NODE)
        self._layout = self._header.vlrs.get("LasZipVlr")[0].record_data

    def _contents(self, nodes: Array) -> list[bytes]:
        starts = nodes["offset"].astype(np.int64)
        if ((starts < 0) | (nodes["bytes"] < 0) | (starts + nodes["bytes"] > self.files[0].stat().st_size)).any():
            raise DataError(f"{self.files[0]}: its octree points outside the file")
        mirror.need(self.files[0], starts, starts + nodes["bytes"])
        found = []
        with self.files[0].open("rb") as file:
            for start, size in zip(starts.tolist(), nodes["bytes"].tolist(), strict=True):
                file.seek(start)
                found.append(file.read(size))
        return found

    def _pages(self, entries: Array) -> list[Array]:
        return [np.frombuffer(page, NODE) for page in self._contents(entries)]

    def tables(self, nodes: Array) -> list[pa.RecordBatch]:
        with reading(self.files[0], "COPC"):
            points = laspy.ScaleAwarePointRecord.zeros(int(nodes["rows"].sum()), header=self._header)
            chunks = nodes[["rows", "bytes"]].tolist()
            lazrs.decompress_points_with_chunk_table(
                b"".join(self._contents(nodes)), self._layout, points.array.view(np.uint8), chunks
            )
            table, stops = self._table([points], len(points)), nodes["rows"].cumsum().tolist()
        return [table[stop - rows : stop] for stop, rows in zip(stops, nodes["rows"].tolist(), strict=True)]

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return self._top_rows(rows) if self.rows and mirror.mirror_of(self.files[0]) else super().glimpse(rows)


class EptSource(OctreeSource):
    """Entwine Point Tiles: ept.json, and beside it a file for each node."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.files, self.options = [path], options
        self.name = remote.url.beside("").name if (remote := mirror.mirror_of(path)) else path.absolute().parent.name
        with reading(path, "EPT"):
            self._facts = facts = json.loads(path.read_text("utf-8"))
            self.rows, self.cube = int(facts["points"]), np.array(facts["bounds"], float).reshape(2, 3)
            self.spacing = float(self.cube[1, 0] - self.cube[0, 0]) / facts["span"]
            self._ending = {"laszip": "laz", "binary": "bin", "zstandard": "zst"}[facts["dataType"]]
        self._first_page = np.array([((0, 0, 0, 0), 0, 0, -1)], NODE)
        self._schema: pa.Schema | None = None

    def _files(self, folder: str, nodes: Array, ending: str) -> list[Path]:
        names = [f"{folder}/{'-'.join(map(str, key))}.{ending}" for key in nodes["key"].tolist()]
        with ThreadPoolExecutor(_NODES_AT_ONCE) as pool:
            return list(pool.map(lambda name: mirror.beside(self.files[0], name), names))

    def _pages(self, entries: Array) -> list[Array]:
        pages = (json.loads(path.read_text("utf-8")) for path in self._files("ept-hierarchy", entries, "json"))
        return [
            np.array([([*map(int, key.split("-"))], 0, 0, rows) for key, rows in page.items()], NODE) for page in pages
        ]

    def _binary_table(self, path: Path) -> pa.RecordBatch:
        described = self._facts["schema"]
        record = np.dtype([(each["name"], f"<{each['type'][0].replace('s', 'i')}{each['size']}") for each in described])
        with pa.input_stream(str(path), "zstd" if self._ending == "zst" else None) as stream:
            points = np.frombuffer(stream.read(_MOST_NODE_ROWS), record)
        fields, arrays = [], [pa.array(np.ascontiguousarray(points[each["name"]])) for each in described]
        for each, array in zip(described, arrays, strict=True):
            name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", each["name"]).lower()
            is_packed = "scale" in each and array.type == pa.int32()
            fields.append(
                packed_field(name, each["scale"], each.get("offset", 0)) if is_packed else pa.field(name, array.type)
            )
        return pa.record_batch(arrays, schema=pa.schema(fields, {SCAN: b"1"}))

    def _table(self, path: Path, rows: int) -> pa.RecordBatch:
        table = LasSource(path, self.options).read() if self._ending == "laz" else self._binary_table(path)
        stated = self._facts.get("srs") or {}
        crs = stated.get("wkt") or (f"{stated['authority']}:{stated['horizontal']}" if "horizontal" in stated else "")
        if crs and systems.is_known(crs):
            fields: Sequence[pa.Field] = [*systems.with_system([*table.schema][:3], crs), *[*table.schema][3:]]
            table = pa.record_batch(table.columns, schema=pa.schema(fields, table.schema.metadata))
        self._schema = self._schema or table.schema
        if len(table) != rows or not table.schema.equals(self._schema, check_metadata=True):
            raise DataError(f"{path}: its rows, columns or scale differ from those of the rest of the set")
        return table

    def tables(self, nodes: Array) -> list[pa.RecordBatch]:
        with reading(self.files[0], "EPT"):
            return list(map(self._table, self._files("ept-data", nodes, self._ending), nodes["rows"].tolist()))

    def batches(self) -> Iterator[pa.RecordBatch]:
        nodes = self.every_node()
        for start, stop in ranges(len(nodes), _NODES_AT_ONCE):
            yield from self.tables(nodes[start:stop])

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return self._top_rows(rows)
