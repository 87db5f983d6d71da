"""The command that writes a layout's coordinates."""

import json
import logging
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.errors import OptionError
from astralview.support.files import check_writable


@options.command()
@options.together(options.files(), options.output("A .csv or .parquet file.", False))
@options.settings("columns", "scale", "metric", "dimensions", "method", "thresholds", "seed", "pipeline", "stage")
@click.option("--save-pipeline", type=Path, metavar="OUT.json", help="Write the pipeline, to edit or to run again.")
@options.together(
    options.settings("where", "derive"), options.reading, options.database, options.backend, options.as_json
)
def layout(
    files: tuple[str, ...], output: Path | None, save_pipeline: Path | None, as_json: bool, **choices: Any
) -> None:
    """Write a table with layout_x, layout_y and layout_z, which put similar rows near each other."""
    import numpy as np

    from astralview.data import columns
    from astralview.data.export import check_table_name, write_table
    from astralview.data.sql import Expressions
    from astralview.kernels.backends import working_kernels
    from astralview.scene.layouts.plan import COLUMNS, chosen_rows, pipeline_for
    from astralview.scene.layouts.run import Run
    from astralview.scene.layouts.settings import LayoutSettings
    from astralview.scene.opening import as_saved

    if not (output or save_pipeline):
        raise OptionError("give -o for the table, or --save-pipeline")
    given = opening.given(choices)
    backend, saved = given.pop("backend", "auto"), as_saved(opening.origin(files, given))
    settings = LayoutSettings(saved.settings).changed(given)
    if output:
        check_table_name(output)
    for path in filter(None, (output, save_pipeline)):
        check_writable(path, saved.origin.paths)
    with working_kernels(backend) as kernels:
        source = saved.origin.open(settings.read_options)
        table = source.read()
        table = Expressions(table.schema.names, settings.derive, source.name).with_derived(table)
        rows = chosen_rows(table, source.name, settings)
        run = Run(pipeline_for(table, rows, source.name, settings, settings.method), settings.stage)
        if save_pipeline:
            run.pipeline.save(save_pipeline)
        if not output:
            return
        run.finish(kernels)
    if run.shows_groups:
        run.measure(5_000_000)
    placed, positions = run.picture(None)
    table = (
        columns.unpacked(table)
        .select([name for name in table.schema.names if name not in COLUMNS])
        .replace_schema_metadata()
    )
    for name, values in zip(COLUMNS, positions.T, strict=True):
        everywhere = np.full(len(table), np.nan)
        everywhere[placed] = values
        table = table.append_column(name, columns.masked(everywhere, np.isnan(everywhere)))
    write_table(output, [table if len(rows) == len(table) else columns.take(table, rows)])
    steps = [type(component).__name__ for component in run.pipeline.components.values()]
    measures = {"stress": run.stress(20_000_000)} | ({"trustworthiness": run.trusts[-1]} if run.trusts else {})
    if as_json:
        click.echo(json.dumps({"rows": len(placed), **measures, "components": steps, "backend": kernels.name}))
    name, value = measures.popitem()
    logging.getLogger("astralview").info(
        "laid out %s rows by %s with %s %.4f", f"{len(placed):,}", " → ".join(steps[1:] or steps), name, value
    )


COMMANDS = [layout]
