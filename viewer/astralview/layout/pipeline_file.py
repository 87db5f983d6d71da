"""Saved pipelines. docs/formats.md describes the format."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from astralview.errors import OptionError
from astralview.layout.component import COMPONENTS, Component
from astralview.layout.rules import Thresholds
from astralview.support.files import replacing
from astralview.support.text import cause, suggestion

FORMAT, VERSION = "astralview-pipeline", 1
_MOST_BYTES, _MOST_PARTS = 1 << 20, 500


def write(
    path: Path, components: Mapping[str, Component], links: Sequence[tuple[str, str]], thresholds: Thresholds
) -> None:
    described = {
        name: {"type": type(component).__name__, **component.settings} for name, component in components.items()
    }
    saved = {
        "format": FORMAT,
        "version": VERSION,
        "thresholds": dataclasses.asdict(thresholds),
        "components": described,
        "links": links,
    }
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(saved, indent=2, default=lambda number: number.item()) + "\n", encoding="utf-8")


def _component(settings: dict[str, object]) -> Component:
    """Only a class that the program has already defined can be named."""
    if (kind := settings.pop("type")) not in COMPONENTS:
        raise OptionError(f"no component type {kind!r}; {suggestion(str(kind), COMPONENTS)}")
    return COMPONENTS[str(kind)](**settings)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[tuple[dict[str, Component], list[tuple[str, str]], Thresholds]]:
    """Yields components, links and thresholds. Mistakes found in the block are also blamed on the file."""
    try:
        with path.open(encoding="utf-8-sig") as file:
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
