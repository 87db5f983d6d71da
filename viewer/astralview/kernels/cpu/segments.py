"""Smooth lines without a graphics card. The picture is that of shaders/segment.frag."""

import math

import numpy as np

from astralview.kernels.interface import SOLID_COVER
from astralview.support.jit import f32, inlined, loose_jit, u32, u64
from astralview.support.types import Array


@inlined
def _mixed(first: int, second: int, share: int) -> int:
    """Of two packed colours, with `share` out of 256."""
    even = ((first & 0xFF00FF) * (256 - share) + (second & 0xFF00FF) * share + 0x800080) >> 8 & 0xFF00FF
    return even | ((first >> 8 & 0xFF00FF) * (256 - share) + (second >> 8 & 0xFF00FF) * share + 0x800080) & 0xFF00FF00


@loose_jit
def fill_segments(floats: Array, half_width: float, top: int, bottom: int, colors: Array, closeness: Array) -> None:
    """`floats` is (segments, 12), the words of SEGMENT."""
    (height, width), words = colors.shape, floats.view(np.uint32)
    reach, most = f32(half_width + 0.5), f32(min(1.0, 2 * half_width))
    for at in range(len(floats)):
        v0, v1 = floats[at, 1], floats[at, 4]
        first, last = max(int(min(v0, v1) - reach + 1.5) - 1, top), min(int(max(v0, v1) + reach + 0.5), bottom)
        if first >= last:
            continue
        u0, u1, w0, w1 = floats[at, 0], floats[at, 3], floats[at, 2], floats[at, 5]
        across, down, start, stop = u1 - u0, v1 - v0, int(words[at, 10]), int(words[at, 11])
        square = across * across + down * down
        per_square = f32(1) / max(square, f32(1e-8))
        least, greatest = min(u0, u1) - reach, max(u0, u1) + reach
        is_steep = abs(down) > f32(2)
        slope = across / down if is_steep else f32(0)
        slack = reach * math.sqrt(square) / abs(down) if is_steep else f32(1e9)
        for y in range(first, last):
            dy, row = f32(y) + f32(0.5) - v0, u64(height - 1 - y)
            middle = u0 + dy * slope
            left, right = (
                max(int(max(least, middle - slack) + 0.5), 0),
                min(int(min(greatest, middle + slack) + 0.5), width),
            )
            for x in range(left, right):
                dx = f32(x) + f32(0.5) - u0
                share = min(max((dx * across + dy * down) * per_square, f32(0)), f32(1))
                here = w0 + share * (w1 - w0)
                cover = min(reach - math.sqrt((dx - share * across) ** 2 + (dy - share * down) ** 2), most)
                if cover <= 0 or here < closeness[row, u64(x)]:
                    continue
                paint = start if start == stop else _mixed(start, stop, int(share * 256))
                amount = int(cover * f32((paint >> 24) + (paint >> 31)))
                # Where two segments meet, each leaves the other's side alone, or soft edges would be drawn twice.
                if amount < 256 and (
                    dx * floats[at, 6] + dy * floats[at, 7] < 0
                    or (dx - across) * floats[at, 8] + (dy - down) * floats[at, 9] > 0
                ):
                    continue
                colors[row, u64(x)] = u32(_mixed(int(colors[row, u64(x)]), paint | 0xFF000000, amount))
                if amount > SOLID_COVER * 256:
                    closeness[row, u64(x)] = here
