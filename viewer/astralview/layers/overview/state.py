"""What cells and clusters share: they stand in for a cloud, in its space and with its axes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.index.excerpt import Excerpt, excerpt_of
from astralview.scene.camera import Camera
from astralview.scene.cloud_state import CloudState
from astralview.scene.state import LayerState
from astralview.support.types import Array, Size

_MOST_READ = 16_000_000


def excerpt_for(base: CloudState, rows: float, box: Array | None = None, share_inside: float = 1.0) -> Excerpt:
    """About this many of the rows that `base` shows, or of those in `box`, which holds this share of its leaves'."""
    leaves, is_wanted = base.cloud.leaves, base.is_current
    if box is not None:
        is_wanted = is_wanted & ((leaves["high"] >= box[0]) & (leaves["low"] < box[1])).all(axis=1)
    most = max(rows, min(rows / min(base.kept_share * share_inside, 1), _MOST_READ))
    return excerpt_of(base.selector, np.flatnonzero(is_wanted), most, box)


class OverviewState(LayerState):
    has_bearings = True

    def __init__(self, base: CloudState) -> None:
        super().__init__(base.name, base.settings, base.placement)
        self.base, self.rows, self.is_flat, self.pivot = base, base.rows, base.is_flat, base.pivot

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
