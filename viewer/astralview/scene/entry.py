"""One item of a scene's list of layers: some data, and the stage that its settings make."""

from dataclasses import replace

from astralview.index.feed import Sorter
from astralview.sampling.origin import Origin
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.stage import CloudStage, Stage
from astralview.scene.stages import Stages, Surroundings


class Entry:
    """Settings are changed by `Document`, which keeps its entries in one space."""

    stage: Stage

    def __init__(self, origin: Origin, sorter: Sorter, memory: int) -> None:
        self.stages, self.origin = Stages(origin, sorter, memory), origin.absolute()
        self._key: object = None

    @property
    def layer(self) -> Layer:
        return self.stage.layer

    @property
    def settings(self) -> Settings:
        return self.layer.settings

    def whole_cloud(self) -> CloudLayer:
        """Every row as a cloud, waiting for any index. A database's rows are all read."""
        stage = self.stage
        if self.origin.database or not isinstance(stage, CloudStage):
            stage = self.stages.cloud_stage(replace(self.settings, layer="points"))
        stage.settle(stage.layer.view(None, (16, 9)))
        return stage.base

    def show(self, settings: Settings, around: Surroundings) -> None:
        """If this fails, nothing changes."""
        settings = self.stages.completed(settings)
        key = self.stages.key(settings, around)
        if key != self._key:
            stage = self.stages.make(settings, around)
            if self._key is not None:
                stage.follow(self.stage)
                self.stage.close()
            self.stage, self._key = stage, key
        elif settings != self.settings:
            self.stage.restyle(settings)
