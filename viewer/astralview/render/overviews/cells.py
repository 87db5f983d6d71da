"""Draws octree cells, from back to front."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from astralview.render.artist import Pick
from astralview.render.easels.artist import Detail, EaselArtist
from astralview.render.easels.eye import Eye
from astralview.render.overlay.captions import Caption, cloud_captions
from astralview.render.overlay.pen import ACCENT, BRIGHT
from astralview.render.overviews.facets import box_facets, dot_facets, with_alpha
from astralview.render.shots import Shot
from astralview.scene.overviews.cells import DIVISIBLE, OPENED, ROWS, CellsLayer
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


def _opacities(layer: CellsLayer, solidity: Array) -> tuple[Array, Array]:
    """Of faces and edges. In a volume only the densest cells are near solid, so that the inside shows."""
    presence, density = (1 + 4 * solidity).clip(0, 1), solidity.clip(0, 1)  # the huge cells round strays fade out
    if layer.is_flat or layer.is_surface:
        fill, outline = 0.92 if layer.is_flat else 0.3 + 0.5 * density, 0.6
        return fill * presence, outline * presence
    outline = 0.1 + 0.8 * density**2 if layer.settings.wireframe else 0.06 + 0.3 * density**3
    return (0.008 + 0.16 * density**2 + 0.6 * density**5) * presence, outline * presence


class CellsArtist(EaselArtist[Boxes]):
    @property
    def drawn(self) -> int:
        return len(self.made.cells) if self.shot else 0

    def _make(self, shot: Shot, detail: Detail) -> Boxes:
        layer, view = cast(CellsLayer, shot.layer), shot.view
        tree, planes = layer.tree, view.planes.copy()
        low = np.array([*tree.low[:2], layer.bounds[0, 2]]) if layer.is_flat else tree.low
        planes[:, 3] = (planes[:, 3] + planes[:, :3] @ low) / tree.side
        reach = view.focal / (
            2 * (layer.settings.cell_size or _LEAST_PIXELS / (1 + layer.is_flat)) * shot.scale * detail.enlargement
        )
        cells, shares, band = (
            np.empty(len(tree.cells), np.int64),
            np.empty(len(tree.cells)),
            max(_FADE * detail.unfolding, 1e-9),
        )
        found = _choose(
            tree.cells,
            layer.flags,
            (view.camera.eye - low) / tree.side,
            planes,
            reach,
            band,
            layer.is_flat,
            cells,
            shares,
        )
        chosen = tree.cells[cells[:found]]
        places = np.column_stack([chosen[axis] for axis in "xyz"])[:, None] + np.array([[0], [1]])
        corners = (low + places * (tree.side * 0.5 ** chosen["level"])[:, None, None]).clip(*layer.bounds)
        made = Boxes(cells[:found], shares[:found], corners, *layer.colors(cells[:found]))
        is_shown = (_opacities(layer, made.solidity)[0] > 0) | (layer.flags[made.cells] == ROWS)
        return Boxes(*(each[is_shown] for each in made))

    def _cost(self, made: Boxes) -> int:
        return _CELL_COST * len(made.cells)

    def _is_unfolding(self, made: Boxes) -> bool:
        return bool((made.shares < 1).any())

    def _paint(self, shot: Shot, made: Boxes, eye: Eye, lot: int) -> Iterator[None]:
        layer, scale = cast(CellsLayer, shot.layer), shot.scale * eye.view.size[0] / shot.view.size[0]
        is_open = layer.flags[made.cells] == ROWS
        fill, outline = _opacities(layer, made.solidity)
        faces = with_alpha(made.colors, fill * made.shares * ~is_open * (not layer.settings.wireframe))
        inks = (
            made.colors >> 1 & 0x7F7F7F
            if (layer.is_flat or layer.is_surface) and not layer.settings.wireframe
            else made.colors
        )
        edges = with_alpha(
            np.where(is_open, ACCENT, inks), np.where(is_open, 0.9, outline) * made.shares * min(scale, 1)
        )
        for start, stop in ranges(len(made.cells), max(1, lot // _CELL_COST)):
            if start:
                yield
            some = slice(start, stop)
            self._easel.add_facets(
                box_facets(made.corners[some], faces[some], edges[some], eye, max(scale, 1), not shot.is_plain), True
            )
        _, positions, colors = layer.shown_rows  # last, since they are what was asked for
        self._easel.add_facets(dot_facets(positions.T, with_alpha(colors, 1.0), eye, max(_DOT * scale, 1)), True)

    def tally(self) -> str:
        return f"{short_count(self.drawn)} cells"

    def captions(self, shot: Shot) -> list[Caption]:
        layer = cast(CellsLayer, shot.layer)
        settings, excerpt = layer.settings, layer.tree.excerpt
        rule = f"cells split above {layer.split_count:,} rows"
        rule += f" and a variance of {settings.split_variance or 0:g} in {layer.varied}" * bool(layer.varied)
        rule += f", to depth {settings.depth}" * bool(settings.depth)
        notes = [f"colour: {layer.coloring.title} in each cell"] * bool(settings.color)
        notes += [f"estimated from {short_count(len(excerpt))} rows"] * (not excerpt.is_whole)
        return [*cloud_captions(layer.base, 1.0), ("  ·  ".join([rule, *notes]), BRIGHT)]

    def draw_key(self, shot: Shot) -> None:
        self._draw_legend(cast(CellsLayer, shot.layer).coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        """A row if one is there; otherwise the cell that adds most to the pixel."""
        if not self.shot:
            return None
        layer, view, made = cast(CellsLayer, self.shot.layer), self.shot.view, self.made
        places, positions, _ = layer.shown_rows
        gaps = np.nan_to_num(np.hypot(*(view.project(positions.T)[:, :2] - [u, v]).T), nan=np.inf)
        if len(gaps) and gaps.min() < 5 * self.shot.scale:
            return Pick(positions[:, gaps.argmin()], partial(layer.describe_row, int(places[gaps.argmin()])))
        eye, ray = view.camera.eye, view.unproject(u, v) - view.camera.eye
        with np.errstate(all="ignore"):
            crossings = np.sort((made.corners - eye) / ray, axis=1)
        entry, leaving = crossings[:, 0].max(axis=1), crossings[:, 1].min(axis=1)
        if not len(hits := np.flatnonzero((entry <= leaving) & (entry > 0))[::-1]):
            return None
        opacity = (_opacities(layer, made.solidity[hits])[0] + 1e-6) * made.shares[hits]
        best = hits[(opacity * np.cumprod(np.append(1, 1 - opacity[:-1]))).argmax()]
        cell = int(made.cells[best])
        return Pick(made.corners[best].mean(axis=0), partial(layer.describe, cell), layer.unfolding(cell))
