"""A mesh for a page: the finest of its levels that is small enough."""

import numpy as np

from astralview.data.columns import take
from astralview.layers.mesh.model import Model
from astralview.layers.mesh.state import MeshState
from astralview.render.frame import FrameState
from astralview.render.page_parts import PagePart, shown_columns


def page_parts(frame: FrameState[MeshState], labels: str | None, share: float) -> list[PagePart]:
    state, model, names = frame.state, Model(frame.state), shown_columns(frame.state, labels)
    every = max(len(model.levels[0].triangles), 1)
    if share < 1:
        model.simplify()
    level = next((each for each in model.levels if len(each.triangles) <= share * every), model.levels[-1])
    rows, places = model.rows[level.sources], model.rows[level.places]
    if model.faces is None:
        colors = state.vertex_colors()[rows]
    else:
        colors = state.coloring.colors(state.face_table)[model.faces[level.sources]]
    is_shown, world, table = state.kept_rows(with_clipping=True), state.world().T, state.columns_of(names).select(names)
    parts = []
    for image, starts in zip(model.images, level.starts, strict=True):
        triangles = level.triangles[starts[0] : starts[-1]]
        triangles = triangles if is_shown is None else triangles[is_shown[places[triangles]].all(axis=1)]
        used, corners = np.unique(triangles, return_inverse=True)
        arrays = {"colors": colors[used], "corners": corners.astype(np.uint32)}
        if state.settings.shading != "flat":
            arrays["normals"] = level.normals[used]
        if image is not None and state.faces.uv is not None:
            arrays["spots"] = state.faces.uv[rows[used]]
            image = image[:: 1 + (share < 0.5), :: 1 + (share < 0.5)]
        numbers = {"isLit": True, "opacity": 1, "isWire": state.settings.wireframe}
        kept = min(1, len(level.triangles) / every)
        parts.append(
            PagePart("triangles", world[places[used]], arrays, numbers, take(table, places[used]), kept, image)
        )
    return parts
