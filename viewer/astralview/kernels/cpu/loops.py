"""The compiled loops behind the CPU canvases.

Each thread owns a band of rows and skips the blocks that miss it, so there are no atomics and nothing to merge.
"""

import math

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import BLOCK, DEEPEST_BITS, EMPTY, NEAR_BITS
from astralview.support.jit import jit
from astralview.support.types import Array

f32, u32, u64 = np.float32, np.uint32, np.uint64

NEAR, FAR, RIM = f32(interface.NEAR), f32(interface.FAR), f32(interface.RIM)
DIMMEST, BRIGHTEST, OLDEST = f32(interface.DIMMEST), f32(interface.BRIGHTEST), f32(interface.OLDEST)
GLOW_FLUX, MOST_LIGHT = f32(interface.GLOW_FLUX), f32(interface.MOST_LIGHT)
ZERO, HALF, ONE, TWO = f32(0), f32(0.5), f32(1), f32(2)
FLUXES = np.exp2((np.arange(256) - 128) / 8).astype(f32)
LINEAR = (np.arange(256, dtype=f32) / f32(255)) ** 2


@jit
def cull(z: Array, draws: Array) -> None:
    for draw in draws:
        row = z[draw["block"]]
        first = stop = 0
        stride = BLOCK
        while stride:
            if draw["z_low"] and first + stride <= draw["count"] and row[first + stride - 1] < draw["z_low"]:
                first += stride
            if stop + stride <= draw["count"] and row[stop + stride - 1] <= draw["z_high"]:
                stop += stride
            stride >>= 1
        draw["first"], draw["stop"] = first, max(first, stop)


@jit
def image_rows(boxes: Array, draws: Array, matrix: Array, spans: Array) -> None:
    """Fill `spans` with the least and greatest image row that each draw's block can touch."""
    for at in range(len(draws)):
        box, offset = boxes[draws[at]["block"]], draws[at]["offset"]
        top, bottom = math.inf, -math.inf
        for corner in range(8):
            v, depth = float(offset[1]), float(offset[2])
            for axis in range(3):
                v += matrix[1, axis] * box[(corner >> axis) & 1, axis]
                depth += matrix[2, axis] * box[(corner >> axis) & 1, axis]
            if depth > NEAR and abs(v) < math.inf:
                top, bottom = min(top, v / depth - 2), max(bottom, v / depth + 2)
            else:
                top, bottom = -math.inf, math.inf
        spans[at, 0], spans[at, 1] = top, bottom


@jit
def _project(points: Array, draw: Array, matrix: Array, window: Array, out: Array, inside: Array) -> int:
    """Put canvas u, v and depth in `out`, list the rows that fall in `window`, and return how many do."""
    first, count = u64(draw["first"]), u64(draw["stop"] - draw["first"])
    ux, uy, uz, uo = matrix[0, 0], matrix[0, 1], matrix[0, 2], draw["offset"][0]
    vx, vy, vz, vo = matrix[1, 0], matrix[1, 1], matrix[1, 2], draw["offset"][1]
    wx, wy, wz, wo = matrix[2, 0], matrix[2, 1], matrix[2, 2], draw["offset"][2]
    margin, right, top, bottom = window[0], window[1], window[2], window[3]
    for step in range(count):
        row = first + u64(step)
        x, y, z = points[row], points[u64(BLOCK) + row], points[u64(2 * BLOCK) + row]
        depth = wx * x + wy * y + wz * z + wo
        inverse = ONE / depth
        u = (ux * x + uy * y + uz * z + uo) * inverse + margin
        v = (vx * x + vy * y + vz * z + vo) * inverse + margin
        seen = (depth >= NEAR) & (depth < FAR) & (u >= ZERO) & (u < right) & (v >= top) & (v < bottom)
        out[row], out[u64(BLOCK) + row], out[u64(2 * BLOCK) + row] = u if seen else -ONE, v, depth
    found = u64(0)
    for step in range(count):
        row = first + u64(step)
        inside[found] = row
        found += u64(out[row] >= ZERO)
    return int(found)


@jit
def add_nearest(
    positions: Array, z: Array, colors: Array, draws: Array, matrix: Array, window: Array, seeds: Array
) -> None:
    """seeds: two uint64 per pixel, depth over leaf and z over colour, so that integer order is the tie rule."""
    out, inside = np.empty(3 * BLOCK, f32), np.empty(BLOCK + 1, u32)
    bits, width = out.view(u32), u64(window[1])
    for draw in draws:
        block, leaf = draw["block"], u64(draw["leaf"])
        for at in range(_project(positions[block], draw, matrix, window, out, inside)):
            row = u64(inside[at])
            pixel = u64(2) * (u64(np.int32(out[u64(BLOCK) + row])) * width + u64(np.int32(out[row])))
            key = u64(bits[u64(2 * BLOCK) + row]) << u64(32) | leaf
            if key <= seeds[pixel]:
                rest = u64(z[block, row]) << u64(32) | u64(colors[block, row])
                if key < seeds[pixel] or rest < seeds[pixel + u64(1)]:
                    seeds[pixel], seeds[pixel + u64(1)] = key, rest


@jit
def grow(
    seeds: Array, radii: Array, least: np.float32, stamp: Array, sizes: Array, top: int, bottom: int, keys: Array
) -> None:
    """Fill rows `top` to `bottom` of `keys`. `stamp` rows are dy, dx, pixel step and key, nearest first."""
    width = keys.shape[1]
    margin = (seeds.shape[1] - width) // 2
    depths, flat = seeds.view(f32), keys.reshape(-1)
    for pixel in range(top * width, bottom * width):
        flat[u64(pixel)] = EMPTY
    for canvas_y in range(top, bottom + 2 * margin):
        for canvas_x in range(seeds.shape[1]):
            bits = seeds[u64(canvas_y), u64(canvas_x), 1]
            if bits == EMPTY:
                continue
            radius = radii[seeds[u64(canvas_y), u64(canvas_x), 0]] / depths[u64(canvas_y), u64(canvas_x), 1]
            radius = min(max(radius, least), f32(margin)) + RIM
            y, x, reach = canvas_y - margin, canvas_x - margin, int(radius)
            if y + reach < top or y - reach >= bottom:
                continue
            base = (min(int(bits), DEEPEST_BITS) - NEAR_BITS) >> 10 << 14
            whole = top <= y - reach and y + reach < bottom and reach <= x < width - reach
            for at in range(sizes[u64(int(radius * radius))]):
                if whole or (top <= y + stamp[at, 0] < bottom and 0 <= x + stamp[at, 1] < width):
                    target = u64(y * width + x + stamp[at, 2])
                    flat[target] = min(flat[target], u32(base + stamp[at, 3]))


@jit
def resolve(seeds: Array, keys: Array, top: int, bottom: int, image: Array) -> None:
    shift = (seeds.shape[1] - keys.shape[1]) // 2 + 64
    for y in range(top, bottom):
        for x in range(keys.shape[1]):
            key = int(keys[u64(y), x])
            color, depth = u32(0), u32(EMPTY)
            if key != EMPTY:
                seed_y, seed_x = u64(y + shift - ((key >> 7) & 127)), u64(x + shift - (key & 127))
                color, depth = seeds[seed_y, seed_x, 2], seeds[seed_y, seed_x, 1]
            image[u64(y), x, 0], image[u64(y), x, 1] = color, depth


@jit
def _flux(color: int, z: int, depth: np.float32, exposure: np.float32, horizon: np.float32, shimmer: float) -> float:
    flux = FLUXES[u64(color >> 24)] * exposure
    if horizon == ZERO:
        return flux * min(max(ONE / (depth * depth), DIMMEST), BRIGHTEST)
    age = horizon / (depth * depth * (f32(z) + ONE))
    if shimmer >= ZERO and age < TWO:
        phase = shimmer + f32(z & 255) / f32(256)
        wave = TWO * (phase - np.floor(phase)) - ONE
        flux *= f32(0.25) + f32(3) * wave * wave
    return flux * min(max(TWO * (age - ONE), ZERO), ONE) * np.sqrt(min(age, OLDEST) * np.sqrt(min(age, OLDEST)))


@jit
def add_light(
    positions: Array,
    z: Array,
    colors: Array,
    draws: Array,
    matrix: Array,
    window: Array,
    starlight: Array,
    top: int,
    bottom: int,
    light: Array,
) -> None:
    """Add to rows `top` to `bottom` of `light`. The steps are those of shaders/kernels/light_raster.kernel."""
    exposure, units, spread, horizon, shimmer = starlight[0], starlight[1], starlight[2], starlight[3], starlight[4]
    out, inside = np.empty(3 * BLOCK, f32), np.empty(BLOCK + 1, u32)
    margin, width, flat = int(window[0]), light.shape[1], light.reshape(-1)
    for draw in draws:
        block, direction = draw["block"], -1 if draw["gain"] < 0 else 1
        for at in range(_project(positions[block], draw, matrix, window, out, inside)):
            row = u64(inside[at])
            u, v, color, z_index = out[row], out[u64(BLOCK) + row], int(colors[block, row]), int(z[block, row])
            flux = _flux(color, z_index, out[u64(2 * BLOCK) + row], exposure, horizon, shimmer)
            x, y = int(u) - margin, int(v) - margin
            amount, dither = flux * abs(draw["gain"]) * units, f32(z_index & 255) / f32(256)
            red, green, blue = LINEAR[u64(color & 255)], LINEAR[u64(color >> 8 & 255)], LINEAR[u64(color >> 16 & 255)]
            if flux <= GLOW_FLUX:
                if top <= y < bottom and 0 <= x < width:
                    pixel = u64(4 * (y * width + x))
                    flat[pixel] += direction * int(min(amount * red + dither, MOST_LIGHT))
                    flat[pixel + u64(1)] += direction * int(min(amount * green + dither, MOST_LIGHT))
                    flat[pixel + u64(2)] += direction * int(min(amount * blue + dither, MOST_LIGHT))
                continue
            radius = min(f32(1.3) * spread + f32(0.6) * np.sqrt(flux), f32(margin))
            reach, per_square = int(radius + HALF), ONE / (radius * radius)
            for row_y in range(max(y - reach, top), min(y + reach + 1, bottom)):
                down = f32(row_y + margin) + HALF - v
                for column in range(max(x - reach, 0), min(x + reach + 1, width)):
                    across = f32(column + margin) + HALF - u
                    square = across * across + down * down
                    core, fade = ONE / (spread * spread + TWO * square), max(ONE - square * per_square, ZERO)
                    share = amount * core * (f32(0.8) * spread * spread * core + f32(0.008)) * fade * fade
                    pixel = u64(4 * (row_y * width + column))
                    flat[pixel] += direction * int(min(share * red + dither, MOST_LIGHT))
                    flat[pixel + u64(1)] += direction * int(min(share * green + dither, MOST_LIGHT))
                    flat[pixel + u64(2)] += direction * int(min(share * blue + dither, MOST_LIGHT))
