"""What the renderer needs of whatever draws one kind of layer. Every method needs the context to be current."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from astralview.render import screen
from astralview.render.overlay.pen import Pen
from astralview.scene.layer import Layer
from astralview.scene.view import View
from astralview.support.types import Array

_STARRY, _DARK, _BLACK = (0.008, 0.01, 0.022), (0.035, 0.043, 0.062), (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Shot:
    """Everything that a frame depends on."""

    layer: Layer
    view: View
    scale: float = 1.0
    """Pixels per layout pixel, which sizes dots and text."""
    is_plain: bool = False
    phase: float = 0.0
    """Of the shimmer, in turns."""
    is_film: bool = False
    """A still shows cells merged or unfolded; a film may catch them in between."""

    @property
    def background(self) -> tuple[float, float, float]:
        return _BLACK if self.is_plain else _STARRY if self.layer.look == "stars" else _DARK


class Pick(NamedTuple):
    """What a pixel shows: its world position, and its facts for a person to read."""

    position: Array
    describe: Callable[[], dict[str, str]]


class Artist(ABC):
    surface: screen.Surface
    """Holds the last image, without its labels."""

    def __init__(self, pen: Pen) -> None:
        self._pen = pen
        self.shot: Shot | None = None

    @abstractmethod
    def preload(self, layer: Layer) -> None:
        """Do now what would otherwise slow the first frames."""

    @abstractmethod
    def complete(self, shot: Shot) -> None:
        """Draw everything in view, however long it takes."""

    @abstractmethod
    def step(self, shot: Shot, is_resting: bool) -> bool:
        """Do a budget's worth of work on `shot`. Returns whether there is a new image to present."""

    @abstractmethod
    def record(self, seconds: float) -> None:
        """How long the last frame took to reach the screen."""

    @property
    @abstractmethod
    def is_complete(self) -> bool: ...

    @property
    @abstractmethod
    def is_waiting(self) -> bool:
        """Whether the last frame lacked data that is on its way."""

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

    @abstractmethod
    def draw_labels(self, shot: Shot) -> None: ...

    @abstractmethod
    def pick(self, u: float, v: float) -> Pick | None:
        """What the image shows at or just beside this framebuffer pixel."""

    @abstractmethod
    def forget(self) -> None:
        """Let go of the layer and its device memory."""

    @abstractmethod
    def close(self) -> None: ...
