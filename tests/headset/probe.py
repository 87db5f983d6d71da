"""Runs the real command line, and keeps what the runtime is given. It builds on window_probe.py.

When a file `snap` appears, the next pair goes to pair.npz: each eye's swapchain image, and a render from its pose.
A file `stall` holds up the thread that draws, and `exit` asks the runtime to end the session.
"""

import json
import runpy
import time
from pathlib import Path

import numpy as np
import xr
from OpenGL import GL

from astralview.render.frame import frame_of
from astralview.render.offscreen import image_of
from astralview.render.renderer import Renderer
from astralview.ui.headset import runtime, view

copy, step, caught = runtime.Runtime._copy, view.HeadsetView.step, []


def catching(self, pair):
    copy(self, pair)
    if Path("snap").exists() and not caught:
        images = []
        for chain in self._colors:
            GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, chain._framebuffers[1])
            pixels = GL.glReadPixels(0, 0, *self._size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
            images.append(np.frombuffer(pixels, np.uint8).reshape(*self._size[::-1], 4)[::-1, :, :3])
        caught.append((pair.eyes, images))


def watched(self):
    is_drawn, link, session = step(self), self.link, self._session
    if caught:
        (eyes, images), renderer, expected = caught[0], Renderer(session.renderer.options), []
        for eye in eyes:
            own = self.room.view(eye, link._size, self._last[1].camera.distance)
            renderer.complete(frame := frame_of(session.document, own, session.renderer.frame.scale, True))
            expected.append(image_of(renderer, frame))
        renderer.close()
        poses = {"positions": [eye.pose.position for eye in eyes], "rotations": [eye.pose.rotation for eye in eyes]}
        middle = self.room.from_world(np.zeros(3))
        np.savez(
            "pair", images=images, expected=expected, tangents=[eye.tangents for eye in eyes], middle=middle, **poses
        )
        Path("snap").unlink()
        caught.clear()
    if Path("stall").exists():
        before = link.frames
        time.sleep(2)
        Path("stalled").write_text(str(link.frames - before))
        Path("stall").unlink()
    if Path("exit").exists():
        Path("exit").unlink()
        xr.request_exit_session(link._session)
    if is_drawn and (tracked := link.tracked):
        if Path("aim").exists() and (hand := tracked.hands[1]):  # brings the origin of the data onto the beam
            Path("aim").unlink()
            self.room = self.room.dragged(self.room.from_world(np.zeros(3)), hand.aim.position + 0.4 * hand.aim.forward)
        facts = {
            "frames": link.frames,
            "takes_depth": link.takes_depth,
            "origin": self.room.origin.tolist(),
            "hands": [hand and [hand.is_gripping, hand.is_pressing] for hand in tracked.hands],
            "row": self.pointer.found and self.pointer.found.describe(),
        }
        Path("headset.new").write_text(json.dumps(facts))
        Path("headset.new").replace("headset.json")
    return is_drawn


runtime.Runtime._copy, view.HeadsetView.step = catching, watched
runpy.run_path(str(Path(__file__).parents[1] / "window_probe.py"))
