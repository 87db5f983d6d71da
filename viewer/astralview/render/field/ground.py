"""The plane or globe under a field. It is dark where cells have values and lighter where they have none."""

import math

import numpy as np
from OpenGL import GL

from astralview.render.field.eye import Eye
from astralview.render.meshes import Mesh, Texture, drawing
from astralview.scene.field.layer import EARTH_RADIUS, FieldLayer, on_globe
from astralview.support.types import Array

_VERTEX = np.dtype([("point", "f4", 3), ("spot", "f4", 3)])
_FILLED, _EMPTY = (10, 15, 27, 255), (38, 41, 49, 255)
_MOST_TEXELS = 1022
_GLOBE_STEPS = 48


def _triangles(across: int, up: int) -> Array:
    corners = (np.arange(up - 1)[:, None] * across + np.arange(across - 1)).ravel()
    return corners[:, None] + np.array([0, 1, across + 1, 0, across + 1, across])


class Ground:
    def __init__(self) -> None:
        self._mesh, self._map = Mesh("ground.vert", "ground.frag", _VERTEX), Texture()
        self._counts: Array | None = None
        self._edges: list[Array] = []

    def _lay_out(self, layer: FieldLayer) -> None:
        """The map has a border of empty texels, which the rest of a globe takes."""
        counts, levels = layer.moments[round(layer.blend)].counts, layer.mapping.pyramids.levels
        if counts is self._counts and all(map(np.array_equal, layer.edges, self._edges)):
            return
        level = int((levels[:, :2].max(axis=1) <= _MOST_TEXELS).argmax())
        width, height, first = levels[level]
        is_filled = np.pad(counts[first : first + width * height].reshape(height, width) > 0, 1)
        self._map.set(np.array([_EMPTY, _FILLED], np.uint8)[is_filled.astype(np.intp)])
        self._counts, self._edges = counts, list(layer.edges)
        lines, places = [], []
        for axis, (edges, texels) in enumerate(zip(layer.edges, (width, height), strict=True)):
            marks = edges[np.linspace(0, len(edges) - 1, min(len(edges), 17)).astype(int)]
            if layer.is_globe:
                start, stop = (
                    (-math.pi / 2, math.pi / 2) if axis else (edges[0], max(edges[-1], edges[0] + 2 * math.pi))
                )
                marks = np.union1d(marks, np.linspace(start, stop, _GLOBE_STEPS // (1 + axis) + 1))
            cells = np.interp(marks, edges, np.arange(len(edges)))
            cells += ((marks - edges[-1]).clip(0) + (marks - edges[0]).clip(None, 0)) * (len(edges) - 1) / np.ptp(edges)
            lines.append(marks)
            places.append((cells / 2**level + 1) / (texels + 2))
        x, y = (part.ravel() for part in np.meshgrid(*lines))
        self._points, self._normals = layer.surface(x, y), on_globe(x, y, 1) if layer.is_globe else None
        self._vertices = np.ones(len(x), _VERTEX)
        self._vertices["spot"][:, :2] = np.column_stack([part.ravel() for part in np.meshgrid(*places)])
        self._mesh.set_triangles(_triangles(*map(len, lines)))

    def draw(self, layer: FieldLayer, eye: Eye, opacity: float, brightness: float, sunk: float = 0.0) -> None:
        """`sunk` shrinks a globe by this world length."""
        self._lay_out(layer)
        self._vertices["point"] = eye.relative(self._points * max(0.0, 1 - sunk / EARTH_RADIUS))
        if self._normals is not None:
            self._vertices["spot"][:, 2] = 0.8 + 0.45 * self._normals @ eye.light
        self._map.bind()
        switches = [GL.GL_DEPTH_TEST] + [GL.GL_CULL_FACE] * layer.is_globe + [GL.GL_BLEND] * (opacity < 1)
        with drawing(*switches):
            GL.glDepthMask(opacity == 1)
            self._mesh.draw(self._vertices, eye.uniforms | {"opacity": opacity, "brightness": brightness})
            GL.glDepthMask(True)

    def close(self) -> None:
        self._mesh.close()
        self._map.close()
