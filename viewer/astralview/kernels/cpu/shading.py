"""The compiled loops that blend and light a CPU canvas's discs, a row at a time so that they vectorise.

The steps are those of shaders/kernels/nearest_blend, nearest_shade and nearest_smooth, which explain them.
"""

import numpy as np

from astralview.kernels import interface
from astralview.support.jit import exactly_inlined, f32, i32, jit, u32, u64
from astralview.support.types import Array

ZERO, ONE, TWO = f32(0), f32(1), f32(2)
BLEND_COLOR, BLEND_DEPTH = f32(interface.BLEND_COLOR), f32(interface.BLEND_DEPTH)
Planes = tuple[Array, Array]
"""Colours and closeness."""
_EVEN = u32(0x00FF00FF)
"""Every second byte of a colour, which leaves room to multiply two channels at once."""


@exactly_inlined
def _mixed(own: np.uint32, kept: np.uint32, others: np.uint32, taken: np.uint32) -> np.uint32:
    total = u32(u32(u32(own & _EVEN) * kept) + u32(others * taken) + u32(0x00800080))
    return u32(u32(total >> u32(8)) & _EVEN)


@exactly_inlined
def _share(value: np.float32) -> np.float32:
    return min(max(value, ZERO), ONE)


@exactly_inlined
def _copy(source: Array, target: Array, start: int, stop: int) -> None:
    for at in range(u64(start), u64(stop)):
        target[at] = source[at]


@exactly_inlined
def _blend_run(
    planes: Planes, start: int, gap: int, radii: Array, factors: tuple[np.float32, ...], out: Planes
) -> None:
    """From pixel `start` of flat planes. `factors` are 1 / the step, the thickness, and the greatest radius."""
    (colors, closeness), (new_colors, new_closeness), (per_step, thickness, widest) = planes, out, factors
    before, own, after = u64(start - gap), u64(start), u64(start + gap)
    for x in range(u64(len(radii))):
        first, here, second, radius = closeness[before + x], closeness[own + x], closeness[after + x], radii[x]
        bend, per_limit = first + second - TWO * here, ONE / max(here * radius * thickness, f32(1e-37))
        is_flat = _share(TWO - abs(bend) * per_limit) if min(first, second) > ZERO else ZERO
        steps = min(radius, widest) * per_step
        new_closeness[x] = here + f32(0.25) * is_flat * _share(BLEND_DEPTH * steps - ONE) * bend
        new_colors[x] = i32(f32(64) * is_flat * _share(BLEND_COLOR * steps - ONE))
    if BLEND_COLOR * (widest * per_step) <= ONE:
        _copy(colors[start:], new_colors, 0, len(radii))
        return
    for x in range(u64(len(radii))):
        first_color, color, second_color, taken = colors[before + x], colors[own + x], colors[after + x], new_colors[x]
        even, kept = u32(u32(first_color & _EVEN) + u32(second_color & _EVEN)), u32(u32(256) - u32(taken + taken))
        odd = u32(u32(u32(first_color >> u32(8)) & _EVEN) + u32(u32(second_color >> u32(8)) & _EVEN))
        upper = _mixed(u32(color >> u32(8)), kept, odd, taken)
        new_colors[x] = _mixed(color, kept, even, taken) | u32(upper << u32(8))


@jit
def blend(
    colors: Array,
    closeness: Array,
    radii: Array,
    step: int,
    factors: tuple[np.float32, ...],
    top: int,
    bottom: int,
    new_colors: Array,
    new_closeness: Array,
) -> None:
    """Both passes of one step."""
    height, width = colors.shape
    flat, between = (colors.reshape(-1), closeness.reshape(-1)), (np.empty(width, u32), np.empty(width, f32))
    for y in range(top, bottom):
        row, new_row = (colors[y], closeness[y]), (new_colors[y], new_closeness[y])
        if step <= y < height - step:
            _blend_run(flat, y * width, step * width, radii[y], factors, between)
            row = between
        for x in range(min(step, width)):
            for edge in (x, width - 1 - x):
                new_row[0][edge], new_row[1][edge] = row[0][edge], row[1][edge]
        if width > 2 * step:
            _blend_run(row, step, step, radii[y, step : width - step], factors, (new_row[0][step:], new_row[1][step:]))


@exactly_inlined
def _hiding(row: Array, x: int, depth: np.float32, steepness: np.float32) -> np.float32:
    return _share((row[x] * depth - ONE) * steepness)


@exactly_inlined
def _eye_dome(closeness: Array, y: int, reach: int, steepness: np.float32, hidden: Array) -> None:
    """Pixels at the edge of the image take the shade of the nearest that has all its neighbours."""
    (height, width), step = closeness.shape, u64(reach)
    y = min(max(y, reach), height - 1 - reach)
    under, level, over = closeness[y - reach], closeness[y], closeness[y + reach]
    for left in range(u64(width - 2 * reach)):
        x, right = left + step, left + step + step
        depth = ONE / level[x] if level[x] > ZERO else ZERO
        total = _hiding(under, left, depth, steepness) + _hiding(under, x, depth, steepness)
        total += _hiding(under, right, depth, steepness)
        total += _hiding(level, left, depth, steepness)
        total += _hiding(level, right, depth, steepness)
        total += _hiding(over, left, depth, steepness)
        total += _hiding(over, x, depth, steepness)
        hidden[x] = total + _hiding(over, right, depth, steepness)
    for x in range(reach):
        hidden[x], hidden[width - 1 - x] = hidden[reach], hidden[width - 1 - reach]


@exactly_inlined
def _dimmed(color: np.uint32, shade: np.uint32) -> np.uint32:
    """`shade` is out of 256. Alpha stays."""
    red_blue = u32(u32(u32(color & _EVEN) * shade) >> u32(8)) & _EVEN
    green = u32(u32(u32(color & u32(0xFF00)) * shade) >> u32(8)) & u32(0xFF00)
    return u32(red_blue | green | (color & u32(0xFF000000)))


@jit
def shade(
    colors: Array,
    closeness: Array,
    taps: Array,
    reach: int,
    steepness: np.float32,
    occlusion: np.float32,
    top: int,
    bottom: int,
    shaded: Array,
) -> None:
    height, width = colors.shape
    depths = np.empty(width, f32)
    hidden = np.empty(width, f32)
    occluded = np.empty(width, f32)
    flat = closeness.reshape(-1)
    for y in range(top, bottom):
        row_closeness, row_colors, row_shaded, covered = closeness[y], colors[y], shaded[y], i32(0)
        for x in range(width):
            depths[x] = ONE / row_closeness[x] if row_closeness[x] > ZERO else ZERO
            hidden[x] = occluded[x] = ZERO
            covered |= f32(row_closeness[x]).view(i32)
        if covered and min(height, width) > 2 * reach:
            _eye_dome(closeness, y, reach, steepness, hidden)
        for at in range(len(taps) if occlusion and covered else 0):
            dx, dy, per_slope = int(taps[at, 0]), int(taps[at, 1]), taps[at, 2]
            if abs(dy) <= y < height - abs(dy) and 2 * abs(dx) < width:
                left = u64(abs(dx))
                first, second = u64((y + dy) * width + abs(dx) + dx), u64((y - dy) * width + abs(dx) - dx)
                for x in range(u64(width - 2 * abs(dx))):
                    slope = ((flat[first + x] + flat[second + x]) * depths[left + x] - TWO) * per_slope
                    occluded[left + x] += max(min(min(slope, ONE), f32(1.3) - f32(0.06) * slope), ZERO)
        for x in range(width):
            light = f32(0.2) + f32(0.8) * (ONE / (ONE + hidden[x] + occlusion * occluded[x]))
            row_shaded[x] = _dimmed(row_colors[x], u32(i32(f32(256) * light + f32(0.5)) if depths[x] else i32(256)))


@exactly_inlined
def _with_neighbour(
    sums: tuple[np.uint32, ...], color: np.uint32, there: np.float32, here: np.float32, gap: np.float32
) -> tuple[np.uint32, ...]:
    """The count, even bytes and odd bytes of the neighbours that lie across a step in depth."""
    mask = u32(0xFFFFFFFF) if abs(there - here) > gap * max(there, here) else u32(0)
    taken = u32(color & mask)
    return u32(sums[0] - mask), u32(sums[1] + u32(taken & _EVEN)), u32(sums[2] + u32(u32(taken >> u32(8)) & _EVEN))


@jit
def smooth(colors: Array, closeness: Array, gap: np.float32, top: int, bottom: int, smoothed: Array) -> None:
    height, width = colors.shape
    for y in range(top, bottom):
        level, row_smoothed = colors[y], smoothed[y]
        if not 0 < y < height - 1:
            _copy(level, row_smoothed, 0, width)
            continue
        under, over, row_smoothed[0], row_smoothed[width - 1] = colors[y - 1], colors[y + 1], level[0], level[width - 1]
        under_closeness, level_closeness, over_closeness = closeness[y - 1], closeness[y], closeness[y + 1]
        for left in range(u64(max(width - 2, 0))):
            x, right = left + u64(1), left + u64(2)
            here = level_closeness[x]
            sums = _with_neighbour((u32(0), u32(0), u32(0)), under[x], under_closeness[x], here, gap)
            sums = _with_neighbour(sums, over[x], over_closeness[x], here, gap)
            sums = _with_neighbour(sums, level[left], level_closeness[left], here, gap)
            sums = _with_neighbour(sums, level[right], level_closeness[right], here, gap)
            sums = u32(sums[0] + sums[0]), u32(sums[1] + sums[1]), u32(sums[2] + sums[2])
            sums = _with_neighbour(sums, under[left], under_closeness[left], here, gap)
            sums = _with_neighbour(sums, under[right], under_closeness[right], here, gap)
            sums = _with_neighbour(sums, over[left], over_closeness[left], here, gap)
            weights, even, odd = _with_neighbour(sums, over[right], over_closeness[right], here, gap)
            taken = min(u32(u32(3) * weights - u32(5)), u32(13)) if u32(weights - u32(4)) < u32(5) else u32(0)
            kept = u32(u32(256) - u32(taken * weights))
            upper = _mixed(u32(level[x] >> u32(8)), kept, odd, taken)
            row_smoothed[x] = _mixed(level[x], kept, even, taken) | u32(upper << u32(8))


@jit
def soften(colors: Array, top: int, bottom: int, softened: Array) -> None:
    """Mix a tenth of each of its four neighbours into every pixel."""
    height, width = colors.shape
    for y in range(top, bottom):
        under, level, over, row_softened = colors[max(y - 1, 0)], colors[y], colors[min(y + 1, height - 1)], softened[y]
        row_softened[0], row_softened[width - 1] = level[0], level[width - 1]
        for left in range(u64(max(width - 2, 0))):
            x, even, odd = left + u64(1), u32(0), u32(0)
            for color in (under[x], over[x], level[left], level[left + u64(2)]):
                even, odd = u32(even + u32(color & _EVEN)), u32(odd + u32(u32(color >> u32(8)) & _EVEN))
            upper = _mixed(u32(level[x] >> u32(8)), u32(160), odd, u32(24))
            row_softened[x] = _mixed(level[x], u32(160), even, u32(24)) | u32(upper << u32(8))
