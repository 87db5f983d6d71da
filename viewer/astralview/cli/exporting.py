"""The command that writes a scene's rows in another format, or its view as a page."""

import logging
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.errors import OptionError
from astralview.scene.settings import declared
from astralview.support.files import check_writable
from astralview.support.text import byte_count


def _write_page(files: tuple[str, ...], output: Path, most: int | None, is_plain: bool, scene: dict[str, Any]) -> None:
    from astralview.tour import file
    from astralview.web.page import USUAL_BYTES, write_page

    check_writable(output, map(Path, files))
    if not file.is_tour(Path(files[0])):
        write_page(opening.opened(files, scene)[0], output, (), most or USUAL_BYTES, is_plain)
        return
    tour = file.read_tour(Path(files[0]))
    document, _ = opening.opened(tour.origin, tour.settings | opening.given(scene), tour.layers)
    with tour.placing_mistakes():
        write_page(document, output, tour.keys, most or USUAL_BYTES, is_plain)


def _write_rows(files: tuple[str, ...], output: Path, choices: dict[str, Any]) -> None:
    from astralview.data.export import check_export_name
    from astralview.index.opening import suited
    from astralview.scene import exporting
    from astralview.scene.data import index_spec
    from astralview.scene.opening import as_saved

    given = opening.given(choices)
    saved = as_saved(opening.origin(files, given))
    settings = saved.settings.changed({name: value for name, value in given.items() if name in declared()})
    check_export_name(output)
    source, spec = saved.origin.open(settings.read_options), index_spec(settings)
    check_writable(output, [*saved.origin.paths, *source.files])
    rows = exporting.export(suited(source, spec), spec, settings, output)
    logging.getLogger("astralview").info("wrote %s rows to %s", f"{rows:,}", output)


@options.command()
@options.together(options.files(), options.output("A .las, .laz, .ply, .csv, .parquet or .html file."))
@click.option("--max-size", type=byte_count, metavar="BYTES", help="Of a page.  [default: 25MB]")
@options.together(options.plain, options.scene)
def export(files: tuple[str, ...], output: Path, max_size: int | None, plain: bool, **choices: Any) -> None:
    """Write the rows that are filtered, clipped or selected, at any size. OUT.html is a view for any browser."""
    if output.suffix.lower() in (".html", ".htm"):
        _write_page(files, output, max_size, plain, choices)
    elif max_size or plain:
        raise OptionError("--max-size and --plain go with -o OUT.html")
    else:
        _write_rows(files, output, choices)


COMMANDS = [export]
