"""JSON Lines, arrays of objects, and GeoJSON points. They are decoded an object at a time."""

import json
import logging
import re
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa

from astralview.data import limits, systems
from astralview.data.geometry import unpacker
from astralview.data.readers import text_stream, text_values
from astralview.data.readers.kinds import StreamedSource
from astralview.data.source import StartOver
from astralview.errors import DataError

_CHUNK, _BYTES_PER_CHARACTER = 1 << 20, 8
_GAP = re.compile(r"[\s,\x1e]*")
_FEATURES = re.compile(r'"features"\s*:\s*\[')
_WIDER = {frozenset([int, float]): float}
_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.large_string(), list: pa.list_(pa.float64())}


def _objects(file: IO[str], text: str, at: int, is_list: bool) -> Iterator[tuple[Any, int]]:
    """Each with its length. `text` has been read already."""
    decoder, line = json.JSONDecoder(), 1
    while True:
        gap = _GAP.match(text, at)
        at = gap.end() if gap else at
        if is_list and text[at : at + 1] == "]":
            return
        try:
            value, end = decoder.raw_decode(text, at)
        except RecursionError:
            raise ValueError(f"it nests deeper than the limit of {limits.NESTING}") from None
        except json.JSONDecodeError as error:
            problem = f"{error.msg} on line {line + error.lineno - 1:,}"
            if len(text) - at > limits.LINE_BYTES:
                raise ValueError(f"{problem}, or an object is over {limits.LINE_BYTES >> 20} MB, the limit") from None
            if more := file.read(max(_CHUNK, len(text) - at)):
                text, line, at = text[at:] + more, line + text.count("\n", 0, at), 0
                continue
            if at == len(text) and not is_list:
                return
            raise ValueError(problem) from None
        yield value, end - at
        at = end


def _flattened(row: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    if depth > limits.NESTING:
        raise ValueError(f"it nests deeper than the limit of {limits.NESTING}")
    flat = {}
    for name, value in row.items():
        if type(value) is dict:
            flat.update(_flattened(value, f"{prefix}{name}_", depth + 1))
        else:
            flat[prefix + name] = value
    return flat


def _kind_of(value: Any) -> type:
    if type(value) is list:
        return list if len(value) in (2, 3) and all(type(each) in (int, float) for each in value) else str
    return str if type(value) is int and not -(2**63) <= value < 2**63 else type(value)


class JsonSource(StreamedSource):
    form = "JSON"

    def _open(self) -> None:
        stream, size = text_stream.open_bytes(self.path)
        with stream:
            start = stream.read(_CHUNK)
        self._encoding = text_stream.detect_encoding(start, self.path, self.options.encoding)
        if self._encoding == text_stream.LEGACY_ENCODING and not self.options.encoding:
            text_stream.tell_of_legacy_encoding(logging.getLogger("astralview"), self.name)
        head, self._kinds = start.decode(self._encoding, errors="ignore"), dict[str, type | None]()
        self._parsers: dict[str, list[text_values.Parser]] = {}
        features = _FEATURES.search(head) if '"FeatureCollection"' in head or '"Feature"' in head else None
        self._opening = features or re.match(r"\s*\[", head)
        crs = re.search(r'"crs"\s*:\s*\{[^}]*', head)
        # The USGS's feeds give depth in kilometres where the standard has height in metres.
        third = "depth_km" if "earthquake.usgs.gov" in head else "elevation"
        self.axes = (
            ("x", "y", "z")
            if crs and not re.search(r"CRS84|4326|4269|4979", crs[0])
            else ("longitude", "latitude", third)
        )
        stated = crs and self.axes[0] == "x" and re.search(r'"name"\s*:\s*"([^"]*:[^"]*)"', crs[0])
        self.crs = stated[1] if stated and systems.is_known(stated[1]) else ""
        lengths = [length for _, (_, length) in zip(range(100), self._rows(), strict=False)]
        self.rows = size * len(lengths) // max(sum(lengths), 1)

    def _rows(self) -> Iterator[tuple[dict[str, Any], int]]:
        with text_stream.open_text(self.path, self._encoding, newline="") as file:
            start = self._opening.end() if self._opening else 0
            for value, length in _objects(file, file.read(_CHUNK), start, bool(self._opening)):
                if isinstance(value, list) and len(value) in (2, 3):
                    value = dict(zip("xyz", value, strict=False))
                if not isinstance(value, dict):
                    raise DataError(f"{self.path}: each row must be a JSON object, not {str(value)[:40]!r}")
                yield _flattened(self._as_row(value)), length

    def _as_row(self, value: dict[str, Any]) -> dict[str, Any]:
        return self._feature(value) if value.get("type") == "Feature" else value

    def _feature(self, feature: dict[str, Any]) -> dict[str, Any]:
        """One that is not a point has no position."""
        geometry = feature.get("geometry") or {}
        place = geometry.get("coordinates", ()) if geometry.get("type") == "Point" else ()
        position = dict.fromkeys(self.axes[:2]) | dict(zip(self.axes, place, strict=False))
        own = {
            f"{name}_2" if name in position else name: value
            for name, value in (feature.get("properties") or {}).items()
        }
        return position | ({"id": feature["id"]} if "id" in feature else {}) | own

    def _column(self, name: str, values: list[Any], rows_before: int) -> pa.Array:
        """A column that holds several kinds of value becomes text."""
        kinds = set(map(type, values)) - {type(None)}
        if kinds & {int, list}:
            kinds = set(map(_kind_of, values)) - {type(None)}
        before = self._kinds.get(name)
        kinds |= {before} if before else set()
        kind = self._kinds[name] = _WIDER.get(frozenset(kinds), str) if len(kinds) > 1 else next(iter(kinds), None)
        if kind is str and len(kinds) > 1:
            logging.getLogger("astralview").warning(
                "%s: column %r holds values of several kinds, so it may be read as text", self.name, name
            )
        self._is_stale |= kind is not before and rows_before > 0
        if kind is not str:
            return pa.array([*map(_as_float, values)] if kind is float else values, _TYPES[kind or float])
        return pa.array(
            [each if each is None or type(each) is str else json.dumps(each) for each in values], _TYPES[str]
        )

    def _stream(self) -> Iterator[pa.RecordBatch]:
        done, unpack = 0, None
        for rows in self._lots():
            names, self._is_stale = dict.fromkeys([*self._kinds, *(name for row in rows for name in row)]), False
            limits.check_columns(len(names), self.path)
            if len(names) * len(rows) > limits.SHEET_CELLS:
                raise DataError(f"{self.path}: its objects have too few fields in common to be a table")
            columns = {name: self._column(name, [row.get(name) for row in rows], done) for name in names}
            columns = {name: self._parsed(name, column) for name, column in columns.items()}
            if self._is_stale:
                self._merger.schema = None
                raise StartOver
            batch = pa.record_batch(list(columns.values()), names=list(columns))
            unpack = unpack or unpacker(batch)
            yield systems.declaring(unpack(batch), self.axes, self.crs)
            done += len(rows)

    def _parsed(self, name: str, column: pa.Array) -> pa.Array:
        """Strings as numbers or times, for as long as all of them are."""
        if self._kinds[name] is not str:
            return column
        strings = column.cast(pa.string())
        parsers = self._parsers.get(name, text_values.parsers(name, date_order=self.options.date_order)[:-1])
        fitting = [parser for parser in parsers if text_values.fits(parser, strings)]
        self._is_stale |= name in self._parsers and fitting[:1] != parsers[:1]
        if fitting[:2] == [text_values.DAY_FIRST, text_values.MONTH_FIRST] and name not in self._parsers:
            logging.getLogger("astralview").warning(
                "%s: column %r is read as day first; if it is not, give --date-order mdy", self.name, name
            )
        self._parsers[name] = fitting
        return fitting[0].parse(strings) if fitting else column

    def _lots(self) -> Iterator[list[dict[str, Any]]]:
        rows, held = [], 0
        for row, length in self._rows():
            rows.append(row)
            if (held := held + length) * _BYTES_PER_CHARACTER > self.batch_bytes:
                yield rows
                rows, held = [], 0
        if rows:
            yield rows


def _as_float(value: float | None) -> float | None:
    return None if value is None else float(value)
