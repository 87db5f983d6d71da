"""A cloud with paths through its rows."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from astralview.data import columns, declared, guess
from astralview.data.globe import EARTH_RADIUS
from astralview.data.placement import Coordinates
from astralview.data.shapes import LINE, Paths
from astralview.errors import OptionError
from astralview.index.cloud import Cloud
from astralview.index.opening import HeightAt
from astralview.layers.lines.settings import LineSettings
from astralview.layers.vertices import VertexState
from astralview.scene import framing
from astralview.scene.kinds import LayerKind
from astralview.scene.settings import Settings
from astralview.support.types import Array

_TALLEST = 0.1
"""Of the data's width, for extrusions that are no lengths."""
_PLAIN = "#6cb6ff"


class LinesState(VertexState):
    settings: LineSettings

    def __init__(
        self,
        kind: LayerKind,
        cloud: Cloud,
        settings: Settings,
        order: Array | None,
        paths: Paths,
        ground: HeightAt | None,
    ) -> None:
        """`paths` run through the rows in `order`, or in their own if that is None."""
        self.order, self.paths, self.has_polygons = order, paths, bool((paths.roles != LINE).any())
        self.draped_on = ground if cloud.placement.columns[-1].startswith("ground (m)") else None
        super().__init__(kind, cloud, settings)
        self.extruded = self.settings.extrude and columns.find_column(
            self.column_names, self.settings.extrude, self.name
        )
        if self.extruded:
            if not (self.has_polygons and columns.is_number(self.sample.field(self.extruded))):
                raise OptionError(f"{self.name}: --extrude needs polygons, and a column of numbers")
            self.is_flat = settings.flat and not self.is_globe

    def _default_color(self) -> str:
        """A line's own position says nothing new, unless it is a height."""
        if extruded := self.settings.extrude:
            return extruded
        guessed, axes = super()._default_color(), self.placement.columns
        is_dull = (
            guessed in [declared.source_of(self.sample.field(name)) for name in axes[:2]]
            or guessed == self.settings.track
        )
        return _PLAIN if is_dull or (self.draped_on and guessed == axes[-1]) else guessed

    @cached_property
    def rise(self) -> float:
        """The world length of 1 of the extruded column."""
        assert self.extruded
        placement, field = self.placement, self.sample.field(self.extruded)
        metre = 1e-3 * (self.settings.exaggeration or 1) if self.is_globe else 1 / (placement.across or 1)
        if self.settings.extrude_scale:
            return self.settings.extrude_scale * metre
        if "height" in field.name.lower() or guess.length_of(field):
            return (guess.length_of(field) or 1) * metre
        tallest = np.abs(columns.finite(columns.numbers(self.sample, self.extruded))).max(initial=0)
        width = min(np.ptp(self.sample_positions, axis=1).max(), 2 * EARTH_RADIUS if self.is_globe else np.inf)
        return float(_TALLEST * width / (tallest or 1))

    @cached_property
    def box(self) -> Array:
        """Lines lead the eye to their ends, so none is left out as a stray."""
        box = np.array([self.sample_positions.min(axis=1), self.sample_positions.max(axis=1)])
        bulk = framing.bulk_box(self.sample_positions)
        box = box if np.ptp(box, axis=0).max() < 5 * np.ptp(bulk, axis=0).max() else bulk
        if self.extruded and not self.is_globe:
            heights = columns.finite(columns.numbers(self.sample, self.extruded)) * self.rise
            box[:, 2] += heights.min(initial=0), heights.max(initial=0)
        return box

    @cached_property
    def _heights(self) -> tuple[float, float]:
        middle, reach = super()._heights
        return middle, max(reach, float(np.ptp(self.box[:, 2])))

    @cached_property
    def is_surface(self) -> bool:
        return self.placement.is_geographic or self.has_polygons

    @property
    def width(self) -> float:
        """In layout pixels. The more ink there is, the finer the lines."""
        if self.settings.line_width:
            return self.settings.line_width
        if self.has_polygons and self.settings.fill:
            return 1.0
        return float(np.clip(3.2 - 0.65 * np.log10(len(self.paths.roles)), 1, 3))

    def shown_rows(self) -> Array | None:
        """A mask, or None for all. Lines grow with time, and keep only their `trail` if one is set."""
        kept, steps = self.kept_rows(), self.row_steps
        if steps is None:
            return kept
        trail = self.settings.trail or (0 if self.has_polygons else self.step)
        is_current = (steps <= self.step) & (steps >= max(self.step - trail, 0))
        return is_current if kept is None else is_current & kept

    def data_points(self) -> Array:
        """(rows, 3) in the units of the columns."""
        flat = replace(self.placement, projection="", stretch=(1.0, 1.0, 1.0))
        return Coordinates(self.table, flat).read().T
