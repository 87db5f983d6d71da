"""Draws clusters as lit ellipsoids, and the rows of those that have unfolded."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from astralview.kernels.interface import ELLIPSOID
from astralview.render.artist import Pick
from astralview.render.easels.artist import Detail, EaselArtist
from astralview.render.easels.eye import Eye
from astralview.render.overlay.captions import Caption, cloud_captions
from astralview.render.overlay.pen import BRIGHT
from astralview.render.overviews.facets import dot_facets, with_alpha
from astralview.render.shots import Shot
from astralview.scene import framing
from astralview.scene.overviews.clusters import ClustersLayer, Node
from astralview.scene.view import View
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


def _round_view(view: View, layer: ClustersLayer) -> View:
    return replace(view, squash=(1.0, 1.0, 1.0)) if layer.is_flat else view


def _ellipsoids(made: Solids, eye: Eye) -> Array:
    records, (width, height) = np.zeros(len(made.nodes), ELLIPSOID), eye.view.size
    axes, centres = (
        made.axes / eye.view.camera.distance,
        eye.relative(made.centres) @ eye.matrix[:, :3].T + eye.matrix[:, 3],
    )
    to_screen = axes @ eye.matrix[:, :3].T
    to_sphere = np.linalg.inv(to_screen)
    records["per_u"], records["per_v"], records["start"] = to_sphere.swapaxes(0, 1)
    records["centre"] = np.einsum("ea,eab->eb", centres, to_sphere)
    normals = np.linalg.inv(axes * eye.view.squash @ (eye.view.camera.axes * [[1], [1], [-1]]).T)
    records["right"], records["up"], records["back"] = (
        normals / np.abs(normals).max(axis=(1, 2), keepdims=True)
    ).swapaxes(0, 1)
    corners = centres[:, None] + _CORNERS @ to_screen
    is_ahead, pixels = (
        (corners[..., 2] > 1e-6).all(axis=1, keepdims=True),
        corners[..., :2] / corners[..., 2:].clip(1e-6),
    )
    records["low"][:, :2] = np.where(is_ahead, np.floor(pixels.min(axis=1)), 0).clip(0, [width, height])
    records["high"][:, :2] = np.where(is_ahead, np.ceil(pixels.max(axis=1)), np.inf).clip(0, [width, height])
    records["color"] = made.colors
    return records


def _first_hits(made: Solids, eye: Array, rays: Array) -> Array:
    """The ellipsoid that each of (rays, 3) meets first; -1 for none."""
    inverse = np.linalg.inv(made.axes)
    steps, centres = rays @ inverse, np.einsum("ea,eab->eb", made.centres - eye, inverse)[:, None]
    lengths = (steps**2).sum(axis=2)
    room = lengths - (np.cross(steps, centres) ** 2).sum(axis=2)
    depths = ((steps * centres).sum(axis=2) - np.sqrt(room.clip(0))) / lengths
    depths[(room <= 0) | (depths <= 0) | (made.colors[:, None] >> 24 < 100)] = np.inf
    return np.vstack([np.full(len(rays), 1e300), depths]).argmin(axis=0) - 1


class ClustersArtist(EaselArtist[Solids]):
    @property
    def drawn(self) -> int:
        return len(self.made.nodes) + len(self.made.members) if self.shot else 0

    def _make(self, shot: Shot, detail: Detail) -> Solids:
        layer, eye = cast(ClustersLayer, shot.layer), shot.view.camera.eye
        solids, rows, self._is_waiting = layer.unfolded(
            shot.view, detail.unfolding, math.inf if detail.may_wait else self.budget / 5
        )
        solids.sort(key=lambda each: (each[1] < 1, math.dist(each[0].centre, eye) * (-1 if each[1] < 1 else 1)))
        nodes = [node for node, _ in solids]
        colors = with_alpha(
            np.array([layer.color_of(node) for node in nodes]), np.array([share for _, share in solids])
        )
        centres = layer.shown_at(np.reshape([node.centre for node in nodes], (-1, 3)).T).T
        most = _MOVING_ROWS / detail.enlargement**2 if detail.is_moving else _RESTING_ROWS
        share = most / max(sum(len(layer.tree.members(node)) for node, _ in rows), most)
        members = [layer.tree.members(node)[: math.ceil(share * len(layer.tree.members(node)))] for node, _ in rows]
        tints = [
            with_alpha(layer.row_colors(node, len(own)), opacity)
            for (node, opacity), own in zip(rows, members, strict=True)
        ]
        every = np.concatenate([np.empty(0, np.int64), *members])
        positions = layer.shown_at(layer.tree.excerpt.positions.take(every, axis=1)).T if rows else np.empty((0, 3))
        axes = np.reshape([node.axes for node in nodes], (-1, 3, 3))
        return Solids(nodes, centres, axes, colors, every, positions, np.concatenate([np.empty(0, np.uint32), *tints]))

    def _cost(self, made: Solids) -> int:
        return _SOLID_COST * len(made.nodes) + len(made.members) // _ROWS_PER_COST

    def _is_unfolding(self, made: Solids) -> bool:
        return bool((made.colors >> 24 < 255).any())

    def _paint(self, shot: Shot, made: Solids, eye: Eye, lot: int) -> Iterator[None]:
        records = _ellipsoids(made, Eye(shot.layer, _round_view(eye.view, cast(ClustersLayer, shot.layer)), eye.shift))
        opaque, scale = int((made.colors >> 24 == 255).sum()), shot.scale * eye.view.size[0] / shot.view.size[0]
        self._easel.add_ellipsoids(records[:opaque], True)
        width = max(
            1.0, scale * (shot.layer.settings.point_size or float(np.clip(14 / (len(made.members) + 1) ** 0.2, 1.3, 4)))
        )
        for start, stop in ranges(len(made.members), lot * _ROWS_PER_COST):
            if start:
                yield
            self._easel.add_facets(
                dot_facets(made.positions[start:stop], made.row_colors[start:stop], eye, width), False
            )
        self._easel.add_ellipsoids(records[opaque:], False)

    def tally(self) -> str:
        return (
            f"{short_count(len(self.made.nodes))} clusters, {short_count(len(self.made.members))} rows"
            if self.shot
            else ""
        )

    def captions(self, shot: Shot) -> list[Caption]:
        layer = cast(ClustersLayer, shot.layer)
        count, source = len(layer.tree.roots), layer.tree.survey.source
        facts = f"{count} cluster{'s' * (count != 1)} from {source}  ·  volume shows the number of rows"
        return [*cloud_captions(layer.base, 1.0), (facts, BRIGHT)]

    def draw_key(self, shot: Shot) -> None:
        """Each whole cluster that is in sight has its number on it."""
        layer, made = cast(ClustersLayer, shot.layer), self.made
        view = _round_view(shot.view, layer)
        if 0 < len(made.nodes) <= 5 * _MOST_NUMBERS and len(layer.tree.roots) <= _MOST_NUMBERS:
            hits = _first_hits(made, view.camera.eye, made.centres - view.camera.eye)
            for at, (u, v, depth) in enumerate(view.project(made.centres).tolist()):
                node = made.nodes[at]
                if (
                    hits[at] == at
                    and not node.depth
                    and node.radius * view.focal > 9 * shot.scale * depth * view.camera.distance
                ):
                    self._pen.text((u / shot.scale, v / shot.scale), node.path, BRIGHT, 13, (0.5, 0.5))
        self._draw_legend(layer.coloring)

    def pick(self, u: float, v: float) -> Pick | None:
        if not self.shot:
            return None
        layer, made = cast(ClustersLayer, self.shot.layer), self.made
        view = _round_view(self.shot.view, layer)
        gaps = np.nan_to_num(np.hypot(*(view.project(made.positions)[:, :2] - [u, v]).T), nan=np.inf)
        (hit,) = _first_hits(made, view.camera.eye, view.unproject(u, v)[None] - view.camera.eye)
        if hit >= 0:
            return Pick(made.centres[hit], partial(layer.describe, made.nodes[hit]), layer.unfolding(made.nodes[hit]))
        if not len(gaps) or gaps.min() > 5 * self.shot.scale:
            return None
        row = layer.tree.excerpt.rows.single(int(made.members[gaps.argmin()]))
        return Pick(made.positions[gaps.argmin()], partial(layer.base.describe, row))
