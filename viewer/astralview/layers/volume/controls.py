"""The keys and panel of a volume, with the editor of its transfer function."""

import math

import numpy as np

from astralview.layers.controls import Changes, CloudControls, LayerControls, Shortcut, more_or_less
from astralview.layers.panel import SettingsPanel
from astralview.layers.volume.isosurface import IsosurfaceState
from astralview.layers.volume.state import VolumeState
from astralview.render.overlay.canvas import ACCENT, BRIGHT, OPAQUE, SHADE
from astralview.scene.view import CameraView

_WAYS = ("emission", "maximum", "slice", "isosurface")
_GRIP, _HEIGHT = 9.0, 96.0


def _middle_slice(state: VolumeState, axis: str) -> tuple[str, float]:
    return axis, float(state.placement.to_data(state.box).mean(axis=0)["xyz".index(axis)])


def _shown_as(state: VolumeState, way: str) -> Changes:
    middle = state.coloring.low + 0.35 * (state.coloring.high - state.coloring.low)
    return {
        "rendering": way if way in _WAYS[:2] else None,
        "slice": _middle_slice(state, "z") if way == "slice" else None,
        "isovalue": float(f"{middle:.3g}") if way == "isosurface" else None,
    }


def _way_of(state: VolumeState) -> str:
    settings = state.settings
    return "isosurface" if settings.isovalue is not None else "slice" if settings.slice else settings.rendering


def _next_way(state: VolumeState) -> Shortcut:
    following = _WAYS[(_WAYS.index(_way_of(state)) + 1) % len(_WAYS)]
    return Shortcut("L", "Emission, maximum, slice or isosurface", {"l": lambda: _shown_as(state, following)})


def _draw_ways(panel: SettingsPanel, state: VolumeState) -> None:
    panel.control("variable", state.cells.variable.name)
    if way := panel.ui.choice("Rendering", _way_of(state), _WAYS, "How the values are shown"):
        panel.change(_shown_as(state, way))


def _draw_transfer(panel: SettingsPanel, state: VolumeState) -> None:
    ui, points = panel.ui, list(state.transfer)
    tip = "Opacity along the colour scale. Drag a point, click to add one, or drag one far out to remove it"
    with ui.canvas("Transfer function", ui.room[0], _HEIGHT, tip=tip) as (place, pointer):
        track, overlay = place.inset(6, 6, 6, 16), ui.overlay
        overlay.box(*track, SHADE, 0)
        overlay.gradient(
            track.left, track.bottom + 5, track.width, 9, (state.coloring.ramp[::15] | OPAQUE).tolist(), True
        )
        pixels = [(track.left + at * track.width, track.bottom - opacity * track.height) for at, opacity in points]
        overlay.path([(track.left, pixels[0][1]), *pixels, (track.right, pixels[-1][1])], BRIGHT, 1.5)
        for pixel in pixels:
            overlay.dot(pixel, 4.5, ACCENT)
        if not (pointer.start and pointer.at):
            return
        across, up = (pointer.at[0] - track.left) / track.width, (track.bottom - pointer.at[1]) / track.height
        moved = float(np.clip(across, 0, 1)), float(np.clip(up, 0, 1))
        if pointer.at == pointer.start:
            gaps = [math.dist(pixel, pointer.at) for pixel in pixels]
            ui.held = int(np.argmin(gaps))
            if min(gaps) > _GRIP and len(points) < 64:
                points = sorted([*points, moved])
                ui.held = points.index(moved)
        elif pointer.is_released and abs(up - 0.5) > 1 and len(points) > 2:
            del points[ui.held]
        else:
            low, high = [0.0, *(at for at, _ in points), 1.0][ui.held : ui.held + 3 : 2]
            points[ui.held] = float(np.clip(moved[0], low + 1e-6, high - 1e-6)), moved[1]
        if tuple(points) != state.transfer:
            panel.change({"transfer": points})


class VolumeControls(LayerControls[VolumeState]):
    starts_with_look_open = True

    def _more(self, way: int) -> Changes:
        state, settings = self.state, self.state.settings
        if not settings.slice:
            return self.clamped("absorption", settings.absorption * 1.5**way)
        axis, at = settings.slice
        low, high = np.sort(state.placement.to_data(state.box)[:, "xyz".index(axis)])
        return {"slice": (axis, float(np.clip(at + way * (high - low) / 50, low, high)))}

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        more = more_or_less("Thicker or thinner, or move the slice", self._more)
        return [more, _next_way(self.state), *super().shortcuts(view), self.time_shortcut()]

    def look(self, panel: SettingsPanel) -> None:
        state, cut = self.state, self.state.settings.slice
        _draw_ways(panel, state)
        if cut:
            if axis := panel.ui.choice("Across", cut[0], ["x", "y", "z"], "The axis that the slice cuts"):
                panel.change({"slice": _middle_slice(state, axis)})
            low, high = np.sort(state.placement.to_data(state.box)[:, "xyz".index(cut[0])]).tolist()
            if (moved := panel.ui.slider("At", cut[1], low, high, "%.4g", False, "Where it cuts")) is not None:
                panel.change({"slice": (cut[0], moved)})
        elif state.settings.rendering == "emission":
            panel.control("absorption")
            _draw_transfer(panel, state)


class IsosurfaceControls(CloudControls[IsosurfaceState]):
    starts_with_look_open = True

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        return [_next_way(self.state.volume), *super().shortcuts(view)]

    def look(self, panel: SettingsPanel) -> None:
        volume = self.state.volume
        _draw_ways(panel, volume)
        panel.control("isovalue", ends=(volume.coloring.low, volume.coloring.high))
        panel.controls("shading", "wireframe")
