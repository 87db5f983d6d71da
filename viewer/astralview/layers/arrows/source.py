"""The source of arrows. A grid shows one of its times and, unless the vectors have three parts, one of its levels."""

from astralview.data import columns, declared
from astralview.data.source import GridSource
from astralview.index.cloud import Cloud
from astralview.layers.arrows.state import ArrowsState
from astralview.scene.cloud_source import CloudSource
from astralview.scene.data import LayerData
from astralview.scene.settings import Settings
from astralview.scene.source import Opening


class ArrowsSource(CloudSource):
    needs_every_row = True

    def __init__(self, opening: Opening) -> None:
        source = opening.data.files.source if opening.data.is_grid else None
        self._dimensions = source.dimensions if isinstance(source, GridSource) else []
        super().__init__(opening)

    def _rows_of(self, cloud: Cloud, settings: Settings) -> ArrowsState:
        """A curved grid is placed by variables, and its last two dimensions run across it."""
        placement = cloud.placement
        across = [declared.source_of(cloud.sample.field(name)) for name in placement.columns[:2]]
        is_curved = not any(each.field.name in across for each in self._dimensions)
        taken = [*across, placement.timeline and placement.timeline.column]
        others = self._dimensions[:-2] if is_curved else self._dimensions
        levels = [each for each in others if each.field.name not in taken and len(each.values) > 1]
        return ArrowsState(
            self.kind, cloud, settings, next((each for each in levels if columns.is_number(each.field)), None)
        )

    @classmethod
    def completed(cls, data: LayerData, settings: Settings) -> Settings:
        source = data.files.source if data.is_grid else None
        if isinstance(source, GridSource) and not settings.time:
            times = [
                field.name
                for field, values, _ in source.dimensions
                if columns.role_of(field) == "time" and len(values) > 1
            ]
            settings = settings.replaced(time=next(iter(times), None))
        return super().completed(data, settings)
