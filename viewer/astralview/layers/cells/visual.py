"""Draws octree cells, from back to front."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from astralview.layers.cells.state import DIVISIBLE, OPENED, ROWS, CellsState
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import ACCENT, BRIGHT
from astralview.render.overlay.captions import DOT, Caption, color_facts, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.facets import box_facets, dot_facets, with_alpha
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.support.jit import loose_jit
from astralview.support.text import short_count
from astralview.support.threads import ranges
from astralview.support.types import Array

_LEAST_PIXELS, _FADE, _CELL_COST, _DOT = 9.0, 0.3, 5, 2.6


class Boxes(NamedTuple):
    """`cells` are places in the tree, and `shares` how far each has faded in."""

    cells: Array
    shares: Array
    corners: Array
    colors: Array
    solidity: Array


@loose_jit
def _choose(
    cells: Array,
    flags: Array,
    eye: Array,
    planes: Array,
    reach: float,
    band: float,
    is_flat: bool,
    out: Array,
    shares: Array,
) -> int:
    """The root is the unit cube. A cell splits when its side is more than its distance over `reach`."""
    stack, held, depth, found = np.zeros(200, np.int64), np.ones(200), 1, 0
    while depth:
        depth -= 1
        at, share, cell = stack[depth], held[depth], cells[stack[depth]]
        side = 0.5 ** cell["level"]
        x, y, z = (cell["x"] + 0.5) * side, (cell["y"] + 0.5) * side, 0.0 if is_flat else (cell["z"] + 0.5) * side
        is_seen = True
        for plane in range(len(planes)):
            is_seen &= (
                planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2] * z + planes[plane, 3] > -0.87 * side
            )
        if not is_seen:
            continue
        distance = eye[2] if is_flat else math.sqrt((x - eye[0]) ** 2 + (y - eye[1]) ** 2 + (z - eye[2]) ** 2)
        divided = 1.0 if flags[at] == OPENED else 0.0
        if flags[at] == DIVISIBLE:
            divided = min(max(0.5 + math.log(reach * side / max(distance - side / 2, 1e-30)) / band, 0.0), 1.0)
        if divided < 1:
            out[found], shares[found] = at, share * (1 - divided)
            found += 1
        if divided > 0:
            near = (eye[0] > x) + 2 * (eye[1] > y) + 4 * (eye[2] > z)
            for turn in range(8):  # the nearest is pushed first, and so drawn last
                for child in range(cell["child"], cell["child"] + cell["children"]):
                    if cells[child]["code"] & 7 == near ^ turn:
                        stack[depth], held[depth] = child, share * divided
                        depth += 1
    return found


def _opacities(state: CellsState, solidity: Array) -> tuple[Array, Array]:
    """Of faces and edges. In a volume only the densest cells are near solid, so that the inside shows."""
    presence, density = (1 + 4 * solidity).clip(0, 1), solidity.clip(0, 1)  # the huge cells round strays fade out
    if state.is_flat or state.is_surface:
        fill, outline = 0.92 if state.is_flat else 0.3 + 0.5 * density, 0.6
        return fill * presence, outline * presence
    outline = 0.1 + 0.8 * density**2 if state.settings.wireframe else 0.06 + 0.3 * density**3
    return (0.008 + 0.16 * density**2 + 0.6 * density**5) * presence, outline * presence


class CellsVisual(RasterVisual[CellsState, Boxes]):
    @property
    def drawn(self) -> int:
        return len(self.geometry.cells) if self.frame else 0

    def _build(self, frame: FrameState[CellsState], detail: Detail) -> Boxes:
        state, view = frame.state, frame.view
        tree, planes = state.tree, view.planes.copy()
        low = np.array([*tree.low[:2], state.bounds[0, 2]]) if state.is_flat else tree.low
        planes[:, 3] = (planes[:, 3] + planes[:, :3] @ low) / tree.side
        least_pixels = state.settings.cell_size or _LEAST_PIXELS / (1 + state.is_flat)
        reach = view.focal / (2 * least_pixels * frame.scale * detail.enlargement)
        cells, shares = np.empty(len(tree.cells), np.int64), np.empty(len(tree.cells))
        eye, band = (view.camera.eye - low) / tree.side, max(_FADE * detail.unfolding, 1e-9)
        found = _choose(tree.cells, state.flags, eye, planes, reach, band, state.is_flat, cells, shares)
        chosen = tree.cells[cells[:found]]
        places = np.column_stack([chosen[axis] for axis in "xyz"])[:, None] + np.array([[0], [1]])
        corners = (low + places * (tree.side * 0.5 ** chosen["level"])[:, None, None]).clip(*state.bounds)
        geometry = Boxes(cells[:found], shares[:found], corners, *state.colors(cells[:found]))
        is_shown = (_opacities(state, geometry.solidity)[0] > 0) | (state.flags[geometry.cells] == ROWS)
        return Boxes(*(each[is_shown] for each in geometry))

    def _cost(self, geometry: Boxes) -> int:
        return _CELL_COST * len(geometry.cells)

    def _is_unfolding(self, geometry: Boxes) -> bool:
        return bool((geometry.shares < 1).any())

    def _rasterise(self, frame: FrameState[CellsState], geometry: Boxes, eye: Eye, lot: int) -> Iterator[None]:
        state, scale = frame.state, frame.scale * eye.view.size[0] / frame.view.size[0]
        is_open = state.flags[geometry.cells] == ROWS
        fill, outline = _opacities(state, geometry.solidity)
        faces = with_alpha(geometry.colors, fill * geometry.shares * ~is_open * (not state.settings.wireframe))
        has_dark_edges = (state.is_flat or state.is_surface) and not state.settings.wireframe
        inks = geometry.colors >> 1 & 0x7F7F7F if has_dark_edges else geometry.colors
        edges = with_alpha(
            np.where(is_open, ACCENT, inks), np.where(is_open, 0.9, outline) * geometry.shares * min(scale, 1)
        )
        for start, stop in ranges(len(geometry.cells), max(1, lot // _CELL_COST)):
            if start:
                yield
            some = slice(start, stop)
            self._backend.add_facets(
                box_facets(geometry.corners[some], faces[some], edges[some], eye, max(scale, 1), not frame.is_plain),
                True,
            )
        _, positions, colors = state.shown_rows  # last, since they are what was asked for
        self._backend.add_facets(dot_facets(positions.T, with_alpha(colors, 1.0), eye, max(_DOT * scale, 1)), True)

    def tally(self) -> str:
        return f"{short_count(self.drawn)} cells"

    def captions(self, frame: FrameState[CellsState]) -> list[Caption]:
        state = frame.state
        settings, excerpt = state.settings, state.tree.excerpt
        rule = f"cells split above {state.split_count:,} rows"
        if state.varied:
            rule += f" and a variance of {settings.split_variance or 0:g} in {state.varied}"
        facts = [f"{rule}, to depth {settings.depth}" if settings.depth else rule]
        if settings.color:
            facts.append(f"colour: {state.coloring.title} in each cell")
        if not excerpt.is_whole:
            facts.append(f"estimated from {short_count(len(excerpt))} rows")
        return [*row_captions(state.base, color_facts(state.base) if settings.color else ()), (DOT.join(facts), BRIGHT)]

    def draw_legend(self, frame: FrameState[CellsState]) -> None:
        self._draw_legend(frame.state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        """A row if one is there; otherwise the cell that adds most to the pixel."""
        if not self.frame:
            return None
        state, view, geometry = self.frame.state, self.frame.view, self.geometry
        places, positions, _ = state.shown_rows
        gaps = np.nan_to_num(np.hypot(*(view.project(positions.T)[:, :2] - [u, v]).T), nan=np.inf)
        if len(gaps) and gaps.min() < 5 * self.frame.scale:
            return Pick(positions[:, gaps.argmin()], partial(state.describe_row, int(places[gaps.argmin()])))
        eye, ray = view.camera.eye, view.unproject(u, v) - view.camera.eye
        with np.errstate(all="ignore"):
            crossings = np.sort((geometry.corners - eye) / ray, axis=1)
        entry, leaving = crossings[:, 0].max(axis=1), crossings[:, 1].min(axis=1)
        if not len(hits := np.flatnonzero((entry <= leaving) & (entry > 0))[::-1]):
            return None
        opacity = (_opacities(state, geometry.solidity[hits])[0] + 1e-6) * geometry.shares[hits]
        best = hits[(opacity * np.cumprod(np.append(1, 1 - opacity[:-1]))).argmax()]
        cell = int(geometry.cells[best])
        return Pick(geometry.corners[best].mean(axis=0), partial(state.describe, cell), state.unfolding(cell))
