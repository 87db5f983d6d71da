"""One item of a scene's list of layers: some data, its settings, and the source and state that they make."""

from functools import partial
from typing import Any

import pyarrow as pa

from astralview.data.columns import find_column
from astralview.data.read_options import AS_DECLARED
from astralview.index.feed import KernelLender
from astralview.sampling.origin import Origin
from astralview.scene import kinds
from astralview.scene.cloud_state import CloudState
from astralview.scene.data import LayerData, is_placed_unasked
from astralview.scene.settings import Invalidates, Settings, declared
from astralview.scene.settings.declaration import with_resets
from astralview.scene.source import LayerSource, Needs, Opening
from astralview.scene.state import LayerState


class Layer:
    """Settings are changed by `Document`, which keeps its layers in one space."""

    source: LayerSource
    is_replaced = False
    """Whether live data has taken its place."""

    def __init__(self, origin: Origin, lend_kernels: KernelLender, memory: int, is_impatient: bool) -> None:
        self.origin = origin.absolute()
        self._open = partial(LayerData, origin, lend_kernels=lend_kernels, memory=memory, is_impatient=is_impatient)
        self.data = self._latest = self._open(AS_DECLARED)
        """As it is shown. Nothing is read until it is used."""
        self._source_key: object = None
        self._needs = Needs()
        self._overlay_values: dict[str, Any] = {}
        self._merged: tuple[Settings, Settings] | None = None
        self._highlighted: tuple[object, LayerState] | None = None

    @property
    def state(self) -> LayerState:
        return self.source.state

    @property
    def settings(self) -> Settings:
        """The state's, which follow time as it plays, and those that only the overlay needs."""
        own = self.state.settings
        if not self._merged or self._merged[0] is not own:
            self._merged = own, Settings(own).replaced(**self._overlay_values)
        return self._merged[1]

    @property
    def schema(self) -> pa.Schema:
        rows = self.state.row_set
        return rows.sample.schema if rows else self.data.schema

    def data_for(self, settings: Settings) -> LayerData:
        """Some settings change how the file is read."""
        if settings.read_options == self.data.options:
            return self.data
        if settings.read_options != self._latest.options:
            self._latest = self._open(settings.read_options)
        return self._latest

    def kind_for(self, settings: Settings) -> kinds.LayerKind:
        return kinds.kind_for(self.data_for(settings), settings)

    def space(self, settings: Settings) -> object:
        """Settings with equal spaces can share a camera."""
        return self.kind_for(settings).source.space(settings), settings.read_options

    def upgraded(self, settings: Settings, version: int | None) -> Settings:
        """From a scene file of this version, if they came from one."""
        if version and version < 3 and is_placed_unasked(settings) and self.data_for(settings).covers_the_sky:
            settings = settings.replaced(sky="none")
        for kind in kinds.registered():
            settings = kind.upgraded(self.data_for(settings), settings, version) if version else settings
        return settings

    def highlighted(self) -> LayerState | None:
        """What is selected, if anything is."""
        clauses = self.settings.highlight
        if not (clauses and (selectable := self.state.selectable)):
            self._highlighted = None
            return None
        if not self._highlighted or self._highlighted[0] != (selectable, clauses):
            self._highlighted = (selectable, clauses), selectable.narrowed(clauses)
        return self._highlighted[1]

    def every_row(self) -> CloudState:
        """However the layer is drawn, and waiting for any index or layout. A database's rows are all read."""
        source = self.source
        if not self.state.row_set and self.settings.highlight and (cells := self.state.table_rows):
            return cells
        if source.is_partial or not self.state.row_set:
            settings = self.state.settings.changed(with_resets({"layer": kinds.names("rows")[0]}))
            kind = self.kind_for(settings)
            source = kind.source(Opening(kind, self.data, settings, Needs(system=self._needs.system, every_row=True)))
        source.settle(source.state.view(None, (16, 9)))
        assert source.state.row_set
        return source.state.row_set

    def show_as(self, other: "Layer") -> None:
        self.show(other.settings, other._needs)

    def show(self, settings: Settings, needs: Needs) -> None:
        """If this fails, the layer must be shown again as it was."""
        overlay_names = [name for name in settings.given if declared()[name].invalidates is Invalidates.OVERLAY]
        overlay_values = {name: settings[name] for name in overlay_names}
        kind, data = self.kind_for(settings), self.data_for(settings)
        own = kind.source.completed(data, settings.changed(dict.fromkeys(overlay_names)))
        opening = Opening(kind, data, own, needs, self.source if self._source_key else None)
        if (key := (kind.source, data, kind.source.key(opening))) != self._source_key:
            source = kind.source(opening)
            if opening.earlier:
                source.take_over(opening.earlier)
            self.source, self._source_key, self.data, self._needs = source, key, data, needs
        elif own != self.state.settings:
            self.source.restyle(own)
        if settings.labels:
            overlay_values["labels"] = find_column(self.schema.names, settings.labels, self.state.name)
        self._overlay_values, self._merged = overlay_values, None
        self.source.uses_any_column = any(settings[name] for name in ("labels", "find", "highlight", "charts"))
        self.highlighted()  # so that a selection which does not suit the data fails now
