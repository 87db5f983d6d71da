"""How to draw, as opposed to what. None of it changes a complete image."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from astralview.errors import OptionError
from astralview.support.text import suggestion
from astralview.support.types import Size

BACKENDS = ("auto", "gl", "cuda", "cpu")
DEFAULT_SIZE = (1280, 720)
_MOST_PIXELS = 8192 * 8192


@dataclass(frozen=True)
class RenderOptions:
    backend: str = "auto"
    budget: float = 0.1
    """Seconds for a frame while the view moves."""
    device_memory: int = 768 << 20
    """Bytes for the rows that are ready to draw."""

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
