"""The plane or globe under a field. It is dark where cells have values and lighter where they have none."""

import math

import numpy as np

from astralview.data.globe import EARTH_RADIUS, on_globe
from astralview.layers.fields.state import FieldState
from astralview.render.raster.backend import GROUND_VERTEX, lattice_triangles
from astralview.render.raster.eye import Eye
from astralview.support.types import Array

_FILLED, _EMPTY = 0xFF3A2016, 0xFF6A5852
_MOST_TEXELS = 1022
_GLOBE_STEPS = 48


class FieldGround:
    def __init__(self) -> None:
        self._counts: Array | None = None
        self._edges: list[Array] = []

    def _lay_out(self, state: FieldState) -> None:
        """The map has a border of empty texels, which the rest of a globe takes."""
        counts, levels = state.moments[round(state.blend)].counts, state.mapping.pyramids.levels
        if counts is self._counts and all(map(np.array_equal, state.edges, self._edges)):
            return
        level = int((levels[:, :2].max(axis=1) <= _MOST_TEXELS).argmax())
        width, height, first = levels[level]
        is_filled = np.pad(counts[first : first + width * height].reshape(height, width) > 0, 1)
        self.map, self.is_round = np.where(is_filled, np.uint32(_FILLED), np.uint32(_EMPTY)), state.is_globe
        self._counts, self._edges = counts, list(state.edges)
        lines, places = [], []
        for axis, (edges, texels) in enumerate(zip(state.edges, (width, height), strict=True)):
            marks = edges[np.linspace(0, len(edges) - 1, min(len(edges), 17)).astype(int)]
            if state.is_globe:
                start, stop = (
                    (-math.pi / 2, math.pi / 2) if axis else (edges[0], max(edges[-1], edges[0] + 2 * math.pi))
                )
                marks = np.union1d(marks, np.linspace(start, stop, _GLOBE_STEPS // (1 + axis) + 1))
            cells = np.interp(marks, edges, np.arange(len(edges)))
            cells += ((marks - edges[-1]).clip(0) + (marks - edges[0]).clip(None, 0)) * (len(edges) - 1) / np.ptp(edges)
            lines.append(marks)
            places.append((cells / 2**level + 1) / (texels + 2))
        x, y = (part.ravel() for part in np.meshgrid(*lines))
        self._points, self._normals = state.surface(x, y), on_globe(x, y, 1) if state.is_globe else None
        self._vertices = np.ones(len(x), GROUND_VERTEX)
        self._vertices["spot"][:, :2] = np.column_stack([part.ravel() for part in np.meshgrid(*places)])
        self.triangles = lattice_triangles(*map(len, lines))

    def vertices(self, state: FieldState, eye: Eye, sunk: float = 0.0) -> Array:
        """Also brings `map` and `triangles` up to date. `sunk` shrinks a globe by this world length."""
        self._lay_out(state)
        self._vertices["point"] = eye.relative(self._points * max(0.0, 1 - state.is_globe * sunk / EARTH_RADIUS))
        if self._normals is not None:
            self._vertices["spot"][:, 2] = 0.8 + 0.45 * self._normals @ eye.light
        return self._vertices
