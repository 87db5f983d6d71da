"""The OpenGL context for drawing without a window: EGL on Linux, a hidden window elsewhere."""

import contextlib
import ctypes
import functools
import importlib.util
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from astralview.errors import GraphicsError
from astralview.kernels.gl.faults import device_faults

GL_VERSION = (4, 1)
"""Drawing needs no more than macOS has. Drivers give a later version if they can."""

_INSTALL = "install one (on Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri)"
_SURFACELESS, _DEVICE = 0x31DD, 0x313F
_lock = threading.RLock()
_entered = 0
_owner: int | None = None
"""The process in which the driver was started."""


def _egl_displays(egl: Any) -> Iterator[Any]:
    """Mesa's surfaceless platform comes last, since it would hide an NVIDIA card behind software."""
    with contextlib.suppress(Exception):
        from OpenGL.EGL.EXT.device_enumeration import eglQueryDevicesEXT

        devices, count = (egl.EGLDeviceEXT * 16)(), egl.EGLint()
        eglQueryDevicesEXT(16, devices, ctypes.byref(count))
        for device in devices[: count.value]:
            yield lambda device=device: egl.eglGetPlatformDisplay(_DEVICE, device, None)
    yield lambda: egl.eglGetPlatformDisplay(_SURFACELESS, None, None)


def _egl_context() -> Callable[[bool], Any]:
    try:
        from OpenGL import EGL
    except Exception as error:
        raise GraphicsError(f"drawing without a window needs an EGL driver; {_INSTALL}") from error
    wanted = (ctypes.c_int * 7)(
        EGL.EGL_CONTEXT_MAJOR_VERSION, GL_VERSION[0], EGL.EGL_CONTEXT_MINOR_VERSION, GL_VERSION[1],
        EGL.EGL_CONTEXT_OPENGL_PROFILE_MASK, EGL.EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT, EGL.EGL_NONE,
    )  # fmt: skip

    def switch(display: Any, context: Any, is_on: bool) -> None:
        EGL.eglBindAPI(EGL.EGL_OPENGL_API)  # each thread has its own
        try:
            EGL.eglMakeCurrent(display, None, None, context if is_on else None)
        except EGL.EGLError as error:
            raise GraphicsError("another library, such as VTK, has shut EGL down; draw in a new process") from error

    for open_display in _egl_displays(EGL):
        with contextlib.suppress(Exception):  # PyOpenGL's error depends on which piece is missing
            display = open_display()
            EGL.eglInitialize(display, None, None)
            EGL.eglBindAPI(EGL.EGL_OPENGL_API)
            if context := EGL.eglCreateContext(display, None, None, wanted):
                return functools.partial(switch, display, context)
    raise GraphicsError(f"no EGL driver offers OpenGL 4.1; {_INSTALL}")


@functools.cache
def _wayland_glfw() -> Any:
    """A second copy of the glfw package, on its own Wayland library. ImGui's, which the first uses, knows only X11."""
    usual = importlib.util.find_spec("glfw")
    assert usual and usual.origin
    library = Path(usual.origin).with_name("wayland") / "libglfw.so"
    # GLFW 3.4 crashes on a compositor with no keyboard or mouse, so another process tries it first.
    trial = "import ctypes, sys; sys.exit(not ctypes.CDLL(sys.argv[1]).glfwInit())"
    if subprocess.run([sys.executable, "-IS", "-c", trial, library], capture_output=True).returncode:
        return None
    spec = importlib.util.spec_from_file_location("glfw_on_wayland", usual.origin)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    earlier = os.environ.get("PYGLFW_LIBRARY")
    os.environ["PYGLFW_LIBRARY"] = str(library)
    try:
        spec.loader.exec_module(module)
    finally:
        del os.environ["PYGLFW_LIBRARY"]
        if earlier is not None:
            os.environ["PYGLFW_LIBRARY"] = earlier
    return module


def _starts(glfw: Any) -> bool:
    glfw.ERROR_REPORTING = "ignore"
    return bool(glfw.init())


def started_glfw() -> Any:
    """glfw, set to make core-profile windows. Raises `GraphicsError` if there is no display."""
    import imgui_bundle  # noqa: F401, I001  (first, so that both use one libglfw)
    import glfw as usual

    if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
        raise GraphicsError("macOS lets only the main thread start to draw")
    wayland = sys.platform == "linux" and os.environ.get("WAYLAND_DISPLAY") and _wayland_glfw()
    glfw: Any = next((each for each in (wayland, usual) if each and _starts(each)), None)
    if not glfw:
        raise GraphicsError("there is no display to open a window on")
    glfw.default_window_hints()
    glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, GL_VERSION[0])
    glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, GL_VERSION[1])
    glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
    glfw.window_hint(glfw.OPENGL_FORWARD_COMPAT, True)
    return glfw


def _hidden_window_context() -> Callable[[bool], Any]:
    glfw = started_glfw()
    glfw.window_hint(glfw.VISIBLE, False)
    if not (window := glfw.create_window(16, 16, "Astralview", None, None)):
        raise GraphicsError("the graphics driver does not offer OpenGL 4.1")
    return lambda is_on: glfw.make_context_current(window if is_on else None)


@functools.cache
def _switch() -> Callable[[bool], Any]:
    return _egl_context() if sys.platform == "linux" else _hidden_window_context()


@contextlib.contextmanager
def headless() -> Iterator[None]:
    """Make the process's one headless context current on this thread, for one thread at a time."""
    global _entered, _owner
    if _owner not in (None, os.getpid()):  # the driver's threads are gone, and it would wait for them for ever
        raise GraphicsError(
            'a process that was forked after drawing began cannot draw; use multiprocessing.get_context("spawn")'
        )
    _owner = os.getpid()
    with _lock:
        if not _entered:
            _switch()(True)
        _entered += 1
        try:
            with device_faults():
                yield
        finally:
            _entered -= 1
            if not _entered:
                _switch()(False)
