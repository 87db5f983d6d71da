"""A contact sheet of the advisor's mappings."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from astralview.advisor import Suggestion
from astralview.render import offscreen
from astralview.render.options import RenderOptions, checked_size
from astralview.render.overlay.canvas import ACCENT, OverlayCanvas
from astralview.render.overlay.legend import MARGIN
from astralview.scene.document import Document
from astralview.support.progress import progress
from astralview.support.types import Array, Size

_GAP, _GAP_GREY = 4, 70


def _caption(text: str, overlay: OverlayCanvas) -> None:
    overlay.box(MARGIN - 8, overlay.height - MARGIN - 24, overlay.measure(text, 18) + 16, 30)
    overlay.text((MARGIN, overlay.height - MARGIN - 19), text, ACCENT, 18)


def contact_sheet(document: Document, suggestions: Sequence[Suggestion], size: Size, options: RenderOptions) -> Array:
    """Each picture has this `size`. The document is left showing the last."""
    advisable = document.state.advisable
    assert advisable
    across = min(2, len(suggestions))
    width, height = size[0] + _GAP, size[1] + _GAP
    whole = checked_size((across * width - _GAP, math.ceil(len(suggestions) / across) * height - _GAP))
    sheet = np.full((whole[1], whole[0], 3), _GAP_GREY, np.uint8)
    changes = [advisable.changes_for(each) for each in suggestions]
    with progress("Drawing", len(suggestions)) as advance:
        for at, each in enumerate(suggestions):
            document.update(changes[at])
            top, left = at // across * height, at % across * width
            caption = partial(_caption, f"{at + 1}.  total {each.total:.3f}")
            sheet[top : top + size[1], left : left + size[0]] = offscreen.render(
                document, size, False, options, extras=caption
            )
            advance(1)
    return sheet
