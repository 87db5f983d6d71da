"""The graph of each row's nearest neighbours.

A small table is searched in full. A large one is cut into cells by k-means, and each cell is searched with those
nearest to it. Then each row tries its neighbours' neighbours, as in NN-descent (Dong, Charikar and Li, 2011).
"""

import math
from collections.abc import Callable

import numpy as np

from astralview.kernels.cpu.layouts import distance
from astralview.kernels.interface import Kernels
from astralview.layout.component import Component
from astralview.layout.ports import Extent, Port
from astralview.layout.reductions import sums_by
from astralview.layout.space import Densifier, Graph, PrincipalAxes, Vectors
from astralview.layout.work import Slicer, Work
from astralview.support.jit import inlined, loose_jit
from astralview.support.threads import parallel_map, ranges, shares
from astralview.support.types import Array

_FULL_SEARCH_ROWS, _SEARCHED_ROWS, _TRAINED_PER_CELL = 12_000, 3000, 24
_MOST_SEARCHED_COLUMNS, _FEWEST_TO_PROJECT, _DEPTH = 80, 2500, 6
"""Wider rows are first searched along their principal axes."""
Plain = Callable[[Array], Array]
"""Turns vectors into plain numbers."""
_BLOCK_PRODUCTS = 150_000_000
"""Multiplications in one matrix product. It is fixed, since another shape would round differently."""


@inlined
def _insert(found: Array, gaps: Array, other: int, gap: float) -> None:
    """Into a row's list, which stays in order and loses its last."""
    at = len(gaps) - 1
    while at and gaps[at - 1] > gap:
        found[at], gaps[at] = found[at - 1], gaps[at - 1]
        at -= 1
    found[at], gaps[at] = other, gap


@loose_jit
def _least(products: Array, halves: Array, found: Array) -> None:
    """For each row, the places of the least `halves - products`, in order."""
    gaps = np.empty(found.shape[1], np.float32)
    for row in range(len(found)):
        gaps[:], found[row], own, worst = np.inf, 0, products[row], np.float32(np.inf)
        for start in range(0, len(halves), 32):
            some, their_halves, better = own[start : start + 32], halves[start : start + 32], 0
            for at in range(len(some)):  # vector code, which rules out most runs
                better += their_halves[at] - some[at] < worst
            for at in range(len(some) if better else 0):
                if their_halves[at] - some[at] < worst:
                    _insert(found[row], gaps, start + at, their_halves[at] - some[at])
                    worst = gaps[-1]


def nearest_among(queries: Array, points: Array, count: int) -> Work[Array]:
    """(queries, count) places in `points`, the nearest first. Both are plain float32 numbers."""
    middle = points[:1000].mean(axis=0)  # products of large numbers would lose small differences
    points, found = points - middle, np.empty((len(queries), min(count, len(points))), np.int32)
    halves = np.einsum("ij,ij->i", points, points) / 2
    for start, stop in ranges(len(queries), max(1, _BLOCK_PRODUCTS // (len(points) * max(points.shape[1], 64)))):
        _least((queries[start:stop] - middle) @ points.T, halves, found[start:stop])
        yield None
    return found


@loose_jit
def _improve(values: Array, caps: Array, rows: Array, offered: Array, depth: int, found: Array, gaps: Array) -> None:
    """By true distances, from what each row is `offered`, and what the first `depth` of those are."""
    tried = np.empty(1024, np.int32)
    for row in rows:
        found[row], gaps[row], tried[:] = row, np.inf, -1
        for step in range(depth + 1):
            for other in offered[offered[row, step - 1] if step else row]:
                if other == row or tried[other & 1023] == other:
                    continue
                tried[other & 1023] = other
                gap = distance(values, row, values, other, caps)
                if gap >= 0 and gap < gaps[row, -1]:
                    is_new = True
                    for known in found[row]:
                        is_new &= known != other
                    if is_new:
                        _insert(found[row], gaps[row], other, gap)


def _cells(data: Vectors, dense: Plain, count: int) -> Work[tuple[Array, Array]]:
    """Each row's cell, and the cells' centres. Rows are in a random order, so the first are a fair sample."""
    sample = dense(data.values[: _TRAINED_PER_CELL * count])
    centres = sample[:count]
    for _ in range(3):
        labels = (yield from nearest_among(sample, centres, 1))[:, 0].astype(np.intp)
        sums, sizes = (yield from sums_by(labels, sample, count)), np.bincount(labels, minlength=count)[:, None]
        centres = np.where(sizes, sums / sizes.clip(1), centres).astype(np.float32)
    labels = np.empty(len(data), np.int32)
    for start, stop in ranges(len(data), 1 << 14):
        labels[start:stop] = (yield from nearest_among(dense(data.values[start:stop]), centres, 1))[:, 0]
    return labels, centres


def _by_cells(data: Vectors, dense: Plain, count: int) -> Work[tuple[Array, Array]]:
    """Likely neighbours, and the rows in an order that keeps near ones together."""
    labels, centres = yield from _cells(data, dense, min(math.ceil(1.5 * math.sqrt(len(data))), 30_000))
    order = labels.astype(np.int16).argsort(kind="stable").astype(np.int32)
    yield None
    members = np.split(order, np.bincount(labels, minlength=len(centres)).cumsum()[:-1])
    around, offered = (yield from nearest_among(centres, centres, 64)), np.empty((len(data), count), np.int32)
    for cell, near in enumerate(around.tolist()):
        # Equal rows can make one cell huge, so it is searched in pieces.
        for start, stop in ranges(len(members[cell]), _SEARCHED_ROWS):
            own, others = members[cell][start:stop], [members[each][:_SEARCHED_ROWS] for each in near if each != cell]
            searched = np.concatenate([own, *others, order[:count]])[: max(_SEARCHED_ROWS, 2 * len(own))]
            points = dense(data.values[searched])
            offered[own] = searched[(yield from nearest_among(points[: len(own)], points, count))]
    return offered, order


def graph_of(data: Vectors, neighbours: int) -> Work[Graph]:
    dense, count = Densifier(data), max(1, min(neighbours, len(data) - 1))
    # Plain numbers only approximate distances between categories and with gaps, so more are offered than are kept.
    is_plain = dense.columns == len(data.caps) and data.values[:5000].max(initial=0) < data.caps.min()
    is_wide = dense.columns > 2 * _MOST_SEARCHED_COLUMNS and len(data) > _FEWEST_TO_PROJECT
    columns: Plain = PrincipalAxes(data, _MOST_SEARCHED_COLUMNS) if is_wide else dense
    offers, is_small = (3 if not is_plain else 2 if is_wide else 1) * count + 1, len(data) <= _FULL_SEARCH_ROWS
    yield None
    if is_small:
        points = columns(data.values) if dense.columns else np.zeros((len(data), 1), np.float32)
        offered, order = (yield from nearest_among(points, points, offers)), np.arange(len(data), dtype=np.int32)
    else:
        offered, order = yield from _by_cells(data, columns, offers)
    found, gaps = np.empty((len(data), count), np.int32), np.empty((len(data), count), np.float32)
    depth = 0 if is_small and is_plain else min(_DEPTH * (count + 1) // offers, offered.shape[1])

    def improve(piece: slice) -> None:
        rows = order[piece]
        parts = shares(len(rows), at_least=64)
        parallel_map(
            lambda part: _improve(data.values, data.caps, rows[slice(*part)], offered, depth, found, gaps), parts
        )

    yield from Slicer()(len(data), improve)
    return Graph(data.values, data.caps, data.rows, data.unit, data.members, found, gaps)


class NearestNeighbours(Component):
    """A graph that joins each row to the `neighbours` most like it. In a large table it may miss a few."""

    output = Port("out", "data-out", "graph")
    neighbours: int = 15

    def extent(self, data: Extent) -> Extent:
        return data

    def run(self, kernels: Kernels, data: Vectors) -> Work[Graph]:
        return graph_of(data, self.neighbours)
