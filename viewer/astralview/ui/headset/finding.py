"""Finds the OpenXR runtime and its headset, or says in one line what is missing."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

from astralview.errors import GraphicsError
from astralview.support.extras import required

OPENGL, DEPTH = "XR_KHR_opengl_enable", "XR_KHR_composition_layer_depth"
_INSTALL = "install and start SteamVR, Monado or your headset's own software, and make it the OpenXR runtime"


def openxr() -> Any:
    if sys.platform == "darwin":
        raise GraphicsError("macOS has no OpenXR runtime, so it cannot drive a headset")
    os.environ.setdefault("XR_LOADER_DEBUG", "none")  # or the loader would add lines of its own
    try:
        return required("xr", "vr", "a headset", GraphicsError)
    except OSError as error:
        raise GraphicsError(
            f"pyopenxr's loader cannot start here, where it needs glibc 2.38; also {_INSTALL}"
        ) from error


@contextlib.contextmanager
def found_headset() -> Iterator[tuple[Any, Any, bool]]:
    """The instance, the system, and whether the runtime takes depths."""
    xr = openxr()
    try:
        offered = {each.extension_name.decode() for each in xr.enumerate_instance_extension_properties()}
        if OPENGL not in offered:
            raise GraphicsError("this OpenXR runtime cannot take OpenGL images; SteamVR and Monado can")
        program = xr.ApplicationInfo(application_name="Astralview", api_version=xr.Version(1, 0, 0))
        wanted = sorted(offered & {OPENGL, DEPTH})
        instance = xr.create_instance(xr.InstanceCreateInfo(application_info=program, enabled_extension_names=wanted))
    except xr.XrException as error:
        raise GraphicsError(f"no OpenXR runtime is running; {_INSTALL}") from error
    try:
        try:
            system = xr.get_system(instance, xr.SystemGetInfo(form_factor=xr.FormFactor.HEAD_MOUNTED_DISPLAY))
        except xr.XrException as error:
            raise GraphicsError("the OpenXR runtime finds no headset; plug one in") from error
        yield instance, system, DEPTH in offered
    finally:
        with contextlib.suppress(xr.XrException):
            xr.destroy_instance(instance)


def prepare() -> None:
    """Before any data is read or window opened: fail if there is no headset, and choose X11, which runtimes need."""
    with found_headset():
        if os.environ.get("DISPLAY"):
            os.environ.pop("WAYLAND_DISPLAY", None)


def headset_report() -> dict[str, Any]:
    try:
        with found_headset() as (instance, system, _):
            runtime = openxr().get_instance_properties(instance).runtime_name.decode()
            name = openxr().get_system_properties(instance, system).system_name.decode()
    except GraphicsError as error:
        return {"available": False, "reason": str(error)}
    return {"available": True, "reason": f"ready: {name}, on {runtime}"}
