"""The commands that report: on a file, on speed and on the machine."""

import json
from typing import Any

import click

from astralview.cli import opening, options
from astralview.support.types import Size


def printable(text: Any) -> str:
    """Control characters in a column's name must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def print_table(rows: list[list[Any]]) -> None:
    cells = [["" if cell is None else printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@options.command()
@options.together(options.files(), options.as_json, options.placement, options.settings("track"), options.database)
def info(files: tuple[str, ...], as_json: bool, **placement: Any) -> None:
    """List the rows, position and columns of a file."""
    from astralview.scene.opening import summarise

    settings = opening.given(placement)
    facts = summarise(opening.origin(files, settings), settings)
    if as_json:
        click.echo(json.dumps(facts))
        return
    click.echo(f"{facts['rows']:,} rows, {facts['unplaced']:,} with no position; it opens as {facts['layer']}")
    if facts["crs"]:
        click.echo(f"coordinate system: {printable(facts['crs'])[:100]}")
    if facts["extent_m"]:
        click.echo(f"extent: {' × '.join(f'{side:,.6g}' for side in facts['extent_m'])} m")
    click.echo()
    axes = {name: axis for axis, name in zip("xyz", facts["position"], strict=False)}
    rows = [
        [
            column["name"],
            axes.get(column["name"]),
            column["kind"],
            f"{column['missing']:,}",
            column.get("min"),
            column.get("max"),
        ]
        for column in facts["columns"]
    ]
    print_table([["column", "axis", "kind", "missing", "min", "max"], *rows])


@options.command()
@options.together(options.files(), options.as_json, options.size, options.budget)
@click.option(
    "--checks", type=click.IntRange(1), default=13, show_default=True, help="Frames to compare with complete ones."
)
@click.option("--plain", is_flag=True, help="Draw the data alone, with no labels or lighting.")
@options.scene
def bench(files: tuple[str, ...], as_json: bool, size: Size, checks: int, plain: bool, **scene: Any) -> None:
    """Time a fixed flight from overview to close-up."""
    from astralview.tour.bench import measure_flight

    document, drawing = opening.opened(files, scene)
    document.settle(size)
    result = measure_flight(document, drawing, size, checks, plain)
    if as_json:
        click.echo(json.dumps(result))
        return
    print_table(
        [
            ["back end", f"{result['backend']} on {result['renderer']}"],
            ["moving frame", ", ".join(f"{name} {value} ms" for name, value in result["frame_ms"].items())],
            ["lowest likeness", result["likeness"]],
            ["greatest error", result["error"]],
            ["rows a frame", f"{result['rows_per_frame']:,} of {result['rows']:,}"],
            ["lowest coverage", result["coverage"]],
            ["complete frame", f"{result['complete_ms']} ms"],
        ]
    )


COMMANDS = [info, bench]
