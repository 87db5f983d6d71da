"""Reads a volume in the background. One that is too large is merged to fit, and read again finer when it is clipped."""

import contextlib
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from astralview.errors import OptionError
from astralview.layers.volume.cells import cells_of
from astralview.layers.volume.pyramid import MOST_CELLS, Coding, Pyramid, Stopped, Window
from astralview.layers.volume.settings import VolumeSettings
from astralview.layers.volume.state import VolumeState
from astralview.scene.data import grid_spec
from astralview.scene.settings import Settings
from astralview.scene.source import LayerSource, Opening
from astralview.scene.view import CameraView
from astralview.support.threads import go_to_background

_GLIMPSED_CELLS, _QUICK_CELLS = 1 << 20, 1 << 23
_STEPS_A_SECOND = 3.0


class VolumeSource(LayerSource):
    volume: VolumeState

    def __init__(self, opening: Opening) -> None:
        settings = VolumeSettings(opening.settings)
        if settings.globe:
            raise OptionError(f"{opening.data.files.source.name}: a volume cannot be put on the globe")
        self._kind, self._owed_steps = opening.kind, 0.0
        self._most_cells = min(MOST_CELLS, max(_GLIMPSED_CELLS, opening.data.memory // 8))
        self.cells = cells_of(opening.data, settings)
        self._sample, self._placement = self.cells.sample(), self.cells.placement(settings.axes)
        self._coding = Coding.of(self._sample, settings.color_scale == "log")
        self._reading: tuple[tuple[Window, int], Future[Pyramid], threading.Event] | None = None
        window, step = self._wanted(settings)
        is_slow = self.cells.shape.prod(dtype=float) > _QUICK_CELLS
        self._show(
            settings,
            Pyramid(self.cells, self._coding, window, step, _GLIMPSED_CELLS if is_slow else self._most_cells, is_slow),
        )

    @classmethod
    def key(cls, opening: Opening) -> object:
        settings = VolumeSettings(opening.settings)
        return (
            super().key(opening),
            grid_spec(settings),
            settings.variable or settings.color,
            settings.color_scale == "log",
        )

    @classmethod
    def space(cls, settings: Settings) -> object:
        return VolumeSource, settings.x, settings.y, settings.z, settings.axes

    def _volume_for(self, settings: Settings, pyramid: Pyramid) -> VolumeState:
        return VolumeState(self._kind, settings, self.cells, self._placement, self._sample, pyramid)

    def _show(self, settings: Settings, pyramid: Pyramid) -> None:
        self.state = self.volume = self._volume_for(settings, pyramid)

    def _wanted(self, settings: Settings) -> tuple[Window, int]:
        """All of it if that fits, and otherwise the cells in the clipping box."""
        cells, window = self.cells, [(0, side) for side in self.cells.shape.tolist()]
        if settings.step >= len(cells.step_labels):
            raise OptionError(
                f"{cells.name}: there is no step {settings.step:g}; they run from 0 to {len(cells.step_labels) - 1}"
            )
        is_too_large = cells.shape.prod(dtype=float) > self._most_cells
        if is_too_large and settings.clip and not settings.clip_turn and cells.affine is None:
            for axis, along in enumerate(cells.coordinates):
                inside = np.flatnonzero((along >= settings.clip[axis]) & (along <= settings.clip[axis + 3]))
                window[axis] = (
                    (max(int(inside[0]) - 1, 0), min(int(inside[-1]) + 2, len(along))) if len(inside) else window[axis]
                )
        return tuple(window), int(settings.step)

    def restyle(self, settings: Settings) -> None:
        self._wanted(settings)
        self._show(settings, self.volume.pyramid)

    @property
    def activity(self) -> str:
        return "reading the volume" if self._reading else "playing" if self._is_playing else ""

    @property
    def _is_playing(self) -> bool:
        return self.volume.settings.play and self.volume.steps > 1

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        """Time waits for each step to be read."""
        settings = self.volume.settings
        if self._is_playing and self.volume.pyramid.step == int(settings.step):
            self._owed_steps += seconds * _STEPS_A_SECOND * settings.speed
            if self._owed_steps >= 1:
                self._owed_steps = 0.0
                self.restyle(settings.replaced(step=float((int(settings.step) + 1) % self.volume.steps)))
        return self._is_playing

    def _stale(self) -> tuple[Window, int] | None:
        """What must be read, if anything must."""
        wanted, held = self._wanted(self.volume.settings), self.volume.pyramid
        return wanted if held.is_glimpse or wanted != (held.window, held.step) else None

    def poll(self, view: CameraView) -> None:
        wanted = self._stale()
        if self._reading and self._reading[0] != wanted:
            self.close()
        if self._reading and self._reading[1].done():
            (_, done, _), self._reading = self._reading, None
            self._show(self.volume.settings, done.result())
        elif wanted and not self._reading:
            stop, pool = threading.Event(), ThreadPoolExecutor(1, "astralview-volume", go_to_background)
            self._reading = (
                wanted,
                pool.submit(Pyramid, self.cells, self._coding, *wanted, self._most_cells, False, stop),
                stop,
            )
            pool.shutdown(wait=False)

    def settle(self, view: CameraView) -> None:
        self.close()
        if wanted := self._stale():
            self._show(self.volume.settings, Pyramid(self.cells, self._coding, *wanted, self._most_cells))

    def close(self) -> None:
        if self._reading:
            (_, future, stop), self._reading = self._reading, None
            stop.set()
            with contextlib.suppress(Stopped):
                future.result()
