"""How to draw, as opposed to what."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from astralview.errors import OptionError
from astralview.support.text import suggestion
from astralview.support.types import Size

BACKENDS = ("auto", "gl", "cuda", "vertex", "cpu")
STEREO, PROJECTIONS = ("side-by-side", "top-bottom", "anaglyph"), ("360", "180", "dome")
DEFAULT_SIZE = (1280, 720)
_MOST_PIXELS = 8192 * 8192


@dataclass(frozen=True)
class RenderOptions:
    """None of them changes a complete image."""

    backend: str = "auto"
    budget: float = 0.1
    """Seconds for a frame while the view moves."""
    device_memory: int | None = None
    """Bytes for the rows that are ready to draw. By default it follows the card's memory."""
    refresh: float = 0.0
    """Seconds between the display's frames, if there is a display."""

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise OptionError(f"no back end {self.backend!r}; {suggestion(str(self.backend), BACKENDS)}")
        if not (isinstance(self.budget, Real) and 0 < self.budget < 1e9):
            raise OptionError(f"the budget must be a number of seconds above 0, not {self.budget!r}")


def checked_size(size: Any) -> Size:
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not (is_pair and all(isinstance(side, Integral) and int(side) > 0 for side in size)):
        raise OptionError(f"a size is a width and a height in whole pixels, not {size!r}")
    if int(size[0]) * int(size[1]) > _MOST_PIXELS:
        raise OptionError(f"{size[0]}x{size[1]} is too large: an image has at most as many pixels as 8192x8192")
    return int(size[0]), int(size[1])


@dataclass(frozen=True)
class Lens:
    """What kind of image is made of a view."""

    stereo: str | None = None
    separation: float = 1 / 30
    """Between the eyes, as a share of the distance to the target."""
    projection: str | None = None
    supersample: int = 1
    is_transparent: bool = False
    is_draft: bool = False

    def __post_init__(self) -> None:
        for name, value, choices in (("stereo", self.stereo, STEREO), ("projection", self.projection, PROJECTIONS)):
            if value is not None and value not in choices:
                raise OptionError(f"no {name} {value!r}; {suggestion(str(value), choices)}")
        if not (isinstance(self.supersample, int) and 1 <= self.supersample <= 4):
            raise OptionError(f"supersample must be 1, 2, 3 or 4, not {self.supersample!r}")
        if not (isinstance(self.separation, Real) and 0 < self.separation <= 0.5):
            raise OptionError(f"the eyes' separation must be above 0 and at most 0.5, not {self.separation!r}")
        if self.is_transparent and (self.stereo or self.projection):
            raise OptionError("a transparent background goes with neither stereo nor a projection")
        if self.stereo and self.projection == "dome":
            raise OptionError("a dome cannot have stereo; --projection 360 and 180 can")

    @property
    def wrapping(self) -> tuple[str, str | None] | None:
        """For a player that wraps the picture round the viewer: its projection and stereo."""
        return (self.projection, self.stereo) if self.projection and self.projection != "dome" else None

    def check(self, size: Size) -> None:
        if (self.stereo == "side-by-side" and size[0] % 2) or (self.stereo == "top-bottom" and size[1] % 2):
            raise OptionError(f"{size[0]}x{size[1]} cannot be halved for {self.stereo} stereo")
        if size[0] * size[1] * self.supersample**2 > 4 * _MOST_PIXELS:
            raise OptionError(f"{size[0]}x{size[1]} is too large to supersample {self.supersample} times")
