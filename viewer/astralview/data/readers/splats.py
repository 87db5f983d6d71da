"""Gaussian splats as points at their centres, in the colour that they have from every side."""

import functools
import struct
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import declared, limits
from astralview.data.arrays import batch_of
from astralview.data.omissions import tell_left_out
from astralview.data.readers.kinds import SlicedSource
from astralview.data.readers.ply import PlySource, splat_colors
from astralview.data.readers.records import RecordSource
from astralview.data.readers.text_stream import open_bytes
from astralview.data.source import SCAN
from astralview.support.types import Array

_CHUNK_ROWS = 256
_RGB, _SCALES = ("red", "green", "blue"), ("scale_0", "scale_1", "scale_2")
_WHY = "since splats are drawn as points"


def _unpacked_bits(packed: Array, widths: tuple[int, ...]) -> list[Array]:
    """Fields from the highest bits down, each as a share of its greatest value."""
    shifts = 32 - np.cumsum(widths)
    return [
        (packed >> int(shift) & (1 << width) - 1) / ((1 << width) - 1)
        for shift, width in zip(shifts, widths, strict=True)
    ]


class CompressedPlySource(PlySource):
    """SuperSplat's: each value is a share of the range that its chunk of rows has."""

    def _open(self) -> None:
        super()._open()
        self._chunks = self._element("chunk")
        if len(self._chunks) * _CHUNK_ROWS < self.rows:
            raise ValueError("it has too few chunks for its splats")
        tell_left_out(self.path, ["rotations"], _WHY)

    def header(self) -> pa.Schema:
        return self._checked_slice(0, 0).schema

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        records, chunks = self._records(start, stop), self._chunks[np.arange(start, stop) // _CHUNK_ROWS]

        def between(shares: Array, name: str) -> Array:
            if f"min_{name}" not in (chunks.dtype.names or ()):  # early files have no ranges of colour
                return shares
            low, high = chunks[f"min_{name}"], chunks[f"max_{name}"]
            return np.asarray(low + shares * (high - low), np.float32)

        *colors, opacity = _unpacked_bits(records["packed_color"], (8, 8, 8, 8))
        places, scales = (_unpacked_bits(records[name], (11, 10, 11)) for name in ("packed_position", "packed_scale"))
        with np.errstate(all="ignore"):
            arrays = {axis: between(shares, axis) for axis, shares in zip("xyz", places, strict=True)}
            for name, shares in zip(_RGB, colors, strict=True):
                arrays[name] = (np.nan_to_num(between(shares, name[0])).clip(0, 1) * 255).round().astype(np.uint8)
            arrays["opacity"] = opacity.astype(np.float32)
            arrays |= {
                name: between(shares, f"scale_{axis}")
                for name, axis, shares in zip(_SCALES, "xyz", scales, strict=True)
            }
        return batch_of(arrays).replace_schema_metadata({SCAN: b"", declared.UP: "-y"})


class SplatSource(RecordSource):
    """The .splat files of web viewers: 32 bytes a splat, and no header."""

    form = "splats"

    def _read_header(self, file: IO[bytes]) -> None:
        whole = [(name, "<f4") for name in ("x", "y", "z", "size_0", "size_1", "size_2")]
        self._kind = np.dtype(whole + [(name, "u1") for name in (*_RGB, "opacity", "rot_0", "rot_1", "rot_2", "rot_3")])
        self._start, (self.rows, spare) = 0, divmod(self.path.stat().st_size, self._kind.itemsize)
        if spare:
            raise ValueError("its length is not a whole number of them")

    def _batch(self, records: Array) -> pa.RecordBatch:
        return super()._batch(records).replace_schema_metadata({SCAN: b"", declared.UP: "-y"})


class SpzSource(SlicedSource):
    """Niantic's format. Up to version 3 it is one gzip stream, and from 4 a Zstandard stream for each attribute."""

    form = "SPZ"

    def _open(self) -> None:
        with open_bytes(self.path)[0] as file:
            header = struct.unpack("<4sIIBBBB", file.read(16))
        _, self._version, self.rows, _, self._fraction_bits, _, self._stream_count = header
        if not 1 <= self._version <= 4:
            raise ValueError(f"version {self._version} is not known")
        self._widths = [6 if self._version == 1 else 9, 1, 3, 3]
        """Bytes of each splat's position, opacity, colour and scales."""
        limits.check_expansion(self.rows * sum(self._widths), self.path.stat().st_size, self.path)
        tell_left_out(self.path, ["rotations"], _WHY)

    def _zstandard_streams(self, file: IO[bytes]) -> list[bytes]:
        file.seek(int.from_bytes(file.read(4), "little"))
        sizes = [struct.unpack("<QQ", file.read(16))[0] for _ in range(self._stream_count)]
        limits.check_length(file.tell() + sum(sizes), self.path)
        return [
            pa.decompress(file.read(size), self.rows * width, "zstd", asbytes=True)
            for size, width in zip(sizes[: len(self._widths)], self._widths, strict=True)
        ]

    @functools.cached_property
    def _attributes(self) -> list[Array]:
        with open_bytes(self.path)[0] as file:
            file.read(16)
            is_split = self._version >= 4 and self.rows
            streams = (
                self._zstandard_streams(file) if is_split else [file.read(self.rows * width) for width in self._widths]
            )
        if sum(map(len, streams)) != self.rows * sum(self._widths):
            raise ValueError(f"it is cut short: its header promises {self.rows:,} splats")
        return [
            np.frombuffer(stream, np.uint8).reshape(-1, width)
            for stream, width in zip(streams, self._widths, strict=True)
        ]

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        places, opacity, colors, scales = (each[start:stop] for each in self._attributes)
        if self._version == 1:
            places = places.view("<f2").astype(np.float32)
        else:  # 24-bit integers, moved to the top of 32 bits to keep their sign
            padded = np.zeros((stop - start, 3, 4), np.uint8)
            padded[..., 1:] = places.reshape(-1, 3, 3)
            places = ((padded.view("<i4")[..., 0] >> 8) * 2.0**-self._fraction_bits).astype(np.float32)
        arrays = dict(zip("xyz", places.T, strict=True))
        arrays |= {name: splat_colors((values / 255 - 0.5) / 0.15) for name, values in zip(_RGB, colors.T, strict=True)}
        arrays["opacity"] = opacity[:, 0] / np.float32(255)
        arrays |= {name: values / np.float32(16) - 10 for name, values in zip(_SCALES, scales.T, strict=True)}
        return batch_of(arrays).replace_schema_metadata({SCAN: b"", declared.UP: "y"})
