"""The operating system's window, through glfw. It queues events for the frame loop."""

import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from astralview.errors import GraphicsError
from astralview.kernels.gl.context import started_glfw
from astralview.support.types import Size
from astralview.ui.display import NAMED_KEYS, Display, InputEvent

RESIZING_BLOCKS = sys.platform in ("darwin", "win32")
_USUAL_RATE = 60
_BUTTONS = {0: "left", 1: "right", 2: "middle"}


class NativeWindow(Display):
    framebuffer, outbox = 0, None

    def __init__(self, title: str, size: Size) -> None:
        self._glfw = glfw = started_glfw()
        glfw.window_hint(glfw.SCALE_TO_MONITOR, True)
        # With no alpha, since a picture's own is 0 on its background and a compositor might show through there.
        for bits in (glfw.ALPHA_BITS, glfw.DEPTH_BITS, glfw.STENCIL_BITS):
            glfw.window_hint(bits, 0)
        # Without this, a driver that is reset need not say so. Some refuse it.
        for robustness in (glfw.LOSE_CONTEXT_ON_RESET, glfw.NO_ROBUSTNESS):
            glfw.window_hint(glfw.CONTEXT_ROBUSTNESS, robustness)
            self._handle = handle = glfw.create_window(*size, title, None, None)
            if handle:
                break
        if not handle:
            raise GraphicsError("cannot open a window: the display's driver does not offer OpenGL 4.1")
        self.events: deque[InputEvent] = deque()
        self._windowed: tuple[int, ...] | None = None
        self.redraw: Callable[[], None] = lambda: None
        self._is_waiting = False
        self.zoom = 1.0
        self.held: set[str] = set()
        self._cursor = glfw.get_cursor_pos(handle)
        self._ratio = 0.0
        """Framebuffer pixels for each unit of the mouse. Asking is slow, so it is kept for one batch of events."""
        glfw.set_cursor_pos_callback(handle, self._move)
        glfw.set_mouse_button_callback(handle, self._button)
        glfw.set_scroll_callback(handle, lambda _, across, notches: self._mouse("wheel", float(notches)))
        glfw.set_key_callback(handle, self._key)
        glfw.set_char_callback(handle, lambda _, code: self.events.append(InputEvent("key", detail=chr(code))))
        glfw.set_drop_callback(handle, lambda _, paths: self.events.append(InputEvent("drop", detail=list(paths))))
        glfw.set_window_refresh_callback(handle, self._expose)
        glfw.set_cursor_enter_callback(
            handle, lambda _, is_in: self.events.append(InputEvent("expose" if is_in else "leave"))
        )
        glfw.make_context_current(handle)
        glfw.swap_interval(1)

    def _expose(self, _: Any) -> None:
        self.events.append(InputEvent("expose"))
        if RESIZING_BLOCKS and self._is_waiting and min(self.size) > 0:
            self._is_waiting = False
            self.redraw()
            self._is_waiting = True

    def _mouse(self, kind: str, detail: Any = None) -> None:
        """At the place of the last move. Asking for the cursor would give where it is now, after later events."""
        self._ratio = self._ratio or self.size[0] / max(1, self._glfw.get_window_size(self._handle)[0])
        u, v = ((place + 0.5) * self._ratio for place in self._cursor)
        self.events.append(InputEvent(kind, u, v, detail))

    def _move(self, _: Any, x: float, y: float) -> None:
        self._cursor = x, y
        self._mouse("move")

    def _button(self, _: Any, button: int, action: int, modifiers: int) -> None:
        self._mouse("press" if action == self._glfw.PRESS else "release", _BUTTONS.get(button))

    def _key(self, _: Any, key: int, scancode: int, action: int, modifiers: int) -> None:
        glfw = self._glfw
        is_letter = glfw.KEY_A <= key <= glfw.KEY_Z
        name = "shift" if key in (glfw.KEY_LEFT_SHIFT, glfw.KEY_RIGHT_SHIFT) else chr(key).lower() if is_letter else ""
        special = next((each for each in NAMED_KEYS if key == getattr(glfw, f"KEY_{each.upper()}")), "")
        has_control, has_shift = bool(modifiers & (glfw.MOD_CONTROL | glfw.MOD_SUPER)), bool(modifiers & glfw.MOD_SHIFT)
        if action != glfw.REPEAT:
            self.events.append(
                InputEvent("raw", detail=(special or name, action == glfw.PRESS, has_control, has_shift))
            )
        if action == glfw.RELEASE:
            self.held.discard(name)
        elif action == glfw.PRESS and has_control:
            self.events.append(
                InputEvent("key", detail=f"ctrl+{'shift+' * has_shift}{glfw.get_key_name(key, scancode)}")
            )
        elif action == glfw.PRESS and special:
            self.events.append(InputEvent("key", detail=special.removeprefix("kp_")))
        elif action == glfw.PRESS and name:
            self.held.add(name)

    @property
    def clipboard(self) -> str:
        return str((self._glfw.get_clipboard_string(self._handle) or b"").decode(errors="replace"))

    def copy(self, text: str) -> None:
        self._glfw.set_clipboard_string(self._handle, text)

    @property
    def size(self) -> Size:
        """Of the framebuffer. It is (0, 0) on some systems while the window is minimised."""
        width, height = self._glfw.get_framebuffer_size(self._handle)
        return width, height

    @property
    def scale(self) -> float:
        """Framebuffer pixels per layout pixel."""
        return (float(self._glfw.get_window_content_scale(self._handle)[0]) or 1.0) * self.zoom

    @property
    def usual_size(self) -> list[int]:
        """What would open a window of this size again; empty if it fills the screen."""
        return [] if self._windowed else [round(side * self.zoom / self.scale) for side in self.size]

    def wake(self) -> None:
        """End a wait for events. Safe to call from any thread."""
        self._glfw.post_empty_event()

    @property
    def refresh_seconds(self) -> float:
        """Of the main monitor."""
        monitor = self._glfw.get_primary_monitor()
        mode = self._glfw.get_video_mode(monitor) if monitor else None
        return 1 / (mode.refresh_rate if mode and mode.refresh_rate else _USUAL_RATE)

    @property
    def is_closing(self) -> bool:
        return bool(self._glfw.window_should_close(self._handle))

    def request_close(self) -> None:
        self._glfw.set_window_should_close(self._handle, True)

    def toggle_full_screen(self) -> None:
        """On the monitor that the window's middle is nearest."""
        glfw, handle = self._glfw, self._handle
        if self._windowed:
            glfw.set_window_monitor(handle, None, *self._windowed, glfw.DONT_CARE)
            self._windowed = None
            return
        (x, y), (width, height) = glfw.get_window_pos(handle), glfw.get_window_size(handle)
        self._windowed = x, y, width, height

        def gap(monitor: Any) -> float:
            left, top, wide, high = glfw.get_monitor_workarea(monitor)
            return float(abs(2 * (left - x) + wide - width) + abs(2 * (top - y) + high - height))

        if monitor := min(glfw.get_monitors(), key=gap, default=None):
            mode = glfw.get_video_mode(monitor)
            glfw.set_window_monitor(handle, monitor, 0, 0, *mode.size, mode.refresh_rate)

    @property
    def gamepad(self) -> Any:
        """The `axes` and `buttons` of the first that is plugged in, or None."""
        pads = filter(self._glfw.joystick_is_gamepad, range(4))
        return next(map(self._glfw.get_gamepad_state, pads), None)

    def wait(self, seconds: float) -> None:
        """Gather events, sleeping up to `seconds` if there are none."""
        self._ratio, self._is_waiting = 0.0, True
        if seconds > 0:
            self._glfw.wait_events_timeout(seconds)
        else:
            self._glfw.poll_events()
        self._is_waiting = False

    def companion(self) -> tuple[Any, Any]:
        """glfw, and a hidden window whose context shares this one's textures."""
        self._glfw.window_hint(self._glfw.VISIBLE, False)
        hidden = self._glfw.create_window(16, 16, "", None, self._handle)
        self._glfw.window_hint(self._glfw.VISIBLE, True)
        if not hidden:
            raise GraphicsError("the driver would not make a second OpenGL context for the headset")
        return self._glfw, hidden

    def wait_for_refresh(self, waits: bool) -> None:
        self._glfw.swap_interval(int(waits))

    def swap(self) -> None:
        self._glfw.swap_buffers(self._handle)

    def close(self) -> None:
        self._is_waiting = False
        self._glfw.make_context_current(None)
        self._glfw.destroy_window(self._handle)
        self._glfw.poll_events()
