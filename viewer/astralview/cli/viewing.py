"""The commands that draw: the window, images and video."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from astralview.cli import options
from astralview.errors import GraphicsError, OptionError
from astralview.support.files import check_writable, unused_name
from astralview.support.images import check_image_name, write_image
from astralview.support.progress import progress
from astralview.support.types import Array, Size

log = logging.getLogger("astralview")
plain = click.option("--plain", is_flag=True, help="The data alone on black: no legend, axes, text or lighting.")
_MOST_FRAMES = 1_000_000


def _check_headless() -> None:
    from astralview.kernels.gl.context import headless

    with headless():
        pass


def _write(data: Any, output: Path, size: Size, is_plain: bool, scene: dict[str, Any]) -> None:
    check_image_name(output)
    check_writable(output)
    _check_headless()
    # Rows that are drawn once need not stay on the device.
    document, drawing = options.opened(data, scene | {"device_memory": scene["device_memory"] or 64 << 20})
    from astralview.render import offscreen

    write_image(output, offscreen.render(document, size, is_plain, drawing))


def _has_display() -> bool:
    from astralview.kernels.gl.context import started_glfw

    try:
        started_glfw()
    except GraphicsError:
        return False
    return True


def _show(data: Any, size: Size, scene: dict[str, Any]) -> None:
    from astralview.ui.window import run_window

    run_window(*options.opened(data, scene), size)


def _show_or_write(data: Any, stem: str, size: Size, is_plain: bool, scene: dict[str, Any]) -> None:
    if _has_display():
        _show(data, size, scene)
        return
    _write(data, output := unused_name(f"astralview-{stem}", ".png"), size, is_plain, scene)
    log.info("there is no display, so the picture is in %s", output)


@click.command()
@options.files(is_required=False)
@options.together(options.scene, options.budget, options.size)
def view(files: tuple[str, ...], size: Size, **scene: Any) -> None:
    """Open the window. The word `view` can be left out."""
    _show_or_write(files, "view" if files else "demo", size, False, scene)


@click.command()
@click.argument("name", default="galaxy")
@options.together(options.output("Write an image instead.", False), options.size, plain, options.scene, options.budget)
def demo(name: str, output: Path | None, size: Size, plain: bool, **scene: Any) -> None:
    """Open a built-in demo: galaxy, climate, relief or layout."""
    from astralview.sampling.origin import Origin

    if output:
        _write(Origin(demo=name), output, size, plain, scene)
    else:
        _show_or_write(Origin(demo=name), "demo", size, plain, scene)


@click.command()
@options.together(options.files(), options.output("A .png or .jpg file."), options.size, plain, options.scene)
def render(files: tuple[str, ...], output: Path, size: Size, plain: bool, **scene: Any) -> None:
    """Write the complete image. Needs no display."""
    _write(files, output, size, plain, scene)


@click.command()
@options.together(options.files(), options.output("An .mp4 file."))
@click.option("--orbit", is_flag=True, help="Circle the data once. This is the default path.")
@click.option("--seconds", type=options.positive, default="10", show_default=True, metavar="S")
@click.option("--fps", type=options.positive, default="30", show_default=True, metavar="N")
@options.together(options.size, plain, options.scene)
def tour(
    files: tuple[str, ...], output: Path, orbit: bool, seconds: float, fps: float, size: Size, plain: bool, **scene: Any
) -> None:
    """Write a video of complete frames. Needs no display."""
    from astralview.render import offscreen
    from astralview.tour import paths, video

    if files[0].lower().endswith(".toml"):
        raise OptionError(f"{files[0]}: this release cannot read tour files; give a data file or scene, with --orbit")
    if (count := max(1, round(seconds * fps))) > _MOST_FRAMES or fps < 0.01:
        raise OptionError(f"a video has at least 0.01 frames a second and at most {_MOST_FRAMES:,} frames")
    video.check_video(output)
    _check_headless()
    document, drawing = options.opened(files, scene)
    document.settle(size)
    with progress("Rendering", count) as advance:

        def frames() -> Iterator[Array]:
            for at, camera in enumerate(paths.orbit(document, size, count)):
                document.camera = camera
                yield offscreen.render(document, size, plain, drawing, at / fps)
                document.advance(1 / fps)
                advance(1)

        video.write_video(output, frames(), size, fps)


COMMANDS = [view, demo, render, tour]
