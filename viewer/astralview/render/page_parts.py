"""What a kind of layer hands to a page that stands alone. assets/web/page-drawing.js draws it."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.index.selector import Rows
from astralview.index.zindex import ZINDEX_RANGE
from astralview.scene.cloud_state import CloudState
from astralview.support.types import Array


class PagePart(NamedTuple):
    form: str
    """discs, light, lines or triangles."""
    points: Array
    """(vertices, 3) in the layer's world."""
    arrays: dict[str, Array]
    """`colors`, and whatever else the form takes."""
    numbers: dict[str, Any]
    table: pa.RecordBatch | None
    """The columns in use, for each vertex."""
    share: float
    """Of the rows, or whatever else it is made of."""
    image: Array | None = None


def shown_columns(state: CloudState, labels: str | None) -> list[str]:
    named = [name for name in state.column_names if name == labels]
    return list(dict.fromkeys([*named, *state.drawn_columns]))


def fair_rows(state: CloudState, share: float) -> Rows:
    leaves = np.flatnonzero(state.is_current)
    limits = np.full(len(leaves), int(share * ZINDEX_RANGE))
    return state.selector.select(leaves, 0 * limits, limits, state.drawn_columns)
