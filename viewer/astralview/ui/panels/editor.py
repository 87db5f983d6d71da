"""The pipeline editor: a palette and settings at the side, and the graph or its views alone in the middle."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from imgui_bundle import imgui

from astralview.layout import Pipeline, View
from astralview.layout.component import COMPONENTS
from astralview.layout.pipeline import pipeline_of
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED
from astralview.render.widgets import Widgets
from astralview.scene.layouts.workbench import SCENE, Workbench
from astralview.ui.panels.files import FileDialog
from astralview.ui.panels.graph import Graph
from astralview.ui.panels.thumbnails import Thumbnails
from astralview.ui.session import Session

_WORK_SECONDS = 0.04


def _parsed(text: str, name: str) -> Any:
    if name == "columns" or not text.strip():
        return [part.strip() for part in text.split(",")] if text.strip() else None
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip()


class Editor:
    def __init__(self, session: Session, ui: Widgets, dialog: FileDialog) -> None:
        self._session, self._ui, self._dialog = session, ui, dialog
        self.thumbnails = Thumbnails(session, ui)
        self._nodes = Graph(ui, self.thumbnails, self._edit)
        self._bench: Workbench | None = None
        self._subject: Any = None
        self._graph: Any = None
        self.is_working = False

    def prepare(self) -> None:
        """Bring the workbench up to date with the scene, and let it work for a while."""
        layer = self._session.document.layer
        settings, subject = layer.settings, (layer, layer.settings.where, layer.settings.derive)
        if subject != self._subject:
            self._bench = None
            table, caveat = layer.data.table(settings)
            self._bench = Workbench(table, layer.data.files.source.name, bool(caveat), settings)
            self._subject = subject
        elif self._bench and settings.graph != self._graph:
            self._bench.load(settings.graph)
        assert self._bench
        self._graph, was_working = settings.graph, self.is_working
        self.is_working = self._bench.work(_WORK_SECONDS)
        self._session.is_dirty |= was_working or self.is_working

    def _edit(self, action: Callable[[Workbench], Any]) -> None:
        def edit() -> None:
            assert self._bench
            try:
                if isinstance(warnings := action(self._bench), list) and warnings:
                    self._session.say(f"linked, but {warnings[0]}", 9)
            finally:
                self._graph = self._bench.graph
                self._session.document.update({"graph": self._graph})

        self._session.later(edit)

    def draw_side(self) -> None:
        ui, session, bench = self._ui, self._session, self._bench
        if not bench:
            return
        if ui.button("Graph", is_on=session.mode == "graph"):
            session.mode = "graph"
        if ui.beside("Views only", is_on=session.mode == "views"):
            session.mode = "views"
        if ui.button("Recipe", "Replace the graph with the cookbook's, for a table of this size"):
            self._edit(lambda bench: bench.cook(session.document.settings))
        if ui.beside("Load…", name="Load pipeline"):
            self._dialog.ask("Load a pipeline", lambda path: self._edit(partial(self._load, path)))
        if ui.beside("Save…", name="Save pipeline"):
            self._dialog.ask(
                "Save the pipeline", lambda path: session.later(partial(self._runnable().save, path)), "pipeline.json"
            )
        if self._nodes.chosen in bench.pipeline.components and self._nodes.chosen != SCENE:
            self._settings(bench, self._nodes.chosen)
        if ui.section("Components", True):
            ui.text("Drag one onto the graph, then drag from port to port.")
            for at, kind in enumerate(COMPONENTS):
                if (ui.beside if at else ui.button)(
                    kind, (COMPONENTS[kind].__doc__ or "").partition("\n\n")[0], name=f"palette {kind}"
                ):
                    self._edit(lambda bench, kind=kind: bench.add(kind))  # type: ignore[misc]
                if imgui.begin_drag_drop_source():
                    imgui.set_drag_drop_payload_py_id("component", at)
                    imgui.text_unformatted(kind)
                    imgui.end_drag_drop_source()

    def _load(self, path: Path, bench: Workbench) -> None:
        bench.adopt(Pipeline.load(path), {})

    def _runnable(self) -> Pipeline:
        assert self._bench
        pipeline = pipeline_of(self._bench.graph, "the pipeline")
        pipeline.remove(SCENE)
        return pipeline

    def _settings(self, bench: Workbench, name: str) -> None:
        ui, component = self._ui, bench.pipeline.components[name]
        imgui.separator()
        ui.text(f"{name} ({type(component).__name__})", BRIGHT)
        imgui.push_id(name)
        for key, value in component.settings.items():
            shown = "" if value is None else ",".join(value) if isinstance(value, tuple) else str(value)
            if (text := ui.field(key, shown, "automatic")) is not None:
                self._edit(partial(Workbench.adjust, name=name, changes={key: _parsed(text, key)}))
        imgui.pop_id()
        if ui.button("Add a view", is_enabled=component.output is not None):
            self._edit(lambda bench: bench.attach_view(name))
        if ui.beside("Show in 3D", is_enabled=bench.is_ready(name)):
            graph = {key: value for key, value in bench.graph.items() if key != "places"}
            self._session.change(
                {"pipeline": graph, "stage": name, "method": None, "layout": True, "layer": None, "morph": None}
            )
            self._session.later(partial(setattr, self._session, "mode", "scene"))
        if ui.beside("Remove"):
            self._edit(lambda bench: bench.remove(name))
        for warning in [
            *(text for text in bench.pipeline.warnings() if text.startswith(f"{name} ")),
            bench.failures.get(name, ""),
        ]:
            ui.text(warning, ACCENT)

    def draw_middle(self) -> None:
        ui, bench = self._ui, self._bench
        ui.text(
            self._session.notice
            or self._session.message
            or "Right-drag pans and the wheel zooms. Double-click a link to remove it.",
            ACCENT if self._session.message else MUTED,
        )
        if bench and self._session.mode == "graph":
            self._nodes.draw(bench)
        elif bench:
            views = [
                name for name, each in bench.pipeline.components.items() if isinstance(each, View) and name != SCENE
            ]
            width, height = ui.room
            sides = {n: min(width / n - 8, height / math.ceil(len(views) / n) - 30) for n in range(1, len(views) + 1)}
            across = max(sides, key=sides.__getitem__, default=1)
            for at, name in enumerate(views):
                if at % across:
                    imgui.same_line()
                imgui.begin_group()
                imgui.text_unformatted(ui.overlay.printable(f"{name}, of {bench.source_of(name) or 'nothing'}"))
                self.thumbnails.draw(bench, name, sides[across])
                imgui.end_group()
            if not views:
                ui.text("There are no views yet. In the graph, choose a component and add one.")

    def close(self) -> None:
        self.thumbnails.close()
        self._nodes.close()
