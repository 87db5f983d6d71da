"""What cells and clusters share: they stand in for a cloud, in its space and with its axes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.layers.overview.settings import OverviewSettings
from astralview.scene.camera import Camera
from astralview.scene.cloud_state import CloudState
from astralview.scene.kinds import LayerKind
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size


class OverviewState(LayerState):
    settings: OverviewSettings
    has_bearings = True

    def __init__(self, kind: LayerKind, base: CloudState) -> None:
        super().__init__(kind, base.name, base.settings, base.placement)
        self.base, self.rows, self.is_flat, self.pivot = base, base.rows, base.is_flat, base.pivot

    @property
    def row_set(self) -> CloudState:
        return self.base

    @cached_property
    def sample_positions(self) -> Array:
        return self.base.sample_positions

    @cached_property
    def box(self) -> Array:
        return self.base.box

    @cached_property
    def has_axes(self) -> bool:
        return self.base.has_axes

    @cached_property
    def is_surface(self) -> bool:
        return self.base.is_surface

    @cached_property
    def _heights(self) -> tuple[float, float]:
        return float(self.box[:, 2].mean()), 0.0

    def axis(self, axis: int) -> tuple[pa.Field, Sequence[str] | None]:
        return self.base.axis(axis)

    def clearance(self, eye: Array) -> float:
        return self.base.clearance(eye)

    def outline(self) -> Array:
        return self.base.outline()

    def home(self, size: Size) -> Camera:
        return self.base.home(size)

    def shown_at(self, positions: Array) -> Array:
        """A flat plot has one height."""
        return np.vstack([positions[:2], 0 * positions[2] + self._heights[0]]) if self.is_flat else positions
