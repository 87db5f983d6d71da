"""A quadtree of statistics over a grid: each node has its cells' count, and their mean or most common category."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from astralview.index.grid.grid import Grid
from astralview.index.grid.variables import Variable
from astralview.support.jit import jit
from astralview.support.threads import go_to_background, parallel_map
from astralview.support.types import Array

_KEPT_BYTES = 384 << 20


class Statistics(NamedTuple):
    """A cell counts only if it has every variable. `values` is (variables, nodes), and NaN where the count is 0."""

    counts: Array
    values: Array


def levels_of(width: int, height: int) -> Array:
    """(levels, 3): each level's width, height and first node. Level 0 is the cells, and the last has one node."""
    levels = [(width, height, 0)]
    while max(levels[-1][:2]) > 1:
        across, up, first = levels[-1]
        levels.append((-(-across // 2), -(-up // 2), first + across * up))
    return np.array(levels, np.int64)


@jit
def _add_up(levels: Array, totals: Array) -> None:
    for level in range(1, len(levels)):
        (width, height, first), (parents, _, first_parent) = levels[level - 1], levels[level]
        for y in range(height):
            for x in range(width):
                totals[first_parent + (y >> 1) * parents + (x >> 1)] += totals[first + y * width + x]


@jit
def _commonest(levels: Array, tally: Array, codes: Array) -> None:
    width, height, _ = levels[0]
    for level in range(1, len(levels)):
        for node in range(levels[level, 0] * levels[level, 1]):
            left, bottom, best = node % levels[level, 0] << level, node // levels[level, 0] << level, -1
            for is_counting in (True, False):
                for y in range(bottom, min(bottom + (1 << level), height)):
                    for value in codes[y * width + left : y * width + min(left + (1 << level), width)]:
                        if value == value:
                            code = int(value)
                            tally[code] = tally[code] + 1 if is_counting else 0
                            if is_counting and (best < 0 or (tally[code], best) > (tally[best], code)):
                                best = code
            codes[levels[level, 2] + node] = best if best >= 0 else np.nan


def _statistics(grid: Grid, variables: Sequence[Variable], step: int, levels: Array) -> Statistics:
    cells = [grid.values(variable, step).reshape(-1) for variable in variables]
    is_missing = ~np.logical_and.reduce([np.isfinite(values) for values in cells])
    counts, values = np.zeros(levels[-1, 2] + 1), np.zeros((len(variables), levels[-1, 2] + 1))
    counts[: len(is_missing)] = ~is_missing
    _add_up(levels, counts)

    def gather(at: int) -> None:
        labels = variables[at].labels
        values[at, : len(is_missing)] = np.where(is_missing, 0 if labels is None else np.nan, cells[at])
        if labels is None:
            _add_up(levels, values[at])
            with np.errstate(invalid="ignore"):
                values[at] /= counts
        else:
            _commonest(levels, np.zeros(len(labels), np.int64), values[at])

    parallel_map(gather, range(len(variables)))
    return Statistics(counts.astype(np.uint32), values)


class Pyramids:
    """The statistics of each step, made when first needed."""

    def __init__(self, grid: Grid, variables: Sequence[Variable]) -> None:
        self.grid, self.variables = grid, variables
        self.levels = levels_of(len(grid.x), len(grid.y))
        self._room = max(3, _KEPT_BYTES // (8 * (len(variables) + 1) * (int(self.levels[-1, 2]) + 1)))
        self._kept: dict[int, Statistics | Future[Statistics]] = {}
        self._thread = ThreadPoolExecutor(1, "astralview-steps", initializer=go_to_background)

    def _keep(self, step: int, made: Statistics | Future[Statistics]) -> None:
        self._kept[step] = made
        if len(self._kept) > self._room:
            del self._kept[next(iter(self._kept))]

    def __getitem__(self, step: int) -> Statistics:
        found = self._kept.pop(step, None) or _statistics(self.grid, self.variables, step, self.levels)
        self._keep(step, found)
        return found.result() if isinstance(found, Future) else found

    def expect(self, step: int) -> None:
        """Make a step in the background, so that playing does not stall on it."""
        if step not in self._kept:
            self._keep(step, self._thread.submit(_statistics, self.grid, self.variables, step, self.levels))
