"""The keys and panel of points. Stars build on them."""

from typing import TypeVar

from astralview.layers.controls import Changes, CloudControls, Shortcut, more_or_less
from astralview.layers.panel import SettingsPanel
from astralview.layers.points.state import PointsState
from astralview.scene.settings.declaration import with_resets
from astralview.scene.view import CameraView

State = TypeVar("State", bound=PointsState)


class PointsControls(CloudControls[State]):
    other_kind = "stars"

    def _scaled(self, factor: float) -> Changes:
        size = 2 * self.state.dot_radius * factor
        return self.clamped("point_size", size) if size >= 1 else {"point_size": None}

    def _next_sampling(self) -> Changes:
        return {"sampling": "density", "astral": True, "layer": "stars"}

    def style_shortcuts(self) -> list[Shortcut]:
        """Those that also suit a layout."""
        return [
            self.color_shortcut(),
            Shortcut("L", "Points or stars", {"l": lambda: with_resets({"layer": self.other_kind})}),
            self.toggle("F", "Flat or 3D", "flat"),
            more_or_less("Point size, exposure or aperture", lambda way: self._scaled(2 ** (way / 2))),
        ]

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        settings = self.state.settings
        is_astral = settings["astral"] or settings["sampling"] != "uniform"
        samples = {"r": lambda: {"sample": settings.sample + 1}, "R": lambda: {"sample": 0}}
        return [
            *self.style_shortcuts(),
            Shortcut("B", "Bin the rows into pexels", {"b": lambda: with_resets({"layer": "pexels"})}),
            Shortcut("U", "Lay the rows out", {"u": lambda: {"layout": True, "astral": None, "sampling": None}}),
            Shortcut("V", "Astral Visualiser", {"v": lambda: with_resets({"astral": not is_astral})}),
            Shortcut("R, Shift+R", "Reality check: another sample; the first", samples),
            Shortcut("M", "Fair, evenly spaced or per-category sample", {"m": self._next_sampling}),
            self.toggle("T", "Make new stars shimmer", "shimmer"),
            Shortcut("O", "Cells, clusters or rows", {"o": lambda: with_resets({"layer": "cells"})}),
            self.time_shortcut(),
        ]

    def position(self, panel: SettingsPanel) -> None:
        panel.control("layout")
        super().position(panel)

    def _size_controls(self, panel: SettingsPanel) -> None:
        panel.control("point_size", 2 * self.state.dot_radius)

    def _astral_controls(self, panel: SettingsPanel) -> None:
        panel.control("astral")

    def look(self, panel: SettingsPanel) -> None:
        self._size_controls(panel)
        panel.controls("size_by", "labels")
        self._astral_controls(panel)
        if panel.ui.button("Reality check", "Another, independent sample. A pattern that stays is real"):
            panel.change({"sample": self.state.settings.sample + 1})
