"""The Point Cloud Library's PCD files: text, binary, or columns compressed as one LZF block."""

import functools
import io
import struct
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.readers.records import RecordSource, header_lines
from astralview.support.extras import required
from astralview.support.types import Array

_COLORS = ("rgb", "rgba")


class PcdSource(RecordSource):
    form = "PCD"

    def _read_header(self, file: IO[bytes]) -> None:
        header: dict[str, list[str]] = {}
        for key, *words in header_lines(file):
            header[key.upper()] = words
            if key.upper() == "DATA":
                break
        names = header.get("FIELDS") or header.get("COLUMNS", [])
        sizes, kinds, counts = (
            header.get(key, [usual] * len(names)) for key, usual in (("SIZE", "4"), ("TYPE", "F"), ("COUNT", "1"))
        )
        if not len(names) == len(sizes) == len(kinds) == len(counts) or not {*"".join(kinds).upper()} <= {*"FIU"}:
            raise ValueError("its FIELDS, SIZE, TYPE and COUNT do not agree")
        limits.check_columns(sum(map(int, counts)), self.path)
        (self._encoding,), self._start = header["DATA"], file.tell()
        if self._encoding not in ("ascii", "binary", "binary_compressed"):
            raise ValueError(f"its DATA is {self._encoding!r}")
        self._skipped_lines = 0 if self._encoding == "ascii" else None
        self._kind = np.dtype([
            (
                f"_{at}" if name == "_" else name,
                "f8" if name in _COLORS and self._encoding == "ascii" else f"<{kind.lower()}{int(size)}",
                () if count == "1" else (int(count),),
            )
            for at, (name, size, kind, count) in enumerate(zip(names, sizes, kinds, counts, strict=True))
        ])  # fmt: skip
        sides = header.get("WIDTH", ["0"])[0], header.get("HEIGHT", ["1"])[0]
        self.rows = int(header["POINTS"][0]) if "POINTS" in header else int(sides[0]) * int(sides[1])

    def _check_length(self) -> None:
        if self._encoding != "binary_compressed":
            super()._check_length()
            return
        stored, expanded = struct.unpack("<II", np.fromfile(self.path, np.uint8, 8, offset=self._start).tobytes())
        limits.check_length(self._start + 8 + stored, self.path)
        limits.check_expansion(expanded, stored, self.path)
        if expanded != self.rows * self._kind.itemsize:
            raise ValueError(f"its {expanded:,} bytes are not {self.rows:,} points")
        self._stored = stored

    @functools.cached_property
    def _expanded(self) -> Array:
        lzf = required("lzf", "formats", f"{self.path}: reading compressed PCD")
        records = np.empty(self.rows, self._kind)
        block = np.fromfile(self.path, np.uint8, self._stored, offset=self._start + 8).tobytes()
        columns = io.BytesIO(lzf.decompress(block, records.nbytes) if self.rows else b"")
        for name in self._kind.names or ():
            column = records[name]
            column[:] = np.frombuffer(columns.read(column.nbytes), column.dtype).reshape(column.shape)
        return records

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        return super()._slice(start, stop) if self._encoding == "binary" else self._batch(self._expanded[start:stop])

    def _arrays(self, records: Array) -> dict[str, Array]:
        arrays = {name: values for name, values in super()._arrays(records).items() if not name.startswith("_")}
        for name in arrays.keys() & _COLORS:
            values = arrays.pop(name)
            if self._encoding == "ascii":  # written either as the packed number, or as the float with its bits
                with np.errstate(all="ignore"):
                    is_whole = (values == np.floor(values)) & (values >= 0) & (values < 2**32)
                    values = np.where(is_whole, values.astype(np.uint32), values.astype(np.float32).view(np.uint32))
            arrays["rgb"] = np.ascontiguousarray(values).view(np.uint8).reshape(-1, 4)[:, 2::-1]
        return arrays
