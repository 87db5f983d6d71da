"""A small case of every kernel, to hold a device to the reference before it is trusted."""

import time
from contextlib import closing

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy
from astralview.data.placement import Coordinates, Placement
from astralview.kernels import reference
from astralview.kernels.interface import (
    BLOCK,
    DISC,
    DRAW,
    NO_VALUE,
    TILE,
    Discs,
    Image,
    Kernels,
    Lighting,
    Starlight,
    Step,
    Tone,
    on_host,
)
from astralview.kernels.layouts import EDGES, NeighbourStep


def _binning(kernels: Kernels, random: np.random.Generator) -> bool:
    world, zindex = random.integers(0, 64, (3, 500)) / 16, random.integers(0, 2**32, 500, np.uint32)
    table = pa.record_batch([from_numpy(axis) for axis in world], names=list("xyz"))
    cells, counts = kernels.bin_count(Coordinates(table, Placement(("x", "y", "z"))), np.zeros(3), 1.0, 2)
    is_counted = all(map(np.array_equal, (cells, counts), reference.bin_count(world, np.zeros(3), 1.0, 2)))
    return is_counted and np.array_equal(kernels.bin_sort(cells, zindex, counts), reference.bin_sort(cells, zindex))


def _matches(image: Image, expected: Image) -> bool:
    """To within rounding."""
    colors = on_host(image.colors, np.uint8).reshape(expected.colors.shape)
    return bool(np.abs(colors - expected.colors).max() <= 3)


def _drawing(kernels: Kernels, random: np.random.Generator) -> bool:
    positions = (random.integers(-12, 12, (1, 3, BLOCK)) / 8).astype(np.float32)
    zindex = np.sort(random.integers(0, 2**32, (1, BLOCK), np.uint32))
    colors = random.integers(2**31, 2**31 + 2**28, (1, BLOCK), np.uint32)
    draws, projection = np.zeros(1, DRAW), np.array([[9, 1, 2], [-1, 8, 2], [0.1, -0.05, 0.3]], np.float32)
    draws["count"], draws["zindex_high"], draws["gain"], draws["offset"] = BLOCK, zindex[0, 79], 1, (12, 9, 0.9)
    scene = (positions, zindex, colors, draws, projection)
    starlight = Starlight(1.0, 256.0)
    tone = Tone(1 / 256, 0.5, 90.0)
    discs = Discs(np.array([(1.2, 2.0, zindex[0, 20])], DISC), 1.0, 20.0, 50, 2.0, True)
    lighting = Lighting(20.0, 1.0, 1.0, 1.0)
    with (
        closing(kernels.pool(1)) as pool,
        closing(kernels.nearest_canvas(24, 18, 4)) as nearest,
        closing(kernels.light_canvas(24, 18, 4)) as light,
    ):
        pool.write_points(np.arange(1), positions, zindex)
        pool.write_colors(np.arange(1), colors)
        pool.cull(draws)
        wanted = np.array([[*draws["offset"][0], 1]], np.float32)
        nearest.reproject(projection, 0 * wanted)
        nearest.add(pool, projection)
        nearest.reproject(projection, wanted)
        lit_discs = reference.discs(reference.seeds(*scene, nearest), discs, lighting, 0, nearest)
        is_right = pool.culled_rows() == 80 and _matches(nearest.resolve(discs, lighting, 0), lit_discs)

        light.clear()
        light.add(pool, projection, starlight)
        glow = reference.light(*scene, light, starlight)[0]
        # The same rows again, as cells of one flux and size.
        zindex, colors = np.full(zindex.shape, 30, np.float32).view(np.uint32), colors | 0xE0000000
        draws["stop"], draws["zindex_high"] = 80, zindex[0, 0]
        pool.write_points(np.arange(1), positions, zindex)
        pool.write_colors(np.arange(1), colors)
        pool.choose(draws)
        light.add_cells(pool, projection, starlight, 1.0)
        draws["count"] = 80
        glow += reference.haze(positions, zindex, colors, draws, projection, light, starlight, 1.0)
        return is_right and _matches(light.resolve(tone, 0, True), reference.toned(glow, tone, 0))


def _springs(kernels: Kernels, random: np.random.Generator) -> bool:
    values, positions = random.normal(size=(2, 200, 3)).astype(np.float32)
    caps, step = np.array([NO_VALUE, NO_VALUE, 1], np.float32), Step(8, 1.0, 5)
    with closing(kernels.springs(200, caps, 150)) as springs:
        springs.write(0, values, positions)
        springs.latch()
        springs.step(0, springs.tiles, step)
        return np.allclose(springs.read(0, 200), reference.spring_step(values, positions, caps, 150, step), atol=1e-3)


def _neighbours(kernels: Kernels, random: np.random.Generator) -> bool:
    edges, positions = random.integers(0, 200, (200, EDGES), np.uint32), random.uniform(0.5, 3, (200, 4)).astype("f4")
    step = NeighbourStep(2, 3, 0.5, 0.05, 7)
    with closing(kernels.neighbours(edges, positions)) as system:
        system.step(0, -(-200 // TILE), step)
        system.finish_step()
        return np.allclose(system.read(200), reference.neighbour_step(edges, positions, step), atol=1e-3)


def _chalmers(kernels: Kernels, random: np.random.Generator) -> bool:
    values, positions = random.normal(size=(2, 200, 3)).astype(np.float32)
    caps = np.array([NO_VALUE, NO_VALUE, 1], np.float32)
    with closing(kernels.chalmers(values, caps, 2)) as system:
        system.place(positions)
        system.feel(0, 200, 1, 5)
        return np.allclose(
            system.forces()[:, :3], reference.first_chalmers_forces(values, caps, positions, 5) / 3, atol=1e-3
        )


def raster_seconds(kernels: Kernels) -> float:
    """The least time in which it draws two million points on 1280×720 pixels."""
    blocks, random = np.arange(2048), np.random.default_rng(0)
    words = random.integers(0, 2**32, (len(blocks), BLOCK), np.uint32)
    draws = np.zeros(len(blocks), DRAW)
    draws["block"], draws["count"], draws["zindex_high"] = blocks, BLOCK, 2**32 - 1
    draws["offset"] = random.random((len(blocks), 3)) * (1200, 640, 0.01) + (0, 0, 1)
    projection, times = np.diag([80, 80, 0.01]).astype(np.float32), []
    with closing(kernels.pool(len(blocks))) as pool, closing(kernels.nearest_canvas(1280, 720, 4)) as canvas:
        pool.write_points(blocks, random.random((len(blocks), 3, BLOCK), np.float32), np.sort(words))
        pool.write_colors(blocks, words)
        for _ in range(3):
            start = time.perf_counter()
            canvas.clear()
            pool.cull(draws)
            canvas.add(pool, projection)
            canvas.seeds(0, 1)  # waits for the device
            times.append(time.perf_counter() - start)
    return min(times)


def first_mistake(kernels: Kernels) -> str:
    """The name of a kernel whose answer is wrong; empty if all are right."""
    checks = {"bin sort": _binning, "rasterisation": _drawing, "spring step": _springs}
    checks |= {"neighbour step": _neighbours, "Chalmers' step": _chalmers}
    return next((name for name, check in checks.items() if not check(kernels, np.random.default_rng(0))), "")
