"""The command that draws a chart."""

from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.scene.marks import CHARTS
from astralview.support.files import check_writable
from astralview.support.images import check_image_name, write_image
from astralview.support.types import Size


@options.command()
@options.together(options.files(), options.output("A .png or .jpg file."), options.size)
@click.option("--kind", type=click.Choice(CHARTS), default="histogram", show_default=True)
@click.option("--x", metavar="COLUMN", help="Across; a pie's slices; what a table is sorted by.")
@click.option("--y", metavar="COLUMN", help="Up.")
@click.option("--by", metavar="COLUMN", help="The categories of a stack, or a line or pie for each.")
@click.option("--sub", metavar="COLUMN", help="What a pie's slices unfold into.")
@click.option("--baseline", metavar="CATEGORY", help="The one that a stack or pies line up.")
@click.option("--unfolded", type=lambda text: text.split(","), metavar="A,B,...", help="The slices that are unfolded.")
@options.together(options.settings("where", "highlight", "derive"), options.reading, options.database, options.memory)
def chart(files: tuple[str, ...], output: Path, size: Size, **choices: Any) -> None:
    """Write a chart of every row. Needs no display."""
    from astralview.render.charts.image import chart_image

    check_image_name(output)
    check_writable(output)
    spec = opening.given({name: choices.pop(name) for name in ("kind", "x", "y", "by", "sub", "baseline", "unfolded")})
    document, _ = opening.opened(files, choices)
    write_image(output, chart_image(document.layer, spec, size))


COMMANDS = [chart]
