"""The arrays of VTK's XML files, in each of the ways that they may be encoded. VTK itself is a 600 MB library."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.support.types import Array

_UNPACKERS = {
    "vtkZLibDataCompressor": lambda packed, size: zlib.decompressobj().decompress(packed, size),
    "vtkLZMADataCompressor": lambda packed, size: lzma.LZMADecompressor().decompress(packed, size),
    "vtkLZ4DataCompressor": lambda packed, size: pa.decompress(packed, size, "lz4_raw", asbytes=True),
}


def _base64_length(size: int) -> int:
    return -(-size // 3) * 4


class VtkFile:
    def __init__(self, path: Path) -> None:
        contents, self._path = path.read_bytes(), path
        self._appended, self._is_raw = memoryview(b""), False
        if found := re.search(rb"<AppendedData([^>]*)>\s*_", contents):
            self._appended, self._is_raw = memoryview(contents)[found.end() :], b"raw" in found[1]
            contents = contents[: found.start()] + b"</VTKFile>"
        if b"<!ENTITY" in contents:
            raise ValueError("XML entities are not read")
        self.root = ElementTree.fromstring(contents)
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._word = np.dtype(self._order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))
        self._compressor = self.root.get("compressor")

    def _decoded(self, encoded: memoryview, is_raw: bool) -> bytes | memoryview:
        def part(start: int, size: int) -> bytes | memoryview:
            own = encoded[start : start + (size if is_raw else _base64_length(size))]
            found = own if is_raw else base64.b64decode(own)[:size]
            if len(found) < size:
                raise ValueError("it is cut short")
            return found

        word = self._word.itemsize
        first = int(np.frombuffer(part(0, word), self._word)[0])
        if not self._compressor:
            # Some writers encode the length apart from the values.
            is_apart = not is_raw and encoded[_base64_length(word) - 1] == ord("=")
            return part(_base64_length(word), first) if is_apart else part(0, word + first)[word:]
        header = (3 + first) * word
        _, full, last, *packed_sizes = np.frombuffer(part(0, header), self._word).tolist()
        limits.check_expansion(full * first / 4, sum(packed_sizes), self._path)
        packed = part(header if is_raw else _base64_length(header), sum(packed_sizes))
        ends, unpack = np.cumsum([0, *packed_sizes]).tolist(), _UNPACKERS[self._compressor]
        sizes = [full] * (first - 1) + [last or full]
        return b"".join(unpack(bytes(packed[ends[at] : ends[at + 1]]), sizes[at]) for at in range(first))

    def array(self, element: ElementTree.Element | None) -> Array:
        """(values,) or (values, components)."""
        if element is None:
            raise ValueError("an array that it needs is not there")
        kind, form = np.dtype(element.attrib["type"].lower()), element.get("format", "ascii")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if form == "ascii":
            values = np.array(text.split(), kind)
        else:
            is_inline = form == "binary"
            encoded = "".join(text.split()).encode() if is_inline else self._appended[int(element.attrib["offset"]) :]
            decoded = self._decoded(memoryview(encoded), self._is_raw and not is_inline)
            values = np.frombuffer(decoded, self._order + kind.str[1:]).astype(kind, copy=False)
        components = int(element.get("NumberOfComponents") or 1)
        return values if components == 1 else values.reshape(-1, components)

    def arrays(self, holder: ElementTree.Element | None) -> dict[str, Array]:
        """The numeric ones by name, with the active scalars first."""
        found = (
            []
            if holder is None
            else [each for each in holder.findall("DataArray") if each.get("type") not in ("String", "Bit")]
        )
        found.sort(key=lambda each: holder is not None and each.get("Name") != holder.get("Scalars"))
        return {each.get("Name", "value"): self.array(each) for each in found}
