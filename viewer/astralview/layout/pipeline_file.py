"""Saved pipelines. docs/formats.md describes the format."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from astralview.errors import OptionError
from astralview.layout.component import COMPONENTS, Component
from astralview.layout.rules import Thresholds
from astralview.support.files import replacing
from astralview.support.text import cause, suggestion

FORMAT, VERSION = "astralview-pipeline", 1
_MOST_BYTES, _MOST_PARTS = 1 << 20, 500


def described(
    components: Mapping[str, Component], links: Sequence[tuple[str, str]], thresholds: Thresholds
) -> dict[str, Any]:
    each = {name: {"type": type(component).__name__, **component.settings} for name, component in components.items()}
    return {
        "format": FORMAT,
        "version": VERSION,
        "thresholds": dataclasses.asdict(thresholds),
        "components": each,
        "links": links,
    }


def write(path: Path, saved: dict[str, Any]) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(saved, indent=2, default=lambda number: number.item()) + "\n", encoding="utf-8")


def places_in(saved: Mapping[str, Any]) -> dict[str, list[float]]:
    """Where the editor puts each component. Damaged ones are left out."""
    places = saved.get("places")
    return {
        name: list(place)
        for name, place in (places.items() if isinstance(places, dict) else ())
        if isinstance(place, list)
        and len(place) == 2
        and all(isinstance(side, int | float) and abs(side) < 1e6 for side in place)
    }


def _component(settings: dict[str, object]) -> Component:
    """Only a class that the program has already defined can be named."""
    if (kind := settings.pop("type")) not in COMPONENTS:
        raise OptionError(f"no component type {kind!r}; {suggestion(str(kind), COMPONENTS)}")
    return COMPONENTS[str(kind)](**settings)


@contextlib.contextmanager
def reading(
    source: Path | Mapping[str, Any], path: object
) -> Iterator[tuple[dict[str, Component], list[tuple[str, str]], Thresholds]]:
    """Yields components, links and thresholds. Mistakes found in the block are also blamed on `path`."""
    try:
        saved: Any = source
        if isinstance(source, Path):
            with source.open(encoding="utf-8-sig") as file:
                saved = json.loads(file.read(_MOST_BYTES))
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise OptionError("not a saved pipeline")
        if saved["version"] > VERSION:
            raise OptionError(f"saved in pipeline format {saved['version']}; upgrade Astralview to open it")
        if len(saved["components"]) + len(saved["links"]) > _MOST_PARTS:
            raise OptionError(f"a pipeline has at most {_MOST_PARTS} components and links")
        components = {name: _component(dict(settings)) for name, settings in saved["components"].items()}
        yield components, saved["links"], Thresholds(**saved.get("thresholds", {}))
    except KeyError as error:
        raise OptionError(f"{path}: the pipeline has no {error}") from error
    except (OSError, ValueError, TypeError, AttributeError, OverflowError, RecursionError, OptionError) as error:
        raise OptionError(f"{path}: {cause(error)}") from error
