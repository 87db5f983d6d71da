"""What one frame depends on."""

from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

from astralview.scene.abilities import Ground
from astralview.scene.camera import vector
from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.scene.palettes import Color, as_color, is_light
from astralview.scene.settings import Settings
from astralview.scene.state import LayerState
from astralview.scene.surroundings import context_for
from astralview.scene.view import CameraView
from astralview.support.types import Size, Vector

State = TypeVar("State", bound=LayerState, covariant=True)
_BLACK, _CLEAR = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)


class LayerFrame(NamedTuple):
    """One layer's part of a frame, or its selection's. `ratios` take its world to the scene's."""

    layer: Layer | None
    frame: "FrameState[Any]"
    ratios: Vector = (1.0, 1.0, 1.0)
    opacity: float = 1.0
    is_highlight: bool = False
    is_backdrop: bool = False

    @property
    def is_on_top(self) -> bool:
        """Whether the order of the list, and not depth, decides what it hides."""
        return self.is_highlight or not (self.frame.state.has_depth or self.is_backdrop)


@dataclass(frozen=True)
class FrameState(Generic[State]):
    state: State
    view: CameraView
    scale: float = 1.0
    """Pixels per layout pixel, which sizes dots and text."""
    is_plain: bool = False
    phase: float = 0.0
    """Of whatever the layer animates by itself, in turns."""
    is_film: bool = False
    """A still shows cells merged or unfolded; a film may catch them in between."""
    is_clear: bool = False
    """With no background, and with its depth kept."""
    keeps_depth: bool = False
    """Whether the depth of each layer is wanted afterwards."""
    is_second_eye: bool = False
    """Whether it follows the other eye's frame, and must make the same choices of detail."""
    is_exact: bool = False
    """With no smoothing of edges."""
    is_base: bool = True
    has_title: bool = True
    is_bare: bool = False
    """Lit, but with no labels."""
    ground: tuple[Ground, Vector] | None = None
    """What the layer stands on, and the ratios that take its world there."""
    parts: tuple[LayerFrame, ...] = ()
    """If there are any, they are drawn and merged by depth, and `state` gives only the axes."""
    active: int = 0
    backdrop: Color | None = None
    """The background that the user has chosen."""
    context: frozenset[str] = frozenset()
    """What is drawn round the data, such as coasts."""
    notes: Settings | None = field(default=None, compare=False)
    """The active layer's settings, for what is drawn over the picture."""

    @property
    def kind_names(self) -> list[str]:
        states = [part.frame.state for part in self.parts if not part.is_highlight] or [self.state]
        return [state.kind.name for state in states]

    @property
    def background(self) -> Color:
        if self.is_clear:
            return _CLEAR
        return self.backdrop or (_BLACK if self.is_plain else self.state.background)

    @property
    def is_light(self) -> bool:
        return self.backdrop is not None and is_light(self.backdrop)

    @property
    def has_earth_behind(self) -> bool:
        """Rows on a globe need one to hide its far side. Grids and terrain bring their own."""
        is_round = self.state.placement.projection == "globe" and self.state.row_set is not None
        return "earth" in self.context or (is_round and bool(self.context))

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


def frame_of(
    document: Document, view: CameraView, scale: float, is_plain: bool = False, seconds: float = 0.0, **flags: Any
) -> FrameState:
    """`seconds` is the time that layers' own animations follow."""
    base, shown = document.base, document.shown()
    settings = document.settings
    backdrop = as_color(settings.background) if settings.background else None
    whole = FrameState(base, view, scale, is_plain, base.phase_at(seconds), backdrop=backdrop, notes=settings, **flags)
    whole = whole if is_plain else replace(whole, context=context_for(base, settings))
    # Light cannot be seen on a light background, so merging turns it into ink.
    if (
        len(shown) == 1
        and shown[0].opacity == 1
        and (base.is_solid or not whole.is_light)
        and not (whole.has_earth_behind or whole.keeps_depth)
    ):
        return whole
    parts = []
    for layer, state, ratios, opacity, is_highlight in shown:
        ground = (base.ground, vector(ratios)) if base.ground and state is not base else None
        own = replace(whole, state=state, view=view.rescaled(ratios), phase=state.phase_at(seconds), ground=ground)
        own = replace(own, is_clear=True, is_base=state is base)
        parts.append(LayerFrame(layer, own, vector(ratios), opacity, is_highlight))
    return replace(whole, parts=tuple(parts), active=document.active)
