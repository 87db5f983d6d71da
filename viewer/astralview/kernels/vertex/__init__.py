"""The `vertex` back end, for cards with no compute shaders, such as a Mac's.

The work that grows with the rows is done on the card, by vertex and fragment shaders that cull by z-index and
rasterise. The work for each pixel, and everything that draws nothing, is the `cpu` back end's.
"""

from astralview.kernels.cpu import CpuKernels
from astralview.kernels.gl.device import free_bytes
from astralview.kernels.interface import Pool, memory_for
from astralview.kernels.vertex.canvases import VertexLightCanvas, VertexNearestCanvas
from astralview.kernels.vertex.pool import VertexPool


class VertexKernels(CpuKernels):
    name = "vertex"

    def __init__(self, page_bytes: int | None = None) -> None:
        self._page_bytes = page_bytes
        self.memory = memory_for(free_bytes())

    def pool(self, blocks: int) -> Pool:
        return VertexPool(blocks, self._page_bytes)

    def nearest_canvas(self, width: int, height: int, margin: int) -> VertexNearestCanvas:
        return VertexNearestCanvas(width, height, margin)

    def light_canvas(self, width: int, height: int, margin: int) -> VertexLightCanvas:
        return VertexLightCanvas(width, height, margin)
