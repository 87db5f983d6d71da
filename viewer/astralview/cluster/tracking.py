"""Following clusters from one time step to the next."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from astralview.cluster.clustering import Clustering
from astralview.support.types import Array

_REACH = 4.0
"""Clusters farther apart than this many of their combined standard deviations are unrelated."""
_ROUNDING = 0.05


class Event(NamedTuple):
    """`kind` is appear, continue, split, merge or vanish. `sources` are tracks of the step before."""

    step: int
    track: int
    kind: str
    sources: tuple[int, ...]
    cluster: int | None
    """Its place in that step's clustering; None once it has vanished."""


def _links(before: Clustering, velocities: Array, after: Clustering) -> Array:
    """(before, after) mask. Each cluster is tied to the nearest in the other step, where it was or was heading."""
    spreads = before.covariances[:, None] + after.covariances
    sizes = np.trace(spreads, axis1=2, axis2=3)[..., None, None]
    spreads = spreads + np.eye(3) * (_ROUNDING * sizes + 1e-200)
    gaps = np.stack([after.centers - (before.centers + moved)[:, None] for moved in (0, velocities)], axis=-1)
    with np.errstate(over="ignore"):
        distances = (gaps * np.linalg.solve(spreads, gaps)).sum(axis=2).min(axis=2)
    is_nearest = (distances == distances.min(axis=0)) | (distances == distances.min(axis=1, keepdims=True))
    return np.asarray(is_nearest & (distances < _REACH**2))


def follow(steps: Iterable[Clustering | None]) -> list[Event]:
    """An event for each cluster at each step. In a split or merge the largest keeps its track."""
    events: list[Event] = []
    before, tracks, velocities, unused = None, list[int](), np.zeros((0, 3)), itertools.count()
    for step, after in enumerate(steps):
        links = (
            _links(before, velocities, after) if before and after else np.zeros((len(tracks), len(after or ())), bool)
        )
        following, velocities = list[int](), np.zeros((links.shape[1], 3))
        for cluster, tied in enumerate(links.T):
            parents = np.flatnonzero(tied).tolist()
            sources = tuple(tracks[parent] for parent in parents)
            if len(parents) == 1:
                kind = "split" if links[tied].sum() > 1 else "continue"
            else:
                kind = "merge" if parents else "appear"
            if before and after and kind == "continue":
                velocities[cluster] = after.centers[cluster] - before.centers[parents[0]]
            free = [track for track in sources if track not in following]
            following.append(free[0] if free else next(unused))
            events.append(Event(step, following[-1], kind, sources, cluster))
        events += [Event(step, tracks[at], "vanish", (tracks[at],), None) for at in np.flatnonzero(~links.any(axis=1))]
        before, tracks = after, following
    return events
