"""The vertices of PLY files. Libraries for it read every face first, and text all at once."""

from typing import IO

import numpy as np

from astralview.data.readers.records import RecordSource, header_lines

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


class PlySource(RecordSource):
    form = "PLY"

    def _read_header(self, file: IO[bytes]) -> None:
        elements: list[tuple[str, int, list[list[str]]]] = []
        encoding = ""
        for words in header_lines(file):
            match words:
                case ["end_header", *_]:
                    break
                case ["format", encoding, *_]:
                    pass
                case ["element", name, count]:
                    elements.append((name.lower(), int(count), []))
                case ["property", *described] if elements:
                    elements[-1][2].append(described)
        if encoding not in _ORDERS:
            raise ValueError(f"its format is {encoding!r}")

        def kind_of(name: str, properties: list[list[str]]) -> np.dtype:
            for described in properties:
                if len(described) != 2 or described[0] not in _TYPES:
                    raise ValueError(f"its {name} has a property that is not one number: {' '.join(described)}")
            return np.dtype([(column, _ORDERS[encoding] + _TYPES[kind]) for kind, column in properties])

        names = [name for name, _, _ in elements]
        if "vertex" not in names:
            raise ValueError("it has no vertices")
        *before, (_, self.rows, properties) = elements[: names.index("vertex") + 1]
        self._kind, self._start = kind_of("vertex", properties), file.tell()
        if encoding == "ascii":
            self._skipped_lines = sum(count for _, count, _ in before)
        else:
            self._start += sum(count * kind_of(name, own).itemsize for name, count, own in before if count)
