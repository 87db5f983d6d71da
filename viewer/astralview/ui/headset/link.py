"""What passes between the thread that draws and the thread that talks to the runtime."""

import threading
from typing import Any, NamedTuple, Protocol

from astralview.render.screen import Surface
from astralview.ui.headset.poses import EyePose, Tracked


class Pair(NamedTuple):
    surfaces: tuple[Surface, Surface]
    eyes: tuple[EyePose, EyePose]
    """The poses that it was drawn from."""
    fence: Any
    """Signals once the card has finished it."""


class Mailbox:
    """Only the newest pair is kept."""

    def __init__(self) -> None:
        self._change = threading.Condition()
        self._ready: Pair | None = None
        self._taken: Pair | None = None

    def post(self, pair: Pair) -> Pair | None:
        """Returns any pair that it replaces, which was never shown."""
        with self._change:
            replaced, self._ready = self._ready, pair
            self._change.notify()
        return replaced

    def take(self, patience: float) -> Pair | None:
        """The pair stays in use until the next is taken."""
        with self._change:
            self._change.wait_for(lambda: self._ready is not None, patience)
            pair, self._ready = self._ready, None
            self._taken = pair or self._taken
        return pair

    def holds(self, surfaces: tuple[Surface, Surface]) -> bool:
        with self._change:
            return any(pair and pair.surfaces is surfaces for pair in (self._ready, self._taken))


class Link(Protocol):
    mailbox: Mailbox
    tracked: Tracked | None
    """The latest. It is None while the headset is off or has lost its place."""
    takes_depth: bool
    ending: str | None
    """Why it has stopped, once it has."""

    def close(self) -> None: ...
