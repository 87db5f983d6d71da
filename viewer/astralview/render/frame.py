"""What one frame depends on."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from astralview.layers.terrain.state import TerrainState
from astralview.scene.camera import vector
from astralview.scene.document import Document
from astralview.scene.settings import Settings
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView
from astralview.support.types import Size, Vector

Color = tuple[float, float, float, float]
_STARRY, DARK, _BLACK, CLEAR = (
    (0.008, 0.01, 0.022, 1.0),
    (0.035, 0.043, 0.062, 1.0),
    (0.0, 0.0, 0.0, 1.0),
    (0.0, 0.0, 0.0, 0.0),
)
_SHIMMER_SECONDS = 1.3


class LayerFrame(NamedTuple):
    """One layer of several. `key` stays the same from frame to frame, and `ratios` take its world to the scene's."""

    key: Hashable
    frame: "FrameState"
    ratios: Vector = (1.0, 1.0, 1.0)
    opacity: float = 1.0
    is_on_top: bool = False


@dataclass(frozen=True)
class FrameState:
    state: LayerState
    view: CameraView
    scale: float = 1.0
    """Pixels per layout pixel, which sizes dots and text."""
    is_plain: bool = False
    phase: float = 0.0
    """Of the shimmer, in turns."""
    is_film: bool = False
    """A still shows cells merged or unfolded; a film may catch them in between."""
    is_clear: bool = False
    """With no background, and with its depth kept."""
    is_exact: bool = False
    """With no smoothing of edges."""
    is_base: bool = True
    has_title: bool = True
    is_bare: bool = False
    """Lit, but with no labels."""
    ground: tuple[TerrainState, Vector] | None = None
    """What the layer stands on, and the ratios that take its world there."""
    parts: tuple[LayerFrame, ...] = ()
    """If there are any, they are drawn and merged by depth, and `state` gives only the axes."""
    active: int = 0
    notes: Settings | None = field(default=None, compare=False)
    """The active layer's settings, for what is drawn over the picture."""

    @property
    def looks(self) -> tuple[str, ...]:
        return tuple(part.frame.state.look for part in self.parts if not isinstance(part.key, tuple)) or (
            self.state.look,
        )

    @property
    def background(self) -> Color:
        if self.is_clear:
            return CLEAR
        return _BLACK if self.is_plain else _STARRY if self.state.look == "stars" else DARK

    @property
    def has_labels(self) -> bool:
        return not (self.is_plain or self.is_bare)

    @property
    def has_grid(self) -> bool:
        return self.state.has_axes and self.is_base and not self.is_plain

    @property
    def is_moving(self) -> bool:
        return self.state.is_moving or any(part.frame.state.is_moving for part in self.parts)


def image_scale(size: Size) -> float:
    """An image is laid out as if it were 1280 by 720, unless its text would be too small to read."""
    return max(min(size[0] / 1280, size[1] / 720), 0.85)


def _phase(state: LayerState, seconds: float) -> float:
    return seconds / _SHIMMER_SECONDS % 1 if state.is_astral and state.settings.shimmer else 0.0


def frame_of(
    document: Document, view: CameraView, scale: float, is_plain: bool = False, seconds: float = 0.0, **flags: bool
) -> FrameState:
    """`seconds` is the time that shimmer follows."""
    base, shown = document.base, document.shown()
    whole = FrameState(base, view, scale, is_plain, _phase(base, seconds), notes=document.settings, **flags)  # type: ignore[arg-type]
    if len(shown) == 1 and shown[0].opacity == 1:
        return whole
    parts = []
    for layer, state, ratios, opacity, is_highlight in shown:
        ground = (base, vector(ratios)) if isinstance(base, TerrainState) and state is not base else None
        own = replace(whole, state=state, view=view.rescaled(ratios), phase=_phase(state, seconds), ground=ground)
        is_on_top = is_highlight or state.look == "strokes"  # paint has no depth, so the list's order decides
        parts.append(
            LayerFrame(
                (layer, "selected") if is_highlight else layer,
                replace(own, is_clear=True, is_base=state is base),
                vector(ratios),
                opacity,
                is_on_top,
            )
        )
    return replace(whole, parts=tuple(parts), active=document.active)
