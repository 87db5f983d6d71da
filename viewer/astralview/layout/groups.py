"""The groups that a layout shows, each named by its commonest category."""

from typing import NamedTuple

import numpy as np

from astralview.layout.nearest import nearest_among
from astralview.layout.work import finished
from astralview.support.types import Array

MOST_ROWS = 3000
_LEAST_SHARE, _LEAST_PURITY = 0.012, 0.3


class Group(NamedTuple):
    middle: Array
    category: int
    rows: int


def _roots(parents: Array) -> Array:
    while not np.array_equal(parents, above := parents[parents]):
        parents = above
    return parents


def _commonest(groups: Array, categories: Array) -> Array:
    """For each row, that of its group."""
    _, places = np.unique(groups, return_inverse=True)
    counts = np.zeros((places.max() + 1, categories.max() + 1), np.int32)
    np.add.at(counts, (places, categories), 1)
    return np.asarray(counts.argmax(axis=1)[places])


def groups_of(positions: Array, categories: Array) -> list[Group]:
    """The largest first. Each row climbs to a peak of density, and peaks that touch and agree are one group."""
    points = (positions / (np.abs(positions).max() or 1)).astype(np.float32)
    near = finished(nearest_among(points, points, min(max(len(points) // 60, 6), 30)))
    reach = np.linalg.norm(points[near[:, -1]] - points, axis=1)
    rank = reach.argsort(kind="stable").argsort()
    parents = near[np.arange(len(near)), rank[near].argmin(axis=1)]
    groups = _roots(np.where(rank[parents] < rank, parents, np.arange(len(near))))
    named, beside = _commonest(groups, categories), near[:, :8]
    is_alike = named[beside] == named[:, None]
    first, second = np.broadcast_to(groups[:, None], beside.shape)[is_alike], groups[beside][is_alike]
    for one, other in np.unique(np.column_stack([first, second])[first != second], axis=0).tolist():
        groups[groups == groups[one]] = groups[other]
    found = []
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        category = int(named[own[0]])
        if len(own) >= max(3, _LEAST_SHARE * len(points)) and (categories[own] == category).mean() >= _LEAST_PURITY:
            found.append(Group(np.median(positions[own], axis=0), category, len(own)))
    return sorted(found, key=lambda each: -each.rows)
