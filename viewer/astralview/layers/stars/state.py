"""A cloud shown as stars: their colours and brightness, and how the Astral Visualiser samples them."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.sky_views import distances_in
from astralview.data.sql import Expressions
from astralview.errors import OptionError
from astralview.index.cloud import Cloud
from astralview.index.selector import Boost
from astralview.kernels.interface import DIMMEST
from astralview.layers.points.state import PointsState
from astralview.layers.stars.brightness import ApparentBrightness, Brightness, flux_of
from astralview.layers.stars.settings import StarSettings
from astralview.scene import palettes
from astralview.scene.cloud_state import is_flat
from astralview.scene.coloring import CategoryColoring, RampColoring, category_counts, per_category
from astralview.scene.settings import Settings
from astralview.scene.view import CameraView
from astralview.support.types import Array

_MOST_BOOST = 10_000.0
_SHIMMER_SECONDS = 1.3


def is_starfield(cloud: Cloud, settings: Settings) -> bool:
    """Whether the rows have a luminosity, and lie in a 3D space."""
    placement = cloud.placement
    if placement.unit is None or is_flat(placement, settings):
        return False
    expressions = Expressions(cloud.sample.schema.names, placement.not_yet_derived(settings.derive), cloud.name)
    return bool(settings["brightness"] or guess.guess_brightness(expressions.with_derived(cloud.sample), placement))


class StarColoring(RampColoring):
    """A colour index or temperature as the colour of such a star. One that has none is warm white."""

    def __init__(self, sample: pa.RecordBatch, name: str, settings: Settings) -> None:
        super().__init__(sample, name, settings)
        steps = np.geomspace(self.low, self.high, 256) if self.scale == "log" else np.linspace(self.low, self.high, 256)
        kelvin = guess.star_temperatures(pa.record_batch([columns.from_numpy(steps)], names=[name]), name)
        assert kelvin is not None
        self.ramp, self.missing = palettes.black_body(kelvin), palettes.from_hex(guess.WARM_WHITE)


class StarsState(PointsState):
    settings: StarSettings
    background, is_solid = (0.008, 0.01, 0.022, 1.0), False

    @property
    def is_astral(self) -> bool:
        return self.settings.is_astral

    @property
    def loads_ahead(self) -> bool:
        return not self.is_astral

    @property
    def _is_starlight(self) -> bool:
        """Otherwise these are the rows behind some other kind, which has the usual colours."""
        return self.settings.layer in (None, self.kind.name)

    def _default_color(self) -> str:
        """Asking for a map, range or scale is asking to see a column."""
        settings = self.settings
        wants_column = settings.colormap or settings.color_range or settings.color_scale != "auto"
        if not self._is_starlight or wants_column or settings.sampling == "category":
            return super()._default_color()
        return guess.guess_star_color(self.sample, self.placement, shows_classes=self.is_astral)

    def _ramp_type(self, name: str) -> type[RampColoring]:
        is_natural = self._is_starlight and not self.settings.colormap and self.settings.color_scale != "quantile"
        return StarColoring if is_natural and guess.is_star_color(self.sample, name) else RampColoring

    def _choose_colors(self) -> None:
        # In the Astral Visualiser brightness shows a star's age, unless a column is asked for.
        guessed = None if self.is_astral else guess.guess_brightness(self.sample, self.placement)
        name = self.settings.brightness or self.settings.size_by or guessed
        if self.placement.sky and name:
            asked = self.settings.x, self.settings.y, self.settings.z
            stored = self.sample.drop_columns(self.placement.columns)
            self.brightness: Brightness = ApparentBrightness(self.sample, name, self.name, *distances_in(stored, asked))
        else:
            self.brightness = Brightness(self.sample, name, self.name)
        super()._choose_colors()
        self.color_columns = list(dict.fromkeys(self.color_columns + self.brightness.columns))
        self.colors_key += tuple(self.brightness.columns)

    def _choose_sizes(self) -> None:
        """A star's size is its brightness."""

    def _choose_boost(self) -> Boost | None:
        """By category, each class is sampled as fast as the commonest."""
        if self.settings.sampling != "category":
            return None
        if not isinstance(self.coloring, CategoryColoring):
            raise OptionError(f"sampling by category needs a category to colour by, and {self.color!r} is not one")
        name = self.coloring.columns[0]
        counts = category_counts(self._filtered, name)
        commonest = max(counts.values(), default=1)
        most = min(_MOST_BOOST, commonest / min(counts.values(), default=1))
        boosted_rows = sum(min(commonest, count * most) for count in counts.values())
        self.sampled_rows *= max(1.0, boosted_rows / max(len(self._filtered), 1))

        def factors(column: pa.Array) -> Array:
            return per_category(column, lambda label: min(most, commonest / max(counts[label], 1)), 1.0, np.float64)

        return Boost(name, factors, most)

    def colors(self, table: pa.RecordBatch) -> Array:
        """With the brightness code in the high byte."""
        return self.coloring.colors(table) | self.brightness.codes(table)

    def phase_at(self, seconds: float) -> float:
        return seconds / _SHIMMER_SECONDS % 1 if self.is_astral and self.settings.shimmer else 0.0

    @property
    def closes_gaps(self) -> bool:
        return False

    @property
    def dot_radius(self) -> float:
        return (self.settings.point_size or 1) / 2

    @property
    def enough_rows(self) -> float:
        """Fewer are each drawn brighter. A simulation has no bright ones to carry the picture."""
        return 1e6 if declared.text_of(self.cloud.sample.schema, declared.PARTICLES) else 30_000

    @cached_property
    def mean_flux(self) -> float:
        return float(flux_of(self.brightness.codes(self._typical)).mean())

    @cached_property
    def has_axes(self) -> bool:
        """A starfield is a sky to fly through, and a box round it would be in the way."""
        return (self.is_flat or self.placement.unit is None) and not (self.is_globe or self.placement.sky)

    def gain(self, view: CameraView) -> float:
        """From the observer every star is far beyond the target, and would be dimmed for it."""
        if self.placement.sky != "inside":
            return 1.0
        return float(1 / np.clip((view.camera.distance / self.sky_distance) ** 2, DIMMEST, 1))
