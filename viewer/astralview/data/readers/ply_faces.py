"""The faces of a PLY file."""

import itertools
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np

from astralview.support.types import Array

INDEX_NAMES = ("vertex_indices", "vertex_index")


class Property(NamedTuple):
    name: str
    kind: np.dtype
    count_kind: np.dtype | None
    """Only a list has one."""


Columns = dict[str, tuple[Array, Array]]
"""For each property, all its values, and how many each record has."""


def _cut_short(rows: int) -> ValueError:
    return ValueError(f"it is cut short: its header promises {rows:,} faces")


def _layout(properties: Sequence[Property], contents: bytes, start: int) -> np.dtype:
    """Of the record at `start`."""
    fields: list[tuple[str, np.dtype, tuple[int, ...]]] = []
    for name, kind, count_kind in properties:
        count = 1
        if count_kind:
            count = int(np.frombuffer(contents, count_kind, 1, start)[0])
            fields.append((f"{name} count", count_kind, ()))
            start += count_kind.itemsize
        fields.append((name, kind, (count,)))
        start += count * kind.itemsize
    return np.dtype(fields)


def binary_columns(file: IO[bytes], properties: Sequence[Property], rows: int) -> Columns:
    """Records differ in length, so each run of like ones is read at once."""
    contents, start, left, ahead, runs = file.read(), 0, rows, rows, []
    while left:
        if start >= len(contents):
            raise _cut_short(rows)
        layout = _layout(properties, contents, start)
        if not (count := min(left, ahead, (len(contents) - start) // layout.itemsize)):
            raise _cut_short(rows)
        run = np.frombuffer(contents, layout, count, start)
        for name in (f"{each.name} count" for each in properties if each.count_kind):
            is_unlike = run[name] != run[name][0]
            run = run[: is_unlike.argmax()] if is_unlike.any() else run
        runs.append(run)
        start, left, ahead = start + run.nbytes, left - len(run), 4 * len(run) + 16
    return {
        name: (
            np.concatenate([run[name].ravel() for run in runs]),
            np.repeat([run[name].shape[1] for run in runs], [len(run) for run in runs]),
        )
        for name, _, _ in properties
    }


def text_columns(file: IO[bytes], properties: Sequence[Property], rows: int) -> Columns:
    lines = [line.split() for line in itertools.islice(filter(bytes.strip, file), rows)]
    if len(lines) < rows:
        raise _cut_short(rows)
    words, lengths = np.array([*itertools.chain.from_iterable(lines)], float), np.array([*map(len, lines)])
    at, found = lengths.cumsum() - lengths, {}
    for name, kind, count_kind in properties:
        counts = words.take(at, mode="clip").astype(np.int64) if count_kind else np.ones(rows, np.int64)
        at = at + bool(count_kind)
        if (counts < 0).any() or (at + counts > lengths.cumsum()).any():
            raise ValueError("a face has fewer values than it says")
        values = words[np.repeat(at - (counts.cumsum() - counts), counts) + np.arange(counts.sum())]
        found[name], at = (values.astype(np.int64 if kind.kind in "iu" else kind), counts), at + counts
    return found
