"""Lines and polygons for a page."""

import numpy as np

from astralview.data.columns import take
from astralview.index.zindex import ZINDEX_RANGE, z_index
from astralview.layers.lines.figure import Figure, Outlines
from astralview.layers.lines.state import LinesState
from astralview.render.frame import FrameState
from astralview.render.page_parts import PagePart, shown_columns
from astralview.support.types import Array

_FEWEST_TO_SAMPLE = 200


def _is_sampled(numbers: Array, share: float) -> Array:
    return np.asarray(z_index(numbers.astype(np.uint32)) < share * ZINDEX_RANGE)


def _kept_vertices(is_joined: Array, share: float) -> Array:
    """Of many lines, a sample of whole ones. Of a few, every so many vertices of each."""
    follows = np.roll(is_joined, 1)
    is_first, is_last = is_joined & ~follows, follows & ~is_joined
    if is_first.sum() >= _FEWEST_TO_SAMPLE:
        is_kept = _is_sampled(is_first.cumsum(), share)
    else:
        is_kept = is_first | is_last | (np.diff(np.floor(np.arange(len(is_joined) + 1) * share)) > 0)
    return np.flatnonzero(is_kept & (is_joined | follows))


def page_parts(frame: FrameState[LinesState], labels: str | None, share: float) -> list[PagePart]:
    state, names = frame.state, shown_columns(frame.state, labels)
    figure, table = Figure(state, Outlines(state)), state.columns_of(names).select(names)
    lines, kept = figure.lines, _kept_vertices(figure.lines.is_joined, share)
    colors = lines.colors[kept] & np.where(lines.is_joined[kept], np.uint32(0xFFFFFFFF), np.uint32(0xFFFFFF))
    numbers = {"radius": state.width / 2}
    parts = [PagePart("lines", lines.points[kept], {"colors": colors}, numbers, take(table, figure.rows[kept]), share)]
    if len(figure.facets):
        shapes = np.searchsorted(state.paths.starts, figure.facet_rows, "right")
        is_kept = _is_sampled(shapes, share)
        corners = 4 * np.arange(is_kept.sum(), dtype=np.uint32)[:, None] + np.array([0, 1, 2, 0, 2, 3], np.uint32)
        arrays = {"colors": figure.facet_colors[is_kept].repeat(4), "corners": corners}
        looks = {"isLit": bool(state.extruded), "opacity": state.settings.fill}
        parts.insert(0, PagePart("triangles", figure.facets[is_kept].reshape(-1, 3), arrays, looks, None, share))
    return parts
