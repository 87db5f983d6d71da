"""Runs a layout in what is left of each frame, and bins its rows again as they move."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pyarrow as pa

from astralview.errors import AstralviewError
from astralview.kernels.cpu import CpuKernels
from astralview.kernels.interface import Kernels
from astralview.layers.layout import LaidOutSettings, morphs
from astralview.layers.layout.state import LayoutState, Placed, Progress, layout_state, placed
from astralview.layout import Pipeline
from astralview.layout.cookbook import START
from astralview.layout.pipeline import last_of
from astralview.layout.space import Layout
from astralview.scene.data import LayerData
from astralview.scene.layouts.plan import COLUMNS, chosen_rows, pipeline_for
from astralview.scene.layouts.run import Run
from astralview.scene.layouts.settings import LayoutSettings
from astralview.scene.settings import Invalidates, Settings, declared
from astralview.scene.source import LayerSource, Opening
from astralview.scene.view import CameraView
from astralview.support.threads import go_to_background
from astralview.support.types import Array

_GLIDE_SECONDS = 1.4
_FEWEST_ROWS, _FIRST_ROWS, _MOST_ROWS = 8000, 20_000, 1 << 20
"""Drawn while the layout moves."""
_QUICK_VALUES, _CAREFUL_VALUES = 30_000, 5_000_000
"""For measuring stress."""
_RECORDED_ROWS, _MOST_PICTURES = 100_000, 96


def _arrangement(settings: LayoutSettings) -> tuple[object, ...]:
    own_axes = settings.x, settings.y, settings.z, settings.axes
    return (
        settings.method,
        settings.stage,
        settings.locality,
        settings.morph,
        settings.morph and (settings.morph_to, own_axes),
    )


class LayoutSource(LayerSource):
    state: LayoutState

    def __init__(self, opening: Opening) -> None:
        self._settings = settings = LaidOutSettings(opening.settings)
        self._whole, self._caveat = opening.data.table(settings)
        self._table = self._whole.select([column for column in self._whole.schema.names if column not in COLUMNS])
        self._name, self._lend_kernels = opening.data.files.source.name, opening.data.lend_kernels
        self._rows, self.replayable = chosen_rows(self._whole, self._name, settings), self
        self._pipelines: dict[str, Pipeline] = {}
        self._runs: dict[tuple[str, str | None], Run] = {}
        self._moving_rows, self._showing_seconds, self._steps_due = _FIRST_ROWS, 0.0, 0.0
        self._glide: tuple[Placed, float] | None = None
        self._binning: Future[LayoutState] | None = None
        self._settled: Placed | None = None
        self._arrange(settings)
        self.state = self._state(self._placed(_FIRST_ROWS, self._host), is_moving=True)

    @classmethod
    def key(cls, opening: Opening) -> object:
        """The axes play no part until the rows morph to them."""
        names = [name for name in LayoutSettings.own() if declared()[name].invalidates is Invalidates.SOURCE]
        return [opening.settings[name] for name in (*names, "where", "derive")]

    @classmethod
    def space(cls, settings: Settings) -> object:
        return [settings[name] for name in ("columns", "scale", "metric", "dimensions", "where", "selection")]

    @classmethod
    def is_geographic(cls, data: LayerData, settings: Settings) -> bool:
        return False

    def _run(self, method: str, goal: str | None) -> Run:
        if method not in self._pipelines:
            self._pipelines[method] = pipeline_for(self._whole, self._rows, self._name, self._settings, method)
        if (method, goal) not in self._runs:
            self._runs[method, goal] = Run(self._pipelines[method], goal)
        return self._runs[method, goal]

    def _arrange(self, settings: LaidOutSettings) -> None:
        """Choose the runs to show, and take each as far as its first picture."""
        is_morphed, to_axes = settings.morph > 0, settings.morph_to == "axes"
        runs = [self._run(settings.method, settings.stage)]
        if is_morphed and not to_axes:
            runs.append(self._run(settings.morph_to, None))
        axes = morphs.OwnAxes(self._table, self._name, settings) if is_morphed and to_axes else None
        for run in runs:
            while not run.has_picture:
                run.work(self._host, np.inf, 1)
        self._shown_runs, self._axes, self._settings, self._binning = runs, axes, settings, None

    @cached_property
    def _host(self) -> Kernels:
        """A first picture comes from the table alone, and needs no device."""
        return CpuKernels()

    def _start(self) -> Layout | None:
        """The layout of distances that a layout of neighbours began from. It has the same rows in the same order."""
        run = self._shown_runs[0]
        result = run.pipeline.result(START) if run.shows_groups and START in run.pipeline.components else None
        return result if isinstance(result, Layout) else None

    def _positions(self, most: int | None) -> tuple[Array, Array]:
        rows, positions = self._shown_runs[0].picture(most)
        if self._settings.locality < 1 and (start := self._start()):
            far = start.placed(most)[1][: len(rows)]
            far = np.pad(far, [(0, len(rows) - len(far)), (0, 3 - far.shape[1])], constant_values=0)
            positions = morphs.blended(positions, morphs.aligned(far, positions), 1 - self._settings.locality)
        if self._axes:
            positions = morphs.blended(positions, self._axes(rows, positions), self._settings.morph)
        for other in self._shown_runs[1:]:
            theirs = morphs.aligned(morphs.looked_up(rows, *other.picture(most)), positions)
            positions = morphs.blended(positions, theirs, self._settings.morph)
        if self._glide:
            before, left = self._glide
            positions = morphs.blended(
                positions, morphs.looked_up(rows, before.rows, before.positions), left**2 * (3 - 2 * left)
            )
        return rows, positions

    def _placed(self, most: int | None, kernels: Kernels, sample: pa.RecordBatch | None = None) -> Placed:
        shown = placed(self._table, self._name, *self._positions(most), kernels, sample)
        shown.cloud.caveat = self._caveat
        return shown

    @property
    def _unfinished(self) -> list[Run]:
        return [run for run in self._shown_runs if not run.is_done]

    def _progress(self) -> Progress:
        settings, run = self._settings, self._shown_runs[0]
        pipeline = run.pipeline
        notes = [
            f"layout: {type(pipeline.components[run.goal]).__name__}" + (f" ({run.goal})" if settings.stage else "")
        ]
        if not run.is_done:
            notes[0] = f"layout: {'paused at' if settings.paused else 'running'} {run.at_work}"
        if settings.morph:
            goal = ", ".join(self._axes.placement.columns) if self._axes else settings.morph_to
            notes.append(f"{settings.morph:.0%} of the way to {goal}" if settings.morph < 1 else f"moved to {goal}")
        if settings.locality < 1 and self._start():
            notes.append(f"{1 - settings.locality:.0%} of the way back to global distances")
        stages = sorted(pipeline.components, key=last_of(pipeline).__eq__)
        neighbours_of = run.neighbours_of if run.shows_groups else None
        return Progress(len(self._rows), notes, tuple(run.stresses), stages, tuple(run.trusts), neighbours_of)

    def _state(self, shown: Placed, is_moving: bool) -> LayoutState:
        return layout_state(shown, self._settings, self._progress(), is_moving)

    def _glide_from(self, shown: Placed) -> None:
        self._glide = shown._replace(rows=shown.rows[:_MOST_ROWS]), 1.0

    def take_over(self, earlier: LayerSource) -> None:
        if isinstance(earlier, LayoutSource):
            self._glide_from(earlier.state.shown)
        earlier.close()

    def restyle(self, settings: Settings) -> None:
        settings = LaidOutSettings(settings)
        layout_state(self.state.shown, settings, self.state.progress, True)  # raises before anything has changed
        is_rearranged = _arrangement(settings) != _arrangement(self._settings)
        if is_rearranged:
            self._arrange(settings)
            self._glide_from(self.state.shown)
        self._settings, self._binning = settings, None
        self.state = self._state(self.state.shown, self.state.is_moving or is_rearranged)

    @property
    def activity(self) -> str:
        return "" if not self.state.is_moving else "binning" if self._binning else "settling"

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        running = [] if self._settings.paused else self._unfinished
        if not (running or self._glide):
            self._come_to_rest()
            return self.state.is_moving
        if self._glide:
            left = self._glide[1] - seconds / _GLIDE_SECONDS
            self._glide = (self._glide[0], left) if left > 0 else None
        self._steps_due = min(self._steps_due, 0) + seconds * (self._settings.pace or np.inf) if seconds else 1
        with self._lend_kernels() as kernels:
            try:
                for run in running[:1] if self._steps_due > 0 else ():
                    steps = np.ceil(self._steps_due)
                    run.work(kernels, spare - self._showing_seconds, steps)
                    self._steps_due -= steps if self._settings.pace else 0
            except AstralviewError:
                self._settings = self._settings.replaced(paused=True)
                raise
            start = time.perf_counter()
            if running[:1] == self._shown_runs[:1]:
                running[0].measure(_QUICK_VALUES)
            self.state = self.state.moved(
                self._placed(self._moving_rows, kernels, self.state.cloud.sample), self._progress()
            )
        self._showing_seconds = time.perf_counter() - start
        # Showing the rows may take a quarter of the time, or more if there is nothing to compute.
        share = self._showing_seconds / max(spare, 1e-4) * (1 if running else 0.4)
        growth = 0.85 if share > 0.35 else 1.1 if share < 0.2 else 1
        self._moving_rows = int(np.clip(self._moving_rows * growth, _FEWEST_ROWS, _MOST_ROWS))
        return True

    def _at_rest(self, kernels: Kernels) -> LayoutState:
        if (run := self._shown_runs[0]).is_done and not run.is_measured:
            run.measure(_CAREFUL_VALUES)
            run.is_measured = True
        state = self._state(self._placed(None, kernels), is_moving=False)
        _ = state.groups  # on this thread, rather than in a frame
        return state

    def _come_to_rest(self) -> None:
        """Binning every row takes longer than a frame, so another thread does it."""
        if self._binning and self._binning.done():
            self.state, self._binning = self._binning.result(), None
        elif self.state.is_moving and not self._binning:
            if self._unfinished:  # paused, with the positions on a device that only this thread may read
                self.state = self._state(self._placed(self._moving_rows, self._host), is_moving=False)
                return
            thread = ThreadPoolExecutor(1, "astralview-binning", initializer=go_to_background)
            self._binning = thread.submit(self._at_rest, self._host)
            thread.shutdown(wait=False)

    def settle(self, view: CameraView) -> None:
        if not (self._unfinished or self.state.is_moving):
            return
        self._glide = self._binning = None
        with self._lend_kernels() as kernels:
            try:
                for run in self._unfinished:
                    run.finish(kernels)
            finally:
                self.close()
            self.state = self._at_rest(kernels)

    @cached_property
    def _recording(self) -> list[tuple[Array, Array]]:
        """Evenly spread pictures of a run of its own, which goes a step at a time so that timing plays no part."""
        settings, pictures, every, steps = self._settings, [], 1, 0
        run = Run(pipeline_for(self._whole, self._rows, self._name, settings, settings.method), settings.stage)
        with self._lend_kernels() as kernels:
            while not run.is_done:
                run.work(kernels, np.inf, 1)
                if run.has_picture and steps % every == 0:
                    rows, positions = run.picture(_RECORDED_ROWS)
                    pictures.append((rows.copy(), positions.copy()))
                if len(pictures) == _MOST_PICTURES:
                    pictures, every = pictures[::2], 2 * every
                steps += 1
        pictures.append(run.picture(_RECORDED_ROWS))
        for at in reversed(range(len(pictures) - 1)):
            rows, positions = pictures[at]
            after = morphs.looked_up(rows, *pictures[at + 1])
            known = np.isfinite(after[:, :1])
            pictures[at] = rows, morphs.aligned(np.where(known, positions, np.nan), np.nan_to_num(after))
        return pictures

    def replay(self, share: float) -> None:
        """Show a settled layout as it was this far through its run."""
        if share >= 1:
            self.state = self._state(self._settled or self.state.shown, is_moving=False)
            self._settled = None
            return
        self._settled = settled = self._settled or self.state.shown
        # Most of the movement comes early, so the early steps get most of the time.
        pictures = self._recording
        at, between = divmod(share**2 * (len(pictures) - 1), 1)
        rows, positions = pictures[min(int(at) + 1, len(pictures) - 1)]
        positions = morphs.blended(positions, morphs.looked_up(rows, *pictures[int(at)]), 1 - between)
        shown = placed(self._table, self._name, rows, positions, self._host, settled.cloud.sample)
        progress = self._progress()._replace(notes=[f"layout: {share**2:.0%} of its steps"], stresses=(), trusts=())
        self.state = layout_state(shown, self._settings, progress, False)

    def close(self) -> None:
        for run in self._runs.values():
            run.stop()
