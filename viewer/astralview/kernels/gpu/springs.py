"""The spring step on a GPU. Values and positions stay on the device, in pages."""

import math
from collections.abc import Iterator

import numpy as np

from astralview.kernels import interface
from astralview.kernels.gpu.device import Device
from astralview.kernels.interface import TILE, Step
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOST_TURNS = 50_000
"""Of a thread's loops in one launch. Mesa's software driver silently stops at 65,535."""


class GpuSprings(interface.SpringSystem):
    def __init__(self, device: Device, rows: int, caps: Array, anchors: int) -> None:
        super().__init__(rows, caps, anchors)
        self._device, self._caps = device, device.holding(caps.astype(np.float32))
        # The anchors must all be in the first page.
        self._page_tiles = max(device.page_bytes // (4 * TILE * max(len(caps), 3)), math.ceil(anchors / TILE))
        sizes = [4 * TILE * (stop - start) for start, stop in ranges(self.tiles, self._page_tiles)]
        self._values, self._positions, self._pulls = (
            [device.buffer(size * words) for size in sizes] for words in (len(caps), 3, 3)
        )
        self._anchors = device.buffer(12 * TILE * math.ceil(anchors / TILE))

    def _pages(self, first: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Each page with any of these tiles, and the first and last but one of them there."""
        for page in range(first // self._page_tiles, math.ceil(stop / self._page_tiles)):
            start = page * self._page_tiles
            yield page, max(first, start) - start, min(stop - start, self._page_tiles)

    def _write(self, first: int, values: Array, positions: Array) -> None:
        for page, start, stop in self._pages(first, first + len(values)):
            some = slice(page * self._page_tiles + start - first, page * self._page_tiles + stop - first)
            self._values[page].write(values[some], start * values[0].nbytes)
            self._positions[page].write(positions[some], start * positions[0].nbytes)

    def latch(self) -> None:
        self._anchors.copy_from(self._positions[0])

    def step(self, first: int, stop: int, step: Step) -> None:
        partners, columns = step.partners or self.anchors, len(self.caps)
        for page, start, end in self._pages(first, stop):
            buffers = [
                self._values[page],
                self._positions[page],
                self._pulls[page],
                self._values[0],
                self._anchors,
                self._caps,
            ]
            for first_partner, stop_partner in ranges(partners, max(1, _MOST_TURNS // (columns + 1))):
                self._device.run(
                    "spring_step",
                    self._device.groups_for((end - start) * TILE),
                    buffers,
                    page_tile=page * self._page_tiles,
                    first_tile=start,
                    stop_tile=end,
                    columns=columns,
                    anchors=self.anchors,
                    is_random=bool(step.partners),
                    seed=step.seed,
                    first_partner=first_partner,
                    stop_partner=stop_partner,
                    rate=step.rate / partners if stop_partner == partners else 0,
                )
        self._device.wait()

    def _read(self, first: int, stop: int) -> Array:
        pages = self._pages(first, stop)
        return np.concatenate(
            [self._positions[page].read(np.float32, 3 * TILE * start, 3 * TILE * end) for page, start, end in pages]
        )

    def close(self) -> None:
        for buffer in (*self._values, *self._positions, *self._pulls, self._anchors, self._caps):
            buffer.close()
