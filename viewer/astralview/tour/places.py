"""Where rows and clusters are, in the scene's world."""

import contextlib
from typing import Any

import numpy as np

from astralview.data.placement import Coordinates
from astralview.errors import OptionError
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters, Goal
from astralview.scene.document import Document
from astralview.scene.query.engine import QueryEngine
from astralview.support import rowsets
from astralview.support.types import Array

_SURVEYED_ROWS = 500_000


def _cloud(document: Document) -> CloudState:
    if not (cloud := document.layer.state.row_set):
        raise OptionError(f"{document.state.name}: {document.state.kind.name} have no rows or clusters; give a target")
    return cloud


def rows_track(document: Document, which: int | str) -> tuple[Array, float]:
    """(steps, 3) mean position of these rows, NaN in a step that has none, and their spread within a step."""
    cloud = _cloud(document)
    clause: dict[str, Any] = {"sql": which} if isinstance(which, str) else {"rows": rowsets.packed([which])}
    sums, origin = np.zeros((cloud.steps, 5)), None
    with contextlib.closing(QueryEngine(cloud)) as engine:
        for batch in filter(len, engine.selected_batches([clause])):
            world = Coordinates(batch, cloud.placement).read().T
            timeline = cloud.placement.timeline
            steps = timeline.steps_of(batch) if timeline else np.zeros(len(batch), int)
            origin = world[0].copy() if origin is None else origin
            world = world - origin
            np.add.at(sums, steps, np.column_stack([world, (world**2).sum(axis=1), np.ones(len(world))]))
    if origin is None:
        wanted = f"meets {which!r}" if "sql" in clause else f"has the number {which}"
        raise OptionError(f"{cloud.name}: no row that is shown {wanted}")
    means, ratios = sums[:, :4] / np.where(sums[:, 4:], sums[:, 4:], np.nan), document.ratios(cloud)
    spread = np.sqrt(max(0, np.nanmean(means[:, 3] - (means[:, :3] ** 2).sum(axis=1))))
    return (means[:, :3] + origin) * ratios, float(spread * ratios[0])


def survey_of(document: Document) -> CloudClusters:
    """The clusters that are drawn, or else as many as would be."""
    if drawn := document.state.clusters:
        return drawn
    rows = _cloud(document)
    return CloudClusters(rows, Goal(rows.settings.clusters, _SURVEYED_ROWS))


def cluster_track(document: Document, survey: CloudClusters, track: int) -> tuple[Array, float]:
    """As `rows_track`."""
    centres, spreads = np.full((len(survey.clusterings), 3), np.nan), []
    for step, found in enumerate(survey.clusterings):
        if found and track in (tracks := survey.tracks(step)):
            at = tracks.index(track)
            centres[step] = found.centers[at]
            spreads.append(np.sqrt(found.covariances[at].trace()))
    if not spreads:
        last = max(event.track for event in survey.events)
        raise OptionError(f"{document.state.name}: there is no cluster {track}; they run from 0 to {last}")
    ratios = document.ratios(document.state)
    return centres * ratios, float(np.mean(spreads) * ratios[0])


def at_step(track: Array, step: float) -> Array:
    """Averaged over a step either way, so that a camera which follows does not lurch."""
    known = np.flatnonzero(np.isfinite(track).all(axis=1))
    reach = min(1.0, max(0.0, min(step - known[0], known[-1] - step)))
    return np.array([np.interp(step + reach * np.linspace(-1, 1, 9), known, axis).mean() for axis in track[known].T])
