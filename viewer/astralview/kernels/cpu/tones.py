"""The compiled loops that turn a CPU canvas's light into colours, a row at a time so that they vectorise.

The steps are those of shaders/kernels/light_haze.kernel and light_resolve.kernel.
"""

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import HAZE_BORDER
from astralview.support.jit import f32, i32, inlined, loose_jit, u32
from astralview.support.lanes import copy_pixel
from astralview.support.types import Array

ZERO, ONE, NEARER, FARTHER = f32(0), f32(1), f32(0.75), f32(0.25)
CLOSENESS = f32(interface.CLOSENESS)


@inlined
def _enlarge_row(coarse: Array, y: int, border: int, between: Array, out: Array) -> None:
    """Row `y` of an image of twice the size that has this border. Rows are flat, with four channels to a pixel."""
    y, skipped = y - border + 2 * HAZE_BORDER, 4 * (HAZE_BORDER - border // 2)
    nearer, farther = coarse[y >> 1], coarse[(y >> 1) + (1 if y & 1 else -1)]
    mixed, even, odd = between[0], between[1], between[2]
    for at in range(len(nearer)):
        mixed[at] = NEARER * nearer[at] + FARTHER * farther[at]
    before, own, after = mixed[skipped - 4 :], mixed[skipped:], mixed[skipped + 4 :]
    for at in range(len(after)):
        even[at], odd[at] = NEARER * own[at] + FARTHER * before[at], NEARER * own[at] + FARTHER * after[at]
    for pair in range(len(out) // 8):
        copy_pixel(even, pair, out, 2 * pair)
        copy_pixel(odd, pair, out, 2 * pair + 1)
    if len(out) % 8:
        copy_pixel(even, len(out) // 8, out, len(out) // 4 - 1)


@loose_jit
def gather_haze(
    sums: Array, first: int, per_pixel: np.float32, coarse: Array, top: int, bottom: int, out: Array
) -> None:
    """Fill rows of one level with the light per pixel of each thread's `sums`, and of all `coarse` levels if any."""
    length, between = out.shape[1], np.empty((3, coarse.shape[1]), f32)
    for y in range(top, bottom):
        row, start = out[y], 4 * first + y * length
        if len(coarse):
            _enlarge_row(coarse, y, HAZE_BORDER, between, row)
        else:
            for at in range(length):
                row[at] = 0
        for thread in range(len(sums)):
            own = sums[thread, start : start + length]
            for at in range(length):
                row[at] += f32(own[at]) * per_pixel


@inlined
def _log2(value: np.float32) -> np.float32:
    """Of a number from 1 up, to within 2e-4. The library's would stop the loop from being vectorised."""
    bits = f32(value).view(i32)
    rest = i32(i32(bits & i32(0x7FFFFF)) | i32(0x3F800000)).view(f32) - ONE
    curve = f32(1.43854679) + rest * (f32(-0.67808149) + rest * (f32(0.32363037) + rest * f32(-0.08428509)))
    return f32(i32(i32(bits >> i32(23)) - i32(127))) + rest * curve


@inlined
def _byte(value: np.float32) -> np.uint32:
    return u32(i32(value * f32(255) + f32(0.5)))


@inlined
def _light_of_row(light: Array, haze: Array, y: int, between: Array, out: Array) -> None:
    """Of stars and, unless `haze` is empty, of cells."""
    stars = light[y]
    if len(haze):
        _enlarge_row(haze, y, 0, between, out)
        for at in range(len(out)):
            out[at] += f32(stars[at])
    else:
        for at in range(len(out)):
            out[at] = f32(stars[at])


@loose_jit
def tone_map(
    light: Array,
    haze: Array,
    tone: Array,
    background: Array,
    has_depth: bool,
    top: int,
    bottom: int,
    colors: Array,
    closeness: Array,
) -> None:
    height, width = colors.shape
    per_knee, per_white = tone[0] / tone[1], ONE / np.log2(ONE + tone[2] / tone[1])
    back_red, back_green, back_blue, back_alpha = background[0], background[1], background[2], background[3]
    row, between = np.empty(4 * width, f32), np.empty((3, haze.shape[1]), f32)
    for y in range(top, bottom):
        _light_of_row(light, haze, y, between, row)
        row_colors, row_closeness = colors[height - 1 - y], closeness[height - 1 - y]
        for x in range(width):
            red, green, blue = row[4 * x], row[4 * x + 1], row[4 * x + 2]
            # The fourth sum is never the greatest. It takes part because a loop that skips a lane is twice as slow.
            peak = max(max(max(red, green), max(blue, row[4 * x + 3])), f32(1e-12))
            level, per_peak = _log2(ONE + peak * per_knee) * per_white, ONE / peak
            burn = min(max((level - f32(0.7)) * f32(1 / 0.6), ZERO), ONE)
            burn, alpha = f32(0.85) * burn * burn * (f32(3) - f32(2) * burn), min(level, ONE)
            tinted, white, clear = (ONE - burn) * alpha, burn * alpha, ONE - alpha
            color = _byte(np.sqrt(red * per_peak) * tinted + white + back_red * clear)
            color |= u32(_byte(np.sqrt(green * per_peak) * tinted + white + back_green * clear) << u32(8))
            color |= u32(_byte(np.sqrt(blue * per_peak) * tinted + white + back_blue * clear) << u32(16))
            row_colors[x] = color | u32(_byte(alpha + back_alpha * clear) << u32(24))
        for x in range(width if has_depth else 0):
            mean = (row[4 * x] + row[4 * x + 1] + row[4 * x + 2]) * f32(1 / 3)
            near = max(row[4 * x + 3] - ONE, mean * f32(1e-6))
            row_closeness[x] = CLOSENESS * near / max(mean - near, mean * f32(1e-4)) if mean > ZERO else ZERO
