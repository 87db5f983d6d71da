"""What one frame depends on."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from astralview.scene.camera import vector
from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.terrain.layer import TerrainLayer
from astralview.scene.view import View
from astralview.support.types import Size, Vector

Color = tuple[float, float, float, float]
_STARRY, DARK, _BLACK, CLEAR = (
    (0.008, 0.01, 0.022, 1.0),
    (0.035, 0.043, 0.062, 1.0),
    (0.0, 0.0, 0.0, 1.0),
    (0.0, 0.0, 0.0, 0.0),
)
_SHIMMER_SECONDS = 1.3


class Part(NamedTuple):
    """One layer of several. `key` stays the same from frame to frame, and `ratios` take its world to the scene's."""

    key: Hashable
    shot: "Shot"
    ratios: Vector = (1.0, 1.0, 1.0)
    opacity: float = 1.0
    is_on_top: bool = False


@dataclass(frozen=True)
class Shot:
    layer: Layer
    view: View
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
    ground: tuple[TerrainLayer, Vector] | None = None
    """What the layer stands on, and the ratios that take its world there."""
    parts: tuple[Part, ...] = ()
    """If there are any, they are drawn and merged by depth, and `layer` gives only the axes."""
    active: int = 0
    notes: Settings | None = field(default=None, compare=False)
    """The active layer's settings, for what is drawn over the picture."""

    @property
    def looks(self) -> tuple[str, ...]:
        return tuple(part.shot.layer.look for part in self.parts if not isinstance(part.key, tuple)) or (
            self.layer.look,
        )

    @property
    def background(self) -> Color:
        if self.is_clear:
            return CLEAR
        return _BLACK if self.is_plain else _STARRY if self.layer.look == "stars" else DARK

    @property
    def has_labels(self) -> bool:
        return not (self.is_plain or self.is_bare)

    @property
    def has_grid(self) -> bool:
        return self.layer.has_axes and self.is_base and not self.is_plain

    @property
    def is_moving(self) -> bool:
        return self.layer.is_moving or any(part.shot.layer.is_moving for part in self.parts)


def image_scale(size: Size) -> float:
    """An image is laid out as if it were 1280 by 720, unless its text would be too small to read."""
    return max(min(size[0] / 1280, size[1] / 720), 0.85)


def _phase(layer: Layer, seconds: float) -> float:
    return seconds / _SHIMMER_SECONDS % 1 if layer.is_astral and layer.settings.shimmer else 0.0


def shot_of(
    document: Document, view: View, scale: float, is_plain: bool = False, seconds: float = 0.0, **flags: bool
) -> Shot:
    """`seconds` is the time that shimmer follows."""
    base, shown = document.base, document.shown()
    whole = Shot(base, view, scale, is_plain, _phase(base, seconds), notes=document.settings, **flags)  # type: ignore[arg-type]
    if len(shown) == 1 and shown[0].opacity == 1:
        return whole
    parts = []
    for entry, layer, ratios, opacity, is_highlight in shown:
        ground = (base, vector(ratios)) if isinstance(base, TerrainLayer) and layer is not base else None
        own = replace(whole, layer=layer, view=view.rescaled(ratios), phase=_phase(layer, seconds), ground=ground)
        is_on_top = is_highlight or layer.look == "strokes"  # paint has no depth, so the list's order decides
        parts.append(
            Part(
                (entry, "selected") if is_highlight else entry,
                replace(own, is_clear=True, is_base=layer is base),
                vector(ratios),
                opacity,
                is_on_top,
            )
        )
    return replace(whole, parts=tuple(parts), active=document.active)
