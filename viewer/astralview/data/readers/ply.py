"""PLY files. Libraries for it read every face first, and text all at once."""

import itertools
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data import declared, limits
from astralview.data.omissions import tell_left_out
from astralview.data.readers import ply_faces
from astralview.data.readers.ply_faces import Property
from astralview.data.readers.records import RecordSource, header_lines
from astralview.data.readers.spool import spooled_name
from astralview.data.shapes import Faces, triangulated
from astralview.data.source import SCAN, reading
from astralview.support.types import Array

_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
_TYPES |= {np.dtype(code).name: code for code in (*_TYPES.values(), "i8", "u8")}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_HARMONICS = ("f_dc_0", "f_dc_1", "f_dc_2")
_ZEROTH_HARMONIC = 0.28209479177387814


def splat_colors(harmonics: Array) -> Array:
    """uint8, from the coefficient that does not depend on the direction of view."""
    return ((0.5 + _ZEROTH_HARMONIC * np.nan_to_num(harmonics)).clip(0, 1) * 255).round().astype(np.uint8)


class Element(NamedTuple):
    name: str
    rows: int
    properties: list[Property]

    @property
    def has_lists(self) -> bool:
        return any(each.count_kind for each in self.properties)

    @property
    def kind(self) -> np.dtype:
        """Of a record without its lists."""
        return np.dtype([(each.name, each.kind) for each in self.properties if not each.count_kind])


def _property(words: list[str], order: str) -> Property:
    match words:
        case [kind, name] if kind in _TYPES:
            return Property(name, np.dtype(order + _TYPES[kind]), None)
        case ["list", count, kind, name] if kind in _TYPES and _TYPES.get(count, "f")[0] != "f":
            return Property(name, np.dtype(order + _TYPES[kind]), np.dtype(order + _TYPES[count]))
    raise ValueError(f"it has a property of no known type: {' '.join(words)[:80]}")


def _binary_record(file: IO[bytes], element: Element) -> bytes:
    """The next one, without its lists."""
    kept = b""
    for _, kind, count_kind in element.properties:
        if len(value := file.read(size := (count_kind or kind).itemsize)) < size:
            raise ValueError(f"it is cut short: its header promises {element.rows:,} of {element.name}")
        if count_kind:
            file.seek(int.from_bytes(value, "big" if count_kind.byteorder == ">" else "little") * kind.itemsize, 1)
        else:
            kept += value
    return kept


def _text_record(line: bytes, element: Element) -> bytes:
    words, kept, at = line.split(), [], 0
    for each in element.properties:
        kept += [] if each.count_kind else [words[at]]
        at += 1 + (max(0, int(words[at])) if each.count_kind else 0)
    return b" ".join(kept) + b"\n"


class PlySource(RecordSource):
    form = "PLY"

    def _read_elements(self, file: IO[bytes]) -> None:
        self._elements: list[Element] = []
        encoding = ""
        for words in header_lines(file):
            match words:
                case ["end_header", *_]:
                    break
                case ["format", encoding, *_]:
                    pass
                case ["element", name, count]:
                    self._elements.append(Element(name.lower(), int(count), []))
                case ["property", *described] if self._elements:
                    self._elements[-1].properties.append(_property(described, _ORDERS.get(encoding, "=")))
        if encoding not in _ORDERS:
            raise ValueError(f"its format is {encoding!r}")
        if any(each.rows < 0 for each in self._elements):
            raise ValueError("its header has a negative count")
        self._is_text, self._body = encoding == "ascii", file.tell()

    def _find(self, file: IO[bytes], name: str) -> Element:
        """Moves `file` to the start of this element."""
        file.seek(self._body)
        for element in self._elements:
            if element.name == name:
                return element
            if self._is_text:
                for _ in itertools.islice(filter(bytes.strip, file), element.rows):
                    pass
            elif element.has_lists:
                for _ in range(element.rows):
                    _binary_record(file, element)
            else:
                limits.check_length(end := file.tell() + element.rows * element.kind.itemsize, self.path)
                file.seek(end)
        raise ValueError("it has no vertices" if name == "vertex" else f"it has no {name}")

    def _element(self, name: str) -> Array:
        """All the records of a binary element that has no lists."""
        with self.path.open("rb") as file:
            element = self._find(file, name)
            limits.check_length(file.tell() + element.rows * element.kind.itemsize, self.path)
            return np.fromfile(file, element.kind, element.rows)

    def _read_header(self, file: IO[bytes]) -> None:
        self._read_elements(file)
        vertices = self._find(file, "vertex")
        self.rows, self._kind, self._start = vertices.rows, vertices.kind, file.tell()
        self._skipped_lines = 0 if self._is_text else None
        self.has_faces = any(
            each.name == "face" and each.rows and any(name in ply_faces.INDEX_NAMES for name, *_ in each.properties)
            for each in self._elements
        )
        if vertices.has_lists:
            self._copy_without_lists(file, vertices)
            tell_left_out(self.path, (each.name for each in vertices.properties if each.count_kind), "being lists")

    def faces(self) -> Faces:
        with reading(self.path, self.form), self.path.open("rb") as file:
            element = self._find(file, "face")
            read = ply_faces.text_columns if self._is_text else ply_faces.binary_columns
            found = read(file, element.properties, element.rows)
            corners, counts = next(found[name] for name in ply_faces.INDEX_NAMES if name in found)
            # Only polygons with more than three corners need their points looked at.
            points = np.broadcast_to(0.0, (self.rows, 3))
            if (counts != 3).any():
                table = self.read()
                points = np.column_stack([table[axis].to_numpy() for axis in "xyz"])
            triangles, owners = triangulated(corners, counts, points)
        plain = {each.name for each in element.properties if not each.count_kind} - {*(self._kind.names or ())}
        return Faces(triangles.astype(np.uint32), {name: found[name][0][owners] for name in found if name in plain})

    def _copy_without_lists(self, file: IO[bytes], vertices: Element) -> None:
        self._contents, self._start = spooled_name("vertices"), 0
        with self._contents.open("wb") as copy:
            if self._is_text:
                lines = itertools.islice(filter(bytes.strip, file), self.rows)
                copy.writelines(_text_record(line, vertices) for line in lines)
            else:
                copy.writelines(_binary_record(file, vertices) for _ in range(self.rows))

    @property
    def _holds_splats(self) -> bool:
        return {*_HARMONICS} <= {*(self._kind.names or ())}

    def _arrays(self, records: Array) -> dict[str, Array]:
        arrays = super()._arrays(records)
        if self._holds_splats and "red" not in arrays:
            arrays |= {
                color: splat_colors(arrays[name])
                for color, name in zip(("red", "green", "blue"), _HARMONICS, strict=True)
            }
        return arrays

    def _batch(self, records: Array) -> pa.RecordBatch:
        batch = super()._batch(records)
        # Splats are trained in the frame of a camera, whose y points down.
        return batch.replace_schema_metadata({SCAN: b"", declared.UP: "-y"}) if self._holds_splats else batch
