"""The compiled loops that blend and light a CPU canvas's discs, a row at a time so that they vectorise.

The steps are those of shaders/kernels/nearest_blend, nearest_shade and nearest_smooth, which explain them.
"""

import numpy as np

from astralview.kernels import interface
from astralview.support.jit import exactly_inlined, jit
from astralview.support.types import Array

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64
ZERO, ONE, TWO = f32(0), f32(1), f32(2)
BLEND_COLOR, BLEND_DEPTH = f32(interface.BLEND_COLOR), f32(interface.BLEND_DEPTH)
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
    colors: Array,
    closeness: Array,
    start: int,
    gap: int,
    radii: Array,
    factors: Array,
    new_colors: Array,
    new_closeness: Array,
) -> None:
    """Of flat planes, from pixel `start`. `factors` are 1 / the step, the thickness, and the widest of the `radii`."""
    first_colors, own_colors, next_colors = colors[start - gap :], colors[start:], colors[start + gap :]
    first_closeness, own_closeness, next_closeness = (
        closeness[start - gap :],
        closeness[start:],
        closeness[start + gap :],
    )
    per_step, thickness = factors[0], factors[1]
    for x in range(len(radii)):
        first, here, second = first_closeness[x], own_closeness[x], next_closeness[x]
        bend, per_limit = first + second - TWO * here, ONE / max(here * radii[x] * thickness, f32(1e-37))
        is_flat = _share(TWO - abs(bend) * per_limit) if min(first, second) > ZERO else ZERO
        steps = radii[x] * per_step
        new_colors[x] = i32(f32(64) * is_flat * _share(BLEND_COLOR * steps - ONE))
        new_closeness[x] = here + f32(0.25) * is_flat * _share(BLEND_DEPTH * steps - ONE) * bend
    if BLEND_COLOR * (factors[2] * per_step) <= ONE:
        _copy(own_colors, new_colors, 0, len(radii))
        return
    for x in range(len(radii)):
        own, taken, kept = own_colors[x], new_colors[x], u32(u32(256) - u32(u32(2) * new_colors[x]))
        even = u32(u32(first_colors[x] & _EVEN) + u32(next_colors[x] & _EVEN))
        odd = u32(u32(u32(first_colors[x] >> u32(8)) & _EVEN) + u32(u32(next_colors[x] >> u32(8)) & _EVEN))
        new_colors[x] = _mixed(own, kept, even, taken) | u32(_mixed(u32(own >> u32(8)), kept, odd, taken) << u32(8))


@jit
def blend(
    colors: Array,
    closeness: Array,
    radii: Array,
    widest: Array,
    step: int,
    thickness: np.float32,
    top: int,
    bottom: int,
    new_colors: Array,
    new_closeness: Array,
) -> None:
    """Both passes of one step. `widest` is the greatest radius in each row."""
    (height, width), factors = colors.shape, np.empty(3, f32)
    flat, between = (colors.reshape(-1), closeness.reshape(-1)), (np.empty(width, u32), np.empty(width, f32))
    for y in range(top, bottom):
        factors[0], factors[1], factors[2] = 1 / step, thickness, widest[y]
        row_colors, row_closeness, is_blended = colors[y], closeness[y], BLEND_DEPTH * (widest[y] * factors[0]) > ONE
        if is_blended and step <= y < height - step:
            _blend_run(*flat, y * width, step * width, radii[y], factors, *between)
            row_colors, row_closeness = between
        left, right = (step, width - step) if is_blended and width > 2 * step else (0, 0)
        for start, stop in ((0, left), (right, width)):
            _copy(row_colors, new_colors[y], start, stop)
            _copy(row_closeness.view(u32), new_closeness[y].view(u32), start, stop)
        if right:
            outputs = new_colors[y, left:], new_closeness[y, left:]
            _blend_run(row_colors, row_closeness, left, step, radii[y, left:right], factors, *outputs)


@exactly_inlined
def _add_eye_dome(neighbours: Array, depths: Array, steepness: np.float32, hidden: Array) -> None:
    for x in range(len(hidden)):
        hidden[x] += _share((neighbours[x] * depths[x] - ONE) * steepness)


@exactly_inlined
def _add_occlusion(first: Array, second: Array, depths: Array, steepness: np.float32, occluded: Array) -> None:
    for x in range(len(occluded)):
        slope = ((first[x] + second[x]) * depths[x] - TWO) * steepness
        occluded[x] += max(min(min(slope, ONE), f32(1.3) - f32(0.06) * slope), ZERO)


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
    depths, hidden, occluded = np.empty(width, f32), np.empty(width, f32), np.empty(width, f32)
    for y in range(top, bottom):
        row_closeness, row_colors, row_shaded = closeness[y], colors[y], shaded[y]
        for x in range(width):
            depths[x] = ONE / row_closeness[x] if row_closeness[x] > ZERO else ZERO
            hidden[x] = occluded[x] = ZERO
        for dy in (-reach, 0, reach):
            for dx in (-reach, 0, reach):
                left, right = max(-dx, 0), min(width - dx, width)
                if (dx or dy) and 0 <= y + dy < height and left < right:
                    _add_eye_dome(closeness[y + dy, left + dx :], depths[left:], steepness, hidden[left:right])
        for at in range(len(taps) if occlusion else 0):
            dx, dy = int(taps[at, 0]), int(taps[at, 1])
            left, right = abs(dx), width - abs(dx)
            if abs(dy) <= y < height - abs(dy) and left < right:
                first, second = closeness[y + dy, left + dx :], closeness[y - dy, left - dx :]
                _add_occlusion(first, second, depths[left:], taps[at, 2], occluded[left:right])
        for x in range(width):
            light = f32(0.2) + f32(0.8) * (ONE / (ONE + f32(0.75) * hidden[x] + occlusion * occluded[x]))
            row_shaded[x] = _dimmed(row_colors[x], u32(i32(f32(256) * light + f32(0.5))))


@exactly_inlined
def _add_across(
    colors: Array,
    theirs: Array,
    own: Array,
    gap: np.float32,
    weight: np.uint32,
    weights: Array,
    even: Array,
    odd: Array,
) -> None:
    for x in range(len(weights)):
        share = weight if abs(theirs[x] - own[x]) > gap * max(theirs[x], own[x]) else u32(0)
        weights[x] += share
        even[x] += u32(share * u32(colors[x] & _EVEN))
        odd[x] += u32(share * u32(u32(colors[x] >> u32(8)) & _EVEN))


@jit
def smooth(colors: Array, closeness: Array, gap: np.float32, top: int, bottom: int, smoothed: Array) -> None:
    height, width = colors.shape
    weights, even, odd = np.empty(width, u32), np.empty(width, u32), np.empty(width, u32)
    for y in range(top, bottom):
        row_colors, row_smoothed = colors[y], smoothed[y]
        for x in range(width):
            weights[x] = even[x] = odd[x] = 0
        for dy in (-1, 0, 1):
            for dx in (-1, 0, 1):
                left, right = max(-dx, 0), min(width - dx, width)
                if (dx or dy) and 0 <= y + dy < height:
                    theirs = colors[y + dy, left + dx :], closeness[y + dy, left + dx :]
                    weight = u32(1 if dx and dy else 2)
                    _add_across(*theirs, closeness[y, left:], gap, weight, weights[left:right], even[left:], odd[left:])
        for x in range(width):
            taken = u32(u32(3) * weights[x] - u32(5)) if u32(weights[x] - u32(4)) < u32(4) else u32(0)
            kept = u32(u32(256) - u32(taken * weights[x]))
            upper = _mixed(u32(row_colors[x] >> u32(8)), kept, odd[x], taken)
            row_smoothed[x] = _mixed(row_colors[x], kept, even[x], taken) | u32(upper << u32(8))
