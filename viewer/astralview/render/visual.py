"""What the renderer needs of whatever draws one kind of layer. Every method needs the context to be current."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from astralview.render import screen
from astralview.render.frame import FrameState
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.captions import Caption
from astralview.render.overlay.legend import draw_legend
from astralview.scene.coloring import Coloring
from astralview.scene.marks import labels_in
from astralview.scene.state import LayerState
from astralview.support.types import Array

State = TypeVar("State", bound=LayerState)


class Pick(NamedTuple):
    """What a pixel shows: its world position, and its facts for a person to read."""

    position: Array
    describe: Callable[[], dict[str, str]]
    changes: dict[str, Any] | None = None
    """To its layer's settings, if it is clicked."""
    row: int | None = None
    """Its id, if it is a row."""
    related: Callable[[], Array] | None = None
    """Gives the (rows, 3) world positions of what should light up while it is pointed at."""


class Visual(ABC, Generic[State]):
    """A subclass is made with an overlay canvas, the kernels and the render options."""

    surface: screen.Surface
    """Holds the last image, without its labels."""
    draws_grid = False
    """Whether it puts the axes' grid behind the data."""
    is_preparing = False
    """Whether, with its picture complete, it wants more steps to work ahead for other views."""

    def __init__(self, overlay: OverlayCanvas, options: RenderOptions) -> None:
        self._overlay, self.budget = overlay, options.budget
        self.frame: FrameState[State] | None = None

    def take_over(self, earlier: "Visual[Any]") -> None:
        """From the visual that drew the same layer as another kind."""
        earlier.close()

    def warm_up_seconds(self, state: State) -> float:
        """About how long it works in the background before moving frames are at their best."""
        return 0.0

    def preload(self, state: State) -> None:
        """Do now what would otherwise slow the first frames."""

    @abstractmethod
    def complete(self, frame: FrameState) -> None:
        """Draw everything in view, however long it takes."""

    @abstractmethod
    def step(self, frame: FrameState, is_resting: bool) -> bool:
        """Do a budget's worth of work on `frame`. Returns whether there is a new image to present."""

    @abstractmethod
    def recorder(self) -> Callable[[float], None]:
        """Takes how long the last frame took to reach the screen. That may be known only after the next step."""

    @property
    @abstractmethod
    def is_complete(self) -> bool: ...

    @property
    def is_waiting(self) -> bool:
        """Whether the last frame lacked data that is on its way."""
        return False

    @property
    @abstractmethod
    def drawn(self) -> int:
        """How many rows or cells the image has."""

    @abstractmethod
    def tally(self) -> str:
        """For the status line: how much is drawn."""

    @abstractmethod
    def covered(self) -> Array:
        """(height, width) mask of the pixels of `surface` that the data reached."""

    def row_ids(self) -> Array:
        """(height, width) id of the row on each pixel of `surface`, or -1."""
        return np.full(self.surface.size[::-1], -1, np.int64)

    @abstractmethod
    def captions(self, frame: FrameState) -> list[Caption]:
        """The lines under the title."""

    @abstractmethod
    def draw_legend(self, frame: FrameState) -> None:
        """The legend, and whatever else explains the picture."""

    def _draw_legend(self, coloring: Coloring) -> None:
        hidden = (
            labels_in(self.frame.state.settings.hide, coloring.columns[0]) if self.frame and coloring.columns else []
        )
        self._overlay.again((coloring, *hidden), lambda: draw_legend(self._overlay, coloring, hidden))

    def draw_names(self, frame: FrameState) -> None:
        """Any words that belong at places in the picture."""

    def draw_row_labels(self, name: str) -> None:
        """Beside some rows, their values in this column."""

    def pick(self, u: float, v: float) -> Pick | None:
        """What the image shows at or just beside this framebuffer pixel, if this kind can tell."""
        return None

    @abstractmethod
    def close(self) -> None: ...
