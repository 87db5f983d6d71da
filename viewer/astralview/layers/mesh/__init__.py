"""Rows as the vertices of triangles: models, scans with faces, and the surfaces of simulations."""

from typing import TYPE_CHECKING, Any

from astralview.layers.mesh.settings import MeshSettings
from astralview.scene.kinds import Claim, LayerKind, Lazy
from astralview.scene.settings import Settings

if TYPE_CHECKING:
    from astralview.scene.data import LayerData


class MeshKind(LayerKind):
    name, settings, abilities, since = "mesh", MeshSettings, ("rows", "time"), 3
    source = Lazy("source.MeshSource")
    visual = Lazy("visual.MeshVisual")
    page_parts = Lazy("page.page_parts")
    controls = Lazy("controls.MeshControls")

    def claim_unnamed(self, data: "LayerData", settings: Settings) -> Claim:
        return Claim.MEANING_OF_DATA if not data.origin.database and data.files.source.has_faces else Claim.NONE

    def facts(self, data: "LayerData", settings: Settings) -> dict[str, Any]:
        source = data.files.source
        return {"faces": len(source.faces().triangles)} if source.has_faces else {}


MESH = MeshKind()
KINDS = (MESH,)
