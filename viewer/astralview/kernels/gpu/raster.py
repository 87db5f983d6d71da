"""The GPU pool and canvases. Drivers cap a buffer's size, so the pool is cut into pages."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from astralview.errors import GraphicsError
from astralview.kernels import interface
from astralview.kernels.gpu.device import Device, Memory, groups_for
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, SEED, Starlight
from astralview.kernels.sources import GROUP_SIZE, STRIP
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOST_STAGED = 2048
"""Blocks in one upload."""


class GpuPool(interface.Pool):
    def __init__(self, device: Device, blocks: int) -> None:
        self._device = device
        self._page_blocks = device.page_bytes // (16 * BLOCK)
        sizes = [(stop - start) * BLOCK for start, stop in ranges(blocks, self._page_blocks)]
        self._points = [device.buffer(16 * rows) for rows in sizes]
        self._colors = [device.buffer(4 * rows) for rows in sizes]
        self._draws, *self._staged = (device.buffer(0) for _ in range(4))
        self._page_starts = [0]

    def _place(self, pages: list[Memory], blocks: Array, arrays: list[Array], *flags: str) -> None:
        """One upload and one launch for each page, however scattered the blocks are."""
        homes, places = np.divmod(blocks, self._page_blocks)
        for page in np.flatnonzero(np.bincount(homes)).tolist():
            own = np.flatnonzero(homes == page)
            for start, stop in ranges(len(own), _MOST_STAGED):
                some = own[start:stop] if len(own) < len(blocks) else slice(start, stop)
                uploads = [places[some].astype(np.uint32), *(array[some] for array in arrays)]
                for buffer, upload in zip(self._staged, uploads, strict=False):
                    buffer.replace(upload)
                listed, values, *rest = self._staged[: len(uploads)]
                buffers, width = [values, listed, pages[page], *rest], arrays[0].shape[-1]
                self._device.run("place", stop - start, buffers, *flags, count=stop - start, width=width)

    def write_points(self, blocks: Array, positions: Array, z: Array) -> None:
        self._place(self._points, blocks, [positions, z])

    def write_colors(self, blocks: Array, colors: Array) -> None:
        self._place(self._colors, blocks, [colors], "COLORS")

    def cull(self, draws: Array) -> None:
        self._page_starts = [0, len(draws)]
        if len(self._points) > 1:
            pages = (draws["block"] // self._page_blocks).astype(np.uint16)  # so narrow, it is radix sorted
            draws = draws.take(pages.argsort(kind="stable"))
            self._page_starts = [0, *np.bincount(pages).cumsum().tolist()]
        self._draws.replace(draws)
        for points, draws_buffer, _, span in self.culled_pages():
            self._device.run("cull", groups_for(span["draw_count"]), [points, draws_buffer], **span)

    def culled_pages(self) -> Iterator[tuple[Memory, Memory, Memory, dict[str, Any]]]:
        """Points, draws, colours, and the parameters that say which draws are this page's."""
        for page, (start, stop) in enumerate(itertools.pairwise(self._page_starts)):
            if stop > start:
                span = {"first_draw": start, "draw_count": stop - start, "page_blocks": self._page_blocks}
                yield self._points[page], self._draws, self._colors[page], span

    def culled_rows(self) -> int:
        draws = self._draws.read(DRAW)
        return int((draws["stop"] - draws["first"]).sum())

    def close(self) -> None:
        for buffer in (*self._points, *self._colors, *self._staged, self._draws):
            buffer.close()


def _check_fits(device: Device, canvas: interface.Canvas) -> None:
    if 16 * canvas.shape[0] * canvas.shape[1] > device.most_buffer_bytes:
        raise GraphicsError(f"{canvas.width}x{canvas.height} is too large for this driver's buffers; use --backend cpu")


def _view(canvas: interface.Canvas, projection: Array | None = None) -> dict[str, Any]:
    rows = {} if projection is None else dict(zip(("row_u", "row_v", "row_w"), projection, strict=True))
    return {"width": canvas.width, "height": canvas.height, "margin": canvas.margin, **rows}


class GpuNearestCanvas(interface.NearestCanvas):
    def __init__(self, device: Device, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        _check_fits(device, self)
        self._device, self._run, self._pixels = device, device.run, self.shape[0] * self.shape[1]
        self._winners, self._seeds = device.buffer(8 * self._pixels), device.buffer(16 * self._pixels)
        self._grown, self._image, self._radii = (
            device.buffer(4 * width * height),
            device.buffer(8 * width * height),
            device.buffer(0),
        )
        self._marks = device.buffer(0)
        self._winners.fill(EMPTY)
        self._grown.fill(EMPTY)

    def clear(self) -> None:
        self._seeds.fill(EMPTY)

    def add(self, pool: GpuPool, projection: Array) -> None:
        for points, draws, colors, span in pool.culled_pages():
            buffers = [points, draws, self._winners]
            if self._marks.size < (needed := 4 * GROUP_SIZE * span["draw_count"]):
                self._marks.close()
                self._marks = self._device.buffer(2 * needed)
            for flags in ((), ("SECOND_PASS",)):
                parameters = span | _view(self, projection)
                self._run("nearest_raster", span["draw_count"], [*buffers, self._marks], *flags, **parameters)
            groups = -(-self._pixels // STRIP)
            self._run("nearest_keep", groups, [*buffers, colors, self._seeds], pixels=self._pixels, **span)

    def image(self, leaf_radii: Array, least_radius: float, slope: float) -> Memory:
        self._radii.replace(leaf_radii)
        self._grown.fill(EMPTY)
        buffers = [self._seeds, self._radii, self._grown]
        self._run("nearest_grow", self.shape[0], buffers, least_radius=least_radius, slope=slope, **_view(self))
        self._run("nearest_resolve", self.height, [self._seeds, self._grown, self._image], **_view(self))
        return self._image

    def seeds(self, top: int, bottom: int) -> Array:
        return self._seeds.read(SEED, top * self.shape[1], bottom * self.shape[1]).reshape(-1, self.shape[1])

    def _keys(self, top: int, bottom: int) -> Array:
        return self._grown.read(np.uint32, top * self.width, bottom * self.width).reshape(-1, self.width)

    def close(self) -> None:
        for buffer in (self._winners, self._seeds, self._grown, self._image, self._radii, self._marks):
            buffer.close()


class GpuLightCanvas(interface.LightCanvas):
    def __init__(self, device: Device, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        _check_fits(device, self)
        self._run, self._light = device.run, device.buffer(16 * width * height)

    def clear(self) -> None:
        self._light.fill(0)

    def add(self, pool: GpuPool, projection: Array, starlight: Starlight) -> None:
        parameters = _view(self, projection) | starlight._asdict()
        for points, draws, colors, span in pool.culled_pages():
            self._run("light_raster", span["draw_count"], [points, draws, self._light, colors], **span, **parameters)

    def image(self) -> Memory:
        return self._light

    def close(self) -> None:
        self._light.close()
