"""Gadget's binary snapshots, formats 1 and 2. Those in HDF5 are read by `hdf5`."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import declared, limits
from astralview.data.arrays import batch_of
from astralview.data.omissions import tell_left_out
from astralview.data.readers.kinds import SlicedSource

PARTICLE_TYPES = ("gas", "dark matter", "disk", "bulge", "stars", "black holes")
_BLOCKS = (("Coordinates", "f", 3), ("Velocities", "f", 3), ("ParticleIDs", "u", 1))
_HEADER_BYTES, _LABEL_BYTES = 256, 8


class GadgetSource(SlicedSource):
    form = "a Gadget snapshot"

    def _records(self, file: IO[bytes], has_labels: bool) -> Iterator[tuple[int, int]]:
        """Where each block starts, and its length, which Fortran writes before it and after it."""
        at, is_label = 0, has_labels
        while len(mark := file.read(4)) == 4:
            length = int(np.frombuffer(mark, f"{self._order}u4")[0])
            limits.check_length(at + length + 8, self.path)
            if not is_label:
                yield at + 4, length
            at, is_label = at + length + 8, has_labels and not is_label
            file.seek(at)

    def _open(self) -> None:
        with self.path.open("rb") as file:
            first = file.read(4)
            self._order = "<" if int.from_bytes(first, "little") in (_HEADER_BYTES, _LABEL_BYTES) else ">"
            file.seek(0)
            found = self._records(file, _LABEL_BYTES in first)
            (header, _), *blocks = (record for _, record in zip(range(100), found, strict=False))
        self._ends = np.fromfile(self.path, f"{self._order}u4", 6, offset=header).cumsum(dtype=np.int64)
        self.rows, self._blocks = int(self._ends[-1]), {}
        for (name, letter, parts), (start, length) in zip(_BLOCKS, blocks, strict=False):
            if length not in (4 * parts * self.rows, 8 * parts * self.rows) or not self.rows:
                raise ValueError(f"its {name} are not those of {self.rows:,} particles")
            self._blocks[name] = start, np.dtype(f"{self._order}{letter}{length // (parts * self.rows)}"), parts
        if not self._blocks:
            raise ValueError("it has no positions")
        tell_left_out(
            self.path, ["masses and gas properties"] * (len(blocks) > len(_BLOCKS)), "as only some particles have them"
        )

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        arrays = {}
        for name, (offset, kind, parts) in self._blocks.items():
            values = np.fromfile(self.path, kind, (stop - start) * parts, offset=offset + start * parts * kind.itemsize)
            arrays[name] = values.reshape(-1, parts) if parts > 1 else values
        types = pa.array(PARTICLE_TYPES, pa.large_string()).take(
            np.searchsorted(self._ends, np.arange(start, stop), "right")
        )
        return batch_of(arrays).append_column("type", types).replace_schema_metadata({declared.PARTICLES: "1"})
