"""The `cpu` back end: Numba on every core."""

from astralview.data.placement import Coordinates
from astralview.kernels.cpu import binning
from astralview.kernels.cpu.layouts import CpuChalmers, CpuNeighbours
from astralview.kernels.cpu.raster import CpuLightCanvas, CpuNearestCanvas, CpuPool
from astralview.kernels.cpu.springs import CpuSprings
from astralview.kernels.interface import Kernels, Pool
from astralview.support.types import Array


class CpuKernels(Kernels):
    name = "cpu"

    def bin_count(self, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
        return binning.bin_count(rows, low, cell_size, depth)

    def bin_sort(self, bins: Array, zindex: Array, counts: Array) -> Array:
        return binning.bin_sort(bins, zindex, counts)

    def pool(self, blocks: int) -> Pool:
        return CpuPool(blocks)

    def nearest_canvas(self, width: int, height: int, margin: int) -> CpuNearestCanvas:
        return CpuNearestCanvas(width, height, margin)

    def light_canvas(self, width: int, height: int, margin: int) -> CpuLightCanvas:
        return CpuLightCanvas(width, height, margin)

    def springs(self, rows: int, caps: Array, anchors: int) -> CpuSprings:
        return CpuSprings(rows, caps, anchors)

    def neighbours(self, edges: Array, positions: Array) -> CpuNeighbours:
        return CpuNeighbours(edges, positions)

    def chalmers(self, values: Array, caps: Array, kept: int) -> CpuChalmers:
        return CpuChalmers(values, caps, kept)

    def close(self) -> None:
        """There is nothing to free."""
