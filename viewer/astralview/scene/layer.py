"""One item of a scene's list of layers: some data, and the stage that its settings make."""

from dataclasses import replace
from typing import Any, cast

import pyarrow as pa

from astralview.data.columns import find_column
from astralview.index.feed import KernelLender
from astralview.sampling.origin import Origin
from astralview.scene.cloud_state import CloudState
from astralview.scene.data import LayerData, Surroundings
from astralview.scene.settings import PASSIVE, Settings
from astralview.scene.source import CloudSource, LayerSource
from astralview.scene.state import LayerState


class Layer:
    """Settings are changed by `Document`, which keeps its entries in one space."""

    source: LayerSource

    def __init__(self, origin: Origin, lend_kernels: KernelLender, memory: int) -> None:
        self.data, self.origin = LayerData(origin, lend_kernels, memory), origin.absolute()
        self._key: object = None
        self._passive: dict[str, Any] = {}
        self._merged: tuple[Settings, Settings] | None = None
        self._highlighted: tuple[CloudState, Any, CloudState] | None = None

    @property
    def state(self) -> LayerState:
        return self.source.state

    @property
    def settings(self) -> Settings:
        if not self._merged or self._merged[0] is not self.state.settings:
            self._merged = self.state.settings, replace(self.state.settings, **self._passive)
        return self._merged[1]

    @property
    def cloud(self) -> CloudState | None:
        """The rows, if the layer is made of them."""
        found = self.source.base if isinstance(self.source, CloudSource) else self.state
        return found if isinstance(found, CloudState) else None

    @property
    def schema(self) -> pa.Schema:
        return self.cloud.sample.schema if self.cloud else self.data.schema

    def highlighted(self) -> CloudState | None:
        """The selected rows, if there is a selection."""
        cloud, clauses = self.cloud, self.settings.highlight
        if not (cloud and clauses):
            self._highlighted = None
        elif not self._highlighted or self._highlighted[:2] != (cloud, clauses):
            self._highlighted = cloud, clauses, cloud.narrowed(clauses)
        return self._highlighted and self._highlighted[2]

    def whole_cloud(self) -> CloudState:
        """Every row as a cloud, waiting for any index or layout. A database's rows are all read."""
        source = self.source
        if not self.cloud or (self.origin.database and isinstance(source, CloudSource)):
            source = self.data.cloud_stage(replace(self.state.settings, layer="points"))
        source.settle(source.state.view(None, (16, 9)))
        return source.base if isinstance(source, CloudSource) else cast(CloudState, source.state)

    def show(self, settings: Settings, around: Surroundings) -> None:
        """If this fails, the entry must be shown again as it was."""
        passive = {name: getattr(settings, name) for name in PASSIVE}
        settings = self.data.completed(settings.changed(dict.fromkeys(PASSIVE)))
        key = self.data.key(settings, around)
        if key != self._key:
            source = self.data.make(settings, around)
            if self._key is not None:
                source.follow(self.source)
                self.source.close()
            self.source, self._key = source, key
        elif settings != self.state.settings:
            self.source.restyle(settings)
        if passive["labels"]:
            passive["labels"] = find_column(self.schema.names, passive["labels"], self.state.name)
        self._passive, self._merged = passive, None
        self.highlighted()
