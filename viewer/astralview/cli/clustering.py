"""The command that finds clusters and writes their labels, summaries and histories."""

import json
import math
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.cli.inspecting import print_table
from astralview.errors import OptionError
from astralview.scene import kinds
from astralview.support.files import check_writable

_MOST_ROWS_READ = 4_000_000


@options.command()
@options.files()
@click.option("-k", "clusters", type=click.IntRange(1, 4096), required=True, metavar="K", help="At most this many.")
@click.option("--error", type=options.positive, metavar="DISTANCE", help="Stop at this RMS distance to the centres.")
@click.option("--seconds", type=options.positive, metavar="S", help="Stop splitting after this long.")
@click.option("--join/--no-join", default=None, help="Unite clusters with no gap between them.  [default: with --time]")
@options.output("Write the rows with a `cluster` column, as .csv or .parquet.", False)
@click.option("--summary", type=Path, metavar="OUT", help="Write a row for each cluster; with --time, their histories.")
@options.together(
    options.placement, options.settings("time", "where"), options.database, options.memory, options.as_json
)
def cluster(
    files: tuple[str, ...],
    clusters: int,
    error: float | None,
    seconds: float | None,
    join: bool | None,
    output: Path | None,
    summary: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find clusters, with their shapes. With --time, follow them from step to step."""
    from astralview.data.columns import number_as_text
    from astralview.data.export import check_table_name, write_table
    from astralview.index.cloud import Cloud
    from astralview.scene.clustering import tables
    from astralview.scene.clustering.survey import CloudClusters, Goal

    paths = [path for path in (output, summary) if path]
    for path in paths:
        check_table_name(path)
        check_writable(path, map(Path, files))
    if len({path.resolve() for path in paths}) < len(paths):
        raise OptionError(f"{output}: the rows and the summary need two files")
    document, _ = opening.opened(files, choices | {"layer": kinds.names("rows")[0], "backend": "cpu"})
    base = document.layer.every_row()
    rows = math.inf if type(base.cloud) is Cloud else _MOST_ROWS_READ
    survey = CloudClusters(
        base, Goal(clusters, rows, base.steps > 1 if join is None else join, error or 0, seconds or math.inf)
    )
    found = tables.history(base, survey)
    if output:
        write_table(output, tables.labelled(document.layer.data.source(base.settings), base, survey))
    if summary:
        write_table(summary, [tables.as_table(found, base)])
    if as_json:
        click.echo(json.dumps({"clusters": found, "position": base.placement.columns, "source": survey.source}))
    elif not paths:
        names = ["step", "time", "cluster", "event"] if base.placement.timeline else ["cluster"]
        lines = [
            [*map(each.get, names), f"{each['count']:,}", each["shape"], *map(number_as_text, each["center"] or [])]
            for each in found
        ]
        header = [*names, "rows", "shape", *base.placement.columns]
        print_table([header, *(line + [""] * (len(header) - len(line)) for line in lines)])


COMMANDS = [cluster]
