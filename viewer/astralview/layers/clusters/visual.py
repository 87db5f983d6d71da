"""Draws clusters as lit ellipsoids, and the rows of those that have unfolded."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from astralview.kernels.interface import ELLIPSOID
from astralview.layers.clusters.state import ClustersState
from astralview.layers.clusters.tree import Node
from astralview.render.frame import FrameState
from astralview.render.overlay.canvas import BRIGHT
from astralview.render.overlay.captions import Caption, color_facts, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.facets import dot_facets, with_alpha
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.visual import Pick
from astralview.scene import framing
from astralview.scene.view import CameraView
from astralview.support.text import short_count
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOVING_ROWS, _RESTING_ROWS, _ROWS_PER_COST, _SOLID_COST, _MOST_NUMBERS = 50_000, 400_000, 3, 10, 80
_CORNERS = framing.corners(np.array([[-1.0] * 3, [1.0] * 3]))


class Solids(NamedTuple):
    """Ellipsoids, the opaque first and then the others from back to front; and rows, as places in the excerpt."""

    nodes: list[Node]
    centres: Array
    axes: Array
    colors: Array
    members: Array
    positions: Array
    row_colors: Array


def _round_view(view: CameraView, state: ClustersState) -> CameraView:
    return replace(view, squash=(1.0, 1.0, 1.0)) if state.is_flat else view


def _ellipsoids(geometry: Solids, eye: Eye) -> Array:
    records, (width, height) = np.zeros(len(geometry.nodes), ELLIPSOID), eye.view.size
    axes = geometry.axes / eye.view.camera.distance
    centres = eye.relative(geometry.centres) @ eye.matrix[:, :3].T + eye.matrix[:, 3]
    to_screen = axes @ eye.matrix[:, :3].T
    to_sphere = np.linalg.inv(to_screen)
    records["per_u"], records["per_v"], records["start"] = to_sphere.swapaxes(0, 1)
    records["centre"] = np.einsum("ea,eab->eb", centres, to_sphere)
    normals = np.linalg.inv(axes * eye.view.squash @ (eye.view.camera.axes * [[1], [1], [-1]]).T)
    records["right"], records["up"], records["back"] = (
        normals / np.abs(normals).max(axis=(1, 2), keepdims=True)
    ).swapaxes(0, 1)
    corners = centres[:, None] + _CORNERS @ to_screen
    is_ahead = (corners[..., 2] > 1e-6).all(axis=1, keepdims=True)
    pixels = corners[..., :2] / corners[..., 2:].clip(1e-6)
    records["low"][:, :2] = np.where(is_ahead, np.floor(pixels.min(axis=1)), 0).clip(0, [width, height])
    records["high"][:, :2] = np.where(is_ahead, np.ceil(pixels.max(axis=1)), np.inf).clip(0, [width, height])
    records["color"] = geometry.colors
    return records


def _first_hits(geometry: Solids, eye: Array, rays: Array) -> Array:
    """The ellipsoid that each of (rays, 3) meets first; -1 for none."""
    inverse = np.linalg.inv(geometry.axes)
    steps, centres = rays @ inverse, np.einsum("ea,eab->eb", geometry.centres - eye, inverse)[:, None]
    lengths = (steps**2).sum(axis=2)
    room = lengths - (np.cross(steps, centres) ** 2).sum(axis=2)
    depths = ((steps * centres).sum(axis=2) - np.sqrt(room.clip(0))) / lengths
    depths[(room <= 0) | (depths <= 0) | (geometry.colors[:, None] >> 24 < 100)] = np.inf
    return np.vstack([np.full(len(rays), 1e300), depths]).argmin(axis=0) - 1


class ClustersVisual(RasterVisual[ClustersState, Solids]):
    @property
    def drawn(self) -> int:
        return len(self.geometry.nodes) + len(self.geometry.members) if self.frame else 0

    def _build(self, frame: FrameState[ClustersState], detail: Detail) -> Solids:
        state, eye = frame.state, frame.view.camera.eye
        solids, rows, self._is_waiting = state.unfolded(
            frame.view, detail.unfolding, math.inf if detail.may_wait else self.budget / 5
        )
        solids.sort(key=lambda each: (each[1] < 1, math.dist(each[0].centre, eye) * (-1 if each[1] < 1 else 1)))
        nodes = [node for node, _ in solids]
        colors = with_alpha(
            np.array([state.color_of(node) for node in nodes]), np.array([share for _, share in solids])
        )
        centres = state.shown_at(np.reshape([node.centre for node in nodes], (-1, 3)).T).T
        most = _MOVING_ROWS / detail.enlargement**2 if detail.is_moving else _RESTING_ROWS
        share = most / max(sum(len(state.tree.members(node)) for node, _ in rows), most)
        members = [state.tree.members(node)[: math.ceil(share * len(state.tree.members(node)))] for node, _ in rows]
        tints = [
            with_alpha(state.row_colors(node, len(own)), opacity)
            for (node, opacity), own in zip(rows, members, strict=True)
        ]
        every = np.concatenate([np.empty(0, np.int64), *members])
        positions = state.shown_at(state.tree.excerpt.positions.take(every, axis=1)).T if rows else np.empty((0, 3))
        axes = np.reshape([node.axes for node in nodes], (-1, 3, 3))
        return Solids(nodes, centres, axes, colors, every, positions, np.concatenate([np.empty(0, np.uint32), *tints]))

    def _cost(self, geometry: Solids) -> int:
        return _SOLID_COST * len(geometry.nodes) + len(geometry.members) // _ROWS_PER_COST

    def _is_unfolding(self, geometry: Solids) -> bool:
        return bool((geometry.colors >> 24 < 255).any())

    def _rasterise(self, frame: FrameState[ClustersState], geometry: Solids, eye: Eye, lot: int) -> Iterator[None]:
        records = _ellipsoids(geometry, Eye(frame.state, _round_view(eye.view, frame.state), eye.shift))
        opaque, scale = int((geometry.colors >> 24 == 255).sum()), frame.scale * eye.view.size[0] / frame.view.size[0]
        self._backend.add_ellipsoids(records[:opaque], True)
        width = max(
            1.0,
            scale
            * (frame.state.settings.point_size or float(np.clip(14 / (len(geometry.members) + 1) ** 0.2, 1.3, 4))),
        )
        for start, stop in ranges(len(geometry.members), lot * _ROWS_PER_COST):
            if start:
                yield
            self._backend.add_facets(
                dot_facets(geometry.positions[start:stop], geometry.row_colors[start:stop], eye, width), False
            )
        self._backend.add_ellipsoids(records[opaque:], False)

    def tally(self) -> str:
        if not self.frame:
            return ""
        return f"{short_count(len(self.geometry.nodes))} clusters, {short_count(len(self.geometry.members))} rows"

    def captions(self, frame: FrameState[ClustersState]) -> list[Caption]:
        state = frame.state
        count, source = len(state.tree.roots), state.tree.survey.source
        facts = f"{count} cluster{'s' * (count != 1)} from {source}  ·  volume shows the number of rows"
        return [*row_captions(state.base, color_facts(state.base) if state.settings.color else ()), (facts, BRIGHT)]

    def draw_legend(self, frame: FrameState[ClustersState]) -> None:
        """Each whole cluster that is in sight has its number on it."""
        state, geometry = frame.state, self.geometry
        view = _round_view(frame.view, state)
        if 0 < len(geometry.nodes) <= 5 * _MOST_NUMBERS and len(state.tree.roots) <= _MOST_NUMBERS:
            hits = _first_hits(geometry, view.camera.eye, geometry.centres - view.camera.eye)
            for at, (u, v, depth) in enumerate(view.project(geometry.centres).tolist()):
                node = geometry.nodes[at]
                is_large = node.radius * view.focal > 9 * frame.scale * depth * view.camera.distance
                if hits[at] == at and is_large and not node.depth:
                    self._overlay.text((u / frame.scale, v / frame.scale), node.path, BRIGHT, 13, (0.5, 0.5))
        self._draw_legend(state.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.frame:
            return None
        state, geometry = self.frame.state, self.geometry
        view = _round_view(self.frame.view, state)
        gaps = np.nan_to_num(np.hypot(*(view.project(geometry.positions)[:, :2] - [u, v]).T), nan=np.inf)
        (hit,) = _first_hits(geometry, view.camera.eye, view.unproject(u, v)[None] - view.camera.eye)
        if hit >= 0:
            return Pick(
                geometry.centres[hit],
                partial(state.describe, geometry.nodes[hit]),
                state.unfolding(geometry.nodes[hit]),
            )
        if not len(gaps) or gaps.min() > 5 * self.frame.scale:
            return None
        row = state.tree.excerpt.rows.single(int(geometry.members[gaps.argmin()]))
        return Pick(geometry.positions[gaps.argmin()], partial(state.base.describe, row))
