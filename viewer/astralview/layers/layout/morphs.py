"""Other places for a layout's rows to move to."""

import numpy as np
import pyarrow as pa

from astralview.data import columns, placing
from astralview.data.placement import Coordinates, placed
from astralview.data.source import spread
from astralview.scene import framing
from astralview.scene.settings import Settings
from astralview.support.types import Array

_FITTED_ROWS = 2000


class OwnAxes:
    """Where the rows would be without a layout."""

    def __init__(self, table: pa.RecordBatch, name: str, settings: Settings) -> None:
        sample = columns.take(table, spread(len(table), _FITTED_ROWS))
        self.placement = placing.scaled(
            sample, tuple(placing.chosen_axes(sample, (settings.x, settings.y, settings.z), name)), settings.axes
        )
        self._coordinates = Coordinates(table, self.placement)
        world = placed(Coordinates(sample, self.placement).read())
        self._box = framing.bulk_box(world) if world.size else np.zeros((2, 3))

    def __call__(self, rows: Array, positions: Array) -> Array:
        """As large as the layout at `positions`, and in its place."""
        box = framing.bulk_box(positions[:_FITTED_ROWS].T)
        scale = np.linalg.norm(box[1] - box[0]) / (np.linalg.norm(self._box[1] - self._box[0]) or 1.0)
        return np.asarray((self._coordinates.subset(rows).read().T - self._box.mean(axis=0)) * scale + box.mean(axis=0))


def looked_up(rows: Array, known_rows: Array, known_positions: Array) -> Array:
    """The position of each of `rows`; NaN if it is not known."""
    if len(known_rows) >= len(rows) and np.array_equal(known_rows[: len(rows)], rows):
        return known_positions[: len(rows)]
    places = np.full(max(rows.max(), known_rows.max()) + 1, -1, np.int32)
    places[known_rows] = np.arange(len(known_rows), dtype=np.int32)
    found = places[rows]
    return np.where(found[:, None] >= 0, known_positions[found], np.nan)


def aligned(other: Array, positions: Array) -> Array:
    """`other`, turned, mirrored and shifted onto `positions`, so that only true differences move."""
    both = np.flatnonzero(np.isfinite(other[:_FITTED_ROWS]).all(axis=1))
    if not len(both):
        return other
    theirs, ours = other[both].mean(axis=0), positions[both].mean(axis=0)
    left, _, right = np.linalg.svd((other[both] - theirs).T @ (positions[both] - ours))
    return np.asarray((other - theirs) @ (left @ right) + ours)


def blended(positions: Array, other: Array, share: float) -> Array:
    """A row with no other position stays."""
    return np.where(np.isfinite(other).all(axis=1, keepdims=True), positions + share * (other - positions), positions)
