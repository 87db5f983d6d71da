"""Tours as TOML. docs/tours.md describes the format."""

import contextlib
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from astralview.data.remote import consent
from astralview.data.remote.url import is_url
from astralview.errors import OptionError, SceneError
from astralview.render.options import checked_size
from astralview.sampling.origin import Origin
from astralview.scene.document import Document
from astralview.scene.file import SavedLayer, save_scene
from astralview.scene.settings import Settings
from astralview.scene.settings.declaration import paths_in
from astralview.support.files import check_writable, replacing
from astralview.support.text import cause, suggestion
from astralview.support.types import Size
from astralview.tour.keys import Key, MistakeError, checked_key

VERSION = 1
_MOST_BYTES = 16 << 20
_FIELDS = ("version", "data", "demo", "settings", "layer", "key", "size", "fps")


def is_tour(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


@dataclass
class TourFile:
    path: Path
    text: str
    origin: Origin
    settings: dict[str, Any]
    layers: list[SavedLayer]
    keys: list[Key]
    size: Size | None = None
    fps: float | None = None

    @contextlib.contextmanager
    def placing_mistakes(self) -> Iterator[None]:
        try:
            yield
        except MistakeError as error:
            raise _mistake(self.path, self.text, error, error.field, error.place) from None


def _mistake(path: Path, text: str, problem: object, field: str = "", place: int | None = None) -> SceneError:
    """With the line of `field`, in the key at `place` if there is one."""
    heads = [found.start() for found in re.finditer(r"^[ \t]*\[\[\s*key\s*\]\]", text, re.M)] + [len(text)]
    is_in_key = place is not None and place < len(heads) - 1
    start, stop = heads[place : place + 2] if is_in_key and place is not None else (0, len(text))
    found = field and re.compile(rf"^[^#\n]*?\b{re.escape(field)}\b\"?\s*[=.\]]", re.M).search(text, start, stop)
    line = text.count("\n", 0, found.start() if found else start) + 1
    return SceneError(f"{path}{f', line {line}' * bool(found or is_in_key)}: {problem}")


def _source(table: dict[str, Any], folder: Path) -> tuple[Origin, dict[str, Any]]:
    data, settings = table.get("data"), table.get("settings", {})
    files = [data] if isinstance(data, str) else data
    if ("demo" in table) == (data is not None):
        raise OptionError('say what it is of, with data = "FILE" or demo = "galaxy"', "data")
    if data is not None and not (
        isinstance(files, list) and files and all(isinstance(each, str) and "\0" not in each for each in files)
    ):
        raise OptionError("data must be a file's name or a list of them", "data")
    if not isinstance(settings, dict):
        raise OptionError("settings must be a table", "settings")
    settings |= {name: folder / file for name, file in paths_in(settings).items()}
    for name, value in settings.items():
        try:
            Settings().changed({name: value})
        except OptionError as error:
            raise OptionError(str(error), name) from None
    if not files:
        return Origin(demo=str(table["demo"])), settings
    origin = Origin.of([each if is_url(each) else folder / each for each in files])
    consent.check("the tour", origin.urls)
    return origin, settings


def _parsed(path: Path, folder: Path, text: str, table: dict[str, Any]) -> TourFile:
    """An `OptionError` here has the field at fault as its second argument."""
    if type(version := table.get("version")) is not int or version < 1:
        raise OptionError(f"a tour starts with version = {VERSION}", "version")
    if version > VERSION:
        raise OptionError(f"written in tour format {version}; upgrade Astralview to open it", "version")
    for name in table.keys() - _FIELDS:
        raise OptionError(f"no field {name!r}; {suggestion(name, _FIELDS)}", name)
    for name in ("key", "layer"):
        if not (isinstance(table.setdefault(name, []), list) and all(isinstance(each, dict) for each in table[name])):
            raise OptionError(f"write each {name} under its own [[{name}]]", name)
    for name in (name for layer in table["layer"] for name in layer.keys() - {"data", "demo", "settings"}):
        raise OptionError(f"a layer has data or demo, and settings, but no {name!r}", name)
    if not (type(fps := table.get("fps", 1)) in (int, float) and 0.01 <= fps <= 1000):
        raise OptionError("fps must be from 0.01 to 1000", "fps")
    try:
        size = checked_size(table["size"]) if "size" in table else None
    except OptionError as error:
        raise OptionError(str(error), "size") from None
    layers = [
        SavedLayer(origin, Settings().changed(own))
        for origin, own in (_source(each, folder) for each in table["layer"])
    ]
    keys = [checked_key(key, place) for place, key in enumerate(table["key"])]
    return TourFile(path, text, *_source(table, folder), layers, keys, size, table.get("fps"))


def read_tour(path: Path, folder: Path | None = None) -> TourFile:
    """The files that it names are in `folder`, or else beside it."""
    try:
        with path.open("rb") as file:
            if len(contents := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
                raise SceneError(f"{path}: a tour has at most {_MOST_BYTES >> 20} MB")
        is_wide = contents[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = re.sub(r"\r\n?", "\n", contents.decode("utf-16" if is_wide else "utf-8-sig"))
        table = tomllib.loads(text)
    except UnicodeError as error:
        raise SceneError(f"{path}: save it as UTF-8") from error
    except (OSError, ValueError, RecursionError) as error:
        raise SceneError(f"{path}: {cause(error)}") from error
    try:
        return _parsed(path, folder or path.parent, text, table)
    except MistakeError as error:
        raise _mistake(path, text, error, error.field, error.place) from None
    except OptionError as error:
        raise _mistake(path, text, *error.args[:2]) from None


def _for_toml(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _for_toml(each) for name, each in value.items()}
    return [*map(_for_toml, value)] if isinstance(value, list | tuple) else False if value is None else value


def save_tour(document: Document, keys: Sequence[Key], path: Path) -> None:
    """Its scene goes beside it."""
    if not is_tour(path):
        raise OptionError(f"{path}: a tour's name must end in .toml")
    check_writable(path)
    scene = path.with_suffix(".scene.json")
    save_scene(document, scene)
    parts = [tomli_w.dumps({"version": VERSION, "data": scene.name})]
    for key in keys:
        text = tomli_w.dumps(_for_toml(key))
        text = re.sub(r"\[\n((?:    [-+.e\d]+,\n)+)\]", lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)
        parts.append("[[key]]\n" + re.sub(r"^(\[+)(?=set|layers)", r"\1key.", text, flags=re.M))
    with replacing(path) as temporary:
        temporary.write_text("\n".join(parts), encoding="utf-8")
