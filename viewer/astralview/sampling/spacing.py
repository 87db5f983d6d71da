"""Constant-density sampling: take points in order, skipping any that lies too near one already taken."""

import math

import numpy as np

from astralview.support.jit import jit
from astralview.support.types import Array

_REACH = 3


@jit
def _nearest(taken: Array, row: int, column: int, reach: int, x: float, y: float) -> float:
    least = math.inf
    for near_row in range(row - reach, row + reach + 1):
        for near_column in range(column - reach, column + reach + 1):
            least = min(least, (taken[near_row, near_column, 0] - x) ** 2 + (taken[near_row, near_column, 1] - y) ** 2)
    return least


@jit
def _take_apart(points: Array, radius: float, taken: Array, gaps: Array) -> None:
    per_cell = math.sqrt(2) / radius  # so that a cell can hold only one
    for at in range(len(points)):
        x, y = points[at, 0], points[at, 1]
        row, column = int(y * per_cell) + _REACH, int(x * per_cell) + _REACH
        if taken[row, column, 0] == math.inf and _nearest(taken, row, column, 1, x, y) >= radius**2:
            gap = math.sqrt(_nearest(taken, row, column, _REACH, x, y))
            if gap >= radius:
                taken[row, column, 0], taken[row, column, 1], gaps[at] = x, y, min(gap, 2 * radius)


def take_apart(points: Array, radius: float) -> Array:
    """For each of (n, 2) finite points, its distance to the nearest taken before it, up to 2 radii; 0 if skipped."""
    gaps = np.zeros(len(points))
    if len(points):
        points = points - np.array([points[:, 0].min(), points[:, 1].min()], float)
        columns, rows = (int(points[:, axis].max() * math.sqrt(2) / radius) + 2 * _REACH + 2 for axis in (0, 1))
        _take_apart(np.ascontiguousarray(points), radius, np.full((rows, columns, 2), np.inf), gaps)
    return gaps
