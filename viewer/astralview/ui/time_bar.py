"""The slider under the view, for data that has a time."""

from typing import Any

from astralview.data import guess
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED, OverlayCanvas
from astralview.scene.document import Document
from astralview.scene.settings.declaration import with_resets

_HEIGHT, _BOTTOM, _WIDEST, _SMALL = 44.0, 44.0, 620.0, 13.0
_SPEEDS, _TRAILS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0), (0, 1, 3, 10, 30, 100_000)
_DIM = 0xFF5A4A40


def _next(choices: tuple[Any, ...], value: Any) -> Any:
    return next((each for each in choices if each > value), choices[0])


class TimeBar:
    """Its buttons are targets of the overlay, whose entries are changes of settings."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.track: tuple[float, float, float, float] | None = None
        """Where the slider was last drawn, in layout pixels."""

    def changes_at(self, x: float) -> dict[str, Any]:
        timing = self._document.state.timing
        assert self.track and timing
        share = min(max((x - self.track[0]) / self.track[2], 0), 1)
        return with_resets({"step": round(share * (timing.steps - 1))})

    def _offer(self, overlay: OverlayCanvas) -> None:
        """A table with a column of dates is not split by it until that is asked for."""
        rows = self._document.state.row_set
        fields = rows.cloud.sample.schema if rows and not rows.is_moving else []
        if name := next((field.name for field in fields if guess.is_timely(field)), None):
            text = overlay.shortened(f"Play by {name}", 200, _SMALL)
            width, top = overlay.measure(text, _SMALL) + 38, overlay.height - 62  # above the status line
            left = (overlay.width - width) / 2
            overlay.box(left, top, width, 24)
            overlay.triangle([(left + 11, top + 6), (left + 21, top + 12), (left + 11, top + 18)], ACCENT)
            overlay.text((left + 28, top + 5), text, BRIGHT, _SMALL)
            overlay.targets.append(((left, top, width, 24), {"time": name, "play": True}))

    def draw(self, overlay: OverlayCanvas) -> None:
        self.track, timing, settings = None, self._document.state.timing, self._document.settings
        if not timing or overlay.width < 420:
            return
        if timing.steps < 2:
            self._offer(overlay)
            return
        width = min(_WIDEST, overlay.width - 220)
        left, top = (overlay.width - width) / 2, overlay.height - _BOTTOM - _HEIGHT
        overlay.box(left, top, width, _HEIGHT)
        if settings.play:
            for offset in (14, 23):
                overlay.box(left + offset, top + 13, 5, 18, BRIGHT, 1)
        else:
            overlay.triangle([(left + 14, top + 12), (left + 30, top + 22), (left + 14, top + 32)], BRIGHT)
        overlay.targets.append(((left, top, 40, _HEIGHT), {"play": not settings.play}))
        buttons = [(f"{settings.speed:g}×", {"speed": _next(_SPEEDS, settings.speed)})]
        trail = settings["trail"] if self._document.state.has_trails else None
        if trail is not None:
            told = "all before" if trail >= timing.steps - 1 else f"trail {trail}" if trail else "no trail"
            buttons.append((told, {"trail": 0 if trail >= timing.steps - 1 else _next(_TRAILS, trail)}))
        right = left + width - 12
        for text, changes in buttons:
            right -= (wide := overlay.measure(text, _SMALL)) + 12
            overlay.text((right + 12, top + 5), text, ACCENT, _SMALL)
            overlay.targets.append(((right + 6, top, wide + 12, 21), changes))
        overlay.text((left + 46, top + 5), overlay.shortened(timing.moment, right - left - 46, _SMALL), BRIGHT, _SMALL)
        start, length, level = left + 46, width - 60, top + 31
        at, tail = (
            start + length * max(step, 0) / (timing.steps - 1) for step in (settings.step, settings.step - (trail or 0))
        )
        overlay.line((start, level), (start + length, level), _DIM, 3)
        overlay.line((tail, level), (min(at, start + length), level), MUTED, 3)
        overlay.dot((min(at, start + length), level), 6, ACCENT)
        self.track = start, level - 10, length, 22
