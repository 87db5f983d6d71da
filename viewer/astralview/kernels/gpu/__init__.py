"""The `gl` and `cuda` back ends: the bodies in shaders/kernels, and the steps that launch them on either device."""

from astralview.data.placement import Coordinates
from astralview.kernels.cpu.layouts import CpuChalmers, CpuNeighbours
from astralview.kernels.gpu import binning
from astralview.kernels.gpu.device import Device
from astralview.kernels.gpu.layouts import GpuChalmers, GpuNeighbours
from astralview.kernels.gpu.pool import GpuPool
from astralview.kernels.gpu.raster import GpuLightCanvas, GpuNearestCanvas
from astralview.kernels.gpu.springs import GpuSprings
from astralview.kernels.interface import Kernels, Stopwatch, memory_for
from astralview.kernels.layouts import ChalmersSystem, NeighbourSystem
from astralview.support.types import Array


class GpuKernels(Kernels):
    def __init__(self, device: Device) -> None:
        self.device, self.name = device, device.name
        self.memory = memory_for(device.free_bytes())

    def bin_count(self, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
        return binning.bin_count(self.device, rows, low, cell_size, depth)

    def bin_sort(self, bins: Array, zindex: Array, counts: Array) -> Array:
        return binning.bin_sort(self.device, bins, zindex, counts)

    def stopwatch(self) -> Stopwatch:
        return self.device.stopwatch()

    def pool(self, blocks: int) -> GpuPool:
        return GpuPool(self.device, blocks)

    def nearest_canvas(self, width: int, height: int, margin: int) -> GpuNearestCanvas:
        return GpuNearestCanvas(self.device, width, height, margin)

    def light_canvas(self, width: int, height: int, margin: int) -> GpuLightCanvas:
        return GpuLightCanvas(self.device, width, height, margin)

    def springs(self, rows: int, caps: Array, anchors: int) -> GpuSprings:
        return GpuSprings(self.device, rows, caps, anchors)

    def neighbours(self, edges: Array, positions: Array) -> NeighbourSystem:
        """On the processor if the positions do not fit in one buffer."""
        fits = positions.nbytes <= self.device.most_buffer_bytes
        return GpuNeighbours(self.device, edges, positions) if fits else CpuNeighbours(edges, positions)

    def chalmers(self, values: Array, caps: Array, kept: int) -> ChalmersSystem:
        """On the processor if the values do not fit in one buffer, or a thread's loops would be too long."""
        fits = 4 * len(values) * max(len(caps), kept, 5) <= self.device.most_buffer_bytes and len(caps) + kept <= 1024
        return GpuChalmers(self.device, values, caps, kept) if fits else CpuChalmers(values, caps, kept)

    def close(self) -> None:
        self.device.close()
