"""Paths come from the file, or from joining the rows of each track."""

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.shapes import LINE, Paths
from astralview.index.cloud import Cloud
from astralview.layers.lines.settings import LineSettings
from astralview.layers.lines.state import LinesState
from astralview.layers.vertices import VertexSource
from astralview.scene.data import LayerData
from astralview.scene.settings import Settings
from astralview.scene.source import Opening
from astralview.support.types import Array


def _track_numbers(table: pa.RecordBatch, track: str, name: str) -> Array:
    """-1 for a row that is in none."""
    column = table[columns.find_column(table.schema.names, track, name)]
    is_missing = columns.to_mask(column.is_null(nan_is_null=True))
    return np.where(is_missing, -1, columns.to_numpy(column.dictionary_encode(null_encoding="encode").indices))


def _times(table: pa.RecordBatch, settings: LineSettings, name: str) -> Array | None:
    if settings.time:
        field = table.field(columns.find_column(table.schema.names, settings.time, name))
    else:
        timely = [each for each in table.schema if guess.is_timely(each) and not columns.is_label(each)]
        field = min(timely, key=lambda each: not columns.is_time(each), default=None)
    return None if field is None or columns.is_label(field) else columns.numbers(table, field.name)


def tracks(table: pa.RecordBatch, settings: LineSettings, name: str) -> tuple[Array | None, Paths]:
    """The rows in the order that they are joined, unless that is their own, and the paths in that order."""
    numbers = _track_numbers(table, settings.track, name) if settings.track else np.zeros(len(table), np.int32)
    times, steps, order = _times(table, settings, name), np.diff(numbers), None
    if (steps < 0).any() or (times is not None and ((np.diff(times) < 0) & (steps == 0)).any()):
        order = np.lexsort([numbers] if times is None else [times, numbers])
        numbers = numbers[order]
    firsts = np.flatnonzero(np.append(True, (numbers[1:] != numbers[:-1]) | (numbers[1:] < 0)))
    return order, Paths(
        np.append(firsts, len(table)), np.full(len(firsts), LINE, np.uint8), int((numbers[firsts] >= 0).sum())
    )


def line_count(data: LayerData, settings: LineSettings) -> int:
    source = data.files.source
    if source.has_paths and not settings.track:
        return source.paths().features
    return tracks(source.read(), settings, source.name)[1].features


class LinesSource(VertexSource):
    def __init__(self, opening: Opening) -> None:
        self._source, self._ground = opening.data.files.source, opening.needs.ground
        self._paths: tuple[Array | None, Paths] | None = None
        super().__init__(opening)

    def _rows_of(self, cloud: Cloud, settings: Settings) -> LinesState:
        if not self._paths:
            own = LineSettings(settings)
            is_given = self._source.has_paths and not own.track
            self._paths = (None, self._source.paths()) if is_given else tracks(cloud.parts[0].table, own, cloud.name)
        return LinesState(self.kind, cloud, settings, *self._paths, self._ground)
