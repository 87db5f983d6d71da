"""One item of a scene's list of layers: some data, and the stage that its settings make."""

from dataclasses import replace
from typing import Any, cast

import pyarrow as pa

from astralview.data.columns import find_column
from astralview.index.feed import Sorter
from astralview.sampling.origin import Origin
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.scene.settings import PASSIVE, Settings
from astralview.scene.stage import CloudStage, Stage
from astralview.scene.stages import Stages, Surroundings


class Entry:
    """Settings are changed by `Document`, which keeps its entries in one space."""

    stage: Stage

    def __init__(self, origin: Origin, sorter: Sorter, memory: int) -> None:
        self.stages, self.origin = Stages(origin, sorter, memory), origin.absolute()
        self._key: object = None
        self._passive: dict[str, Any] = {}
        self._merged: tuple[Settings, Settings] | None = None
        self._highlighted: tuple[CloudLayer, Any, CloudLayer] | None = None

    @property
    def layer(self) -> Layer:
        return self.stage.layer

    @property
    def settings(self) -> Settings:
        if not self._merged or self._merged[0] is not self.layer.settings:
            self._merged = self.layer.settings, replace(self.layer.settings, **self._passive)
        return self._merged[1]

    @property
    def cloud(self) -> CloudLayer | None:
        """The rows, if the layer is made of them."""
        found = self.stage.base if isinstance(self.stage, CloudStage) else self.layer
        return found if isinstance(found, CloudLayer) else None

    @property
    def schema(self) -> pa.Schema:
        return self.cloud.sample.schema if self.cloud else self.stages.schema

    def highlighted(self) -> CloudLayer | None:
        """The selected rows, if there is a selection."""
        cloud, clauses = self.cloud, self.settings.highlight
        if not (cloud and clauses):
            self._highlighted = None
        elif not self._highlighted or self._highlighted[:2] != (cloud, clauses):
            self._highlighted = cloud, clauses, cloud.narrowed(clauses)
        return self._highlighted and self._highlighted[2]

    def whole_cloud(self) -> CloudLayer:
        """Every row as a cloud, waiting for any index or layout. A database's rows are all read."""
        stage = self.stage
        if not self.cloud or (self.origin.database and isinstance(stage, CloudStage)):
            stage = self.stages.cloud_stage(replace(self.layer.settings, layer="points"))
        stage.settle(stage.layer.view(None, (16, 9)))
        return stage.base if isinstance(stage, CloudStage) else cast(CloudLayer, stage.layer)

    def show(self, settings: Settings, around: Surroundings) -> None:
        """If this fails, the entry must be shown again as it was."""
        passive = {name: getattr(settings, name) for name in PASSIVE}
        settings = self.stages.completed(settings.changed(dict.fromkeys(PASSIVE)))
        key = self.stages.key(settings, around)
        if key != self._key:
            stage = self.stages.make(settings, around)
            if self._key is not None:
                stage.follow(self.stage)
                self.stage.close()
            self.stage, self._key = stage, key
        elif settings != self.layer.settings:
            self.stage.restyle(settings)
        if passive["labels"]:
            passive["labels"] = find_column(self.schema.names, passive["labels"], self.layer.name)
        self._passive, self._merged = passive, None
        self.highlighted()
