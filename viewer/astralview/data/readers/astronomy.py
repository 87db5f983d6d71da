"""FITS tables, VOTables and IPAC tables, through astropy."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.arrays import batch_of, is_tabular
from astralview.data.astropy_tables import batch_from_table, role_for
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.kinds import SlicedSource
from astralview.data.readers.text_stream import detect_encoding, open_bytes
from astralview.data.source import Source, reading
from astralview.errors import DataError
from astralview.support.extras import required

_WHY_WIDE = "having many values in each row"


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """astropy warns of every small departure from the standards."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class FitsSource(SlicedSource):
    """The table with most rows. A cell that holds an image or a long array is left out."""

    form = "FITS"

    def _open(self) -> None:
        fits = required("astropy.io.fits", "formats", f"{self.path}: reading FITS")
        stream, size = open_bytes(self.path)
        stream.close()
        with _quietly():
            self._file = fits.open(self.path.open("rb"), disable_image_compression=True, character_as_bytes=True)
            if not (tables := [each for each in self._file if isinstance(each, fits.BinTableHDU | fits.TableHDU)]):
                raise ValueError("it has no table or cube; flat images are not read")
        self._table = max(tables, key=lambda table: table.header["NAXIS2"])
        self.rows, self._is_text = self._table.header["NAXIS2"], isinstance(self._table, fits.TableHDU)
        if (needed := self._table.fileinfo()["datLoc"] + self._table.size) > size:
            raise DataError(f"{self.path}: the file is cut short: its header promises {needed:,} bytes")
        others = (each for each in self._file if each is not self._table and each.size)
        tell_left_out(
            self.path, (each.name or "an unnamed part" for each in others), "as only the longest table is read"
        )
        with _quietly():
            first = self._table.data[:1]  # astropy cannot convert an empty slice of a text table
            cells = {column.name: np.asarray(first[column.name]) for column in self._table.columns}
        self._kept = {
            name for name, values in cells.items() if is_tabular(values.shape) and values.dtype.kind not in "Oc"
        }
        tell_left_out(self.path, (name for name in cells if name not in self._kept), _WHY_WIDE)

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        if start == stop and self.rows:
            return self._slice(0, 1)[:0]
        arrays = {}
        with _quietly():
            rows = self._table.data[start:stop]
            for column in self._table.columns:
                if column.name in self._kept:
                    values = np.asarray(rows[column.name])
                    raw, missing = np.asarray(rows.view(np.ndarray)[column.name]), column.null
                    if missing not in (None, "") and raw.shape == values.shape:
                        is_missing = (
                            np.char.strip(raw) == str(missing).strip().encode() if self._is_text else raw == missing
                        )
                        values = np.ma.array(values, mask=is_missing)
                    arrays[column.name] = values
        return batch_of(arrays, {column.name: str(column.unit or "") for column in self._table.columns})


def open_fits(path: Path, options: ReadOptions) -> Source:
    """A cube's tables only describe it, so the cube comes first unless a table is larger."""
    from astralview.data.readers import cubes

    fits = required("astropy.io.fits", "formats", f"{path}: reading FITS")
    with reading(path, "FITS"), _quietly(), path.open("rb") as file, fits.open(file) as parts:
        cube = cubes.fits_cube(parts)
        is_cube = cube is not None and all(each.is_image or each.size < cube.size for each in parts)
    return cubes.FitsCubeSource(path, options) if is_cube else FitsSource(path, options)


class VotableSource(SlicedSource):
    """The first table. astropy reads it whole."""

    form = "a VOTable"

    def _open(self) -> None:
        votable = required("astropy.io.votable", "formats", f"{self.path}: reading a VOTable")
        self._inspect()
        with _quietly(), open_bytes(self.path)[0] as file:
            table = votable.parse_single_table(file.read, verify="ignore")
        tell_left_out(self.path, self._table_names[1:], "as only the first table is read")
        self._fields = list(zip(table.fields, table.array.dtype.names, strict=True))
        self._array, self.rows = table.array, len(table.array)
        tell_left_out(
            self.path, (field.name for field, key in self._fields if not is_tabular(self._array[key].shape)), _WHY_WIDE
        )

    def _inspect(self) -> None:
        """Refuse what would make astropy fetch an address, or reserve more than the file could fill."""
        stream, size = open_bytes(self.path)
        parser, depth, columns, width = expat.ParserCreate(), 0, 0, 0
        self._table_names: list[str] = []

        def refuse(problem: str) -> Any:
            raise DataError(f"{self.path}: {problem}")

        def enter(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth, columns, width
            tag, depth = tag.rpartition(":")[2], depth + 1
            if tag == "TABLE":
                self._table_names.append(attributes.get("name") or f"table {len(self._table_names) + 1}")
            if tag in ("FIELD", "PARAM"):
                columns += 1
                width += math.prod(map(int, re.findall(r"\d+", attributes.get("arraysize", ""))))
                limits.check_columns(columns, self.path)
            limits.check_expansion(max(width * 64, int(attributes.get("nrows") or 0) * 64), size, self.path)
            if depth > limits.NESTING:
                refuse(f"it nests deeper than the limit of {limits.NESTING}")
            if tag == "STREAM" and any(name.endswith("href") for name in attributes):
                refuse("its rows are at another address, which is not followed")

        def leave(_: str) -> None:
            nonlocal depth
            depth -= 1

        parser.StartElementHandler, parser.EndElementHandler = enter, leave
        parser.EntityDeclHandler = lambda *_: refuse("XML entities are not read")
        with stream:
            if size > limits.WHOLE_BYTES:
                refuse(f"a VOTable may have at most {limits.WHOLE_BYTES >> 30} GB; save it as FITS or Parquet")
            parser.ParseFile(stream)

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        arrays = {field.name: self._array[key][start:stop] for field, key in self._fields}
        units = {field.name: str(field.unit or "") for field, _ in self._fields}
        roles = {field.name: role_for(field.ucd) for field, _ in self._fields}
        return batch_of({name: values for name, values in arrays.items() if is_tabular(values.shape)}, units, roles)


class IpacSource(SlicedSource):
    """astropy reads it whole."""

    form = "an IPAC table"

    def _open(self) -> None:
        tables = required("astropy.io.ascii", "formats", f"{self.path}: reading an IPAC table")
        stream, size = open_bytes(self.path)
        with stream, _quietly():
            if size > limits.WHOLE_BYTES // 8:
                raise DataError(f"{self.path}: an IPAC table may have at most 256 MB; save it as FITS or Parquet")
            contents = stream.read()
            lines = contents.decode(detect_encoding(contents, self.path, self.options.encoding)).splitlines()
            limits.check_columns(max(line.count("|") for line in lines) - 1, self.path)
            self._batch = batch_from_table(tables.read(lines, format="ipac", guess=False), self.path)
        self.rows = len(self._batch)

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        return self._batch[start:stop]
