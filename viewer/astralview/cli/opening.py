"""From a command's options to the scene that they ask for."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from astralview.errors import OptionError
from astralview.render.options import Lens, RenderOptions
from astralview.scene import kinds
from astralview.scene.settings import Settings, declared
from astralview.scene.settings.types import PerColumn

if TYPE_CHECKING:
    from astralview.sampling.origin import Origin
    from astralview.scene.document import Document
    from astralview.scene.file import SavedLayer


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were on the command line, as settings."""
    present = {name: value for name, value in options.items() if value not in (None, ())}
    repeated = (name for name, each in declared().items() if isinstance(each.type, PerColumn))
    return present | {name: dict(present[name]) for name in repeated if name in present}


def origin(files: Sequence[str], settings: dict[str, Any]) -> "Origin":
    """Takes the database options out of `settings`."""
    from astralview.sampling.origin import Origin

    key = settings.pop("key", None)
    return Origin.of(files or None, settings.pop("table", None), key.split(",") if key else None)


def taken_lens(options: dict[str, Any]) -> Lens:
    """Takes its options out of `options`."""
    values = {name: options.pop(name, None) for name in ("stereo", "separation", "projection", "supersample")}
    flags = {f"is_{name}": options.pop(name, False) for name in ("transparent", "draft")}
    return Lens(**given(values), **flags)


def check_headless() -> None:
    from astralview.kernels.gl.context import headless

    with headless():
        pass


def _taken_ground(settings: dict[str, Any]) -> "list[SavedLayer]":
    """The layer that --terrain asks for, if it is given. Takes its options out of `settings`."""
    from astralview.sampling.origin import Origin
    from astralview.scene.file import SavedLayer

    opacity = settings.pop("terrain_opacity", None)
    if files := settings.pop("terrain", None):
        own = {"layer": kinds.names("ground")[0], "opacity": opacity, "drape": settings.pop("drape", None)}
        return [SavedLayer(Origin.of(files), Settings().changed(own))]
    if opacity is not None:
        raise OptionError("--terrain-opacity goes with --terrain; for the only layer, use --opacity")
    return []


def opened(
    data: "Sequence[str] | Origin",
    options: dict[str, Any],
    layers: "Sequence[SavedLayer]" = (),
    is_impatient: bool = False,
) -> tuple["Document", RenderOptions]:
    from astralview.index.opening import DEFAULT_MEMORY
    from astralview.kernels.backends import working_kernels
    from astralview.sampling.origin import Origin
    from astralview.scene.opening import guesses, open_document

    settings = given(options)
    drawing = {name: settings.pop(name) for name in ("backend", "budget", "device_memory") if name in settings}
    render_options = RenderOptions(**drawing)
    eye, target = settings.pop("eye", None), settings.pop("target", None)
    named = data if isinstance(data, Origin) else origin(data, settings)
    memory = settings.pop("memory", DEFAULT_MEMORY)
    more = [*layers, *_taken_ground(settings)]
    document = open_document(
        named, settings, partial(working_kernels, render_options.backend), memory, more, is_impatient
    )
    if assumed := guesses(document):
        logging.getLogger("astralview").info("%s", assumed)
    if eye or target:
        document.look(eye, target)
    return document, render_options
