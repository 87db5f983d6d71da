"""Which variable each feature shows, and what that makes of a cell."""

from typing import NamedTuple

import numpy as np

from astralview import advisor
from astralview.data.columns import find_column
from astralview.errors import OptionError
from astralview.index.grid.grid import Grid
from astralview.index.grid.variables import components
from astralview.layers.fields import advice, luv
from astralview.layers.fields.pyramid import Pyramids
from astralview.layers.fields.scales import Scale, Stepped, make_scale
from astralview.layers.fields.settings import FEATURES, FieldSettings
from astralview.scene import palettes
from astralview.scene.settings import Invalidates
from astralview.support.types import Array

DENSITIES = {1: (4,), 2: (1, 4), 3: (1, 4, 9), 4: (1, 2, 4, 9)}
"""Glyphs to a cell at each step, by the number of steps."""

_UNMAPPED_HEIGHT = 0.3


class Styles(NamedTuple):
    """An entry for each cell."""

    colors: Array
    heights: Array
    """From −1 to 1."""
    sizes: Array
    """Of strokes, in place of heights."""
    counts: Array
    jitters: Array
    """From 0 to 1."""
    directions: Array
    """(cells, 2) unit vectors."""


def stroke_size(shares: Array) -> Array:
    return 0.4 + 0.6 * shares


class Mapping:
    """The rows of `pyramids` are the variables of `scales` in order, then the two parts of any orientation."""

    def __init__(self, grid: Grid, settings: FieldSettings) -> None:
        self.key = settings.key(Invalidates.COLORS)
        if not any(getattr(settings, name) for name in FEATURES):
            best = advisor.suggest(advice.spec_of(grid, settings), top=1).mappings[0]
            settings = settings.changed(advice.settings_for(best, grid, settings))
        self.settings = settings
        """With the advisor's choice filled in."""
        is_solid = settings.color not in grid.variables and palettes.is_hex(settings.color)
        cuts = {find_column(grid.variables, name, grid.name): steps for name, steps in settings.discretise.items()}
        self.scales: dict[str, Scale] = {}
        for feature in FEATURES[bool(is_solid) :]:
            if wanted := getattr(settings, feature):
                variable = grid.variables[find_column(grid.variables, wanted, grid.name)]
                self.scales[feature] = make_scale(
                    feature, variable, grid.sample(variable), settings, cuts.get(variable.name)
                )
        self.turning = [grid.variables[name] for name in advice.orientation_columns(grid, settings)]
        if any(variable.labels is not None for variable in self.turning):
            raise OptionError(f"{grid.name}: an orientation needs numbers, and {settings.orientation!r} has categories")
        parts = components(self.turning[0]) if len(self.turning) == 1 else self.turning
        variables = [*(scale.variable for scale in self.scales.values()), *parts]
        self.pyramids = Pyramids(grid, variables or [grid.variables[next(iter([*grid.candidates, *grid.variables]))]])
        is_plain_color = is_solid and "luminance" not in self.scales
        self._palette = np.array([[palettes.from_hex(settings.color or "")]]) if is_plain_color else self._hues()
        height = self.scales.get("height")
        lowest = height.lowest if height else 0
        self.has_hanging = bool(height and height.heights(np.array([lowest]))[0] < 0)

    def _hues(self) -> Array:
        hue, is_shaded = self.scales.get("color"), "luminance" in self.scales
        if hue and self.settings.colormap:
            channels = palettes.ramp(self.settings.colormap).view(np.uint8).reshape(-1, 4)[:, :3] / 255
            return palettes.packed(
                np.linspace(0.35 if is_shaded else 1, 1, 32 if is_shaded else 1)[:, None, None] * channels
            )
        if not (isinstance(hue, Stepped) and hue.has_other):
            return luv.palette(hue.steps if hue else 0, is_shaded, self.settings.colorblind)
        greys = luv.palette(0, is_shaded, False) if is_shaded else np.array([[palettes.MISSING]], np.uint32)
        return np.hstack([luv.palette(hue.steps - 1, is_shaded, self.settings.colorblind), greys])

    def colors(self, hues: Array, lightnesses: Array) -> Array:
        """From shares of the two scales."""
        rows, across = self._palette.shape
        return self._palette[
            np.rint(lightnesses * (rows - 1)).astype(np.intp), np.rint(hues * (across - 1)).astype(np.intp)
        ]

    def styles(self, values: Array) -> Styles:
        """`values` has the rows of `pyramids`, and a column for each cell."""
        of, zeros = dict(zip(self.scales, values, strict=False)), np.zeros(values.shape[1])

        def shares(feature: str) -> Array:
            return self.scales[feature].shares(of[feature]) if feature in of else zeros

        density = self.scales.get("density")
        counts = zeros + 1
        if isinstance(density, Stepped):
            counts = np.take(DENSITIES[density.steps], density.step_of(of["density"]))
        angles = np.arctan2(values[-1], values[-2]) if self.turning else zeros
        return Styles(
            self.colors(shares("color"), shares("luminance")).astype(np.uint32),
            self.scales["height"].heights(of["height"]) if "height" in of else zeros + _UNMAPPED_HEIGHT,
            stroke_size(shares("height")) if "height" in of else zeros + 0.8,
            counts.astype(np.int64),
            shares("regularity"),
            np.column_stack([np.cos(angles), np.sin(angles)]),
        )
