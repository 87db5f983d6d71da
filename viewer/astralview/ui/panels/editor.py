"""The pipeline editor: a palette and settings at the side, and the graph or its views alone in the middle."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from imgui_bundle import imgui
from imgui_bundle import imgui_node_editor as nodes

from astralview.layout import Pipeline, View
from astralview.layout.component import COMPONENTS, Port
from astralview.layout.pipeline import pipeline_of
from astralview.render.overlay.pen import ACCENT, BRIGHT, MUTED
from astralview.scene.layouts.workbench import SCENE, Workbench
from astralview.ui.panels.files import FileDialog
from astralview.ui.panels.thumbnails import Thumbnails
from astralview.ui.panels.widgets import Widgets
from astralview.ui.session import Session

_PORT_COLORS = {"data": 0xFFFFA34D, "trigger": 0xFF8A7D75, "select": ACCENT}
_REFUSED = 0xFF6D5FFF
_NODE_WIDTH, _WORK_SECONDS = 140.0, 0.04


def _color(port: Port) -> int:
    return _PORT_COLORS[port.kind.partition("-")[0]]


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
        config = nodes.Config()
        config.settings_file = ""
        self._context, self.thumbnails = nodes.create_editor(config), Thumbnails(session, ui)
        self._bench: Workbench | None = None
        self._subject: Any = None
        self._graph: Any = None
        self._ids: dict[str, int] = {}
        self._put: dict[str, list[float]] = {}
        self._chosen, self._kinds = "", list(COMPONENTS)
        self.is_working = False

    def prepare(self) -> None:
        """Bring the workbench up to date with the scene, and let it work for a while."""
        entry = self._session.document.entry
        settings, subject = entry.settings, (entry, entry.settings.where, entry.settings.derive)
        if subject != self._subject:
            self._bench = None
            self._bench, self._subject = Workbench(*entry.stages.table(settings), settings), subject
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
        if self._chosen in bench.pipeline.components and self._chosen != SCENE:
            self._settings(bench, self._chosen)
        if ui.section("Components", True):
            ui.text("Drag one onto the graph, then drag from port to port.")
            for at, kind in enumerate(self._kinds):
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
            self._draw_graph(bench)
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
                imgui.text_unformatted(ui.pen.printable(f"{name}, of {bench.source_of(name) or 'nothing'}"))
                self.thumbnails.draw(bench, name, sides[across])
                imgui.end_group()
            if not views:
                ui.text("There are no views yet. In the graph, choose a component and add one.")

    def _id(self, name: str) -> int:
        return self._ids.setdefault(name, len(self._ids) + 1)

    def _named(self, number: Any) -> str:
        return list(self._ids)[number.id() - 1]

    def _draw_graph(self, bench: Workbench) -> None:
        ui, before = self._ui, set(self._ui.places)
        nodes.set_current_editor(self._context)
        nodes.push_style_color(nodes.StyleColor.bg, imgui.color_convert_u32_to_float4(0xFF130E0B))
        nodes.push_style_color(nodes.StyleColor.node_bg, imgui.color_convert_u32_to_float4(0xFF2E241E))
        nodes.begin("graph")
        for name in bench.pipeline.components:
            self._node(bench, name)
        for source, target in bench.pipeline.links:
            port = bench.pipeline.components[source.partition(".")[0]].ports[source.partition(".")[2]]
            start, stop = (nodes.PinId(self._id(end)) for end in (source, target))
            nodes.link(
                nodes.LinkId(self._id(f"{source}\n{target}")),
                start,
                stop,
                imgui.color_convert_u32_to_float4(_color(port)),
                2 * ui.scale,
            )
        refusal = self._linking(bench)
        self._deleting()
        for name in ui.places.keys() - before:
            left, top, width, height = ui.places[name]
            (left, top), (right, bottom) = (
                nodes.canvas_to_screen((left, top)),
                nodes.canvas_to_screen((left + width, top + height)),
            )
            ui.places[name] = left, top, right - left, bottom - top
        nodes.end()
        nodes.pop_style_color(2)
        ui.note("graph")
        if refusal:
            ui.tip(refusal)
        if imgui.begin_drag_drop_target():
            if payload := imgui.accept_drag_drop_payload_py_id("component"):
                place, kind = (
                    [side / ui.scale - 20 for side in nodes.screen_to_canvas(imgui.get_mouse_pos())],
                    self._kinds[payload.data_id],
                )
                self._edit(lambda bench: bench.add(kind, place))
            imgui.end_drag_drop_target()

    def _node(self, bench: Workbench, name: str) -> None:
        ui, component, node = self._ui, bench.pipeline.components[name], nodes.NodeId(self._id(name))
        if self._put.get(name) != (wanted := [round(side * ui.scale) * 1.0 for side in bench.places[name]]):
            nodes.set_node_position(node, (wanted[0], wanted[1]))
            self._put[name] = wanted
        elif not imgui.is_mouse_down(0) and math.dist(now := list(nodes.get_node_position(node)), wanted) > 2:
            self._edit(lambda bench: bench.places.update({name: [side / ui.scale for side in now]}))
        self._chosen = name if nodes.is_node_selected(node) else self._chosen
        nodes.begin_node(node)
        imgui.push_id(name)
        state = (
            "failed"
            if name in bench.failures
            else "working"
            if bench.at_work == name
            else "done"
            if bench.pipeline.result(name) is not None
            else ""
        )
        with ui.pen.into(imgui.get_window_draw_list()):
            left, top = (side / ui.scale for side in imgui.get_cursor_screen_pos())
            imgui.dummy((_NODE_WIDTH * ui.scale, 17 * ui.scale))
            ui.note(f"node {name}")
            ui.pen.text(
                (left, top), "3D view and charts" if name == SCENE else ui.pen.shortened(name, 95, 14), BRIGHT, 14
            )
            ui.pen.text((left + _NODE_WIDTH, top + 2), state, MUTED if state == "done" else ACCENT, 11, (1, 0))
            ports = [
                port
                for port in component.ports.values()
                if port.kind == "select"
                or not isinstance(component, View)
                or (name != SCENE and port.kind == "data-in")
            ]
            sides = [
                [port for port in ports if (port.kind.endswith("-in") or name == SCENE) == is_input]
                for is_input in (True, False)
            ]
            for side, own in enumerate(sides):
                for row, port in enumerate(own):
                    self._pin(f"{name}.{port.name}", port, left + side * (_NODE_WIDTH - 64), top + 20 + 17 * row, side)
            imgui.set_cursor_screen_pos((left * ui.scale, (top + 21 + 17 * max(map(len, sides))) * ui.scale))
        if isinstance(component, View) and name != SCENE:
            self.thumbnails.draw(bench, name, _NODE_WIDTH)
        else:
            imgui.dummy((1, 1))
        imgui.pop_id()
        nodes.end_node()

    def _pin(self, name: str, port: Port, left: float, top: float, side: int) -> None:
        ui, x = self._ui, left + 5 + 54 * side
        imgui.set_cursor_screen_pos((left * ui.scale, top * ui.scale))
        nodes.begin_pin(nodes.PinId(self._id(name)), nodes.PinKind.output if side else nodes.PinKind.input)
        imgui.dummy((64 * ui.scale, 16 * ui.scale))
        ui.note(f"port {name}")
        nodes.pin_pivot_rect(*[(x * ui.scale, (top + 8) * ui.scale)] * 2)
        nodes.end_pin()
        ui.pen.dot((x, top + 8), 4.5, _color(port))
        ui.pen.text((x + (-9 if side else 9), top + 1.5), port.name, MUTED, 12, (side, 0))

    def _linking(self, bench: Workbench) -> str:
        """Returns why the link being dragged would be refused."""
        if not nodes.begin_create():
            return ""
        start, stop, why = nodes.PinId(), nodes.PinId(), ""
        if nodes.query_new_link(start, stop) and start.id() and stop.id() and start.id() != stop.id():
            ends = [self._named(start), self._named(stop)]
            kinds = [bench.pipeline.components[end.partition(".")[0]].ports[end.partition(".")[2]].kind for end in ends]
            source, target = ends[::-1] if kinds[0].endswith("-in") and not kinds[1].endswith("-in") else ends
            why = bench.pipeline.refusal(source, target)
            if nodes.accept_new_item(imgui.color_convert_u32_to_float4(_REFUSED if why else BRIGHT), 2):
                self._edit(lambda bench: bench.connect(source, target))
        nodes.end_create()
        return why

    def _deleting(self) -> None:
        def unlink(link: Any) -> None:
            self._edit(lambda bench: bench.disconnect(*self._named(link).split("\n")))

        if (link := nodes.get_double_clicked_link()).id():
            unlink(link)
        if nodes.begin_delete():
            while nodes.query_deleted_link(link := nodes.LinkId()):
                unlink(link)
                nodes.reject_deleted_item()  # the graph follows the pipeline, not the other way round
            while nodes.query_deleted_node(node := nodes.NodeId()):
                self._edit(lambda bench, name=self._named(node): bench.remove(name))  # type: ignore[misc]  # noqa: B008
                nodes.reject_deleted_item()
            nodes.end_delete()

    def close(self) -> None:
        self.thumbnails.close()
        nodes.destroy_editor(self._context)
