"""A pipeline as nodes and links to drag."""

import math
from collections.abc import Callable
from typing import Any

from imgui_bundle import imgui
from imgui_bundle import imgui_node_editor as nodes

from astralview.layout import View
from astralview.layout.component import COMPONENTS
from astralview.layout.ports import Port
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED
from astralview.render.widgets import Widgets
from astralview.scene.layouts.workbench import SCENE, Workbench
from astralview.ui.panels.thumbnails import Thumbnails

_PORT_COLORS = {"data": 0xFFFFA34D, "trigger": 0xFF8A7D75, "select": ACCENT}
_REFUSED = 0xFF6D5FFF
_NODE_WIDTH = 140.0


def _color(port: Port) -> int:
    return _PORT_COLORS[port.kind.partition("-")[0]]


def _state_of(bench: Workbench, name: str) -> str:
    if name in bench.failures:
        return "failed"
    if name == bench.at_work:
        return "working"
    return "" if bench.pipeline.result(name) is None else "done"


class Graph:
    """`edit` is given each change, to make once the frame's widgets are done."""

    def __init__(self, ui: Widgets, thumbnails: Thumbnails, edit: Callable[[Callable[[Workbench], Any]], None]) -> None:
        self._ui, self._thumbnails, self._edit = ui, thumbnails, edit
        config = nodes.Config()
        config.settings_file = ""
        self._context = nodes.create_editor(config)
        self._ids: dict[str, int] = {}
        self._put: dict[str, list[float]] = {}
        self.chosen = ""

    def _id(self, name: str) -> int:
        return self._ids.setdefault(name, len(self._ids) + 1)

    def _named(self, number: Any) -> str:
        return list(self._ids)[number.id() - 1]

    def draw(self, bench: Workbench) -> None:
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
                place = [side / ui.scale - 20 for side in nodes.screen_to_canvas(imgui.get_mouse_pos())]
                kind = list(COMPONENTS)[payload.data_id]
                self._edit(lambda bench: bench.add(kind, place))
            imgui.end_drag_drop_target()

    def _node(self, bench: Workbench, name: str) -> None:
        ui, component, node = self._ui, bench.pipeline.components[name], nodes.NodeId(self._id(name))
        if self._put.get(name) != (wanted := [round(side * ui.scale) * 1.0 for side in bench.places[name]]):
            nodes.set_node_position(node, (wanted[0], wanted[1]))
            self._put[name] = wanted
        elif not imgui.is_mouse_down(0) and math.dist(now := list(nodes.get_node_position(node)), wanted) > 2:
            self._edit(lambda bench: bench.places.update({name: [side / ui.scale for side in now]}))
        self.chosen = name if nodes.is_node_selected(node) else self.chosen
        nodes.begin_node(node)
        imgui.push_id(name)
        state = _state_of(bench, name)
        with ui.overlay.into(imgui.get_window_draw_list()):
            left, top = (side / ui.scale for side in imgui.get_cursor_screen_pos())
            imgui.dummy((_NODE_WIDTH * ui.scale, 17 * ui.scale))
            ui.note(f"node {name}")
            ui.overlay.text(
                (left, top), "3D view and charts" if name == SCENE else ui.overlay.shortened(name, 95, 14), BRIGHT, 14
            )
            ui.overlay.text((left + _NODE_WIDTH, top + 2), state, MUTED if state == "done" else ACCENT, 11, (1, 0))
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
            self._thumbnails.draw(bench, name, _NODE_WIDTH)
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
        ui.overlay.dot((x, top + 8), 4.5, _color(port))
        ui.overlay.text((x + (-9 if side else 9), top + 1.5), port.name, MUTED, 12, (side, 0))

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
        nodes.destroy_editor(self._context)
