"""A cloud and its settings, with every open choice worked out. Every kind that draws rows builds on it."""

import copy
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.globe import EARTH_RADIUS
from astralview.data.made_axes import labels_of
from astralview.data.placement import Coordinates, Placement, placed
from astralview.data.source import SCAN
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.cloud import Cloud
from astralview.index.excerpt import Excerpt, excerpt_of
from astralview.index.selector import Boost, Rows, Selector
from astralview.scene import clipping, framing
from astralview.scene.camera import UPRIGHT, Camera, vector
from astralview.scene.coloring import CategoryColoring, RampColoring, RgbColoring, make_coloring
from astralview.scene.kinds import LayerKind
from astralview.scene.marks import Clause
from astralview.scene.palettes import DARK, SLATE
from astralview.scene.query.conditions import Condition, listed_rows, outline_clause
from astralview.scene.settings import CloudSettings, Invalidates, Settings
from astralview.scene.state import LayerState
from astralview.scene.uprightness import guessed_up, is_seen_from_origin
from astralview.scene.view import CameraView
from astralview.support.text import suggestion
from astralview.support.types import Array, Size

_FEWEST_TO_GO_BY = 200
"""With fewer sampled rows left by a filter, framing follows the unfiltered sample."""
_MOST_READ = 16_000_000
_MAP_HALF = 130.0
"""Of the all-sky map's 162 degrees from middle to edge. It has no axes, so it can take their room."""
_CONTINENT = 60.0
"""Degrees. On a wider map, no place on Earth is a stray."""


def is_flat(placement: Placement, settings: Settings) -> bool:
    return (settings.flat or len(placement.columns) == 2) and placement.projection != "globe"


class CloudState(LayerState):
    """Raises `OptionError` if the settings do not suit the data."""

    settings: CloudSettings
    has_bearings, has_trails, is_highlight = True, True, False

    def __init__(self, kind: LayerKind, cloud: Cloud, settings: Settings) -> None:
        if not len(cloud.leaves):
            raise DataError(f"{cloud.name}: none of its {cloud.rows:,} rows has a finite position")
        super().__init__(kind, cloud.name, settings, cloud.placement)
        self.cloud, self.rows, self._where = cloud, cloud.rows, settings.where
        self.is_globe, self.is_flat = self.placement.projection == "globe", is_flat(self.placement, settings)
        self.has_bearings = not self.placement.sky
        self.pivot = np.zeros(3) if self.is_globe else None
        self.steps = len(self.placement.timeline.labels) if self.placement.timeline else 1
        self._check_step()
        stored = cloud.sample.schema.names
        derived = cloud.placement.not_yet_derived(settings.derive)
        self.expressions = expressions = Expressions(stored, derived, cloud.name)
        self.sample = sample = kept = expressions.with_derived(cloud.sample)
        self.column_names: list[str] = sample.schema.names
        kept = self.placement.without_withheld(kept)
        if settings.where:
            kept = columns.take(kept, np.flatnonzero(expressions.mask(kept, settings.where)))
        is_whole = len(sample) == cloud.rows
        if is_whole and not len(kept):
            logging.getLogger("astralview").warning("%s: no row meets %r", cloud.name, settings.where)
        self.kept_share = max(len(kept), 0.5) / max(len(sample), 1)
        """About how much of the cloud the filter keeps."""
        self._typical = kept if len(kept) >= (1 if is_whole else _FEWEST_TO_GO_BY) else sample

        self._filtered, self._derived = kept, tuple(derived.items())
        self._choose_colors()
        if self.background == DARK and isinstance(self.coloring, RgbColoring) and self.coloring.is_dark(self._typical):
            self.background = SLATE
        self.drawn_columns = list(dict.fromkeys([*self.placement.columns, *self.color_columns]))
        self.sampled_rows = cloud.population * self.kept_share
        """The rows that the whole range of the z-index would give if they went on coming as they do at first."""
        self._boost = self._choose_boost()
        self._select(())

    @property
    def row_set(self) -> Self:
        return self

    @property
    def loads_ahead(self) -> bool:
        """Whether rows are worth paging in before a view asks for them."""
        return True

    def _default_color(self) -> str:
        guessed, axes = guess.guess_color(self.sample, self.placement), self.placement.columns
        is_height = len(axes) == 3 and guessed == axes[2]
        return axes["xyz".index(self.up_axis[-1])] if is_height else guessed

    def _ramp_type(self, name: str) -> type[RampColoring]:
        """For colouring by this column of numbers."""
        return RampColoring

    def _choose_colors(self) -> None:
        self.color = self.settings.color or self._default_color()
        ranged = self._filtered if len(self._filtered) >= 10 else self._typical
        self.coloring = make_coloring(self.sample, ranged, self.color, self.settings, self.name, self._ramp_type)
        if (
            isinstance(self.coloring, CategoryColoring)
            and len(self.sample) == self.cloud.rows
            and not self.cloud.caveat
        ):
            for label in self.settings.colors.keys() - self.coloring.known:
                nearest = suggestion(label, sorted(self.coloring.known))
                raise OptionError(f"{self.name}: {self.color!r} has no category {label!r}; {nearest}")
        self.color_columns = list(self.coloring.columns)
        self.colors_key: tuple[object, ...] = self.color, type(self.coloring), self.settings.key(Invalidates.COLORS)
        """States with the same rows and equal keys colour them alike."""

    def _choose_boost(self) -> Boost | None:
        """What makes some rows come sooner in a sample than others."""
        return None

    def _clip_clauses(self) -> list[Clause]:
        return clipping.clauses(self.placement, self.settings)

    @cached_property
    def shown_condition(self) -> Condition:
        """The filter, the clipping box and the hidden categories."""
        where = [{"sql": self._where}] if self._where else []
        return Condition(where + self._clip_clauses(), self.settings.hide, self.sample, self.name)

    def _select(self, clauses: Sequence[Clause]) -> None:
        keep = Condition([*self._clip_clauses(), *clauses], self.settings.hide, self.sample, self.name)
        rows, boost, turn = self._filtered, self._boost, self.settings.sample
        if keep:
            # The sample has no ids, so rows that are chosen by id are counted apart.
            kept = keep.keeps(lambda _: rows, lambda: np.full(len(rows), -1), len(rows)).sum()
            listed = sum(map(listed_rows, clauses))
            share = min(max(max(kept, 0.5) / max(len(rows), 1), listed / self.cloud.rows), 1)
            self.kept_share *= share
            self.sampled_rows *= share
        self.selector = Selector(self.cloud, self.expressions, self._where, turn, boost, keep)
        boosted = boost.column if boost else None
        self.rows_key: tuple[object, ...] = id(self.cloud), self._where, self._derived, turn, boosted, keep.key
        """States with equal keys select the same rows in the same order."""

    def narrowed(self, clauses: Sequence[Clause]) -> Self:
        after = copy.copy(self)
        after._select(clauses)
        after.is_highlight, after.rows_key = True, (self.rows_key, after.rows_key)
        return after

    def clause_inside(self, view: CameraView, outline: Sequence[tuple[float, float]]) -> Clause | None:
        clause, timeline = outline_clause(view, self.placement, outline), self.placement.timeline
        return {"all": [clause, timeline.clause(self.step, self.settings.trail)]} if timeline else clause

    def excerpt(self, rows: float, box: Array | None = None, share_inside: float = 1.0) -> Excerpt:
        """About this many of the rows shown, or of those in `box`, which holds this share of its leaves'."""
        leaves, is_wanted = self.cloud.leaves, self.is_current
        if box is not None:
            is_wanted = is_wanted & ((leaves["high"] >= box[0]) & (leaves["low"] < box[1])).all(axis=1)
        most = max(rows, min(rows / min(self.kept_share * share_inside, 1), _MOST_READ))
        return excerpt_of(self.selector, np.flatnonzero(is_wanted), most, box)

    def is_category(self, name: str) -> bool:
        return guess.is_class_code(self.sample, name)

    def _check_step(self) -> None:
        if self.settings.step >= self.steps and self.placement.timeline:
            raise OptionError(
                f"{self.name}: there is no step {self.settings.step:g}; they run from 0 to {self.steps - 1}"
            )

    @property
    def step(self) -> int:
        return int(self.settings.step) % self.steps

    @property
    def moment(self) -> str:
        if not (timeline := self.placement.timeline):
            return ""
        return f"{timeline.column} {timeline.labels[self.step]}  ·  step {self.step + 1} of {self.steps}"

    @property
    def is_current(self) -> Array:
        """Which leaves belong to this step, or to its trail."""
        steps = self.cloud.leaves["step"]
        return np.asarray((steps <= self.step) & (steps >= self.step - min(self.settings.trail, self.step)))

    @property
    def rows_at_once(self) -> float:
        return self.sampled_rows * min(1 + self.settings.trail, self.steps) / self.steps

    def tweaked(self, settings: Settings) -> Self:
        """Cheaply, for settings that change neither which rows are selected nor their colours."""
        after = copy.copy(self)
        after.settings = type(self.settings)(settings)
        after._check_step()
        return after

    def at_step(self, step: int) -> Self:
        return self.tweaked(self.settings.replaced(step=float(step)))

    def is_like(self, other: object) -> bool:
        """Whether what is on the device for one serves the other."""
        return isinstance(other, CloudState) and (self.rows_key, self.colors_key) == (other.rows_key, other.colors_key)

    def colors(self, table: pa.RecordBatch) -> Array:
        """What the kernels take: uint32 with red in the low byte."""
        return self.coloring.colors(table)

    def positions(self, rows: Rows) -> Array:
        """(rows, 3) world positions."""
        return Coordinates(self.selector.columns(rows, self.placement.columns), self.placement).read().T

    def describe(self, row: Rows) -> dict[str, str]:
        """One row for a person to read: its id, then the columns in use, then the others."""
        fields = [field for field in self.sample.schema if not declared.is_stand_in(field)]
        values = columns.row_as_text(self.selector.columns(row, [field.name for field in fields]), 0)
        in_use = (
            name if name in values else declared.source_of(self.sample.field(name)) for name in self.drawn_columns
        )
        origin = {"row id" if "row" in values else "row": self.cloud.origin(row.leaves[0], row.ranks[0])}
        return ({} if self.cloud.caveat else origin) | dict.fromkeys(in_use, "") | values

    @cached_property
    def sample_positions(self) -> Array:
        world = placed(Coordinates(self._typical, self.placement).read())
        return world if world.size else self.cloud.leaves["origin"].T

    @cached_property
    def box(self) -> Array:
        box = framing.bulk_box(self.sample_positions)
        if self.placement.projection == "map" and np.ptp(box[:, 0]) > _CONTINENT * self.placement.stretch[0]:
            box[:, :2] = self.sample_positions[:2].min(axis=1), self.sample_positions[:2].max(axis=1)
        return box

    @cached_property
    def device_unit(self) -> float:
        """The world length of 1 on the device: near the bulk's size, so that any data suits float32."""
        size = float((self.box[1] / 2 - self.box[0] / 2).max())
        return 2.0 ** round(np.log2(size)) if size > 1e-300 else 1.0

    @cached_property
    def spacing(self) -> float:
        """The median distance between neighbouring rows, if they lie on surfaces."""
        return float(np.quantile(self.cloud.leaves["spacing"], 0.5, weights=self.cloud.counts, method="inverted_cdf"))

    def clearance(self, eye: Array) -> float:
        """Among the rows it follows the size of the leaves there."""
        low, high = self.cloud.leaves["low"], self.cloud.leaves["high"]
        gaps = np.maximum(low - eye, eye - high).clip(0).max(axis=1)
        sizes = np.minimum((high / 2 - low / 2).max(axis=1), self.device_unit)
        return float((gaps + 0.3 * np.where(sizes > 0, sizes, self.device_unit)).min())

    @cached_property
    def is_surface(self) -> bool:
        """Whether the rows sample surfaces, whose gaps should close, rather than being dots in a plot."""
        if self.cloud.rows < 5000 or self.is_flat or self.placement.unit is None:
            return False
        if SCAN in (self.cloud.sample.schema.metadata or {}):
            return True
        dimension = np.average(self.cloud.leaves["dimension"], weights=self.cloud.counts)
        return bool(1.5 < dimension < 2.35 and self._is_at_one_scale and self._fills_its_leaves())

    @property
    def _is_at_one_scale(self) -> bool:
        return self.placement.stretch == (1, 1, 1) or bool(self.placement.across)

    @cached_property
    def _own_up_axis(self) -> str:
        schema = self.cloud.sample.schema
        if stated := declared.text_of(schema, declared.UP):
            return stated if stated in UPRIGHT else "z"
        is_model = SCAN in (schema.metadata or {}) and not self.placement.crs and self.placement.columns == tuple("xyz")
        if not is_model or self.cloud.rows < 100:
            return "z"
        points = placed(Coordinates(self.cloud.sample, self.placement).read())
        return guessed_up(points, framing.bulk_box(points)) if points.size else "z"

    def _fills_its_leaves(self) -> bool:
        """Clusters seen from afar can measure as two-dimensional too, but their density varies wildly."""
        leaves = self.cloud.leaves
        spacing = np.quantile(leaves["spacing"], [0.05, 0.95], weights=leaves["count"], method="inverted_cdf")
        return bool(spacing[1] < 8 * spacing[0])

    @cached_property
    def has_axes(self) -> bool:
        return not (self.is_globe or self.placement.sky)

    def outline(self) -> Array:
        if self.placement.sky == "aitoff":
            points = framing.corners(np.array([[-_MAP_HALF, -_MAP_HALF / 2, 0], [_MAP_HALF, _MAP_HALF / 2, 0]]))
        elif self.has_axes:
            points = framing.corners(self.box)
        else:
            points = self.sample_positions.T[:: 1 + self.sample_positions.shape[1] // 20_000]
            distances = np.abs(points - self.box.mean(axis=0)).sum(axis=1)
            points = points[distances <= np.quantile(distances, 0.93 if len(points) > 1000 else 1)]
        if self.is_flat:
            points = np.column_stack([points[:, :2], np.full(len(points), self.box[:, 2].mean())])
        return points

    def _first_view(self, size: Size) -> Camera:
        if self.placement.sky == "inside":
            return framing.from_observer(self.sample_positions, self.sky_distance, self.placement.frame)
        if self.up_axis == "-y" and is_seen_from_origin(self.sample_positions, self.box):
            # A depth camera's picture has no backs or sides, so it is seen from near where it was taken.
            facing = Camera.looking(np.zeros(3), self.box.mean(axis=0), up_axis="-y").orbited(8, 6)
            return framing.fitted(facing, self.sample_positions.T[::7], size[0] / size[1])
        if not self.is_globe:
            return super()._first_view(size)
        middle, outline = self.sample_positions.mean(axis=1), self.outline()
        camera = framing.whole_globe(*self.placement.to_data(middle)[:2])
        if np.ptp(outline, axis=0).max() >= EARTH_RADIUS:
            return camera
        return framing.fitted(replace(camera, target=vector(middle)), outline, size[0] / size[1])

    def axis(self, axis: int) -> tuple[pa.Field, Sequence[str] | None]:
        field = self.cloud.sample.field(self.placement.columns[axis])
        return field, labels_of(field)

    @cached_property
    def _heights(self) -> tuple[float, float]:
        middle, leaves = float(self.box[:, 2].mean()), self.cloud.leaves
        return middle, float(max(leaves["high"][:, 2].max() - middle, middle - leaves["low"][:, 2].min()))
