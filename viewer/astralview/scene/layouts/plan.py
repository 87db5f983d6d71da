"""From a scene's settings to a pipeline."""

import dataclasses

import numpy as np
import pyarrow as pa

from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.layout import Pipeline, Table, Thresholds
from astralview.layout.cookbook import cook
from astralview.layout.pipeline import pipeline_of, use_rows
from astralview.scene.layouts.settings import LayoutSettings
from astralview.support import rowsets
from astralview.support.types import Array

COLUMNS = ("layout_x", "layout_y", "layout_z")


def chosen_rows(table: pa.RecordBatch, name: str, settings: LayoutSettings) -> Array:
    """Those in the selection that pass the filter."""
    try:
        rows = rowsets.unpacked(settings.selection, len(table)) if settings.selection else np.arange(len(table))
    except ValueError as error:
        raise OptionError(f"{name}: the selection cannot be used: {error}") from error
    if settings.where:
        rows = rows[Expressions(table.schema.names, {}, name).mask(table, settings.where)[rows]]
        if not len(rows):
            raise DataError(f"{name}: no row meets {settings.where!r}")
    return rows


def pipeline_for(table: pa.RecordBatch, rows: Array, name: str, settings: LayoutSettings, method: str) -> Pipeline:
    """The pipeline file stands in for the method `auto`. The settings' columns, if any, replace its own."""
    if settings.pipeline and method == "auto":
        saved = settings.pipeline
        pipeline = Pipeline.load(saved) if isinstance(saved, str) else pipeline_of(saved, name)
        for called, component in pipeline.components.items():
            if isinstance(component, Table) and settings.columns:
                pipeline.set(called, dataclasses.replace(component, columns=settings.columns))
        return use_rows(pipeline, table, rows, name)
    limits = settings.thresholds
    pipeline = Pipeline(None, Thresholds((limits[0], limits[1]), (limits[2], limits[3])) if limits else None)
    source = Table(columns=settings.columns, scale=settings.scale, seed=settings.seed, metric=settings.metric)
    return cook(use_rows(pipeline, table, rows, name), source, method, settings.dimensions)
