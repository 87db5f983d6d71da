"""The command that writes a scene's rows in another format."""

import logging
from pathlib import Path
from typing import Any

from astralview.cli import opening, options
from astralview.support.files import check_writable


@options.command()
@options.together(options.files(), options.output("A .las, .laz, .ply, .csv or .parquet file."))
@options.together(options.settings("where", "highlight", "clip", "clip_turn", "slab"), options.placement)
@options.database
def export(files: tuple[str, ...], output: Path, **choices: Any) -> None:
    """Write the rows that are filtered, clipped or selected, at any size."""
    from astralview.data.export import check_export_name
    from astralview.index.opening import suited
    from astralview.scene import exporting
    from astralview.scene.data import index_spec
    from astralview.scene.opening import as_saved

    given = opening.given(choices)
    saved = as_saved(opening.origin(files, given))
    settings = saved.settings.changed(given)
    check_export_name(output)
    source, spec = saved.origin.open(settings.read_options), index_spec(settings)
    check_writable(output, [*saved.origin.paths, *source.files])
    rows = exporting.export(suited(source, spec), spec, settings, output)
    logging.getLogger("astralview").info("wrote %s rows to %s", f"{rows:,}", output)


COMMANDS = [export]
