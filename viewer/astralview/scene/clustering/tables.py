"""Clusters as tables: their summaries and histories, and the rows with their labels."""

import collections
import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates
from astralview.data.source import Source, StartOver, unique_names
from astralview.data.sql import Expressions
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import CloudClusters

_GONE: dict[str, Any] = {"center": None, "count": 0, "shape": None, "axis": None, "extent": None, "means": {}}


def history(base: CloudState, survey: CloudClusters) -> list[dict[str, Any]]:
    """A summary of each cluster; with time, one for each step, with what happened to it."""
    if not (timeline := base.placement.timeline):
        return survey.summaries(0)
    return [
        {"step": step, "time": timeline.labels[step], "cluster": track, "event": kind, "from": list(sources)}
        | (_GONE if at is None else survey.summaries(step)[at])
        for step, track, kind, sources, at in survey.events
    ]


def as_table(found: list[dict[str, Any]], base: CloudState) -> pa.RecordBatch:
    table = {
        name: [each[name] for each in found] for name in found[0] if name not in ("center", "axis", "extent", "means")
    }
    if "from" in table:
        table["from"] = [" ".join(map(str, sources)) for sources in table["from"]]
    for key in ("center", "extent", "axis"):
        for at, name in enumerate(base.placement.columns):
            table[f"{key} {name}"] = [each[key] and each[key][at] for each in found]
    for name in dict.fromkeys(name for each in found for name in each["means"]):
        table[f"mean {name}"] = [each["means"].get(name) for each in found]
    kinds = {name: pa.large_string() for name in ("time", "event", "from", "shape")}
    return pa.record_batch({name: pa.array(values, kinds.get(name)) for name, values in table.items()})


def labelled(source: Source, base: CloudState, survey: CloudClusters) -> Iterator[pa.RecordBatch]:
    """The rows that pass the filter. Those with no position have no cluster."""
    settings, placement = base.settings, base.placement
    while source.files:  # a first pass settles the columns' types
        with contextlib.suppress(StartOver):
            collections.deque(source.identified(), 0)
            break
    for batch, _ in source.identified():
        expressions = Expressions(batch.schema.names, settings.derive, source.name)
        batch = expressions.with_derived(batch)
        if settings.where:
            batch = columns.take(batch, np.flatnonzero(expressions.mask(batch, settings.where)))
        world, steps = survey.flattened(Coordinates(batch, placement).read()), placement.steps_of(batch)
        labels = np.full(len(batch), -1, np.int32)
        for step in [0] if steps is None else np.unique(steps[steps >= 0]).tolist():
            if found := survey.clusterings[step]:
                own = slice(None) if steps is None else steps == step
                labels[own] = np.append(survey.tracks(step), -1)[found.labels(world[:, own].T)]
        batch = columns.unpacked(batch).replace_schema_metadata()
        yield batch.append_column(
            unique_names([*batch.schema.names, "cluster"])[-1], columns.masked(labels, labels < 0)
        )
