"""Runs the real command line, and writes the window's state to state.json after every tick.

PROBE_FRAMEBUFFER_RATIO imitates macOS and Wayland, where the mouse moves in units larger than a pixel.
PROBE_FAULTS names a file for the exceptions that the window survives. OpenGL objects are then counted too.
PROBE_RESIZING_BLOCKS draws from inside the event loop, as on macOS and Windows.
A file `fault` makes the next frame fail with the OpenGL error in it, and `refusal` every frame with its words.
"""

import json
import logging
import os
from pathlib import Path

from OpenGL import GL
from OpenGL.error import GLError

from astralview import GraphicsError
from astralview.cli import main
from astralview.kernels.gl.context import started_glfw
from astralview.scene.settings import declared
from astralview.ui import native, window


def gl_objects():
    """How many are alive. A driver may use names again, so this looks well past the next one."""
    count = 0
    for kind in ("Texture", "Buffer", "Framebuffer", "Renderbuffer", "VertexArray"):
        newest = int(getattr(GL, f"glGen{kind}s")(1))
        getattr(GL, f"glDelete{kind}s")(1, [newest])
        count += sum(map(bool, map(getattr(GL, f"glIs{kind}"), range(1, newest + 1000))))
    return count


class Probed(window.Window):
    frames = ticks = gl_objects = 0
    drawn_while_waiting = None

    def run(self):
        wait = self.native.wait

        def watched(seconds):
            self.is_waiting = True
            wait(seconds)
            self.is_waiting = False

        self.native.wait, self.is_waiting = watched, False
        super().run()

    def _step(self, start):
        if Path("fault").exists() and (code := Path("fault").read_text()):
            Path("fault").unlink()
            raise GLError(int(code))
        if Path("refusal").exists() and (words := Path("refusal").read_text()):
            raise GraphicsError(words)
        if self.is_waiting:
            self.drawn_while_waiting = self.native.size
        return super()._step(start)

    def _draw_hud(self, overlay):
        self.frames += 1
        super()._draw_hud(overlay)

    def tick(self):
        super().tick()
        assert GL.glGetError() == GL.GL_NO_ERROR
        if faults and self.ticks % 50 == 0:
            self.gl_objects = gl_objects()
        self.ticks += 1
        camera, layer = self.navigator.view.camera, self.document.state
        state = {
            "eye": camera.eye.tolist(),
            "target": camera.target,
            "yaw": camera.yaw,
            "size": self.native.size,
            "scale": self.native.scale,
            "row": self.hovered and self.hovered[1],
            "status": self.status(),
            "message": self.session.message,
            "help": self.session.shows_help,
            "color": getattr(layer, "color", None),
            "settings": {name: self.document.settings[name] for name in declared()},
            "look": layer.kind.name,
            "rows": layer.rows,
            "frames": self.frames,
            "activity": self.document.source.activity,
            "stresses": layer.progress.stresses if hasattr(layer, "progress") else None,
            "is_still": (self.renderer.is_complete or self.session.mode != "scene")
            and not (self._is_busy or self._is_counting),
            "places": self.panels.ui.places,
            "viewport": self.panels.viewport,
            "legend": [(box, entry[1]) for box, entry in self.renderer.overlay.targets if type(entry) is tuple],
            "buttons": {str(entry): box for box, entry in self.renderer.overlay.targets if entry},
            "track": self.controls.time_bar.track,
            "pinned": self.session.pinned,
            "related": len(self.related),
            "pitch": camera.pitch,
            "count": self.panels.selection.count,
            "estimates": self.panels.charts.estimates,
            "layers": [entry.state.name for entry in self.document.layers],
            "mode": self.session.mode,
            "stereo": self.session.stereo,
            "lit": self.panels.editor.thumbnails.lit,
            "ticks": self.ticks,
            "gl_objects": self.gl_objects,
            "backend": self.renderer.kernels.name,
            "drawn_while_waiting": self.drawn_while_waiting,
        }
        Path("state.new").write_text(json.dumps(state))
        Path("state.new").replace("state.json")


if ratio := float(os.environ.get("PROBE_FRAMEBUFFER_RATIO", 0)):
    glfw = started_glfw()
    real_size, real_cursor = glfw.get_window_size, glfw.set_cursor_pos_callback
    real_position = glfw.get_cursor_pos
    glfw.get_window_size = lambda handle: [side / ratio for side in real_size(handle)]
    glfw.get_cursor_pos = lambda handle: [side / ratio for side in real_position(handle)]
    glfw.set_cursor_pos_callback = lambda handle, call: real_cursor(
        handle, lambda h, x, y: call(h, x / ratio, y / ratio)
    )
    glfw.get_window_content_scale = lambda handle: (ratio, ratio)

if faults := os.environ.get("PROBE_FAULTS"):
    logging.getLogger("astralview").addHandler(handler := logging.FileHandler(faults))
    handler.setLevel(logging.ERROR)

native.RESIZING_BLOCKS |= "PROBE_RESIZING_BLOCKS" in os.environ
window.Window = Probed
main()
