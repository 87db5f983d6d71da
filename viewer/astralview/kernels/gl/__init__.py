"""The `gl` back end: the bodies in shaders/kernels as compute shaders. Needs a current OpenGL 4.3 context."""

from OpenGL import GL

from astralview.data.placement import Coordinates
from astralview.kernels.gl import binning
from astralview.kernels.gl.launcher import Launcher
from astralview.kernels.gl.raster import GlLightCanvas, GlNearestCanvas, GlPool
from astralview.kernels.interface import Kernels
from astralview.support.types import Array


def why_unavailable() -> str:
    """Empty if the current context can run this back end."""
    version = int(GL.glGetIntegerv(GL.GL_MAJOR_VERSION)), int(GL.glGetIntegerv(GL.GL_MINOR_VERSION))
    return "" if version >= (4, 3) else "compute shaders need OpenGL 4.3 and this driver has {}.{}".format(*version)


class GlKernels(Kernels):
    name = "gl"

    def __init__(self, page_bytes: int | None = None) -> None:
        self._launcher = Launcher(page_bytes)

    def bin_count(self, rows: Coordinates, low: Array, cell_size: float, depth: int) -> tuple[Array, Array]:
        return binning.bin_count(self._launcher, rows, low, cell_size, depth)

    def bin_sort(self, bins: Array, z: Array, counts: Array) -> Array:
        return binning.bin_sort(self._launcher, bins, z, counts)

    def pool(self, blocks: int) -> GlPool:
        return GlPool(self._launcher, blocks)

    def nearest_canvas(self, width: int, height: int, margin: int) -> GlNearestCanvas:
        return GlNearestCanvas(self._launcher, width, height, margin)

    def light_canvas(self, width: int, height: int, margin: int) -> GlLightCanvas:
        return GlLightCanvas(self._launcher, width, height, margin)

    def close(self) -> None:
        self._launcher.close()
