"""Rows as the vertices of tracks, lines and polygons."""

from typing import TYPE_CHECKING, Any

from astralview.layers.lines.settings import LineSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class LinesKind(LayerKind):
    name, settings, abilities, since = "lines", LineSettings, ("rows", "time"), 3
    source = Lazy("source.LinesSource")
    visual = Lazy("visual.LinesVisual")
    page_parts = Lazy("page.page_parts")
    controls = Lazy("controls.LinesControls")

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        if LineSettings(settings).track:
            return Claim.SETTINGS
        return Claim.MEANING_OF_DATA if not data.origin.database and data.files.source.has_paths else Claim.NONE

    def facts(self, data: "LayerData", settings: Settings) -> dict[str, Any]:
        from astralview.layers.lines.source import line_count

        return {self.name: line_count(data, LineSettings(settings))}


KINDS = (LinesKind(),)
