"""What the workstation needs of the place where it is shown: a native window, or a tab in a browser."""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from astralview.support.types import Size

NAMED_KEYS = (
    "escape", "home", "end", "tab", "f1", "f2", "f3", "f4", "f11", "enter", "kp_enter", "backspace", "delete",
    "left", "right", "up", "down",
)  # fmt: skip


class InputEvent(NamedTuple):
    kind: str
    """press, release, move, wheel, leave, key, raw, drop or expose."""
    u: float = 0.0
    v: float = 0.0
    """Framebuffer pixels."""
    detail: Any = None
    """The button's name, the wheel's notches, the key's character or name, or the paths dropped.

    For `raw`, it is a key's name, whether it went down, and whether Ctrl and Shift are held.
    """


class Display(Protocol):
    events: deque[InputEvent]
    held: set[str]
    """Flight keys by their place on the keyboard, and shift."""
    zoom: float
    """The user's own scale for text and panels."""
    redraw: Callable[[], None]
    """Called from inside `wait`, on systems where that does not return while the window is being resized."""
    outbox: Path | None
    """Set if the user is a visitor. They may open no file, and all that they save goes in this folder."""

    @property
    def framebuffer(self) -> int: ...

    @property
    def size(self) -> Size:
        """Of the framebuffer. It is (0, 0) on some systems while the window is minimised."""

    @property
    def scale(self) -> float:
        """Framebuffer pixels per layout pixel."""

    @property
    def usual_size(self) -> list[int]:
        """What would open a window of this size again, or nothing."""

    @property
    def refresh_seconds(self) -> float: ...

    @property
    def gamepad(self) -> Any:
        """The `axes` and `buttons` of the first that is plugged in, or None."""

    @property
    def is_closing(self) -> bool: ...

    @property
    def clipboard(self) -> str: ...

    def copy(self, text: str) -> None: ...

    def wait(self, seconds: float) -> None:
        """Gather events, sleeping up to `seconds` if there are none."""

    def wake(self) -> None:
        """End a wait for events. Safe to call from any thread."""

    def swap(self) -> None:
        """Show what has been drawn."""

    def request_close(self) -> None: ...

    def toggle_full_screen(self) -> None: ...

    def close(self) -> None: ...
