"""Numbers in as few bits as their leaf needs. Any row can still be read on its own, straight from the mapped file.

In each run of rows, a value is `base + step * n`, where n has `width` bits. This is known as frame-of-reference coding.
The arithmetic is on a value's bits, and wraps, so it is exact for floats too.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data.columns import to_mask, to_numpy
from astralview.index.zindex import ZINDEX_RANGE, hash_of
from astralview.support.jit import exactly_inlined, jit, u64
from astralview.support.types import Array


class Runs(NamedTuple):
    """How one column is packed, with an entry for each run. `start` counts 64-bit words."""

    start: Array
    width: Array
    base: Array
    step: Array


def is_packable(kind: pa.DataType) -> bool:
    return bool(pa.types.is_primitive(kind) and kind.bit_width in (8, 16, 32, 64))


@jit
def _measure(values: Array, flip: np.uint64, counts: Array, runs: Runs) -> int:
    """Fills in `runs`, and returns the words that they need. `flip` is the sign bit, for signed integers."""
    first = words = 0
    for run in range(len(counts)):
        own = values[first : first + counts[run]]
        low, high, step = ~u64(0), u64(0), u64(0)
        for at in range(len(own)):
            low, high = min(low, u64(own[at]) ^ flip), max(high, u64(own[at]) ^ flip)
        for at in range(len(own) if high > low else 0):
            other = (u64(own[at]) ^ flip) - low
            while other:  # Euclid's greatest common divisor
                step, other = other, step % other
            if step == 1:
                break
        width, span = 0, (high - low) // step if step else u64(0)
        while span:
            width, span = width + 1, span >> u64(1)
        runs.start[run], runs.width[run], runs.base[run], runs.step[run] = words, width, low ^ flip, step
        first, words = first + counts[run], words + (counts[run] * width + 63) // 64
    return words


@jit
def _pack(values: Array, flip: np.uint64, counts: Array, runs: Runs, words: Array) -> None:
    first = 0
    for run in range(len(counts)):
        own, first = values[first : first + counts[run]], first + counts[run]
        width, low, step, word = u64(runs.width[run]), runs.base[run] ^ flip, runs.step[run], runs.start[run]
        held, filled = u64(0), u64(0)
        for at in range(len(own) if width else 0):
            number = (u64(own[at]) ^ flip) - low
            if step != 1:
                number //= step
            held |= number << filled
            filled += width
            if filled >= 64:
                words[word], word, filled = held, word + u64(1), filled - u64(64)
                held = number >> (width - filled) if filled else u64(0)
        if filled:
            words[word] = held


def _packed(values: Array, counts: Array) -> tuple[Runs, Array]:
    flip = u64(1 << 8 * values.itemsize - 1 if values.dtype.kind == "i" else 0)
    bits = values.view(f"u{values.itemsize}")
    bits.flags.writeable = False  # so that there is one compiled form
    runs = Runs(*(np.empty(len(counts), kind) for kind in ("u8", "u1", "u8", "u8")))
    words = np.empty(_measure(bits, flip, counts, runs), np.uint64)
    _pack(bits, flip, counts, runs, words)
    return runs, words


def packed(column: pa.Array, counts: Array) -> list[tuple[Runs, Array]]:
    """The runs and words of the values, and then those of whether each is present."""
    values = to_numpy(column)
    if not column.null_count:
        nothing, ones = np.zeros(len(counts), np.uint64), np.ones(len(counts), np.uint64)
        return [_packed(values, counts), (Runs(nothing, nothing.astype(np.uint8), ones, nothing), nothing[:0])]
    is_present = to_mask(column.is_valid())
    # A missing value takes another's bits, so that it does not widen its run.
    values = np.where(is_present, values, values[is_present.argmax()] if is_present.any() else values.dtype.type(0))
    return [_packed(values, counts), _packed(is_present.view(np.uint8), counts)]


@exactly_inlined
def _number(words: Array, start: np.uint64, width: np.uint64, rank: np.uint64) -> np.uint64:
    bit = rank * width
    word, offset = start + (bit >> u64(6)), bit & u64(63)
    # Two shifts, since one by 64 is undefined.
    both = words[word] >> offset | words[word + u64(1)] << (u64(63) - offset) << u64(1)
    return u64(both & ~u64(0) >> (u64(64) - width)) if width else u64(0)


@jit
def gather(words: Array, runs: Runs, which: Array, counts: Array, ranks: Array, out: Array) -> None:
    """`ranks` holds `counts[i]` ranks in the run `which[i]`, run after run."""
    first = 0
    for at in range(len(which)):
        run, count = which[at], counts[at]
        start, width, base, step = runs.start[run], u64(runs.width[run]), runs.base[run], runs.step[run]
        own, found = ranks[first : first + count], out[first : first + count]
        if 0 < width <= 32:  # the usual case, which lies within two half words, and so needs fewer steps
            halves, mask = words[start:].view(np.uint32), (u64(1) << width) - u64(1)
            for row in range(count):
                bit = u64(own[row]) * width
                half = bit >> u64(5)
                both = u64(halves[half]) | u64(halves[half + u64(1)]) << u64(32)
                found[row] = base + step * (both >> (bit & u64(31)) & mask)
        else:
            for row in range(count):
                found[row] = base + step * _number(words, start, width, u64(own[row]))
        first += count


@jit
def ranks_below(
    words: Array, ids: Runs, key: np.uint64, which: Array, counts: Array, limits: Array, ranks: Array
) -> None:
    """As `zindex.ranks_below`, for runs of packed ids."""
    for at in range(len(which)):
        run, limit = which[at], limits[at] % ZINDEX_RANGE
        low, high = 0, counts[at] if limit else 0
        # The answer is near `expected`. Stepping out from there touches few pages of the file.
        expected, reach = int(limit / ZINDEX_RANGE * high), 8
        while low < high:
            probe = min(max(expected, low), high - 1) if reach else (low + high) // 2
            number = _number(words, ids.start[run], u64(ids.width[run]), u64(probe))
            if hash_of(ids.base[run] + ids.step[run] * number, key) < limit:
                low, expected = probe + 1, probe + reach
            else:
                high, expected = probe, probe - reach
            reach = 4 * reach if low <= expected < high else 0
        ranks[at] = low + limits[at] // ZINDEX_RANGE * counts[at]
