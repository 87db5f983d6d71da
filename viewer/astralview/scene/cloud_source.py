"""The source of any kind that draws indexed rows."""

import math
from typing import Any

import numpy as np

from astralview.data import guess
from astralview.data.readers.series import FILE
from astralview.errors import OptionError
from astralview.index.cloud import Cloud
from astralview.index.feed import Feed, Interest, Sight
from astralview.index.spec import IndexSpec
from astralview.index.store.reader import Store
from astralview.sampling.fetching import DatabaseFeed
from astralview.scene.camera import vector
from astralview.scene.cloud_state import CloudState
from astralview.scene.data import LayerData, index_spec, is_placed_unasked
from astralview.scene.settings import Invalidates, Settings
from astralview.scene.source import LayerSource, Opening
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Vector

_LONGEST_LOOP, _SLOWEST_PLAY = 20.0, 2.0
"""Seconds for all the steps, and steps a second."""


class CloudSource(LayerSource):
    """`rows` has the rows, and `state` is that or something drawn in their place."""

    state_type = CloudState
    needs_every_row = False
    keeps_row_order = False
    """Whether its cloud is one table in the file's order, which a store or a first look is not."""

    def __init__(self, opening: Opening) -> None:
        data, needs, earlier = opening.data, opening.needs, opening.earlier
        self.kind, self._owed_steps, spec = opening.kind, 0.0, data.spec_in(needs.system, opening.settings)
        is_whole = self.needs_every_row or needs.every_row or spec.time or spec.globe or needs.ground
        database = None if is_whole else data.origin.database
        streamed = None if is_whole or database else data.streamed(spec)
        self.is_partial = bool(database or streamed)
        self._index_key: object = data, spec, needs.ground, self.is_partial, self.keeps_row_order
        self.feed: Feed
        self.kept: dict[type, Any]
        """What each class of source has worked out from the index, for when the rows are shown that way again."""
        if isinstance(earlier, CloudSource) and earlier._index_key == self._index_key:
            self.feed, self.kept = earlier.feed, earlier.kept
        else:
            self.feed = DatabaseFeed(database, spec) if database else streamed or self._new_feed(opening, spec)
            self.kept = {}
        self._show(self._rows_of(self.feed.cloud, opening.settings))

    def _new_feed(self, opening: Opening, spec: IndexSpec) -> Feed:
        return opening.data.files(spec, opening.needs.ground)

    @classmethod
    def completed(cls, data: LayerData, settings: Settings) -> Settings:
        """A catalogue of the whole sky opens on its map.

        Playing with no time chosen takes a series of files, or else the first column of times.
        """
        if is_placed_unasked(settings) and data.covers_the_sky:
            settings = settings.replaced(sky="aitoff")
        if not settings.play or settings.time:
            return settings
        source = data.files.source
        if isinstance(source, Store) and source.spec.time:
            return settings
        names = [FILE] if len(source.files) > 1 else [field.name for field in data.schema if guess.is_timely(field)]
        if not names:
            raise OptionError(f"{source.name}: there is nothing to play; choose a column with --time")
        return settings.replaced(time=names[0])

    @classmethod
    def key(cls, opening: Opening) -> object:
        return super().key(opening), opening.data.spec_in(opening.needs.system, opening.settings), opening.needs.ground

    @classmethod
    def space(cls, settings: Settings) -> object:
        return index_spec(settings.replaced(time=None, exaggeration=None, years=0.0))

    def _rows_of(self, cloud: Cloud, settings: Settings) -> CloudState:
        return self.state_type(self.kind, cloud, settings)

    def _state_of(self, rows: CloudState) -> LayerState:
        return rows

    def _show(self, rows: CloudState) -> None:
        self.state = self._state_of(rows)
        self.rows = rows

    def restyle(self, settings: Settings) -> None:
        is_tweak = all(each.invalidates is Invalidates.DRAWING for each in settings.differences(self.rows.settings))
        self._show(self.rows.tweaked(settings) if is_tweak else self._rows_of(self.rows.cloud, settings))

    def take_over(self, earlier: LayerSource) -> None:
        if not (isinstance(earlier, CloudSource) and earlier.feed is self.feed):
            earlier.close()

    @property
    def _is_playing(self) -> bool:
        return self.rows.settings.play and self.rows.steps > 1

    @property
    def activity(self) -> str:
        return self.feed.activity or ("playing" if self._is_playing else "")

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        rows = self.rows
        if self._is_playing:
            steps_a_second = max(_SLOWEST_PLAY, rows.steps / _LONGEST_LOOP) * rows.settings.speed
            steps, self._owed_steps = divmod(self._owed_steps + seconds * steps_a_second, 1)
            if steps:
                self._show(rows.at_step((rows.step + int(steps)) % rows.steps))
        return self._is_playing

    def _region(self, view: CameraView) -> tuple[Vector, Vector] | None:
        """A box round what is in view. It is snapped to a grid, so that small moves ask for nothing new."""
        width, height = view.size
        pixels = np.array([width, height if self.state.is_flat else width, width])
        reach = pixels / 2 / view.focal * view.camera.distance
        step = 2.0 ** math.floor(math.log2(reach.min()) - 1)
        low = np.floor((view.camera.target - reach) / step) * step
        high = np.ceil((view.camera.target + reach) / step) * step
        if self.state.is_flat:
            low[2], high[2] = -math.inf, math.inf
        is_everything = (low <= self.state.box[0]).all() and (high >= self.state.box[1]).all()
        return None if is_everything else (vector(low), vector(high))

    def _interest(self, view: CameraView) -> Interest:
        settings = self.rows.settings
        derive = tuple(settings.derive.items()) if settings.where else ()
        if not self.is_partial:
            return Interest()
        sides = () if view.is_face else tuple(map(tuple, view.planes.tolist()))
        sight = Sight(sides, vector(view.camera.eye), view.focal)
        return Interest(self._region(view), settings.where, derive, settings.sample, sight, self._columns_in_use())

    def _columns_in_use(self) -> tuple[str, ...] | None:
        """None if something may use any of them."""
        if self.uses_any_column:
            return None
        rows = self.rows
        names = [*rows.drawn_columns, *rows.shown_condition.columns]
        return tuple(rows.expressions.stored_columns(names))

    def _take_up_cloud(self) -> None:
        if self.feed.cloud is not self.rows.cloud:
            settings, timeline = self.rows.settings, self.feed.cloud.placement.timeline
            step = min(settings.step, len(timeline.labels) - 1.0) if timeline else settings.step
            self._show(self._rows_of(self.feed.cloud, settings.replaced(step=step)))

    def poll(self, view: CameraView) -> None:
        self.feed.poll(self._interest(view))
        self._take_up_cloud()

    def settle(self, view: CameraView) -> None:
        """New rows may change a guess, such as the colour's column, and so what is needed."""
        self.feed.settle(self._interest(view))
        while self.feed.cloud is not self.rows.cloud:
            self._take_up_cloud()
            self.feed.settle(self._interest(view))

    def close(self) -> None:
        self.feed.close()
