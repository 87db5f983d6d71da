"""The neighbour step and Chalmers' step on a GPU."""

import numpy as np

from astralview.kernels import layouts
from astralview.kernels.gpu.device import Device
from astralview.kernels.interface import EMPTY, NO_VALUE, TILE
from astralview.kernels.layouts import EDGES, NeighbourStep
from astralview.support.threads import ranges
from astralview.support.types import Array


class GpuNeighbours(layouts.NeighbourSystem):
    """Any row may be a partner, so the positions are in one buffer. The edges are in pages."""

    def __init__(self, device: Device, edges: Array, positions: Array) -> None:
        self._device, self._rows = device, len(positions)
        self._pages = ranges(self._rows, max(1, device.page_bytes // (4 * EDGES)))
        self._edges = [device.holding(edges[start:stop]) for start, stop in self._pages]
        self._before, self._after = device.holding(positions), device.buffer(positions.nbytes)

    def step(self, first: int, stop: int, step: NeighbourStep) -> None:
        for (page_row, page_stop), edges in zip(self._pages, self._edges, strict=True):
            first_row, stop_row = max(first * TILE, page_row), min(stop * TILE, page_stop)
            if first_row < stop_row:
                self._device.run(
                    "neighbour_step",
                    self._device.groups_for(stop_row - first_row),
                    [edges, self._before, self._after],
                    page_row=page_row,
                    first_row=first_row,
                    stop_row=stop_row,
                    rows=self._rows,
                    **step._asdict(),
                )
        self._device.wait()

    def finish_step(self) -> None:
        self._before, self._after = self._after, self._before

    def read(self, stop: int) -> Array:
        return self._before.read(np.float32, 0, 4 * stop).reshape(-1, 4)

    def close(self) -> None:
        for buffer in (*self._edges, self._before, self._after):
            buffer.close()


class GpuChalmers(layouts.ChalmersSystem):
    def __init__(self, device: Device, values: Array, caps: Array, kept: int) -> None:
        self._device, self._shape = device, {"rows": len(values), "columns": len(caps), "kept": kept}
        self._positions, self._forces = device.buffer(12 * len(values)), device.buffer(20 * len(values))
        sets = np.full((len(values), kept), EMPTY, np.uint32), np.full((len(values), kept), NO_VALUE, np.float32)
        given, found = (np.ascontiguousarray(values), caps), sets
        self._buffers = [*map(device.holding, given), self._positions, *map(device.holding, found), self._forces]

    def place(self, positions: Array) -> None:
        self._positions.write(positions)

    def feel(self, first: int, stop: int, randoms: int, seed: int) -> None:
        launch = {"first_row": first, "stop_row": stop, "randoms": randoms, "seed": seed}
        self._device.run("chalmers_step", self._device.groups_for(stop - first), self._buffers, **self._shape, **launch)
        self._device.wait()

    def forces(self) -> Array:
        return self._forces.read(np.float32, 0, 5 * self._shape["rows"]).reshape(-1, 5)

    def close(self) -> None:
        for buffer in self._buffers:
            buffer.close()
