"""A layout at one moment, as a cloud."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates, Placement
from astralview.errors import OptionError
from astralview.index.cloud import Cloud, Part
from astralview.index.octree import build_octree, leaf_capacity
from astralview.index.selector import Rows
from astralview.index.zindex import z_index
from astralview.kernels.interface import Kernels
from astralview.layers.layout import LAID_OUT_POINTS, LAID_OUT_STARS, LaidOutSettings
from astralview.layers.points.state import PointsState
from astralview.layers.stars.state import StarsState
from astralview.layout import groups
from astralview.scene import framing
from astralview.scene.camera import Camera, vector
from astralview.scene.coloring import CategoryColoring
from astralview.scene.layouts.plan import COLUMNS
from astralview.scene.marks import Clause
from astralview.scene.query.conditions import Condition, outline_clause
from astralview.scene.query.pieces import Piece
from astralview.scene.settings import Settings
from astralview.scene.view import CameraView
from astralview.support import rowsets
from astralview.support.types import Array, Size

_PLACEMENT = Placement(COLUMNS)
_SAMPLED_VALUES = 200_000
_EASING = 0.25


class Progress(NamedTuple):
    rows: int
    """In the finished layout. While it moves, the cloud has a sample of them."""
    notes: Sequence[str]
    stresses: Sequence[float]
    stages: Sequence[str]
    """The pipeline's components, the last last."""
    trusts: Sequence[float] = ()
    neighbours_of: Callable[[int], Array] | None = None
    """In a layout of neighbours: from a row to those that are truly nearest to it."""


class Placed(NamedTuple):
    cloud: Cloud
    rows: Array
    positions: Array


def placed(
    table: pa.RecordBatch,
    name: str,
    rows: Array,
    positions: Array,
    kernels: Kernels,
    sample: pa.RecordBatch | None = None,
) -> Placed:
    """Bin sort `rows`, in random order, at these (rows, 3) positions. `table` has no layout columns."""
    ids, whole, some = rows.astype(np.uint32), np.empty((3, len(table))), {}
    for column, everywhere, values in zip(COLUMNS, whole, positions.T, strict=True):
        everywhere[rows] = values
        table, some[column] = table.append_column(column, columns.from_numpy(everywhere)), columns.from_numpy(values)
    coordinates = Coordinates(pa.record_batch(list(some.values()), names=COLUMNS), _PLACEMENT)
    order, leaves = build_octree(coordinates, z_index(ids), kernels, leaf_capacity(len(rows)))
    if sample is None:
        sample = columns.take(table, ids[: max(2000, _SAMPLED_VALUES // table.num_columns)])
    return Placed(Cloud(name, _PLACEMENT, [Part(table, leaves, ids[order])], sample), rows, positions)


def _label_column(sample: pa.RecordBatch) -> str | None:
    """A table with no header often ends in its class."""
    last = sample.schema[-1 - len(COLUMNS)]
    is_unnamed = last.name == f"column_{sample.num_columns - len(COLUMNS)}" and pa.types.is_integer(last.type)
    return last.name if is_unnamed and 2 <= len(sample[last.name].unique()) <= 20 else None


class LayoutState(PointsState):
    settings: LaidOutSettings
    kind = LAID_OUT_POINTS

    def __init__(self, shown: Placed, settings: Settings, progress: Progress, is_moving: bool) -> None:
        plain = settings.replaced(where=None, derive={})  # both have been applied already
        if not settings.color and (label := _label_column(shown.cloud.sample)):
            plain = plain.replaced(color=label, color_scale="category")
        super().__init__(self.kind, shown.cloud, plain)
        self.settings, self.shown, self.progress, self.is_moving = LaidOutSettings(settings), shown, progress, is_moving

        self.has_bearings = not progress.neighbours_of  # a scale bar would suggest that its distances hold

    def describe(self, row: Rows) -> dict[str, str]:
        """A place in a layout of neighbours means nothing as a number."""
        facts = super().describe(row)
        return {name: value for name, value in facts.items() if not (self.progress.neighbours_of and name in COLUMNS)}

    @property
    def timing(self) -> None:
        return None

    def clause_inside(self, view: CameraView, outline: Sequence[tuple[float, float]]) -> Clause | None:
        """The rows may move on, so they are listed."""
        table, rows = self.cloud.parts[0].table, self.shown.rows
        condition = Condition([outline_clause(view, self.placement, outline)], (), self.sample, self.name)
        is_inside = condition.mask(Piece(len(table), lambda _: table, lambda: rows))[rows]
        return {"rows": rowsets.packed(rows[is_inside])} if is_inside.any() else None

    def moved(self, shown: Placed, progress: Progress) -> Self:
        """The same colours at new positions, cheaply. Its bounds trail a little, so that the framing glides."""
        after = copy.copy(self)
        for name in ("sample_positions", "box", "device_unit", "spacing", "overview_distance", "_heights", "groups"):
            after.__dict__.pop(name, None)
        after.shown, after.cloud, after.progress, after.is_moving, after._homes = shown, shown.cloud, progress, True, {}
        after.kept_share, after.sampled_rows = 1.0, shown.cloud.population
        after._select(())
        after.rows_key = (shown.cloud,)
        after.box = self.box + _EASING * (after.box - self.box)
        return after

    @cached_property
    def box(self) -> Array:
        """A small group that lies far out is what a layout is meant to reveal, so only strays are left out."""
        strays = self.sample_positions.shape[1] // 400
        return np.sort(self.sample_positions, axis=1)[:, [strays, -1 - strays]].T

    @cached_property
    def sample_positions(self) -> Array:
        return self.shown.positions[: 2000 if self.is_moving else 50_000].T

    @cached_property
    def is_surface(self) -> bool:
        return False

    @cached_property
    def has_axes(self) -> bool:
        """A layout's directions mean nothing."""
        return False

    def _first_view(self, size: Size) -> Camera:
        """A solid that is being flattened tips smoothly towards a view from above."""
        sides = self.box[1] - self.box[0]
        depth = 0.0 if self.is_flat else min(1.0, 4 * sides[2] / (sides.max() or 1))
        facing = Camera(vector(self.box.mean(axis=0)), 1.0, 22 * depth, 90 - 58 * depth)
        middle = self.box.mean(axis=0)
        return framing.fitted(
            facing, middle + (framing.corners(self.box) - middle) * (1 - 0.15 * depth), size[0] / size[1]
        )

    @cached_property
    def groups(self) -> list[tuple[Array, str]]:
        """The middle of each, and its commonest category in the colour's column."""
        if self.is_moving or not (self.progress.neighbours_of and isinstance(self.coloring, CategoryColoring)):
            return []
        name, rows = self.coloring.columns[0], self.shown.rows[: groups.MOST_ROWS]
        encoded = self.cloud.parts[0].table[name].take(rows).dictionary_encode(null_encoding="encode")
        found = groups.groups_of(self.shown.positions[: len(rows)], columns.to_numpy(encoded.indices))
        labels = encoded.dictionary.cast(pa.large_string()).to_pylist()
        return [(group.middle, labels[group.category]) for group in found if labels[group.category]]

    def neighbours(self, row: int) -> Array:
        """(rows, 3) positions of those that are truly nearest to this one."""
        assert self.progress.neighbours_of
        return np.asarray(self.shown.positions[np.isin(self.shown.rows, self.progress.neighbours_of(row))])

    def rows_inside(self, view: CameraView) -> Array:
        pixels = view.project(self.shown.positions)[:, :2]
        return np.asarray(self.shown.rows[((pixels >= 0) & (pixels < view.size)).all(axis=1)])


class LaidOutStarsState(LayoutState, StarsState):
    settings: LaidOutSettings
    kind = LAID_OUT_STARS


def layout_state(shown: Placed, settings: LaidOutSettings, progress: Progress, is_moving: bool) -> LayoutState:
    if settings.layer not in (None, LAID_OUT_POINTS.name, LAID_OUT_STARS.name):
        raise OptionError("a layout is drawn as points or stars; bin the output of `astralview layout` instead")
    is_stars = settings.layer == LAID_OUT_STARS.name or settings.is_astral
    return (LaidOutStarsState if is_stars else LayoutState)(shown, settings, progress, is_moving)
