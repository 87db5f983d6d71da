"""The layout that shows groups: a pull along each edge of a graph of neighbours, and a push from random rows.

The edges' weights are those of UMAP (McInnes, Healy and Melville, 2018), and the forces those of LargeVis (Tang and
others, 2016). Pulls are strong at first, so that each group gathers in one place. Then pushes open it out.
"""

import math
from contextlib import closing
from functools import partial

import numpy as np

from astralview.kernels.interface import TILE, Kernels
from astralview.kernels.layouts import EDGES, NeighbourStep
from astralview.layout.component import Component
from astralview.layout.nearest import NearestNeighbours, graph_of
from astralview.layout.ports import Port
from astralview.layout.space import Graph, Layout, Vectors
from astralview.layout.springs import starting_positions
from astralview.layout.work import Slicer, Work
from astralview.support.jit import loose_jit
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

_FIRST_SPREAD, _PULLS, _PUSHES = 3.0, 4, 6
_PULL, _PUSH, _GATHERING = 0.6, 1.8, 0.12
_MOST_WEIGHT = 3.0


@loose_jit
def _weigh(gaps: Array, weights: Array, first: int, stop: int) -> None:
    """A row's nearest neighbour has weight 1, and the others fall off so that all sum to log2 of their number."""
    for row in range(first, stop):
        own, nearest, wanted = gaps[row], gaps[row, 0], math.log2(gaps.shape[1] + 1)
        width = 1e-12
        for gap in own:
            width += (gap - nearest) / (3 * len(own)) if gap < np.inf else 0.0
        for _ in range(6):
            total = 1e-12
            for at in range(len(own)):
                weights[row, at] = math.exp(np.float32((nearest - own[at]) / width)) if own[at] < np.inf else 0.0
                total += weights[row, at]
            width *= min(max(wanted / total, 0.5), 2.0)


@loose_jit
def _join(
    neighbours: Array, weights: Array, first: int, stop: int, totals: Array, edges: Array, is_placing: bool
) -> None:
    """Gives each edge to both its rows. The first pass sums each row's weights; the second deals out its places.

    `totals` has that sum, and how much of it has been dealt.
    """
    for row in range(first, stop):
        for at in range(neighbours.shape[1]):
            other, weight = neighbours[row, at], weights[row, at]
            for one, two in ((row, np.int64(other)), (np.int64(other), row)):
                if not is_placing:
                    totals[one, 0] += weight
                elif weight > 0:
                    per_weight, dealt = EDGES / totals[one, 0], totals[one, 1]
                    totals[one, 1] = dealt + weight
                    edges[one, int(dealt * per_weight + 0.5) : int((dealt + weight) * per_weight + 0.5)] = two


def weighted_edges(graph: Graph) -> Work[tuple[Array, Array]]:
    """As `NeighbourSystem` takes them, and each row's weight."""
    weights, totals = np.empty_like(graph.gaps), np.zeros((len(graph), 2), np.float32)
    edges = np.empty((len(graph), EDGES), np.uint32)

    def weigh(rows: slice) -> None:
        parts = shares(rows.stop - rows.start, at_least=1000)
        parallel_map(lambda part: _weigh(graph.gaps, weights, rows.start + part[0], rows.start + part[1]), parts)
        edges[rows] = np.arange(rows.start, rows.stop)[:, None]

    def join(is_placing: bool, rows: slice) -> None:
        _join(graph.neighbours, weights, rows.start, rows.stop, totals, edges, is_placing)

    for work in (weigh, partial(join, False), partial(join, True)):
        yield from Slicer(2048)(len(graph), work)
    return edges, (totals[:, 0] / (totals[:, 0].mean() or 1)).clip(0.1, _MOST_WEIGHT)


class NeighbourSprings(Component):
    """Pulls each row towards its neighbours, and pushes it from random rows. Groups show; distances do not hold."""

    inputs = (Port("data", structure="graph"), Port("start", structure="layout", is_optional=True))
    dimensions: int = 3
    steps: int | None = None
    seed: int = 0

    def _steps(self, rows: int) -> list[NeighbourStep]:
        count = self.steps or round(np.interp(math.log10(rows), [3.3, 3.7, 6], [900, 400, 300]))
        shares_done = np.arange(count) / count
        rates, openness = 1 - shares_done, np.interp(shares_done, [0.1, 0.4], [_GATHERING, 1])
        return [
            NeighbourStep(_PULLS, _PUSHES, _PULL * rate, _PUSH * rate * opened, (self.seed * 7919 + at) % 2**31)
            for at, (rate, opened) in enumerate(zip(rates.tolist(), openness.tolist(), strict=True))
        ]

    def run(self, kernels: Kernels, data: Vectors, start: Layout | None = None) -> Work[Layout]:
        graph = data if isinstance(data, Graph) else (yield from graph_of(data, NearestNeighbours.neighbours))
        first = yield from starting_positions(graph, start, self.dimensions, self.seed)
        edges, weights = yield from weighted_edges(graph)
        middle, spread = first[:20_000].mean(axis=0), float(first[:20_000].std(axis=0).max()) or 1.0
        positions = np.empty((len(graph), 4), np.float32)

        def fill(rows: slice) -> None:
            positions[rows, :3], positions[rows, 3] = (first[rows] - middle) * (_FIRST_SPREAD / spread), weights[rows]

        yield from Slicer(1 << 14)(len(graph), fill)
        with closing(kernels.neighbours(edges, positions)) as system:

            def peek(most: int) -> Layout:
                """At the size of its start, so that the picture does not jump."""
                count = len(graph) if graph.members is not None else min(most, len(graph))
                found = system.read(count)[:, : self.dimensions]
                scale = spread / (float(found[:2000].std(axis=0).max()) or 1.0)
                return Layout(graph.only(slice(count)), found * np.float32(scale) + middle[: self.dimensions])

            def move(step: NeighbourStep, tiles: slice) -> None:
                system.step(tiles.start, tiles.stop, step)

            slicer = Slicer(64, 64)
            for step in self._steps(len(graph)):
                yield from slicer(math.ceil(len(graph) / TILE), partial(move, step))
                system.finish_step()
                yield peek
            return peek(len(graph))
