"""The list of layers, and the active one's settings."""

import dataclasses
from functools import partial

from imgui_bundle import imgui

from astralview.layers.panel import NONE, SettingsPanel
from astralview.render.widgets import Widgets
from astralview.scene import kinds
from astralview.scene.settings.declaration import with_resets
from astralview.ui.controls import Controls
from astralview.ui.display import Display
from astralview.ui.panels.files import FileDialog
from astralview.ui.panels.measures import draw_camera
from astralview.ui.session import Session


class LayersTab:
    def __init__(self, session: Session, ui: Widgets, dialog: FileDialog, controls: Controls, native: Display) -> None:
        self._controls, self._native = controls, native
        self._session, self._ui, self._dialog = session, ui, dialog

    def draw(self) -> None:
        ui, document = self._ui, self._session.document
        state, controls = document.state, self._session.controls
        panel = SettingsPanel(ui, document.layer, self._session.change, self._dialog.ask)
        self._list()
        panel.control("layer", state.kind.name, options=kinds.names())
        if ui.section("Position", True):
            controls.position(panel)
        if ui.section("Colour", True):
            controls.color(panel)
            panel.control("opacity")
        if ui.section("Look", controls.starts_with_look_open):
            controls.look(panel)
            panel.control("background")
        if ui.section("Camera"):
            draw_camera(self._session, ui, self._controls)
        if state.timing and ui.section("Time", bool(document.settings.time)):
            self._time(panel, state.timing.steps)
        if ui.section("Filter"):
            self._filter(panel)
        # A coordinate system can name a file, so it is not for a visitor to choose.
        if (document.origin.files or document.origin.urls) and not self._session.outbox and ui.section("Reading"):
            panel.controls("crs", "encoding", "date_order", "sheet", "watch")
        if ui.section("Speed"):
            self._speed()

    def _show_layer(self, place: int, is_shown: bool) -> None:
        document = self._session.document
        wanted, chosen = {layer: layer.settings for layer in document.layers}, document.layers[place]
        wanted[chosen] = chosen.settings.replaced(opacity=float(is_shown))
        document.arrange(wanted, document.active)

    def _list(self) -> None:
        ui, session, document = self._ui, self._session, self._session.document
        is_removable = len(document.layers) > 1
        for at, layer in enumerate(document.layers):
            if (is_shown := ui.check("", layer.settings.opacity > 0, "Show or hide", f"show layer {at}")) is not None:
                session.later(partial(self._show_layer, at, is_shown))
            imgui.same_line()
            width = ui.room[0] - (28 if is_removable else 0)
            text = ui.safe(ui.overlay.shortened(layer.state.name, width - 4))
            if imgui.selectable(f"{text}###layer {at}", at == document.active, 0, (width * ui.scale, 0))[0]:
                session.later(partial(setattr, document, "active", at))
            ui.note(f"layer {at}")
            if is_removable and ui.beside("×", "Remove this layer", name=f"remove layer {at}"):
                session.later(partial(document.remove, at))

    def _time(self, panel: SettingsPanel, steps: int) -> None:
        document = self._session.document
        settings, files = document.settings, ["file"] if len(document.origin.files) > 1 else []
        panel.control("time", options=[NONE, *files, *panel.columns])
        if steps > 1:
            if (step := self._ui.slider("Step", int(settings.step), 0, steps - 1, "%.0f")) is not None:
                panel.change(with_resets({"step": round(step)}))
            if self._ui.button("Pause" if settings.play else "Play", is_on=settings.play, name="Play"):
                panel.change({"play": not settings.play})
            panel.controls("speed", *["trail"] * document.state.has_trails)

    def _filter(self, panel: SettingsPanel) -> None:
        panel.control("where")
        if entered := self._ui.field("New column", "", "name = SQL", "Such as speed = sqrt(u*u + v*v)"):
            name, _, expression = entered.partition("=")
            panel.change({"derive": {**self._session.document.settings.derive, name.strip(): expression.strip()}})

    def _speed(self) -> None:
        renderer, tip = self._session.renderer, "The time for a frame while the view moves"
        if budget := self._ui.slider("Frame budget", renderer.options.budget, 0.01, 1, "%.3f s", True, tip):
            renderer.options = dataclasses.replace(renderer.options, budget=budget)
            self._session.preferences.budget = budget
        sizes = [f"{percent}%" for percent in (75, 90, 100, 110, 125, 150, 200)]
        if size := self._ui.choice("Text size", f"{self._native.zoom:.0%}", sizes, "Of the panels and labels"):
            self._native.zoom = self._session.preferences.zoom = int(size[:-1]) / 100
