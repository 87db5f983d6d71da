"""The compiled loops that add the light of stars and cells to a CPU canvas."""

import numpy as np

from astralview.kernels import interface
from astralview.kernels.cpu.projection import AHEAD, ONE, ZERO, Window, is_inside, projected, rows_of
from astralview.kernels.interface import BLOCK, HAZE_BORDER, HAZE_LEVELS, UNIT_CELL
from astralview.support.jit import exactly_inlined, f32, i32, jit, u32, u64
from astralview.support.lanes import add_to_pixel, add_to_square, prefetch
from astralview.support.types import Array

DIMMEST, BRIGHTEST, OLDEST = f32(interface.DIMMEST), f32(interface.BRIGHTEST), f32(interface.OLDEST)
GLOW_FLUX, MOST_LIGHT = f32(interface.GLOW_FLUX), f32(interface.MOST_LIGHT)
HALF, TWO = f32(0.5), f32(2)

_PLANE = BLOCK + 16
"""More than a block, or all planes would compete for the same few places in the cache."""
_PLANES = [u64(plane * _PLANE) for plane in range(20)]
_U, _V, _DEPTH, _FALLOFF, _LENS, _FLUX, _RED, _GREEN, _BLUE, _NEARNESS, _DITHER, _PIXEL, _SHAPE = _PLANES[:13]
_LEFT, _MIDDLE, _RIGHT, _UPPER, _LEVEL, _LOWER, _SCRATCH = _PLANES[13:]
"""Where the light loops keep each value of a block's rows. Working a value out for all rows at once vectorises."""
_UNSEEN, _DOT, _SQUARE, _CUT_SQUARE, _WIDE = range(5)
"""The shapes of stars. A square has 3 x 3 pixels, and is cut if it crosses the edge of a band."""


@exactly_inlined
def _whole_vectors(draw: Array) -> tuple[np.uint64, np.uint64]:
    """The draw's rows and a few more, so that no loop ends with single steps. Nothing is drawn of the others."""
    count = (u64(draw["stop"] - draw["first"]) + u64(15)) & ~u64(15)
    first = min(u64(draw["first"]), u64(BLOCK) - count)
    return first, first + count


@exactly_inlined
def _fetch(positions: Array, zindex: Array, colors: Array, draw: Array) -> None:
    """The draws of a starfield are short, and over before the processor sees that they are read in order."""
    block = np.int64(draw["block"])
    for row in range(draw["first"], min(draw["stop"], draw["first"] + 256), 16):
        prefetch(zindex, block * BLOCK + row)
        prefetch(colors, block * BLOCK + row)
        for axis in range(3):
            prefetch(positions, (3 * block + axis) * BLOCK + row)


@exactly_inlined
def _project(points: Array, draw: Array, matrix: Array, window: Window, lens: Array, out: Array) -> None:
    """Fill the planes of `out` up to _LENS. u and v are -1 outside `window`."""
    (first, stop), rows = _whole_vectors(draw), rows_of(matrix)
    offset = draw["offset"][0], draw["offset"][1], draw["offset"][2]
    middle_u, middle_v, per_focal = lens[0], lens[1], lens[2]
    for row in range(first, stop):
        u, v, depth = projected(rows, points[row], points[u64(BLOCK) + row], points[u64(2 * BLOCK) + row], offset)
        across, down = (u - middle_u) * per_focal, (v - middle_v) * per_focal
        secant_squared = ONE + across * across + down * down
        u, v = u + window[0], v + window[0]
        is_seen = is_inside(u, v, depth, window)
        out[_U + row], out[_V + row], out[_DEPTH + row] = u if is_seen else -ONE, v if is_seen else -ONE, depth
        out[_FALLOFF + row] = ONE / (depth * depth * secant_squared)
        out[_LENS + row] = secant_squared * np.sqrt(secant_squared)


@exactly_inlined
def _decoded(color: np.uint32, unit: int) -> np.float32:
    """2 ** ((the high byte - `unit`) / 8), with no table, so that it vectorises."""
    code = i32(color >> u32(24))
    value = i32(i32(i32(code >> i32(3)) + i32(127 - unit // 8)) << i32(23)).view(f32)
    value *= f32(2**0.5) if code & i32(4) else ONE
    value *= f32(2**0.25) if code & i32(2) else ONE
    return value * (f32(2**0.125) if code & i32(1) else ONE)


@exactly_inlined
def _risen(flux: np.float32, zindex: int, falloff: np.float32, horizon: np.float32, shimmer: np.float32) -> np.float32:
    age = horizon * falloff / (f32(zindex) + ONE)
    if shimmer >= ZERO and age < TWO:
        phase = shimmer + f32(zindex & 255) / f32(256)
        wave = TWO * (phase - np.floor(phase)) - ONE
        flux *= f32(0.25) + f32(3) * wave * wave
    return flux * min(max(TWO * (age - ONE), ZERO), ONE) * np.sqrt(min(age, OLDEST) * np.sqrt(min(age, OLDEST)))


@exactly_inlined
def _linear(color: np.uint32, shift: int) -> np.float32:
    value = f32(i32(u32(color >> u32(shift)) & u32(255))) * f32(1 / 255)
    return value * value


@exactly_inlined
def _tint(color: np.uint32, flux: np.float32, gain: np.float32, row: int, out: Array) -> None:
    """Fill in a row's light, from _RED to _NEARNESS. It is negative if the gain is."""
    amount = min(max(flux * gain * out[_LENS + row], -MOST_LIGHT), MOST_LIGHT)
    red, green, blue = amount * _linear(color, 0), amount * _linear(color, 8), amount * _linear(color, 16)
    out[_RED + row], out[_GREEN + row], out[_BLUE + row] = red, green, blue
    out[_NEARNESS + row] = (red + green + blue) / (f32(3) * (ONE + out[_DEPTH + row]))


@exactly_inlined
def _shares(place: np.float32, is_glowing: bool) -> tuple[np.float32, np.float32, np.float32]:
    """Of three pixels in a row, for a star in the middle one: a tent or, for a glow, a spline. They sum to 1."""
    offset = place - f32(i32(place)) - HALF
    before = HALF * (HALF - offset) * (HALF - offset) if is_glowing else max(-offset, ZERO)
    after = HALF * (HALF + offset) * (HALF + offset) if is_glowing else max(offset, ZERO)
    return before, ONE - before - after, after


@exactly_inlined
def _shine(zindex: Array, colors: Array, draw: Array, starlight: Array, band: tuple[int, ...], out: Array) -> None:
    """Fill the other planes for stars. `band` is the margin, the width, and the top and bottom rows of the image."""
    exposure, horizon, shimmer, wide_flux = starlight[0], starlight[3], starlight[4], starlight[5]
    (first, stop), (margin, width, top, bottom), is_smooth = _whole_vectors(draw), band, starlight[7] > ZERO
    gain, dither_step = draw["gain"] * starlight[1], f32(-1 / 256 if draw["gain"] < 0 else 1 / 256)
    if horizon == ZERO:
        for row in range(first, stop):
            falloff = min(max(out[_FALLOFF + row], DIMMEST), BRIGHTEST)
            out[_FLUX + row] = _decoded(colors[row], 128) * exposure * falloff
    else:
        for row in range(first, stop):
            flux = _decoded(colors[row], 128) * exposure
            out[_FLUX + row] = _risen(flux, int(zindex[row]), out[_FALLOFF + row], horizon, shimmer)
    for row in range(first, stop):
        flux, x, y = out[_FLUX + row], i32(i32(out[_U + row]) - margin), i32(i32(out[_V + row]) - margin)
        _tint(colors[row], flux, gain, row, out)
        inset = min(min(x, i32(i32(width - x) - i32(1))), min(i32(y - top), i32(i32(bottom - y) - i32(1))))
        square = i32(_SQUARE) if inset > i32(0) else i32(_CUT_SQUARE) if inset > i32(-2) else i32(_UNSEEN)
        shape = square if is_smooth | (flux > GLOW_FLUX) else i32(_DOT) if inset >= i32(0) else i32(_UNSEEN)
        shape = i32(_UNSEEN) if out[_U + row] < ZERO else i32(_WIDE) if flux > wide_flux else shape
        out[_PIXEL + row], out[_SHAPE + row] = i32(i32(y * width) + x).view(f32), i32(shape).view(f32)
        out[_DITHER + row] = f32(i32(zindex[row] & u32(255))) * dither_step
        out[_LEFT + row], out[_MIDDLE + row], out[_RIGHT + row] = _shares(out[_U + row], flux > GLOW_FLUX)
        out[_UPPER + row], out[_LEVEL + row], out[_LOWER + row] = _shares(out[_V + row], flux > GLOW_FLUX)


@exactly_inlined
def _add_small(out: Array, draw: Array, listed: Array, light: Array) -> int:
    """Add the stars that need no checks. The others go at the start of `listed`; returns how many."""
    width, others, count = light.shape[1], u64(0), u64(0)
    for row in range(u64(draw["first"]), u64(draw["stop"])):
        listed[count] = row
        count += u64(f32(out[_SHAPE + row]).view(i32) != _UNSEEN)
    for at in range(count):
        row, coming = u64(listed[at]), f32(out[_PIXEL + u64(listed[u64(at) + u64(AHEAD // 2)])]).view(i32)
        prefetch(light, 4 * coming)
        pixel, shape, dither = f32(out[_PIXEL + row]).view(i32), f32(out[_SHAPE + row]).view(i32), out[_DITHER + row]
        channels = out[_RED + row], out[_GREEN + row], out[_BLUE + row], out[_NEARNESS + row]
        if shape == _DOT:
            add_to_pixel(light, pixel, channels, ONE, dither)
        elif shape == _SQUARE:
            prefetch(light, 4 * (coming - width))
            prefetch(light, 4 * (coming + width))
            across = out[_LEFT + row], out[_MIDDLE + row], out[_RIGHT + row]
            down = out[_UPPER + row], out[_LEVEL + row], out[_LOWER + row]
            add_to_square(light, pixel - width - 1, width, channels, across, down, dither)
        else:
            listed[others] = row
            others += u64(1)
    return int(others)


@exactly_inlined
def _add_any(out: Array, rows: Array, starlight: Array, band: tuple[int, ...], light: Array) -> None:
    """Stars of which only a part may be in the band."""
    spread, wide_flux, halo, (margin, width, top, bottom) = starlight[2], starlight[5], starlight[6], band
    for at in range(len(rows)):
        row = u64(rows[at])
        u, v, flux, dither = out[_U + row], out[_V + row], out[_FLUX + row], out[_DITHER + row]
        channels = out[_RED + row], out[_GREEN + row], out[_BLUE + row], out[_NEARNESS + row]
        x, y = i32(u) - margin, i32(v) - margin
        if flux <= wide_flux:  # rounded as `add_to_square` does, since the bands' edges move from frame to frame
            for i in range(max(1 - x, 0), min(width - x + 1, 3)):
                share = out[_LEFT + u64(i * _PLANE) + row]
                shared = channels[0] * share, channels[1] * share, channels[2] * share, channels[3] * share
                for j in range(max(top - y + 1, 0), min(bottom - y + 1, 3)):
                    add_to_pixel(
                        light, (y + j - 1) * width + x + i - 1, shared, out[_UPPER + u64(j * _PLANE) + row], dither
                    )
            continue
        radius = min(f32(1.3) * spread + f32(0.6) * np.sqrt(flux * GLOW_FLUX / wide_flux), f32(margin))
        reach, per_square = int(radius + HALF), ONE / (radius * radius)
        for row_y in range(max(y - reach, top), min(y + reach + 1, bottom)):
            rise = f32(row_y + margin) + HALF - v
            half = np.sqrt(max(radius * radius - rise * rise, ZERO))
            for column in range(max(int(u - half + HALF) - margin, 0), min(int(u + half + HALF) - margin, width)):
                run = f32(column + margin) + HALF - u
                square = run * run + rise * rise
                core, fade = ONE / (spread * spread + TWO * square), max(ONE - square * per_square, ZERO)
                share = core * (f32(0.8) * spread * spread * core + halo) * fade * fade
                add_to_pixel(light, row_y * width + column, channels, share, dither)


@jit
def add_light(
    positions: Array,
    zindex: Array,
    colors: Array,
    draws: Array,
    matrix: Array,
    window: Window,
    starlight: Array,
    top: int,
    bottom: int,
    light: Array,
) -> None:
    """Add to rows `top` to `bottom` of `light`. The steps are those of shaders/kernels/light_raster.kernel."""
    out, listed, lens = np.zeros(int(_SCRATCH), f32), np.zeros(BLOCK + AHEAD + 1, u32), starlight[8:]
    band = i32(window[0]), i32(light.shape[1]), i32(top), i32(bottom)
    for at in range(len(draws)):
        draw, block = draws[at], draws[at]["block"]
        _fetch(positions, zindex, colors, draws[min(at + 1, len(draws) - 1)])
        _project(positions[block], draw, matrix, window, lens, out)
        _shine(zindex[block], colors[block], draw, starlight, band, out)
        others = _add_small(out, draw, listed, light)
        if others:
            _add_any(out, listed[:others], starlight, band, light)


@exactly_inlined
def _size_cells(flux_bits: Array, colors: Array, draw: Array, starlight: Array, focal: np.float32, out: Array) -> None:
    """Fill in the cells' light, and in _SHAPE their level of the haze."""
    (first, stop), exposure, gain = _whole_vectors(draw), starlight[0], draw["gain"] * starlight[1]
    for row in range(first, stop):
        flux = u32(flux_bits[row]).view(f32) * exposure * min(max(out[_FALLOFF + row], DIMMEST), BRIGHTEST)
        _tint(colors[row], flux, gain, row, out)
        pixels = _decoded(colors[row], UNIT_CELL) * focal / out[_DEPTH + row]
        bits = f32(min(max(pixels, ONE), f32(1 << HAZE_LEVELS - 1))).view(i32)
        out[_SHAPE + row] = i32(i32(bits >> i32(23)) - i32(127)).view(f32)


@jit
def add_cells(
    positions: Array,
    zindex: Array,
    colors: Array,
    draws: Array,
    matrix: Array,
    window: Window,
    starlight: Array,
    focal: np.float32,
    layout: Array,
    haze: Array,
) -> None:
    """The steps are those of shaders/kernels/light_cells.kernel. `haze` belongs to this thread alone."""
    out, lens = np.zeros(int(_SCRATCH), f32), starlight[8:]
    for at in range(len(draws)):
        draw, block, dither = draws[at], draws[at]["block"], -HALF if draws[at]["gain"] < 0 else HALF
        _fetch(positions, zindex, colors, draws[min(at + 1, len(draws) - 1)])
        _project(positions[block], draw, matrix, window, lens, out)
        _size_cells(zindex[block], colors[block], draw, starlight, focal, out)
        for row in range(u64(draw["first"]), u64(draw["stop"])):
            if out[_U + row] < ZERO:
                continue
            level = f32(out[_SHAPE + row]).view(u32)
            shrink, wide, tall = u32((126 - level) << 23).view(f32), layout[level, 1], layout[level, 2]
            u = (out[_U + row] - window[0]) * shrink + f32(HAZE_BORDER - 0.5)
            v = (out[_V + row] - window[0]) * shrink + f32(HAZE_BORDER - 0.5)
            if u < ZERO or i32(u) >= wide - 1 or v < ZERO or i32(v) >= tall - 1:
                continue
            pixel, right, lower = layout[level, 0] + i32(v) * wide + i32(u), u - f32(i32(u)), v - f32(i32(v))
            channels = out[_RED + row], out[_GREEN + row], out[_BLUE + row], out[_NEARNESS + row]
            across, down = (ONE - right, right), (ONE - lower, lower)
            for j in range(2):
                for i in range(2):
                    add_to_pixel(haze, pixel + j * wide + i, channels, across[i] * down[j], dither)
