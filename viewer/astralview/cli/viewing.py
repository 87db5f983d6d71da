"""The commands that draw: the window and images."""

import logging
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.errors import GraphicsError, OptionError
from astralview.support.files import check_writable, unused_name
from astralview.support.images import check_image_name, write_image
from astralview.support.types import Size

log = logging.getLogger("astralview")


def _write(data: Any, output: Path, size: Size, is_plain: bool, scene: dict[str, Any]) -> None:
    lens = opening.taken_lens(scene)
    check_image_name(output, lens.is_transparent)
    check_writable(output)
    opening.check_headless()
    # Rows that are drawn once need not stay on the device.
    document, drawing = opening.opened(data, scene | {"device_memory": scene["device_memory"] or 64 << 20})
    from astralview.render import offscreen

    write_image(output, offscreen.render(document, size, is_plain, drawing, lens=lens), lens.wrapping)


def _has_display() -> bool:
    from astralview.kernels.gl.context import started_glfw

    try:
        started_glfw()
    except GraphicsError:
        return False
    return True


def _show(data: Any, size: Size, is_full: bool, scene: dict[str, Any]) -> None:
    from astralview.ui.running import run_window

    lens = opening.taken_lens(scene)
    if lens.projection or lens.supersample > 1:
        raise OptionError("--projection and --supersample are for images; add -o OUT.png")
    is_sized = click.get_current_context().get_parameter_source("size") is not click.core.ParameterSource.DEFAULT
    wants_samp, wants_headset = scene.pop("samp", False), scene.pop("vr", False)

    def attach(window: Any) -> None:
        if wants_samp:
            window.session.toggle_samp()

    run_window(
        *opening.opened(data, scene, is_impatient=True),
        size if is_sized else None,
        lens,
        is_full,
        attach,
        in_headset=wants_headset,
    )


def _show_or_write(data: Any, stem: str, size: Size, is_plain: bool, scene: dict[str, Any]) -> None:
    is_full = scene.pop("full_screen", False)
    if scene.get("vr"):
        from astralview.ui.headset.finding import prepare

        prepare()
    if _has_display():
        _show(data, size, is_full, scene)
        return
    for name in ("samp", "vr"):
        if scene.pop(name, False):
            raise GraphicsError(f"there is no display, and --{name} needs the window")
    output = unused_name(f"astralview-{stem}", ".png")
    _write(data, output, size, is_plain, scene)
    log.info("there is no display, so the picture is in %s", output)


@options.command()
@options.files(is_required=False)
@click.option("--full-screen", is_flag=True, help="F11 switches it.")
@click.option("--vr", is_flag=True, help="Show it in a headset too.")
@click.option("--samp", is_flag=True, help="Share the selection with TOPCAT and Aladin.")
@options.together(options.scene, options.budget, options.size, options.stereo)
def view(files: tuple[str, ...], size: Size, **scene: Any) -> None:
    """Open the window. The word `view` can be left out."""
    _show_or_write(files, "view" if files else "demo", size, False, scene)


@options.command()
@click.argument("name", default="galaxy")
@options.together(
    options.output("Write an image instead.", False), options.size, options.plain, options.scene, options.budget
)
@options.lens
def demo(name: str, output: Path | None, size: Size, plain: bool, **scene: Any) -> None:
    """Open a built-in demo: galaxy, climate, relief or layout."""
    from astralview.sampling.origin import Origin

    if output:
        _write(Origin(demo=name), output, size, plain, scene)
    else:
        _show_or_write(Origin(demo=name), "demo", size, plain, scene)


@options.command()
@options.together(options.files(), options.output("A .png or .jpg file."), options.size, options.plain, options.lens)
@click.option("--transparent", is_flag=True, help="No background.")
@options.scene
def render(files: tuple[str, ...], output: Path, size: Size, plain: bool, **scene: Any) -> None:
    """Write the complete image. Needs no display."""
    _write(files, output, size, plain, scene)


COMMANDS = [view, demo, render]
