"""The window's events, as Dear ImGui takes them."""

from imgui_bundle import imgui

from astralview.ui.display import Display, InputEvent

_BUTTONS = {"left": 0, "right": 1, "middle": 2}
_KEYS = {
    **{name: name for name in ("tab", "home", "end", "delete", "backspace", "enter", "escape", *"acvxyz")},
    **{name: f"{name}_arrow" for name in ("left", "right", "up", "down")},
    "kp_enter": "enter",
}


def use_clipboard(native: Display) -> None:
    platform = imgui.get_platform_io()
    platform.platform_get_clipboard_text_fn = lambda _: native.clipboard
    platform.platform_set_clipboard_text_fn = lambda _, text: native.copy(text)


def feed(event: InputEvent) -> None:
    io = imgui.get_io()
    if event.kind in ("move", "press", "release", "wheel"):
        io.add_mouse_pos_event(event.u, event.v)
    if event.kind in ("press", "release") and event.detail in _BUTTONS:
        io.add_mouse_button_event(_BUTTONS[event.detail], event.kind == "press")
    elif event.kind == "wheel":
        io.add_mouse_wheel_event(0, event.detail)
    elif event.kind == "leave":
        io.add_mouse_pos_event(-imgui.FLT_MAX, -imgui.FLT_MAX)
    elif event.kind == "key" and len(event.detail) == 1:
        io.add_input_character(ord(event.detail))
    elif event.kind == "raw":
        name, is_down, has_control, has_shift = event.detail
        io.add_key_event(imgui.Key.mod_ctrl, has_control)
        io.add_key_event(imgui.Key.mod_shift, has_shift)
        if name in _KEYS:
            io.add_key_event(getattr(imgui.Key, _KEYS[name]), is_down)
