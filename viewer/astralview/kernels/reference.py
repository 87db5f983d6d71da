"""What the kernels must compute, in plain NumPy."""

import numpy as np

from astralview.kernels import interface as k
from astralview.kernels import layouts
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


def bin_sort(bins: Array, zindex: Array) -> Array:
    return np.lexsort((zindex, bins))


def cull(zindex: Array, draws: Array) -> tuple[Array, ...]:
    """(draw, row) of each chosen row."""
    values = zindex[draws["block"]]
    inside = (values >= draws["zindex_low"][:, None]) & (values <= draws["zindex_high"][:, None])
    return np.nonzero(inside & (np.arange(k.BLOCK) < draws["count"][:, None]))


def _on_canvas(
    positions: Array, zindex: Array, colors: Array, draws: Array, projection: Array, canvas: k.Canvas
) -> list[Array]:
    draw, row = cull(zindex, draws)
    block = draws["block"][draw]
    x, y, height = positions[block, :, row].T
    u, v, depth = (
        m[0] * x + m[1] * y + m[2] * height + o for m, o in zip(projection, draws["offset"][draw].T, strict=True)
    )
    with np.errstate(all="ignore"):
        u, v = u * (1 / depth) + f32(canvas.margin), v * (1 / depth) + f32(canvas.margin)
    seen = (depth >= k.NEAR) & (u >= 0) & (u < canvas.shape[1]) & (v >= 0) & (v < canvas.shape[0])
    return [array[seen] for array in (u, v, depth, draws[draw], colors[block, row], zindex[block, row])]


def seeds(positions: Array, zindex: Array, colors: Array, draws: Array, projection: Array, canvas: k.Canvas) -> Array:
    u, v, depth, draws, colors, zindex = _on_canvas(positions, zindex, colors, draws, projection, canvas)
    result = np.full((*canvas.shape, 4), k.EMPTY, np.uint32).view(k.SEED)[..., 0]
    for at in np.lexsort((zindex, draws["leaf"], depth))[::-1]:
        result[int(v[at]), int(u[at])] = (draws["leaf"][at], depth[at], colors[at], zindex[at])
    return result


def _grown(seeds: Array, discs: k.Discs, canvas: k.Canvas) -> Array:
    """For each pixel, the seed that it shows."""
    best = np.full((canvas.height, canvas.width), k.EMPTY, np.int64)
    shown, stands_in = np.full((*best.shape, 4), k.EMPTY, np.uint32).view(k.SEED)[..., 0], np.zeros(best.shape, bool)
    rows, columns = np.indices(best.shape) + canvas.margin
    for y, x in zip(*np.nonzero(seeds["leaf"] != k.EMPTY), strict=True):
        seed, dy, dx = seeds[y, x], rows - y, columns - x
        disc, squares = discs.leaves[seed["leaf"]], dx * dx + dy * dy
        sizes = np.array([disc["radius"], disc["stand_in"] * (seed["zindex"] <= disc["zindex_high"])]) * (
            1 / seed["depth"]
        )
        least = f32(discs.least_radius) * f32(1 - int(seed["color"] >> 24) / 256)
        own, outer = np.maximum.accumulate(sizes.clip(least, canvas.margin) + f32(k.RIM))
        lean = (np.sqrt(squares.astype(f32)) * f32(discs.slope)).astype(int) + discs.setback * (squares > own * own)
        nearest, farthest, dropped = discs.depth_keys
        depth = (min(max(int(seed["depth"].view(np.uint32)), nearest), farthest) - nearest) >> dropped
        keys = (depth + np.minimum(lean, k.MOST_CONE)) << 14 | (dy + 64) << 7 | (dx + 64)
        wins = (squares <= outer * outer) & (keys < best)
        best[wins], shown[wins], stands_in[wins] = keys[wins], seed, (squares > own * own)[wins]
    for y, x in zip(*np.nonzero(stands_in & discs.is_trimmed), strict=True):
        far_y, far_x = y + (best[y, x] >> 7 & 127) - 64, x + (best[y, x] & 127) - 64
        if 0 <= far_y < canvas.height and 0 <= far_x < canvas.width and best[far_y, far_x] == k.EMPTY:
            shown["leaf"][y, x] = k.EMPTY
    return shown


def _shifted(plane: Array, dy: int, dx: int) -> Array:
    """What lies this step from each pixel, and 0 beyond the edges."""
    reach = max(abs(dy), abs(dx))
    padded = np.pad(plane, [(reach, reach)] * 2 + [(0, 0)] * (plane.ndim - 2))
    return padded[reach + dy :, reach + dx :][: plane.shape[0], : plane.shape[1]]


def _blended(colors: Array, closeness: Array, radii: Array, discs: k.Discs) -> tuple[Array, Array]:
    for step in discs.blend_steps:
        for dy, dx in ((step, 0), (0, step)):
            first, second = _shifted(closeness, -dy, -dx), _shifted(closeness, dy, dx)
            bend, steps = first + second - 2 * closeness, np.minimum(radii, discs.blend_radius) / step
            limit = np.maximum(closeness * radii * discs.thickness, 1e-37)
            is_flat = (2 - np.abs(bend) / limit).clip(0, 1) * (np.minimum(first, second) > 0)
            taken = np.floor(64 * is_flat * (k.BLEND_COLOR * steps - 1).clip(0, 1))[..., None] / 256
            colors = np.floor(
                colors + taken * (_shifted(colors, -dy, -dx) + _shifted(colors, dy, dx) - 2 * colors) + 0.5
            )
            closeness = closeness + is_flat * (k.BLEND_DEPTH * steps - 1).clip(0, 1) * bend / 4
    return colors, closeness


def _lit(colors: Array, closeness: Array, lighting: k.Lighting) -> Array:
    (steepness, occlusion, gap), reach = lighting.factors, lighting.reach
    depth, steps = 1 / np.where(closeness > 0, closeness, np.inf), [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
    hidden = sum(((_shifted(closeness, dy * reach, dx * reach) * depth - 1) * steepness).clip(0, 1) for dy, dx in steps)
    shade = np.pad(np.asarray(hidden)[reach:-reach, reach:-reach], reach, "edge")
    for dx, dy, per_slope in lighting.occlusion_taps():
        ends = [_shifted(np.dstack([closeness, 1 + 0 * depth]), side * int(dy), side * int(dx)) for side in (1, -1)]
        slope = ((ends[0][..., 0] + ends[1][..., 0]) * depth - 2) * per_slope
        shade += occlusion * np.minimum(slope, 1.3 - 0.06 * slope).clip(0, 1) * ends[0][..., 1] * ends[1][..., 1]
    light = np.where(closeness > 0, np.round(256 * (0.2 + 0.8 / (1 + shade))), 256)
    colors = np.dstack([np.floor(colors[..., :3] * light[..., None] / 256), colors[..., 3]])

    weights, pulls = np.zeros(depth.shape), np.zeros(colors.shape)
    for dy, dx in steps:
        there = _shifted(closeness, dy, dx)
        weight = (np.abs(there - closeness) > gap * np.maximum(there, closeness)) * (1 if dy and dx else 2)
        weights, pulls = weights + weight, pulls + weight[..., None] * (_shifted(colors, dy, dx) - colors)
    taken = np.pad(np.where((weights >= 4) & (weights <= 8), np.minimum(3 * weights - 5, 13), 0)[1:-1, 1:-1], 1)
    return np.asarray(np.floor(colors + pulls * taken[..., None] / 256 + 0.5))


def _bytes_of(colors: Array) -> Array:
    return np.stack([colors >> shift & 255 for shift in (0, 8, 16, 24)], axis=-1).astype(float)


def discs(seeds: Array, discs: k.Discs, lighting: k.Lighting | None, background: int, canvas: k.Canvas) -> k.Image:
    """The colours are (height, width, 4) bytes."""
    shown = _grown(seeds, discs, canvas)[::-1]
    is_covered = shown["leaf"] != k.EMPTY
    inverse = is_covered / np.where(is_covered, shown["depth"], 1).astype(float)
    larger = np.maximum(discs.leaves["radius"], discs.leaves["stand_in"])
    radii = np.minimum(larger[shown["leaf"] * is_covered] * inverse, canvas.margin) + k.BLEND_RIM
    colors = _bytes_of(np.where(is_covered, shown["color"] | 0xFF000000, background))
    colors, closeness = _blended(colors, k.CLOSENESS * inverse, radii * is_covered, discs)
    return k.Image(_lit(colors, closeness, lighting) if lighting else colors, closeness)


def _lens(u: float, v: float, canvas: k.Canvas, starlight: k.Starlight) -> float:
    """A star's distance over its depth."""
    middle_u, middle_v, per_focal = starlight.lens
    return float(np.hypot(1, np.hypot(u - canvas.margin - middle_u, v - canvas.margin - middle_v) * per_focal))


def _channels(color: int, depth: float) -> Array:
    tint = (_bytes_of(np.array(color))[:3] / 255) ** 2
    return np.append(tint, tint.mean() / (1 + depth))


def _tent(gaps: Array) -> Array:
    return np.asarray((1 - np.abs(gaps)).clip(0))


def _spline(gaps: Array) -> Array:
    return np.where(np.abs(gaps) < 0.5, 0.75 - gaps**2, 0.5 * (1.5 - np.abs(gaps)).clip(0) ** 2)


def light(
    positions: Array,
    zindex: Array,
    colors: Array,
    draws: Array,
    projection: Array,
    canvas: k.Canvas,
    starlight: k.Starlight,
) -> tuple[Array, Array]:
    """(height, width, 4) float sums in integer units, and how many stars reach each pixel."""
    image, stars = np.zeros((canvas.height, canvas.width, 4)), np.zeros((canvas.height, canvas.width))
    rows, columns = np.indices(stars.shape) + canvas.margin
    found = _on_canvas(positions, zindex, colors, draws, projection, canvas)
    for u, v, depth, draw, color, z_index in zip(*found, strict=True):
        flux, secant = starlight.exposure * 2 ** ((int(color >> 24) - 128) / 8), _lens(u, v, canvas, starlight)
        if starlight.horizon:
            age = starlight.horizon / (float(depth * secant) ** 2 * (int(z_index) + 1))
            if starlight.shimmer >= 0 and age < 2:
                flux *= 0.25 + 3 * (2 * ((starlight.shimmer + int(z_index) % 256 / 256) % 1) - 1) ** 2
            flux *= np.clip(2 * (age - 1), 0, 1) * min(age, k.OLDEST) ** 0.75
        else:
            flux *= np.clip(float(depth * secant) ** -2, k.DIMMEST, k.BRIGHTEST)
        across, down = columns + 0.5 - u, rows + 0.5 - v
        if flux > starlight.wide_flux:
            radius = min(
                1.3 * starlight.spread + 0.6 * (flux * k.GLOW_FLUX / starlight.wide_flux) ** 0.5, canvas.margin
            )
            square = across**2 + down**2
            core = 1 / (starlight.spread**2 + 2 * square)
            shape = core * (0.8 * starlight.spread**2 * core + starlight.halo) * (1 - square / radius**2).clip(0) ** 2
        elif flux > k.GLOW_FLUX:
            shape = _spline(across) * _spline(down)
        else:
            shape = _tent(across) * _tent(down) if starlight.is_smooth else (rows == int(v)) & (columns == int(u))
        image += shape[..., None] * _channels(color, depth) * flux * secant**3 * draw["gain"] * starlight.units
        stars += shape > 0
    return image, stars


def haze(
    positions: Array,
    zindex: Array,
    colors: Array,
    draws: Array,
    projection: Array,
    canvas: k.Canvas,
    starlight: k.Starlight,
    focal: float,
) -> Array:
    """(height, width, 4) float sums of cells in integer units."""
    levels = [np.zeros((tall, wide, 4)) for _, wide, tall in k.haze_layout(canvas.width, canvas.height)[:-1]]
    for u, v, depth, draw, color, bits in zip(
        *_on_canvas(positions, zindex, colors, draws, projection, canvas), strict=True
    ):
        secant, pixels = _lens(u, v, canvas, starlight), 2 ** ((int(color >> 24) - k.UNIT_CELL) / 8) * focal / depth
        flux = bits.view(f32) * starlight.exposure * np.clip(float(depth * secant) ** -2, k.DIMMEST, k.BRIGHTEST)
        level = int(np.clip(np.log2(pixels), 0, k.HAZE_LEVELS - 1))
        y, x = (np.array([v, u]) - canvas.margin) / (2 << level) + k.HAZE_BORDER - 0.5
        rows, columns = np.indices(levels[level].shape[:2])
        if 0 <= y < rows.max() and 0 <= x < columns.max():
            amount = flux * secant**3 * draw["gain"] * starlight.units / 4 ** (level + 1)
            levels[level] += (_tent(columns - x) * _tent(rows - y))[..., None] * _channels(color, depth) * amount
    finer = [np.zeros((canvas.height, canvas.width, 4)), *levels]
    for level in reversed(range(k.HAZE_LEVELS)):
        border = k.HAZE_BORDER if level else 0
        down, across = (
            _tent(((np.arange(fine) - border + 0.5) / 2 + k.HAZE_BORDER - 0.5)[:, None] - np.arange(coarse))
            for fine, coarse in zip(finer[level].shape[:2], levels[level].shape[:2], strict=True)
        )
        finer[level] += np.einsum("yi,ijc,xj->yxc", down, levels[level], across, optimize=True)
    return finer[0]


def toned(sums: Array, tone: k.Tone, background: int) -> k.Image:
    """The colours are (height, width, 4) bytes, not rounded."""
    rgb, nearness = sums[::-1, :, :3], (sums[::-1, :, 3] - 1).clip(0)
    peak, mean = rgb.max(axis=2, keepdims=True).clip(1e-12), rgb.mean(axis=2)
    level = np.log2(1 + peak * tone.per_unit / tone.knee) / np.log2(1 + tone.white / tone.knee)
    burn, alpha = ((level - 0.7) / 0.6).clip(0, 1), level.clip(0, 1)
    burn = 0.85 * burn**2 * (3 - 2 * burn)
    hue = np.dstack([np.sqrt(rgb / peak) * (1 - burn) + burn, np.ones(mean.shape)])
    closeness = k.CLOSENESS * nearness / (mean - nearness).clip(1e-30)
    return k.Image(255 * hue * alpha + _bytes_of(np.array(background)) * (1 - alpha), closeness)


def spring_step(values: Array, positions: Array, caps: Array, anchors: int, step: k.Step) -> Array:
    tiles = np.arange(len(values), dtype=np.uint64)[:, None] // k.TILE
    turns = np.arange(step.partners or anchors, dtype=np.uint64)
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


def _drawn(rows: Array, turn: int, seed: int, count: int) -> Array:
    bits = (rows.astype(np.uint64) * 0x9E3779B9 + (turn * 0x85EBCA6B + seed * 0xC2B2AE35) % 2**32) % 2**32
    bits = (bits ^ bits >> 16) * 0x7FEB352D % 2**32
    bits = (bits ^ bits >> 15) * 0x846CA68B % 2**32
    return np.asarray((bits ^ bits >> 16) * count >> 32, np.int64)


def neighbour_step(edges: Array, positions: Array, step: layouts.NeighbourStep) -> Array:
    rows, moved = np.arange(len(positions)), positions.astype(float)
    for turn in range(step.pulls * (step.pushes + 1)):
        is_pull = turn % (step.pushes + 1) == 0
        choices = _drawn(rows // k.TILE, turn, step.seed, layouts.EDGES if is_pull else len(rows))
        others = edges[rows, choices] if is_pull else (choices + rows % k.TILE) % len(rows)
        gaps = (moved - positions[others])[:, :3] * (others != rows)[:, None]
        squares = (gaps**2).sum(axis=1)
        nearness = positions[:, 3] / (1 + squares)
        pulls, pushes = (
            np.minimum(step.pull * nearness, layouts.MOST_PULL),
            step.push * nearness / (layouts.SOFTENING + squares),
        )
        moved[:, :3] += gaps * (-pulls if is_pull else pushes)[:, None]
    return moved


def first_chalmers_forces(values: Array, caps: Array, positions: Array, seed: int) -> Array:
    """Of the spring to the one random row that each has met, with no value missing."""
    others = _drawn(np.arange(len(values)), 0, seed, len(values))
    wanted, gaps = np.sqrt(np.minimum((values - values[others]) ** 2, caps).sum(axis=1)), positions - positions[others]
    return np.asarray(gaps * (wanted / np.sqrt((gaps**2).sum(axis=1) + k.TOUCHING) - 1)[:, None])
