"""From a view of a terrain to its mesh: square patches that split until their error on screen is small.

A patch slides out of its parent's shape, so nothing pops, and hangs a skirt from its edges, so nothing cracks.
"""

import math
from typing import NamedTuple

import numpy as np

from astralview.data.globe import EARTH_RADIUS
from astralview.kernels.interface import PATCH_CELLS, PATCH_SIDE, PATCH_VERTEX, TILE_CELLS
from astralview.layers.terrain.state import TerrainState
from astralview.layers.terrain.tiles import CAPACITY, PATCHES, TileSet
from astralview.scene.view import CameraView
from astralview.support.jit import inlined, loose_jit
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array, Vector

_INTEGERS = ("level", "x", "y", "slot", "texture", "texture_level")
PATCH = np.dtype([*((name, "i8") for name in _INTEGERS), ("morph", "f8"), ("skirt", "f8")])
_FRAME = np.dtype(
    [
        *((name, "f8", 2) for name in ("origin", "step", "cells")),
        *((name, "f8", 3) for name in ("eye", "target", "light")),
        *((name, "f8") for name in ("radius", "rise", "cell", "per_error", "per_texel", "band", "per_unit", "shading")),
        *((name, "i8") for name in ("top", "bottom", "clock", "is_round")),
    ]
)
"""Places are world lengths, or radians on a globe of this `radius`. At distance 1, a length times `per_error` is 1
when it is the most error allowed, and a texel's side times `per_texel` is 1 when it is the size wanted."""
_BAND, _MOST_PATCHES, _MOST_TILES, _BITS = 0.5, 40_000, int(0.85 * CAPACITY), 3


class Patches(NamedTuple):
    records: Array
    frame: Array
    wanted: Array
    """The tiles that are missing, as `TileSet.load` takes them, the coarsest first."""
    is_fading: bool


@inlined
def _place(radius: float, x: float, y: float, height: float) -> Vector:
    if radius:
        flat = (radius + height) * math.cos(y)
        return flat * math.cos(x), flat * math.sin(x), (radius + height) * math.sin(y)
    return x, y, height


@inlined
def _find(
    children: Array, used_at: Array, asked: Array, top: int, clock: int, level: int, x: int, y: int
) -> tuple[int, int]:
    """The slot and level of this tile or of its nearest ancestor. The first that is missing is noted in `asked`."""
    slot = 0
    for at in range(top - 1, level - 1, -1):
        own_x, own_y = x >> at - level, y >> at - level
        quarter = (own_x & 1) + 2 * (own_y & 1)
        if children[slot, quarter] < 0:
            asked[slot, quarter, 0], asked[slot, quarter, 1] = slot, at
            asked[slot, quarter, 2], asked[slot, quarter, 3] = own_x, own_y
            return slot, at + 1
        slot = children[slot, quarter]
        used_at[slot] = clock
    return slot, level


@loose_jit
def _choose(
    frames: Array,
    planes: Array,
    children: Array,
    bounds: Array,
    readiness: Array,
    used_at: Array,
    asked: Array,
    out: Array,
) -> int:
    """Near patches first. Returns how many there are, even if they do not fit."""
    frame = frames[0]
    eye, radius, top, band = frame["eye"], frame["radius"], frame["top"], frame["band"]
    height = math.sqrt(eye[0] ** 2 + eye[1] ** 2 + eye[2] ** 2)
    stack, extra, depth, found = np.zeros((PATCHES**2 + 256, 4), np.int64), np.zeros((PATCHES**2 + 256, 2)), 0, 0
    for at in range(PATCHES**2):
        stack[at, 0], stack[at, 1], stack[at, 2], extra[at, 0] = top, at % PATCHES, at // PATCHES, np.inf
        depth += 1
    used_at[0] = frame["clock"]
    while depth and found <= len(out):
        depth -= 1
        level = stack[depth, 0]
        x = stack[depth, 1]
        y = stack[depth, 2]
        slot = stack[depth, 3]
        urge = extra[depth, 0]
        coarser = extra[depth, 1]
        side, row, column = PATCH_CELLS * 2.0**level, y % PATCHES, x % PATCHES
        wide, long = min(side, frame["cells"][0] - x * side), min(side, frame["cells"][1] - y * side)
        if wide <= 0 or long <= 0 or not bounds[slot, row, column, 3]:
            continue
        low = bounds[slot, row, column, 0] * frame["rise"]
        high = bounds[slot, row, column, 1] * frame["rise"]
        error = bounds[slot, row, column, 2] * frame["rise"]
        middle_x = frame["origin"][0] + (x * side + wide / 2) * frame["step"][0]
        middle_y = frame["origin"][1] + (y * side + long / 2) * frame["step"][1]
        wide, long = wide * frame["step"][0], long * frame["step"][1]
        if radius:
            wide, long = wide * math.cos(max(abs(middle_y) - long / 2, 0.0)) * (radius + high), long * (radius + high)
            error += (wide**2 + long**2) / PATCH_CELLS**2 / (8 * radius)  # a flat cell cuts under the sphere
        px, py, pz = _place(radius, middle_x, middle_y, (low + high) / 2)
        size = math.sqrt(wide**2 + long**2 + (high - low + 2 * error) ** 2) / 2
        distance = math.sqrt((px - eye[0]) ** 2 + (py - eye[1]) ** 2 + (pz - eye[2]) ** 2)
        core = radius + min(low, -11e3 * frame["rise"])
        is_seen = not (
            radius
            and height > core
            and distance - size > math.sqrt(height**2 - core**2) + math.sqrt((radius + high + error) ** 2 - core**2)
        )
        for at in range(len(planes)):
            is_seen &= planes[at, 0] * px + planes[at, 1] * py + planes[at, 2] * pz + planes[at, 3] > -size
        if not is_seen:
            continue
        gap = max(distance - size, 1e-9 * frame["cell"])
        texel = math.log2(gap / (frame["cell"] * frame["per_texel"]))
        # A patch must lie within one tile of colours, so it also splits for their sake.
        own = max(
            error * frame["per_error"] / gap,
            2.0 ** (level - _BITS - 1 - texel) * (1 + band) if level - _BITS > frame["bottom"] else 0.0,
        )
        own = min(own, urge / (1 + band)) if band else own
        if own > 1 and level > frame["bottom"]:
            below, reached = _find(
                children, used_at, asked, top, frame["clock"], level - 1, 2 * x >> _BITS, 2 * y >> _BITS
            )
            if reached < level:
                east, north = eye[0] - px, eye[1] - py
                if radius:
                    east = px * eye[1] - py * eye[0]
                    north = eye[2] * (px * px + py * py) - pz * (px * eye[0] + py * eye[1])
                far = (east < 0) + 2 * (north < 0)
                for child in range(4):
                    stack[depth, 0], stack[depth, 3] = level - 1, below
                    stack[depth, 1], stack[depth, 2] = 2 * x + ((child ^ far) & 1), 2 * y + ((child ^ far) >> 1)
                    extra[depth, 0] = min(own, 1 + band * readiness[below]) if readiness[below] < 1 and band else own
                    extra[depth, 1] = error
                    depth += 1
                continue
        wanted = min(max(math.floor(texel), level - _BITS, frame["bottom"]), top)
        shift = wanted + _BITS - level
        texture, reached = _find(children, used_at, asked, top, frame["clock"], wanted, x >> shift, y >> shift)
        if found < len(out):
            made = out[found]
            made["level"] = level
            made["x"] = x
            made["y"] = y
            made["slot"] = slot
            made["texture"] = texture
            made["texture_level"] = reached
            made["morph"] = min((urge - 1) / band, 1.0) if band else 1.0
            made["skirt"] = error + coarser + 4 * (distance + size) / frame["per_error"]
        found += 1
    return found


@loose_jit
def _set_out(frames: Array, patches: Array, heights: Array, parents: Array, readiness: Array, out: Array) -> None:
    """`out` is PATCH_VERTEX as (patches, rows, columns, floats). The outer ring is the skirt."""
    frame, places = frames[0], np.empty((2, 4, PATCH_CELLS + 1))
    eye, target, light, radius = frame["eye"], frame["target"], frame["light"], frame["radius"]
    for at in range(len(patches)):
        patch = patches[at]
        level, slot, texture, morph = patch["level"], patch["slot"], patch["texture"], patch["morph"]
        texel, quarter, shift = 2.0 ** patch["texture_level"], 0, patch["texture_level"] + _BITS - level
        for axis in range(2):
            own = patch["y"] if axis else patch["x"]
            quarter |= (own >> shift & 1) << axis
            for step in range(PATCH_CELLS + 1):
                cell = min((own * PATCH_CELLS + step) * 2.0**level, frame["cells"][axis])
                place = frame["origin"][axis] + cell * frame["step"][axis]
                if (
                    radius
                    and axis
                    and abs(place) > math.pi / 2 - 0.75 * frame["step"][1]
                    and cell % frame["cells"][1] == 0
                ):
                    place = math.copysign(math.pi / 2, place)  # the last row closes the hole at the pole
                places[axis, 0, step], places[axis, 1, step] = (
                    (math.cos(place), math.sin(place)) if radius else (place, 0.0)
                )
                places[axis, 2, step] = cell / texel - (own >> shift) * TILE_CELLS
                places[axis, 3, step] = frame["is_round"] or 0 < cell < frame["cells"][axis]
        left, bottom, above = patch["x"] % PATCHES * PATCH_CELLS, patch["y"] % PATCHES * PATCH_CELLS, parents[slot]
        old_left, old_bottom = patch["x"] % (2 * PATCHES) * PATCH_CELLS, patch["y"] % (2 * PATCHES) * PATCH_CELLS
        least_blend, has_parent = 1 - readiness[texture], parents[texture] >= 0
        for row in range(PATCH_SIDE):
            for column in range(PATCH_SIDE):
                x, y = min(max(column - 1, 0), PATCH_CELLS), min(max(row - 1, 0), PATCH_CELLS)
                height = heights[slot, bottom + y, left + x] * frame["rise"]
                if morph < 1:
                    x0 = old_left + x >> 1
                    y0 = old_bottom + y >> 1
                    x1 = old_left + x + 1 >> 1
                    y1 = old_bottom + y + 1 >> 1
                    height += ((heights[above, y0, x0] + heights[above, y1, x1]) / 2 * frame["rise"] - height) * (
                        1 - morph
                    )
                if (x != column - 1 or y != row - 1) and places[0, 3, x] and places[1, 3, y]:
                    height -= min(patch["skirt"], radius / 2 if radius else np.inf)
                px, py, pz, shade = places[0, 0, x], places[1, 0, y], height, 1.0
                if radius:
                    px, py, pz = px * py, places[0, 1, x] * py, places[1, 1, y]
                    shade -= frame["shading"] * min(
                        max(0.8 - (px * light[0] + py * light[1] + pz * light[2]), 0.0), 1.2
                    )
                    px, py, pz = px * (radius + height), py * (radius + height), pz * (radius + height)
                squared = (px - eye[0]) ** 2 + (py - eye[1]) ** 2 + (pz - eye[2]) ** 2
                blend = math.sqrt(squared) / (frame["cell"] * frame["per_texel"] * texel) - 1
                made = out[at, row, column]
                made[0], made[1] = (px - target[0]) * frame["per_unit"], (py - target[1]) * frame["per_unit"]
                made[2], made[3], made[4] = (pz - target[2]) * frame["per_unit"], places[0, 2, x], places[1, 2, y]
                made[5], made[6] = min(max(blend, least_blend), 1.0) * has_parent, shade
                made[7], made[8], made[9] = texture, max(parents[texture], 0), quarter


def _frame(
    state: TerrainState, view: CameraView, tiles: TileSet, error: float, texel: float, unfolding: float
) -> Array:
    relief, camera, frames = state.relief, view.camera, np.zeros(1, _FRAME)
    scale = math.radians(1) if state.is_globe else np.array(state.placement.stretch[:2])
    frame, eye = frames[0], camera.eye
    frame["origin"], frame["step"], frame["cells"] = relief.origin * scale, relief.step * scale, relief.cells
    frame["eye"], frame["target"], frame["per_unit"] = eye, camera.target, 1 / camera.distance
    frame["radius"], frame["rise"], frame["cell"] = EARTH_RADIUS * state.is_globe, state.rise, state.cell
    frame["per_error"], frame["per_texel"], frame["band"] = view.focal / error, view.focal / texel, _BAND * unfolding
    frame["top"] = tiles.top
    frame["bottom"] = tiles.bottom
    frame["is_round"] = state.is_globe and relief.base.is_worldwide
    frame["light"], frame["shading"] = eye / (np.linalg.norm(eye) or 1), 0.6 * tiles.key[1]
    return frames


def patches_in_view(
    state: TerrainState, view: CameraView, tiles: TileSet, error: float, texel: float, unfolding: float
) -> Patches:
    """`error` and `texel` are in pixels. Both grow if there is no room for the patches or tiles that they need."""
    records = np.empty(_MOST_PATCHES, PATCH)
    while True:
        frames, asked = _frame(state, view, tiles, error, texel, unfolding), np.full((CAPACITY, 4, 4), -1)
        tiles.clock = frames["clock"] = tiles.clock + 1
        found = _choose(
            frames, view.planes, tiles.children, tiles.bounds, tiles.readiness, tiles.used_at, asked, records
        )
        wanted, is_used = asked[asked[..., 0] >= 0], tiles.used_at == tiles.clock
        if found <= len(records) and is_used.sum() + len(wanted) <= _MOST_TILES:
            return Patches(
                records[:found],
                frames,
                wanted[(-wanted[:, 1]).argsort(kind="stable")],
                bool((tiles.readiness[is_used] < 1).any()),
            )
        error, texel = 1.3 * error, 1.3 * texel


def vertices_of(patches: Patches, some: slice, tiles: TileSet) -> Array:
    """(patches, PATCH_SIDE**2) PATCH_VERTEX, measured from the camera's target in units of its distance."""
    records = patches.records[some]
    vertices = np.empty((len(records), PATCH_SIDE**2), PATCH_VERTEX)
    floats = vertices.view(np.float32).reshape(len(records), PATCH_SIDE, PATCH_SIDE, PATCH_VERTEX.itemsize // 4)

    def set_out(share: tuple[int, int]) -> None:
        _set_out(
            patches.frame, records[slice(*share)], tiles.heights, tiles.parents, tiles.readiness, floats[slice(*share)]
        )

    parallel_map(set_out, shares(len(records), at_least=30))
    return vertices
