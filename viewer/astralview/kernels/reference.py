"""What the kernels must compute, in plain NumPy."""

import numpy as np

from astralview.kernels import interface as k
from astralview.support.types import Array

f32 = np.float32


def bin_count(world: Array, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
    is_placed = np.isfinite(world).all(axis=0)
    grid = np.floor((np.where(is_placed, world, 0) - low[:, None]) / cell_size).clip(0, 2**depth - 1).astype(np.int64)
    cells = np.zeros(world.shape[1], np.int64)
    for bit in range(depth):
        for axis in range(3):
            cells |= (grid[axis] >> bit & 1) << (3 * bit + axis)
    cells[~is_placed] = 8**depth
    return cells, np.bincount(cells, minlength=8**depth + 1)


def bin_sort(bins: Array, z: Array) -> Array:
    return np.lexsort((z, bins))


def cull(z: Array, draws: Array) -> tuple[Array, ...]:
    """(draw, row) of each chosen row."""
    values = z[draws["block"]]
    inside = (values >= draws["z_low"][:, None]) & (values <= draws["z_high"][:, None])
    return np.nonzero(inside & (np.arange(k.BLOCK) < draws["count"][:, None]))


def _on_canvas(
    positions: Array, z: Array, colors: Array, draws: Array, projection: Array, canvas: k.Canvas
) -> list[Array]:
    draw, row = cull(z, draws)
    block = draws["block"][draw]
    x, y, height = positions[block, :, row].T
    u, v, depth = (
        m[0] * x + m[1] * y + m[2] * height + o for m, o in zip(projection, draws["offset"][draw].T, strict=True)
    )
    with np.errstate(all="ignore"):
        u, v = u * (1 / depth) + f32(canvas.margin), v * (1 / depth) + f32(canvas.margin)
    seen = (depth >= k.NEAR) & (u >= 0) & (u < canvas.shape[1]) & (v >= 0) & (v < canvas.shape[0])
    return [array[seen] for array in (u, v, depth, draws[draw], colors[block, row], z[block, row])]


def seeds(positions: Array, z: Array, colors: Array, draws: Array, projection: Array, canvas: k.Canvas) -> Array:
    u, v, depth, draws, colors, z = _on_canvas(positions, z, colors, draws, projection, canvas)
    result = np.full((*canvas.shape, 4), k.EMPTY, np.uint32).view(k.SEED)[..., 0]
    for at in np.lexsort((z, draws["leaf"], depth))[::-1]:
        result[int(v[at]), int(u[at])] = (draws["leaf"][at], depth[at], colors[at], z[at])
    return result


def discs(seeds: Array, radii: Array, least: float, slope: float, canvas: k.Canvas) -> Array:
    """(height, width, 2) colour and depth bits."""
    best = np.full((canvas.height, canvas.width), k.EMPTY, np.int64)
    image = np.zeros((*best.shape, 2), np.uint32)
    image[..., 1] = k.EMPTY
    rows, columns = np.indices(best.shape) + canvas.margin
    for y, x in zip(*np.nonzero(seeds["leaf"] != k.EMPTY), strict=True):
        seed, dy, dx = seeds[y, x], rows - y, columns - x
        radius = min(max(radii[seed["leaf"]] / seed["depth"], f32(least)), f32(canvas.margin)) + f32(k.RIM)
        bits = int(seed["depth"].view(np.uint32))
        lean = np.minimum((np.sqrt((dx * dx + dy * dy).astype(f32)) * f32(slope)).astype(int), k.MOST_CONE)
        keys = (((bits - k.NEAR_BITS) >> 10) + lean) << 14 | (dy + 64) << 7 | (dx + 64)
        wins = (dx * dx + dy * dy <= radius * radius) & (keys < best)
        best[wins], image[wins] = keys[wins], (seed["color"], bits)
    return image


def light(
    positions: Array, z: Array, colors: Array, draws: Array, projection: Array, canvas: k.Canvas, starlight: k.Starlight
) -> tuple[Array, Array]:
    """(height, width, 3) float sums in integer units, and how many stars reach each pixel."""
    image, stars = np.zeros((canvas.height, canvas.width, 3)), np.zeros((canvas.height, canvas.width))
    rows, columns = np.indices(stars.shape) + canvas.margin
    found = _on_canvas(positions, z, colors, draws, projection, canvas)
    for u, v, depth, draw, color, z_index in zip(*found, strict=True):
        flux = starlight.exposure * 2 ** ((int(color >> 24) - 128) / 8)
        if starlight.horizon:
            age = starlight.horizon / (float(depth) ** 2 * (int(z_index) + 1))
            if starlight.shimmer >= 0 and age < 2:
                flux *= 0.25 + 3 * (2 * ((starlight.shimmer + int(z_index) % 256 / 256) % 1) - 1) ** 2
            flux *= np.clip(2 * (age - 1), 0, 1) * min(age, k.OLDEST) ** 0.75
        else:
            flux *= np.clip(float(depth) ** -2, k.DIMMEST, k.BRIGHTEST)
        shape = ((rows == int(v)) & (columns == int(u))) * 1.0
        if flux > k.GLOW_FLUX:
            radius = min(1.3 * starlight.spread + 0.6 * flux**0.5, canvas.margin)
            square = (columns + 0.5 - u) ** 2 + (rows + 0.5 - v) ** 2
            core = 1 / (starlight.spread**2 + 2 * square)
            shape = core * (0.8 * starlight.spread**2 * core + 0.008) * np.maximum(1 - square / radius**2, 0) ** 2
        tint = np.array([color & 255, color >> 8 & 255, color >> 16 & 255]) ** 2 / 255**2
        image += shape[..., None] * tint * flux * draw["gain"] * starlight.units
        stars += shape > 0
    return image, stars


def spring_step(values: Array, positions: Array, caps: Array, anchors: int, step: k.Step) -> Array:
    tiles, turns = (
        np.arange(len(values), dtype=np.uint64)[:, None] // k.TILE,
        np.arange(step.partners or anchors, dtype=np.uint64),
    )
    bits = (tiles * 0x9E3779B9 + turns * 0x85EBCA6B + step.seed * 0xC2B2AE35 % 2**32).astype(np.uint32)
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B), (16, 1)):
        bits = (bits ^ bits >> shift) * np.uint32(factor)
    partners = bits % anchors if step.partners else turns + 0 * tiles
    values = np.where(values < k.NO_VALUE, values.astype(float), np.nan)
    squares = np.minimum((values[:, None] - values[partners]) ** 2, caps)
    known, apart = np.isfinite(squares).sum(axis=2), positions[:, None].astype(float) - positions[partners]
    wanted = np.sqrt(np.nansum(squares, axis=2) * len(caps) / known.clip(1))
    stretch = (wanted / np.sqrt((apart**2).sum(axis=2) + k.TOUCHING) - 1) * (known > 0)
    return positions + step.rate * (stretch[..., None] * apart).mean(axis=1)
