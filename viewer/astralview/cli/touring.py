"""The command that makes films."""

import contextlib
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.errors import OptionError
from astralview.render.options import DEFAULT_SIZE
from astralview.support.types import Size

_ORBIT_SECONDS = 10.0


@options.command()
@options.together(options.files(), options.output("An .mp4, .webm or .gif file, or .png for numbered frames."))
@click.option("--orbit", is_flag=True, help="Circle the data once. This is the default for a data file.")
@click.option("--auto", is_flag=True, help="An overview, then the most notable clusters.")
@click.option("--seconds", type=options.positive, metavar="S", help="The length of --orbit or --auto.  [default: 10]")
@click.option("--fps", type=options.positive, metavar="N", help="[default: 30]")
@click.option("--size", type=options.parse_size, metavar="WxH", help="[default: 1280x720]")
@click.option("--motion-blur", type=int, default=1, metavar="N", help="Average this many moments in each frame.")
@click.option("--data", type=Path, metavar="FOLDER", help="Where a tour's files are, if not beside it.")
@click.option("--draft", is_flag=True, help="Draw each frame within the navigation budget.")
@options.together(options.lens, options.plain, options.workers, options.scene, options.budget)
def tour(
    files: tuple[str, ...],
    output: Path,
    orbit: bool,
    auto: bool,
    seconds: float | None,
    fps: float | None,
    size: Size | None,
    motion_blur: int,
    data: Path | None,
    plain: bool,
    scheduler: str | None,
    workers: int | None,
    **scene: Any,
) -> None:
    """Write a video of a tour file, or of data. Needs no display. With OUT.toml, write the tour itself."""
    from astralview.support.workers import workers_at
    from astralview.tour import file, planner, video
    from astralview.tour.film import Film, write_film

    written = file.read_tour(Path(files[0]), data) if file.is_tour(Path(files[0])) else None
    if orbit + auto + bool(written) > 1 or (written and (seconds or files[1:])):
        raise OptionError("give one tour file, or data with --orbit or --auto and perhaps --seconds")
    size, fps = size or (written and written.size) or DEFAULT_SIZE, fps or (written and written.fps) or 30
    lens = opening.taken_lens(scene)
    if not file.is_tour(output):
        video.check_video(output, size)
    opening.check_headless()
    if written:
        document, drawing = opening.opened(written.origin, written.settings | opening.given(scene), written.layers)
    else:
        document, drawing = opening.opened(files, scene)
    film = Film(size, fps, plain, motion_blur, lens, drawing)
    if auto:
        keys = planner.automatic(document, size)
        keys = planner.stretched(keys, seconds) if seconds else keys
    else:
        keys = written.keys if written else planner.orbit(document, size, seconds or _ORBIT_SECONDS)
    with written.placing_mistakes() if written else contextlib.nullcontext():
        if file.is_tour(output):
            file.save_tour(document, keys, output)
        else:
            with workers_at(scheduler, workers) as hired:
                write_film(output, document, keys, film, hired)


COMMANDS = [tour]
