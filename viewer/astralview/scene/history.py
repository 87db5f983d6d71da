"""Undo and redo. A step is the whole list of layers with their settings; the camera is not part of it."""

from typing import NamedTuple

from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings

_MOST_STEPS = 200


class _State(NamedTuple):
    layers: tuple[tuple[Layer, Settings], ...]
    active: int

    @property
    def essence(self) -> list[tuple[Layer, Settings]]:
        """Time passing is nobody's doing."""
        return [(layer, settings.replaced(step=0.0) if settings.play else settings) for layer, settings in self.layers]


class History:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._states, self._at = [self._now()], 0

    def _now(self) -> _State:
        return _State(tuple((layer, layer.settings) for layer in self._document.layers), self._document.active)

    @property
    def can_undo(self) -> bool:
        return self._at > 0

    @property
    def can_redo(self) -> bool:
        return self._at + 1 < len(self._states)

    def note(self) -> None:
        """Make a step of whatever has changed. Call between gestures, so that a whole drag is one."""
        now = self._now()
        if any(
            layer.is_replaced for layer, _ in self._states[self._at].layers
        ):  # old rows are let go, not kept to undo
            self._states, self._at = [now], 0
        if now.layers != self._states[self._at].layers and now.essence != self._states[self._at].essence:
            self._states = [*self._states[: self._at + 1], now][-_MOST_STEPS:]
            self._at = len(self._states) - 1

    def move(self, steps: int) -> None:
        """Back if negative."""
        self.note()
        if 0 <= (goal := self._at + steps) < len(self._states):
            self._document.arrange(dict(self._states[goal].layers), self._states[goal].active)
            self._states[goal], self._at = self._now(), goal
