"""A cloud and its settings, with every open choice worked out."""

import copy
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.globe import EARTH_RADIUS
from astralview.data.made_axes import labels_of
from astralview.data.placement import Coordinates, placed
from astralview.data.source import SCAN
from astralview.data.sql import Expressions
from astralview.errors import DataError, OptionError
from astralview.index.cloud import Cloud
from astralview.index.selector import Boost, Rows, Selector
from astralview.layers.stars.brightness import Brightness, flux_of
from astralview.scene import framing
from astralview.scene.camera import Camera, vector
from astralview.scene.coloring import CategoryColoring, category_counts, make_coloring, per_category
from astralview.scene.marks import Clause
from astralview.scene.query.conditions import Condition, listed_rows
from astralview.scene.settings import OVERVIEWS, Settings
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size

_FEWEST_TO_GO_BY = 200
"""With fewer sampled rows left by a filter, framing follows the unfiltered sample."""
_MOST_BOOST = 10_000.0


class CloudState(LayerState):
    """Raises `OptionError` if the settings do not suit the data."""

    has_bearings, is_highlight = True, False

    def __init__(self, cloud: Cloud, settings: Settings) -> None:
        if not len(cloud.leaves):
            raise DataError(f"{cloud.name}: none of its {cloud.rows:,} rows has a finite position")
        super().__init__(cloud.name, settings, cloud.placement)
        self.cloud, self.rows, self._where = cloud, cloud.rows, settings.where
        self.is_globe = self.placement.projection == "globe"
        self.is_flat = (settings.flat or len(self.placement.columns) == 2) and not self.is_globe
        self.pivot = np.zeros(3) if self.is_globe else None
        self.steps = len(self.placement.timeline.labels) if self.placement.timeline else 1
        self._check_step()
        self.is_astral = settings.astral or settings.sampling != "uniform"
        stored = cloud.sample.schema.names
        derived = cloud.placement.not_yet_derived(settings.derive)
        self.expressions = expressions = Expressions(stored, derived, cloud.name)
        self.sample = sample = kept = expressions.with_derived(cloud.sample)
        self.column_names: list[str] = sample.schema.names
        if settings.where:
            kept = columns.take(sample, np.flatnonzero(expressions.mask(sample, settings.where)))
        is_whole = len(sample) == cloud.rows
        if is_whole and not len(kept):
            logging.getLogger("astralview").warning("%s: no row meets %r", cloud.name, settings.where)
        self.kept_share = max(len(kept), 0.5) / max(len(sample), 1)
        """About how much of the cloud the filter keeps."""
        self._typical = kept if len(kept) >= (1 if is_whole else _FEWEST_TO_GO_BY) else sample

        luminosity = settings.brightness or guess.guess_brightness(sample, self.placement)
        is_starfield = self.is_astral or (luminosity and self.placement.unit is not None and not self.is_flat)
        self.look = settings.layer if settings.layer in ("points", "stars") else "stars" if is_starfield else "points"
        if self.is_astral and settings.layer not in (None, "stars"):
            raise OptionError(f"the Astral Visualiser draws stars; leave out the {settings.layer} layer")
        # In the Astral Visualiser brightness shows a star's age, unless a column is asked for.
        luminosity = settings.brightness if self.is_astral else luminosity
        self.brightness = Brightness(sample, luminosity if self.look == "stars" else None, cloud.name)
        is_starlight = self.look == "stars" and settings.layer not in OVERVIEWS
        self.color = settings.color or self._default_color(is_starlight)
        self.coloring = make_coloring(
            sample, kept if len(kept) >= 10 else self._typical, self.color, settings, cloud.name, is_starlight
        )
        self.color_columns = self.coloring.columns + self.brightness.columns
        self.drawn_columns = list(dict.fromkeys([*self.placement.columns, *self.color_columns]))
        self.sampled_rows = cloud.population * self.kept_share
        """The rows that a z-index threshold of 1 would give if rows went on coming as fast as they do at first."""
        self._boost = self._category_boost(kept) if settings.sampling == "category" else None
        self._filtered, self._derived = kept, tuple(derived.items())
        self._select(())
        scale = settings.color_scale, settings.color_range, settings.colormap
        self.colors_key = (self.color, type(self.coloring), *scale, *self.brightness.columns)
        """Layers with the same rows and equal keys colour them alike."""

    def _default_color(self, is_starlight: bool) -> str:
        """Asking for a map, range or scale is asking to see a column."""
        settings = self.settings
        wants_column = settings.colormap or settings.color_range or settings.color_scale != "auto"
        if not is_starlight or wants_column or settings.sampling == "category":
            return guess.guess_color(self.sample, self.placement)
        return guess.guess_star_color(self.sample, self.placement, shows_classes=self.is_astral)

    def _clauses(self) -> list[Clause]:
        ends = zip(self.placement.columns, self.settings.clip or (), (self.settings.clip or ())[3:], strict=False)
        return [{"column": name, "low": low, "high": high} for name, low, high in ends]

    @cached_property
    def shown_condition(self) -> Condition:
        """The filter, the clipping box and the hidden categories."""
        where = [{"sql": self._where}] * bool(self._where)
        return Condition(where + self._clauses(), self.settings.hide, self.sample, self.name)

    def _select(self, clauses: Sequence[Clause]) -> None:
        keep, rows, boost = (
            Condition([*self._clauses(), *clauses], self.settings.hide, self.sample, self.name),
            self._filtered,
            self._boost,
        )
        if keep:  # the sample has no ids, so rows that are chosen by id count as few
            share = max(keep.keeps(lambda _: rows, lambda: np.full(len(rows), -1), len(rows)).sum(), 0.5) / max(
                len(rows), 1
            )
            share = max(share, sum(map(listed_rows, clauses)) / self.cloud.rows)
            self.kept_share, self.sampled_rows = self.kept_share * min(share, 1), self.sampled_rows * min(share, 1)
        self.selector = Selector(self.cloud, self.expressions, self._where, self.settings.sample, boost, keep)
        self.rows_key: tuple[object, ...] = (
            id(self.cloud),
            self._where,
            self._derived,
            self.settings.sample,
            boost and boost.column,
            keep.key,
        )
        """Layers with equal keys select the same rows in the same order."""

    def narrowed(self, clauses: Sequence[Clause]) -> "CloudState":
        """The rows that also meet these clauses, to draw over the rest."""
        after = copy.copy(self)
        after._select(clauses)
        after.is_highlight, after.rows_key = True, (self.rows_key, after.rows_key)
        return after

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
        """Empty if there is no time."""
        timeline = self.placement.timeline
        return (
            f"{timeline.column} {timeline.labels[self.step]}  ·  step {self.step + 1} of {self.steps}"
            if timeline
            else ""
        )

    @property
    def is_current(self) -> Array:
        """Which leaves belong to this step."""
        return np.asarray(self.cloud.leaves["step"] == self.step)

    @property
    def rows_at_once(self) -> float:
        return self.sampled_rows / self.steps

    def tweaked(self, settings: Settings) -> "CloudState":
        """Cheaply, for settings that change neither which rows are selected nor their colours."""
        after = copy.copy(self)
        after.settings = settings
        after._check_step()
        return after

    def at_step(self, step: int) -> "CloudState":
        return self.tweaked(replace(self.settings, step=float(step)))

    def is_like(self, other: object) -> bool:
        """Whether what is on the device for one serves the other."""
        return isinstance(other, CloudState) and (self.rows_key, self.colors_key) == (other.rows_key, other.colors_key)

    def _category_boost(self, kept: pa.RecordBatch) -> Boost:
        """Sample each class as fast as the commonest."""
        if not isinstance(self.coloring, CategoryColoring):
            raise OptionError(f"sampling by category needs a category to colour by, and {self.color!r} is not one")
        name = self.coloring.columns[0]
        counts = category_counts(kept, name)
        commonest = max(counts.values(), default=1)
        most = min(_MOST_BOOST, commonest / min(counts.values(), default=1))
        self.sampled_rows *= max(1.0, sum(min(commonest, n * most) for n in counts.values()) / max(len(kept), 1))

        def factors(column: pa.Array) -> Array:
            return per_category(column, lambda label: min(most, commonest / max(counts[label], 1)), 1.0, np.float64)

        return Boost(name, factors, most)

    def colors(self, table: pa.RecordBatch) -> Array:
        """What the kernels take: colour with the brightness code above it."""
        return self.coloring.colors(table) | self.brightness.codes(table)

    def positions(self, rows: Rows) -> Array:
        """(rows, 3) world positions."""
        return Coordinates(self.selector.columns(rows, self.placement.columns), self.placement).read().T

    def describe(self, row: Rows) -> dict[str, str]:
        """One row for a person to read: its id, then the columns in use, then the others."""
        values = columns.row_as_text(self.selector.columns(row, self.column_names), 0)
        origin = {"row id" if "row" in values else "row": self.cloud.origin(row.leaves[0], row.ranks[0])}
        return ({} if self.cloud.caveat else origin) | dict.fromkeys(self.drawn_columns, "") | values

    @cached_property
    def sample_positions(self) -> Array:
        world = placed(Coordinates(self._typical, self.placement).read())
        return world if world.size else self.cloud.leaves["origin"].T

    @cached_property
    def box(self) -> Array:
        return framing.bulk_box(self.sample_positions)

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
    def mean_flux(self) -> float:
        return float(flux_of(self.brightness.codes(self._typical)).mean())

    @cached_property
    def is_surface(self) -> bool:
        """Whether the rows sample surfaces, whose gaps should close, rather than being dots in a plot."""
        if self.cloud.rows < 5000 or self.is_flat or self.placement.unit is None:
            return False
        if SCAN in (self.cloud.sample.schema.metadata or {}):
            return True
        dimension = np.average(self.cloud.leaves["dimension"], weights=self.cloud.counts)
        return bool(1.5 < dimension < 2.35 and self.placement.stretch == (1, 1, 1) and self._fills_its_leaves())

    def _fills_its_leaves(self) -> bool:
        """Clusters seen from afar can measure as two-dimensional too, but their density varies wildly."""
        leaves = self.cloud.leaves
        spacing = np.quantile(leaves["spacing"], [0.05, 0.95], weights=leaves["count"], method="inverted_cdf")
        return bool(spacing[1] < 8 * spacing[0])

    @cached_property
    def has_axes(self) -> bool:
        """A starfield is a sky to fly through, and a box round it would be in the way."""
        return (self.look == "points" or self.is_flat or self.placement.unit is None) and not self.is_globe

    def outline(self) -> Array:
        if self.has_axes:
            points = framing.corners(self.box)
        else:
            points = self.sample_positions.T[:: 1 + self.sample_positions.shape[1] // 20_000]
            distances = np.abs(points - self.box.mean(axis=0)).sum(axis=1)
            points = points[distances <= np.quantile(distances, 0.93 if len(points) > 1000 else 1)]
        if self.is_flat:
            points = np.column_stack([points[:, :2], np.full(len(points), self.box[:, 2].mean())])
        return points

    def _first_view(self, size: Size) -> Camera:
        if not self.is_globe:
            return super()._first_view(size)
        middle, outline = self.sample_positions.mean(axis=1), self.outline()
        camera = framing.whole_globe(*self.placement.to_data(middle)[:2])
        is_regional = np.ptp(outline, axis=0).max() < EARTH_RADIUS
        return (
            framing.fitted(replace(camera, target=vector(middle)), outline, size[0] / size[1])
            if is_regional
            else camera
        )

    def axis(self, axis: int) -> tuple[pa.Field, Sequence[str] | None]:
        field = self.cloud.sample.field(self.placement.columns[axis])
        return field, labels_of(field)

    @cached_property
    def _heights(self) -> tuple[float, float]:
        middle, leaves = float(self.box[:, 2].mean()), self.cloud.leaves
        return middle, float(max(leaves["high"][:, 2].max() - middle, middle - leaves["low"][:, 2].min()))
