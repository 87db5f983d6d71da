"""From what the user named to a document, or to facts about it."""

import contextlib
from collections.abc import Mapping
from typing import Any

from astralview.data.summary import Summary
from astralview.errors import DataError
from astralview.index.cloud import sample_of
from astralview.index.feed import Sorter
from astralview.scene.document import Document, recipe_of
from astralview.scene.file import Saved, is_scene, read_scene
from astralview.scene.origin import Origin
from astralview.scene.settings import Settings


def as_saved(origin: Origin) -> Saved:
    """A saved scene brings its own data, settings and camera. Anything else has the defaults."""
    is_saved = len(origin.files) == 1 and is_scene(origin.files[0])
    return read_scene(origin.files[0]) if is_saved else Saved(origin, Settings())


def open_document(origin: Origin, changes: Mapping[str, Any], sorter: Sorter) -> Document:
    saved = as_saved(origin)
    document = Document(saved.origin, saved.settings.changed(changes), sorter)
    if recipe_of(document.settings) == recipe_of(saved.settings):
        document.camera = saved.camera_for(document)
    return document


def summarise(origin: Origin, changes: Mapping[str, Any]) -> dict[str, Any]:
    saved = as_saved(origin)
    source = saved.origin.open()
    table = source.read()
    sample, placement, prepare = sample_of(table), None, lambda batch: batch
    with contextlib.suppress(DataError):  # a table that cannot be drawn can still be described
        placement, prepare = recipe_of(saved.settings.changed(changes)).resolve(sample, source.name)
    summary = Summary(prepare(sample), placement)
    summary.add(prepare(table))
    return summary.result()
