"""The GPU's pool of blocks. Drivers cap a buffer's size, so it is cut into pages."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from astralview.kernels import interface
from astralview.kernels.gpu.device import Device, Memory
from astralview.kernels.interface import BLOCK, DRAW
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

    def write_points(self, blocks: Array, positions: Array, zindex: Array) -> None:
        self._place(self._points, blocks, [positions, zindex])

    def write_colors(self, blocks: Array, colors: Array) -> None:
        self._place(self._colors, blocks, [colors], "COLORS")

    def choose(self, draws: Array) -> None:
        self._page_starts = [0, len(draws)]
        if len(self._points) > 1:
            pages = (draws["block"] // self._page_blocks).astype(np.uint16)  # so narrow, it is radix sorted
            draws = draws.take(pages.argsort(kind="stable"))
            self._page_starts = [0, *np.bincount(pages).cumsum().tolist()]
        self._draws.replace(draws)

    def cull(self, draws: Array) -> None:
        self.choose(draws)
        for points, draws_buffer, _, span in self.culled_pages():
            self._device.run("cull", self._device.groups_for(span["draw_count"]), [points, draws_buffer], **span)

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
