"""An isosurface is drawn as any mesh is."""

from astralview.layers.mesh.visual import MeshVisual as IsosurfaceVisual

__all__ = ["IsosurfaceVisual"]
