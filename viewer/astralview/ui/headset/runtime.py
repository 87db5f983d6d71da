"""The OpenXR session. It has a thread and an OpenGL context of its own, and gives the runtime a frame every period.

If drawing is late, as when something loads or compiles, the last images go again, and the runtime turns them to fit.
"""

import contextlib
import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xr
from OpenGL import GL

from astralview.errors import GraphicsError
from astralview.support.types import Size
from astralview.ui.headset.actions import Actions, pose_of, xr_pose
from astralview.ui.headset.cards import FAR, NEAR
from astralview.ui.headset.finding import found_headset
from astralview.ui.headset.link import Link, Mailbox, Pair
from astralview.ui.headset.poses import EyePose, Tracked
from astralview.ui.headset.room import squared

_STEREO, _State = xr.ViewConfigurationType.PRIMARY_STEREO, xr.SessionState
_PLACED = xr.ViewStateFlags.POSITION_VALID_BIT | xr.ViewStateFlags.ORIENTATION_VALID_BIT
_PATIENCE = 0.85
"""The share of a period for which a frame waits for its images."""
_GONE = "the headset's runtime has gone; the scene is kept"


class _Swapchain:
    def __init__(self, session: Any, size: Size, form: int, is_depth: bool) -> None:
        usage = xr.SwapchainUsageFlags
        use = usage.DEPTH_STENCIL_ATTACHMENT_BIT if is_depth else usage.COLOR_ATTACHMENT_BIT
        facts = xr.SwapchainCreateInfo(
            xr.SwapchainCreateFlags.NONE, use | usage.TRANSFER_DST_BIT, form, 1, *size, 1, 1, 1
        )
        self._handle, self._size, self._is_depth = xr.create_swapchain(session, facts), size, is_depth
        self.textures = [each.image for each in xr.enumerate_swapchain_images(self._handle, xr.SwapchainImageOpenGLKHR)]
        self.whole = xr.SwapchainSubImage(self._handle, xr.Rect2Di(xr.Offset2Di(0, 0), xr.Extent2Di(*size)))
        self._framebuffers = GL.glGenFramebuffers(2)

    def copy(self, texture: int) -> None:
        target = self.textures[xr.acquire_swapchain_image(self._handle, xr.SwapchainImageAcquireInfo())]
        xr.wait_swapchain_image(self._handle, xr.SwapchainImageWaitInfo(timeout=xr.INFINITE_DURATION))
        slot = GL.GL_DEPTH_ATTACHMENT if self._is_depth else GL.GL_COLOR_ATTACHMENT0
        ways = GL.GL_READ_FRAMEBUFFER, GL.GL_DRAW_FRAMEBUFFER
        for way, framebuffer, image in zip(ways, self._framebuffers, (texture, target), strict=True):
            GL.glBindFramebuffer(way, framebuffer)
            GL.glFramebufferTexture(way, slot, image, 0)
        plane = GL.GL_DEPTH_BUFFER_BIT if self._is_depth else GL.GL_COLOR_BUFFER_BIT
        GL.glBlitFramebuffer(0, 0, *self._size, 0, 0, *self._size, plane, GL.GL_NEAREST)
        xr.release_swapchain_image(self._handle, xr.SwapchainImageReleaseInfo())


def _binding(glfw: Any, window: Any) -> Any:
    """With the window's context current."""
    if sys.platform == "win32":
        from OpenGL import WGL

        return xr.GraphicsBindingOpenGLWin32KHR(h_dc=WGL.wglGetCurrentDC(), h_glrc=glfw.get_wgl_context(window))
    binding = xr.GraphicsBindingOpenGLXlibKHR(glx_drawable=glfw.get_glx_window(window))
    binding.x_display = ctypes.cast(glfw.get_x11_display(), type(binding.x_display))
    binding.glx_context = ctypes.cast(glfw.get_glx_context(window), type(binding.glx_context))
    return binding


class Runtime(Link):
    """`window` is a hidden one that shares its textures with the window that draws. `wake` is told of each pose."""

    def __init__(self, glfw: Any, window: Any, wake: Callable[[], None]) -> None:
        self._glfw, self._window, self._wake, self._stack = glfw, window, wake, contextlib.ExitStack()
        self._stack.callback(glfw.destroy_window, window)
        try:
            if sys.platform != "win32" and not glfw.get_glx_context(window):
                raise GraphicsError("a headset needs an X11 window; start with --vr, or unset WAYLAND_DISPLAY")
            self._instance, self._system, self.takes_depth = self._stack.enter_context(found_headset())
        except BaseException:
            self._stack.close()
            raise
        self.mailbox = Mailbox()
        self.tracked: Tracked | None = None
        self.ending: str | None = None
        self.frames = 0
        self._is_running = self._is_wanted_gone = False
        self._shown: tuple[EyePose, EyePose] | None = None
        self._thread = threading.Thread(target=self._run, name="astralview-headset", daemon=True)
        self._thread.start()

    def _open(self, stack: contextlib.ExitStack) -> None:
        # A session cannot be made until this has been asked.
        ask = xr.get_instance_proc_addr(self._instance, "xrGetOpenGLGraphicsRequirementsKHR")
        needs = xr.GraphicsRequirementsOpenGLKHR()
        ctypes.cast(ask, xr.PFN_xrGetOpenGLGraphicsRequirementsKHR)(self._instance, self._system, ctypes.byref(needs))
        binding = _binding(self._glfw, self._window)
        facts = xr.SessionCreateInfo(system_id=self._system, next=ctypes.cast(ctypes.pointer(binding), ctypes.c_void_p))
        self._session = session = xr.create_session(self._instance, facts)
        stack.callback(xr.destroy_session, session)
        self._room = xr.create_reference_space(session, xr.ReferenceSpaceCreateInfo(xr.ReferenceSpaceType.LOCAL))
        eye = xr.enumerate_view_configuration_views(self._instance, self._system, _STEREO)[0]
        self._size = size = eye.recommended_image_rect_width, eye.recommended_image_rect_height
        forms = list(xr.enumerate_swapchain_formats(session))
        color = next((form for form in (GL.GL_SRGB8_ALPHA8, GL.GL_SRGB8) if form in forms), forms[0])
        self.takes_depth &= GL.GL_DEPTH_COMPONENT32F in forms
        self._colors = [_Swapchain(session, size, color, False) for _ in range(2)]
        self._depths = [_Swapchain(session, size, GL.GL_DEPTH_COMPONENT32F, True) for _ in range(2 * self.takes_depth)]
        self._actions = Actions(self._instance, session)

    def _take_state(self, state: Any) -> None:
        if state == _State.READY:
            xr.begin_session(self._session, xr.SessionBeginInfo(_STEREO))
            self._is_running = True
        elif state == _State.STOPPING:  # as when the headset is taken off; READY comes when it is put on again
            self._is_running, self.tracked, self._shown = False, None, None
            xr.end_session(self._session)
        elif state in (_State.EXITING, _State.LOSS_PENDING):
            self.ending = "left the headset" if state == _State.EXITING else _GONE

    def _take_events(self) -> None:
        with contextlib.suppress(xr.EventUnavailable):
            while not self.ending:
                event = xr.poll_event(self._instance)
                if event.type == xr.StructureType.EVENT_DATA_SESSION_STATE_CHANGED:
                    change = ctypes.cast(ctypes.byref(event), ctypes.POINTER(xr.EventDataSessionStateChanged))
                    self._take_state(_State(change.contents.state))
                elif event.type == xr.StructureType.EVENT_DATA_INSTANCE_LOSS_PENDING:
                    self.ending = _GONE

    def _located(self, when: Any, period: float) -> Tracked | None:
        state, views = xr.locate_views(self._session, xr.ViewLocateInfo(_STEREO, when, self._room))
        if state.view_state_flags & _PLACED != _PLACED:
            return None
        eyes = []
        for view in views:
            angles = [view.fov.angle_left, view.fov.angle_right, view.fov.angle_up, view.fov.angle_down]
            eyes.append(squared(EyePose(pose_of(view.pose), np.tan(angles)), self._size))
        return Tracked((eyes[0], eyes[1]), self._actions.hands(self._room, when), self._size, period)

    def _copy(self, pair: Pair) -> None:
        GL.glWaitSync(pair.fence, 0, GL.GL_TIMEOUT_IGNORED)
        GL.glDeleteSync(pair.fence)
        for plane, chains in enumerate((self._colors, self._depths)):
            for chain, surface in zip(chains, pair.surfaces, strict=False):
                chain.copy(surface.textures[plane])
        self._shown = pair.eyes

    def _submit(self, when: Any, eyes: tuple[EyePose, ...]) -> None:
        depths = [xr.CompositionLayerDepthInfoKHR(chain.whole, 0.0, 1.0, NEAR, FAR) for chain in self._depths]
        views = [
            xr.CompositionLayerProjectionView(xr_pose(eye.pose), xr.Fovf(*map(math.atan, eye.tangents)), chain.whole)
            for eye, chain in zip(eyes, self._colors, strict=False)
        ]
        for view, depth in zip(views, depths, strict=False):
            view.next = ctypes.cast(ctypes.pointer(depth), ctypes.c_void_p)
        layer = xr.CompositionLayerProjection(space=self._room, views=views) if views else None
        layers = [ctypes.byref(layer)] if layer else []
        xr.end_frame(self._session, xr.FrameEndInfo(when, xr.EnvironmentBlendMode.OPAQUE, layers=layers))

    def _frame(self) -> None:
        frame = xr.wait_frame(self._session)
        xr.begin_frame(self._session)
        when, period = frame.predicted_display_time, frame.predicted_display_period / 1e9
        self.tracked = self._located(when, period) if frame.should_render else None
        self._wake()
        if self.tracked and (pair := self.mailbox.take(_PATIENCE * period)):
            self._copy(pair)
        self._submit(when, self._shown if self.tracked and self._shown else ())
        self.frames += 1

    def _run(self) -> None:
        self._glfw.make_context_current(self._window)
        try:
            with contextlib.ExitStack() as stack:
                self._open(stack)
                while not (self.ending or self._is_wanted_gone):
                    self._take_events()
                    if self._is_running and not self.ending:
                        self._frame()
                    else:
                        time.sleep(0.02)
        except xr.XrException as error:
            self.ending = _GONE if self.frames else f"the headset could not be started ({type(error).__name__})"
        finally:
            self._glfw.make_context_current(None)
            self.tracked, self.ending = None, self.ending or "left the headset"
            self._wake()

    def close(self) -> None:
        self._is_wanted_gone = True
        self._thread.join(5)
        if not self._thread.is_alive():  # a runtime that hangs keeps what it has
            self._stack.close()
