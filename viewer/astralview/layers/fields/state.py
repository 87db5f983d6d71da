"""A grid with its mapping, at one moment, on a plane or a globe."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.globe import EARTH_RADIUS, on_globe
from astralview.data.placement import Placement
from astralview.data.source import spread
from astralview.errors import OptionError
from astralview.index.grid.grid import Grid
from astralview.layers.fields import PEXELS, STROKES
from astralview.layers.fields.advice import FieldAdvice
from astralview.layers.fields.mapping import Mapping
from astralview.layers.fields.settings import FieldSettings
from astralview.layers.grid_rows import MOST_CELLS, rows_of_cells
from astralview.scene import framing
from astralview.scene.camera import Camera, vector
from astralview.scene.cloud_state import CloudState
from astralview.scene.settings import Invalidates, Settings
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size

_LEGEND_SHARE, _LEGEND_PIXELS = 0.19, 210
_LONGEST_LOOP, _SLOWEST_PLAY = 30.0, 1.0


class FieldState(LayerState):
    """On a plane, a typical cell is 1 long in the world. `previous` lends its mapping, if that still holds."""

    settings: FieldSettings

    def __init__(self, grid: Grid, settings: Settings, previous: "FieldState | None" = None) -> None:
        settings = FieldSettings(settings)
        if settings.globe and not grid.is_geographic:
            raise OptionError(
                f"{grid.name}: a globe needs longitude and latitude, not {grid.x.name!r} and {grid.y.name!r}"
            )
        self.steps = grid.steps
        if settings.step >= grid.steps:
            raise OptionError(f"{grid.name}: there is no step {settings.step:g}; they run from 0 to {grid.steps - 1}")
        self.grid, self.is_globe = grid, settings.globe
        self.is_painted = settings.layer == STROKES.name
        self.has_depth = not self.is_painted
        self.is_flat, self.rows = settings.flat and not self.is_globe, len(grid.x) * len(grid.y)
        stretch = (1.0, 1.0, 1.0) if self.is_globe else (grid.aspect / grid.y.step, 1 / grid.y.step, 1.0)
        projection = "globe" if self.is_globe else "map" if grid.is_geographic else ""
        placement = Placement((grid.x.name, grid.y.name), stretch, None, projection)
        super().__init__(STROKES if self.is_painted else PEXELS, grid.name, settings, placement)
        is_same = previous and previous.grid is grid and previous.mapping.key == settings.key(Invalidates.COLORS)
        self.mapping: Mapping = previous.mapping if previous and is_same else Mapping(grid, settings)
        self._cell_rows: dict[object, CloudState] = previous._cell_rows if previous and is_same else {}
        if self.is_globe:
            self.pivot = np.zeros(3)
            self.edges = np.radians(grid.x.edges), np.radians(grid.y.edges.clip(-90, 90))
        else:
            self.edges = grid.x.edges * stretch[0], grid.y.edges * stretch[1]
        """Of the cells along x and y: world coordinates, or radians on a globe."""
        first, following = int(settings.step), (int(settings.step) + 1) % grid.steps
        self.blend = settings.step - first if following or grid.is_cyclic else 0.0
        """How far the moment is from the first of `moments` to the second."""
        self.moments = [self.mapping.pyramids[step] for step in (first, following if self.blend else first)]
        if settings.play:
            self.mapping.pyramids.expect((following + bool(self.blend)) % grid.steps)

    @property
    def timing(self) -> Self:
        return self

    @property
    def table_rows(self) -> CloudState:
        key = int(self.settings.step), self.is_globe, self.is_flat
        if key not in self._cell_rows:
            self._cell_rows.clear()
            self._cell_rows[key] = rows_of_cells(self.name, self._cell_table(key[0]), self.placement, self.settings)
        return self._cell_rows[key]

    def _cell_table(self, step: int) -> pa.RecordBatch:
        grid = self.grid
        shown = [scale.variable.name for scale in self.mapping.scales.values()]
        names = [name for name in dict.fromkeys([*shown, *grid.candidates[:24]]) if name not in self.placement.columns]
        picks = spread(self.rows, MOST_CELLS)
        picks = picks[self.moments[0].counts[picks] > 0] if self.moments[0].counts[picks].any() else picks
        made = {}
        for axis, places in zip((grid.y, grid.x), np.divmod(picks, len(grid.x)), strict=True):
            middles = (axis.edges[:-1] + axis.edges[1:]) / 2 if axis.points is None else axis.points
            made[axis.name] = columns.from_numpy(middles.take(places))
        for name in names:
            variable = grid.variables[name]
            values = grid.values(variable, step).take(picks)
            made[name] = columns.masked(values, np.isnan(values))
            if variable.labels is not None:
                made[name] = pa.array(variable.labels, pa.large_string()).take(made[name].cast(pa.int64()))
        return pa.record_batch(list(made.values()), names=list(made))

    @property
    def advisable(self) -> FieldAdvice:
        return FieldAdvice(self.grid, self.settings, self.mapping.settings)

    @property
    def least_pixels(self) -> float:
        """The side, in layout pixels, below which cells merge."""
        is_intricate = "density" in self.mapping.scales
        return self.settings.cell_size or (7.0 if is_intricate else 5.0 if self.mapping.turning else 4.0)

    def played(self, seconds: float) -> float:
        """The step that playing reaches after this long."""
        steps_a_second = max(_SLOWEST_PLAY, self.grid.steps / _LONGEST_LOOP) * self.settings.speed
        return (self.settings.step + seconds * steps_a_second) % self.grid.steps

    def values(self, nodes: Array) -> tuple[Array, Array]:
        """The mapped variables at these nodes of the quadtree, and how far each node is there, from 0 to 1."""
        first, second = self.moments
        before, was = first.values.take(nodes, axis=1), first.counts[nodes] > 0
        if not self.blend:
            return before, was * 1.0
        after, will_be = second.values.take(nodes, axis=1), second.counts[nodes] > 0
        is_category = np.array([[variable.labels is not None] for variable in self.mapping.pyramids.variables])
        share = np.where(is_category, round(self.blend), self.blend)
        values = np.where(was & will_be, before * (1 - share) + after * share, np.where(was, before, after))
        return values, was * (1 - self.blend) + will_be * self.blend

    def describe(self, level: int, across: int, up: int) -> dict[str, str]:
        """A node for a person to read."""
        grid, pyramids = self.grid, self.mapping.pyramids
        told = {
            axis.name: axis.describe(at << level, min(at + 1 << level, len(axis)) - 1)
            for axis, at in ((grid.x, across), (grid.y, up))
        }
        node = pyramids.levels[level, 2] + up * pyramids.levels[level, 0] + across
        values = self.values(np.array([node]))[0][:, 0]
        if level:
            told["merged"] = f"{max(moment.counts[node] for moment in self.moments):,} cells"
        if len(self.mapping.turning) == 1:
            told |= {
                variable.name: variable.text(value)
                for variable, value in zip(pyramids.variables[:-2], values, strict=False)
            }
            told["orientation"] = f"{math.degrees(math.atan2(values[-1], values[-2])) % 360:.1f}° from +x"
        else:
            told |= {
                variable.name: variable.text(value) for variable, value in zip(pyramids.variables, values, strict=True)
            }
        if not (level or self.blend):
            for name in grid.candidates[:24]:
                variable = grid.variables[name]
                told[name] = variable.text(grid.values(variable, int(self.settings.step))[up, across])
        return told

    @property
    def moment(self) -> str:
        time, step = self.grid.time, int(self.settings.step)
        if time is None or (len(time) == 1 and not columns.is_time(time.field)):
            return ""
        if self.blend and time.points is not None and columns.is_time(time.field) and step + 1 < len(time):
            seconds = float(np.interp(self.settings.step, np.arange(len(time)), time.points))
            return columns.number_as_text(seconds // 60 * 60, True)
        steps = [step, (step + 1) % len(time)][: 1 + bool(self.blend)]
        if time.name.lower() == "month" and time.points is not None and set(time.points) <= set(range(1, 13)):
            return " → ".join(columns.MONTHS[int(time.points[at]) - 1] for at in steps)
        named = "" if time.labels is not None or columns.is_time(time.field) else f"{time.name} "
        return named + " → ".join(time.describe(at, at) for at in steps)

    @cached_property
    def cell(self) -> float:
        """A typical cell's side in the world."""
        across, up = (float(edges[-1] - edges[0]) / (len(edges) - 1) for edges in self.edges)
        return math.sqrt(across * up) * (EARTH_RADIUS if self.is_globe else 1)

    def surface(self, x: Array, y: Array) -> Array:
        """(…, 3) world points from coordinates like those of `edges`."""
        return on_globe(x, y) if self.is_globe else np.stack(np.broadcast_arrays(x, y, 0.0), -1)

    @cached_property
    def sample_positions(self) -> Array:
        picks = spread(self.rows, 4096)
        filled = picks[self.moments[0].counts[picks] > 0]
        up, across = np.divmod(filled if len(filled) else picks, len(self.grid.x))
        return self.surface(self.edges[0][across], self.edges[1][up]).T

    @cached_property
    def box(self) -> Array:
        if self.is_globe:
            return np.outer([-EARTH_RADIUS, EARTH_RADIUS], np.ones(3))
        return self.surface(self.edges[0][[0, -1]], self.edges[1][[0, -1]])

    @cached_property
    def has_axes(self) -> bool:
        return not self.is_globe

    @cached_property
    def is_surface(self) -> bool:
        return True

    @cached_property
    def _heights(self) -> tuple[float, float]:
        return 0.0, float(np.ptp(self.box, axis=0).max())

    def axis(self, axis: int) -> tuple[pa.Field, Sequence[str] | None]:
        chosen = (self.grid.x, self.grid.y)[axis]
        return chosen.field, chosen.labels

    def clearance(self, eye: Array) -> float:
        gap = abs(np.linalg.norm(eye) - EARTH_RADIUS) if self.is_globe else np.linalg.norm(eye - eye.clip(*self.box))
        return max(float(gap), self.cell / 2)

    def outline(self) -> Array:
        if self.is_globe:
            x, y = (np.linspace(edges[0], edges[-1], 25) for edges in self.edges)
            return on_globe(x[:, None], y, EARTH_RADIUS * (1 - 0.09 * self._is_worldwide)).reshape(-1, 3)
        is_raised = not self.is_painted and not self.is_flat
        rise = np.array([[-1.0 * self.mapping.has_hanging], [1]]) * [0, 0, 2 * self.cell * is_raised]
        return framing.corners(self.box + rise)

    @property
    def _is_worldwide(self) -> bool:
        return bool(np.ptp(self.edges[0]) > 2.5)

    def _facing(self) -> Camera:
        if not self.is_globe:
            is_upright = self.is_flat or self.is_painted
            # A wide field is seen from higher up, so that it still fills the image's height.
            width, depth, _ = np.ptp(self.box, axis=0)
            yaw, pitch = (0.0, 90.0) if is_upright else (356.0, float(np.interp(width / depth, [1.2, 2], [46, 66])))
            return Camera(vector(self.box.mean(axis=0)), 1.0, yaw, pitch, 30.0)
        longitude, latitude = (float(edges[0] + edges[-1]) / 2 for edges in self.edges)
        if self._is_worldwide:
            return Camera((0, 0, 0), 1.0, math.degrees(longitude) + 90, math.degrees(latitude) + 15)
        middle = on_globe(np.array(longitude), np.array(latitude))
        tilt = 0 if self.is_painted else 35
        return Camera(vector(middle), 1.0, math.degrees(longitude) + 90, max(-90, math.degrees(latitude) - tilt))

    def _first_view(self, size: Size) -> Camera:
        """In the middle, or as far left of it as it must be to clear the legend."""
        aspect = size[0] / size[1]
        legend = _LEGEND_SHARE if size[0] < 100 else np.clip(_LEGEND_PIXELS / size[0], _LEGEND_SHARE, 0.33)
        is_centred = not (self.is_globe and self._is_worldwide)
        camera = framing.fitted(self._facing(), self.outline(), aspect * (1.1 - legend), is_centred)
        camera = replace(camera, distance=camera.distance * (1.14 if self.is_flat else 1))
        half_width = camera.distance * math.tan(math.radians(camera.fov) / 2) * aspect
        right = np.nanmax(self.view(camera, size).project(self.outline())[:, 0]) / size[0]
        shift = np.clip(2 * (right - (1 - legend)), 0, legend - 0.03)
        return camera.moved(camera.axes[0] * half_width * shift * is_centred)
