"""The commands that write data: stores, the cache and samples."""

import json
import logging
import time
from functools import partial
from pathlib import Path
from typing import Any

import click

from astralview.cli import opening, options
from astralview.cli.inspecting import print_table
from astralview.data.read_options import AS_DECLARED
from astralview.errors import OptionError, OutputError
from astralview.support.files import check_writable
from astralview.support.text import short_bytes

log = logging.getLogger("astralview")


@options.command()
@options.together(options.files(), options.output("The store, such as scan.astral."), options.placement, options.memory)
@options.together(options.settings("time", "globe"), options.database, options.workers)
def index(files: tuple[str, ...], output: Path, scheduler: str | None, workers: int | None, **choices: Any) -> None:
    """Build a store from files or folders. It opens at once, whatever its size."""
    from astralview.index.opening import DEFAULT_MEMORY, suited
    from astralview.index.store.layout import is_store
    from astralview.index.store.writing import write_store
    from astralview.scene.data import index_spec
    from astralview.scene.opening import as_saved
    from astralview.support.workers import workers_at

    settings = opening.given(choices)
    memory, saved = settings.pop("memory", DEFAULT_MEMORY), as_saved(opening.origin(files, settings))
    chosen = saved.settings.changed(settings)
    source = saved.origin.open(chosen.read_options)
    check_writable(output, source.files)
    if output.exists() and not is_store(output):
        raise OutputError(f"{output}: exists and is not a store, so it is left alone")
    spec = index_spec(chosen)
    with workers_at(scheduler, workers) as hired:
        write_store(suited(source, spec), spec, memory, output, workers=hired)
    log.info("wrote %s (%s)", output, short_bytes(output.stat().st_size))


@options.command()
@click.argument("action", type=click.Choice(["list", "clear"]), default="list")
@options.as_json
def cache(action: str, as_json: bool) -> None:
    """List or clear the stores that were built for large files."""
    from astralview.index.store import cache

    if action == "clear":
        cache.shrink(0)
    stores = cache.entries()
    if as_json:
        click.echo(json.dumps({"folder": str(cache.folder()), "limit": cache.limit(), "stores": stores}))
        return
    click.echo(
        f"{cache.folder()}: {short_bytes(sum(store['bytes'] for store in stores))} of {short_bytes(cache.limit())}"
    )
    rows = [
        [
            time.strftime("%Y-%m-%d %H:%M", time.localtime(store["used"])),
            short_bytes(store["bytes"]),
            f"{store['rows']:,} rows" if store["rows"] else "damaged",
            ", ".join(store["files"][:2]) + (", …" if len(store["files"]) > 2 else ""),
        ]
        for store in stores
    ]
    print_table(rows)


def _probability(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


@options.command()
@options.together(options.files(), options.output("A .csv or .parquet file."))
@click.option("--fraction", type=_probability, metavar="P", help="From 0 to 1, or an SQL expression of the row.")
@click.option("--rows", type=click.IntRange(0), metavar="N", help="Take exactly this many instead.")
@click.option("--z-index", default="default", metavar="NAME", help="Another name gives an independent sample.")
@click.option("--z-column", metavar="NAME", help="Add a column that holds each row's z.")
@click.option("--columns", metavar="A,B,...", help="Keep only these.")
@options.together(options.settings("where", "derive"), options.reading, options.database)
@click.option("--generate-z", is_flag=True, help="First write the z-index to an indexed side table in the database.")
def sample(files: tuple[str, ...], output: Path, generate_z: bool, **choices: Any) -> None:
    """Write a repeatable random sample of a file, store or database table."""
    from astralview.data.export import check_table_name, write_table
    from astralview.sampling import zeta
    from astralview.sampling.request import Request
    from astralview.scene.opening import as_saved

    given = opening.given(choices)
    if ("fraction" in given) == ("rows" in given):
        raise OptionError("give either --fraction or --rows")
    saved = as_saved(opening.origin(files, given))
    fields = given["columns"].split(",") if "columns" in given else None
    where = given.get("where", saved.settings.where)
    request = Request(fields, where, given.get("fraction"), given.get("rows"), given["z_index"], given.get("z_column"))
    check_table_name(output)
    check_writable(output, saved.origin.paths)
    if generate_z and saved.origin.database:
        zeta.generate_z(saved.origin.database, request.z_index)
    derive = {**saved.settings.derive, **given.get("derive", {})}
    reading = saved.settings.changed({name: given[name] for name in vars(AS_DECLARED) if name in given}).read_options
    rows = zeta.consume_sample(saved.origin, request, derive, partial(write_table, output), reading)
    log.info("wrote %s rows to %s", f"{rows:,}", output)


COMMANDS = [index, sample, cache]
