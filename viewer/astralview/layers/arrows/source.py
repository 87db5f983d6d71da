"""The source of arrows. A grid shows one of its times and, unless the vectors have three parts, one of its levels."""

from astralview.data import columns
from astralview.data.source import GridSource
from astralview.layers.arrows.state import ArrowsState
from astralview.scene.cloud_source import CloudSource
from astralview.scene.data import LayerData
from astralview.scene.settings import Settings


class ArrowsSource(CloudSource):
    state_type, needs_every_row = ArrowsState, True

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
