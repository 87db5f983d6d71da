"""From what the user named to a document, or to facts about it."""

import contextlib
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from astralview.data import columns, declared
from astralview.data.declared import source_of
from astralview.data.remote import consent
from astralview.data.source import MemorySource, Source, StartOver
from astralview.data.summary import Summary
from astralview.errors import DataError
from astralview.index.cloud import sample_of
from astralview.index.feed import KernelLender
from astralview.index.opening import DEFAULT_MEMORY, is_small, loaded
from astralview.index.spec import GLIMPSE_ROWS, IndexSpec
from astralview.index.store.reader import Store
from astralview.kernels.cpu import CpuKernels
from astralview.sampling.origin import Origin
from astralview.scene import kinds
from astralview.scene.data import LayerData, index_spec
from astralview.scene.document import Document
from astralview.scene.file import Saved, SavedLayer, is_scene, read_scene
from astralview.scene.layouts.settings import LayoutSettings
from astralview.scene.layouts.unasked import unasked_layout
from astralview.scene.settings import Settings
from astralview.scene.settings.declaration import shared_in
from astralview.support.progress import counted, progress
from astralview.support.resources import ASSETS


def _demo(origin: Origin) -> dict[str, Any]:
    """How it is first shown. Empty for anything else."""
    return tomllib.loads((ASSETS / "demos.toml").read_text("utf-8")).get(origin.demo, {}) if origin.demo else {}


def as_saved(origin: Origin) -> Saved:
    """A saved scene brings its own data, settings and camera. A demo has its own settings."""
    if len(origin.files) == 1 and is_scene(origin.files[0]):
        saved = read_scene(origin.files[0])
        consent.check(origin.files[0].name, [url for layer in saved.layers for url in layer.origin.urls])
        return saved
    demo = _demo(origin)
    layers = [SavedLayer(origin, Settings().changed(demo.get("settings", {})))]
    return Saved(layers + as_saved(Origin(demo=demo["over"])).layers if "over" in demo else layers)


def reopen(
    document: Document, origin: Origin, changes: Mapping[str, Any] | None = None, more: Sequence[SavedLayer] = ()
) -> None:
    """Replace the layers. `changes` go to the active one, and the shared ones to all. `more` are further layers."""
    saved, changes = as_saved(origin), changes or {}
    wanted, as_opened = {}, []
    for at, each in enumerate([*saved.layers, *more]):
        layer = document.new_layer(each.origin)
        as_opened.append(layer.upgraded(each.settings, each.version))
        if saved.origin is origin and not (changes or more):
            as_opened[at] = as_opened[at].changed(unasked_layout(layer.data))
        wanted[layer] = as_opened[at].changed(changes if at == saved.active else shared_in(changes))
    document.arrange(wanted, saved.active)
    is_same_space = document.layer.space(document.settings) == document.layer.space(as_opened[saved.active])
    if is_same_space and (not more or saved.camera) and not changes.keys() & {"view", "viewpoint", "find", "up"}:
        document.camera = saved.camera_for(document)
        if "eye" in (demo := _demo(origin)):
            document.look(demo["eye"], demo["target"])


def open_document(
    origin: Origin,
    changes: Mapping[str, Any],
    lend_kernels: KernelLender,
    memory: int = DEFAULT_MEMORY,
    more: Sequence[SavedLayer] = (),
    is_impatient: bool = False,
) -> Document:
    document = Document(lend_kernels, memory, is_impatient)
    reopen(document, origin, changes, more)
    return document


def guesses(document: Document) -> str:
    """What was assumed about the position, unless it is plain."""
    cloud, settings = document.layer.state.row_set, document.settings
    if not cloud or LayoutSettings(settings).is_laid_out or (settings.x and settings.y) or document.origin.demo:
        return ""
    placement = cloud.placement
    names = [source_of(cloud.sample.field(name)) for name in placement.columns]
    height = cloud.sample.field(placement.columns[-1])
    if declared.text_of(height, declared.ASSUMED) and columns.unit_of(height) != "m":
        unit = columns.unit_of(height)
        return f"{cloud.name} gives no unit for its heights, so they are taken to be in {unit}; --crs can give one"
    if "".join(names).lower() in ("xy", "xyz"):
        if cloud.up_axis != "z" and not (settings.up or declared.text_of(cloud.sample.schema, declared.UP)):
            return f"{cloud.name}: {cloud.up_axis} is taken to be up; change that with --up"
        return ""
    if placement.projection in ("map", "globe"):
        how = "on a map (--globe for a globe)" if placement.projection == "map" else "on a globe"
    elif placement.columns[0] == "sky_x" != names[0]:
        how = "in the sky"
    elif placement.stretch[0] < 0:
        how = "as on the sky, with east to the left"
    else:
        how = "scaled apart" if placement.unit is None else "at one scale"
    return f"{cloud.name}: placed by {', '.join(names)}, {how}; change that with --x, --y, --z and --axes"


def summarise(origin: Origin, changes: Mapping[str, Any]) -> dict[str, Any]:
    saved = as_saved(origin)
    settings = saved.settings.changed(changes)
    data = LayerData(saved.origin, settings.read_options, lambda: contextlib.nullcontext(CpuKernels()), DEFAULT_MEMORY)
    kind = kinds.kind_for(data, settings)
    return _summary(data.files.source, index_spec(settings)) | {"layer": kind.name} | kind.facts(data, settings)


def _summary(source: Source, spec: IndexSpec) -> dict[str, Any]:
    if isinstance(source, Store) and spec == IndexSpec():
        stored = source.cloud
        x, y, z, *_ = *(source_of(stored.sample.field(name)) for name in stored.placement.columns), None
        spec = replace(source.spec, columns=(x, y, z))
    source = loaded(source) if is_small(source, DEFAULT_MEMORY) else source
    sample = sample_of(source.table) if isinstance(source, MemorySource) else source.glimpse(GLIMPSE_ROWS)
    placement, prepare = None, lambda batch: batch
    with contextlib.suppress(DataError):  # a table that cannot be drawn can still be described
        placement, prepare = spec.resolve(sample, source.name)
    while True:
        with contextlib.suppress(StartOver), progress(f"Reading {source.name}", source.rows) as advance:
            summary = None
            for batch in counted((prepare(batch) for batch, _ in source.identified()), advance):
                if summary is None:
                    typical = prepare(sample)
                    summary = Summary(typical if typical.schema == batch.schema else batch, placement)
                summary.add(batch)
            assert summary
            return summary.result()
