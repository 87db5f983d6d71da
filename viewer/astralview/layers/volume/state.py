"""A volume with its colours, its transfer function and its place in the world."""

from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared
from astralview.data.placement import Placement
from astralview.layers.volume.cells import Cells
from astralview.layers.volume.pyramid import Pyramid
from astralview.layers.volume.settings import VolumeSettings
from astralview.scene import framing, palettes
from astralview.scene.coloring import RampColoring
from astralview.scene.kinds import LayerKind
from astralview.scene.settings import Settings
from astralview.scene.state import LayerState
from astralview.support.types import Array


class _VolumeColoring(RampColoring):
    def _range(self, values: Array) -> tuple[float, float]:
        """What matters in a volume often fills little of it, so its top is no stray."""
        if not len(values):
            return 0.0, 1.0
        low, high = np.quantile(values, [0.002, 0.9998])
        return (float(low), float(high)) if low < high else (float(values.min()), float(values.max()))


class VolumeState(LayerState):
    settings: VolumeSettings

    def __init__(
        self, kind: LayerKind, settings: Settings, cells: Cells, placement: Placement, sample: Array, pyramid: Pyramid
    ) -> None:
        super().__init__(kind, cells.name, settings, placement)
        self.cells, self.pyramid, self._sample, self.is_flat = cells, pyramid, sample, settings.flat
        self.rows, self.steps = int(cells.shape.prod(dtype=float)), len(cells.step_labels)
        field = declared.with_unit(pa.field(cells.variable.name, pa.float64()), columns.unit_of(cells.variable))
        table = pa.record_batch([columns.from_numpy(sample.astype(float))], schema=pa.schema([field]))
        is_open = settings.color_scale in ("auto", "category")
        self.coloring = _VolumeColoring(
            table, field.name, settings.replaced(color_scale="linear") if is_open else settings
        )
        if palettes.is_hex(settings.color):
            self.coloring.ramp = np.full(256, palettes.from_hex(str(settings.color)), np.uint32)

    @property
    def timing(self) -> Self:
        return self

    @property
    def moment(self) -> str:
        step = self.pyramid.step
        return f"{self.cells.time_name} {self.cells.step_labels[step]}  ·  step {step + 1} of {self.steps}" * (
            self.steps > 1
        )

    @cached_property
    def transfer(self) -> tuple[tuple[float, float], ...]:
        """Unless it is set, the commonest values are clear, since they are the air or the empty sky."""
        if self.settings.transfer:
            return self.settings.transfer
        shares = columns.finite(self.coloring.shares(self._sample.astype(float))).clip(0, 1)
        counts = np.bincount((shares * 19.999).astype(int), minlength=20)
        commonest = (int(counts.argmax()) + 0.5) / 20
        if 0.25 < commonest < 0.75 and counts.max() > 0.12 * len(shares):
            reach = min(0.2, float(np.quantile(np.abs(shares - commonest), 0.7)) + 0.02)
            return (0.0, 1.0), (commonest - reach, 0.0), (commonest + reach, 0.0), (1.0, 1.0)
        clear = min(0.6, float(np.quantile(shares, 0.6)) + 0.02) if len(shares) else 0.0
        return (clear, 0.0), (clear + 0.4 * (1 - clear), 0.25), (1.0, 1.0)

    @cached_property
    def to_texture(self) -> Array:
        """(3, 4) from the world to the unit cube that the pyramid fills."""
        pyramid, size = self.pyramid, self.pyramid.cell * self.pyramid.sides
        low = pyramid.ends[0] - pyramid.cell / 2
        origin, *ends = self.placement.to_world(self.cells.in_space(np.vstack([low, low + np.diag(size)])))
        inverse = np.linalg.inv((np.array(ends) - origin).T)
        return np.column_stack([inverse, -inverse @ origin])

    def describe(self, point: Array) -> dict[str, str]:
        """The file's own value in the cell nearest to a world point."""
        cells, place = self.cells, self.placement.to_data(point)
        own = place if cells.affine is None else np.linalg.solve(cells.affine[:, :3], place - cells.affine[:, 3])
        indices = [int(np.abs(along - at).argmin()) for along, at in zip(cells.coordinates, own, strict=True)]
        value = float(cells.read([slice(at, at + 1) for at in indices], self.pyramid.step).item())
        centre = cells.in_space(np.array([along[at] for along, at in zip(cells.coordinates, indices, strict=True)]))
        facts = {
            field.name: columns.number_as_text(at, columns.is_time(field))
            for field, at in zip(cells.fields, centre, strict=True)
        }
        return facts | {self.coloring.title: "missing" if np.isnan(value) else columns.number_as_text(value)}

    @cached_property
    def sample_positions(self) -> Array:
        return self.placement.to_world(self.cells.corners()).T

    @cached_property
    def box(self) -> Array:
        return np.array([self.sample_positions.min(axis=1), self.sample_positions.max(axis=1)])

    @cached_property
    def has_axes(self) -> bool:
        return True

    @cached_property
    def is_surface(self) -> bool:
        return False

    @cached_property
    def _heights(self) -> tuple[float, float]:
        return float(self.box[:, 2].mean()), float(np.ptp(self.box[:, 2]))

    def axis(self, axis: int) -> tuple[pa.Field, None]:
        return self.cells.fields[axis], None

    def clearance(self, eye: Array) -> float:
        gap = np.maximum(self.box[0] - eye, eye - self.box[1]).clip(0).max()
        return float(gap + 0.05 * np.ptp(self.box, axis=0).max())

    def outline(self) -> Array:
        return framing.corners(self.box)
