"""Saved scenes. docs/formats.md describes the format."""

import dataclasses
import hashlib
import json
import logging
import os
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from astralview.data.readers.spool import is_spooled, spooled_name
from astralview.data.remote.url import Url
from astralview.errors import OptionError, SceneError
from astralview.sampling.connections import is_postgres
from astralview.sampling.database import DatabaseTable, public_location
from astralview.sampling.origin import Origin
from astralview.scene.camera import Camera, vector
from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.scene.settings import Settings
from astralview.scene.settings.declaration import declared, paths_in
from astralview.support.extras import required
from astralview.support.files import check_writable, replacing
from astralview.support.text import cause
from astralview.support.types import Vector

FORMAT, VERSION = "astralview-scene", 3
_MOST_BYTES = 16 << 20


class SavedLayer(NamedTuple):
    origin: Origin
    settings: Settings
    version: int | None = None
    """Of the scene file, if it is from one."""


class Saved(NamedTuple):
    layers: list[SavedLayer]
    active: int = 0
    camera: Camera | None = None
    stretch: Vector = (1.0, 1.0, 1.0)

    @property
    def origin(self) -> Origin:
        return self.layers[self.active].origin

    @property
    def settings(self) -> Settings:
        return self.layers[self.active].settings

    def camera_for(self, document: Document) -> Camera | None:
        """The saved camera, moved if changed data has changed how the axes are scaled."""
        return self.camera and self.camera.stretched(np.divide(document.base.placement.stretch, self.stretch))


def is_scene(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(re.match(rb'(\xef\xbb\xbf)?\s*\{.*"' + FORMAT.encode(), file.read(1 << 16), re.DOTALL))
    except OSError:
        return False


def _save_table(table: pa.RecordBatch, scene: Path) -> Path:
    """The name follows the contents, so an earlier scene keeps its rows if this save is cut short."""
    import pyarrow.parquet as pq

    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_batches([table]), sink)
    contents = sink.getvalue()
    path = scene.with_name(f"{scene.stem}.{hashlib.sha256(contents).hexdigest()[:8]}.parquet")
    with replacing(path) as temporary:
        temporary.write_bytes(contents)
    return path


def _save_grid(grid: Any, scene: Path) -> Path:
    required("netCDF4", "netcdf", "saving a scene of an xarray object", SceneError)
    dataset = grid if hasattr(grid, "data_vars") else grid.to_dataset(name=grid.name or "value")
    try:
        dataset.to_netcdf(copy := spooled_name("grid.nc"), engine="netcdf4")
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SceneError(f"{scene}: its grid cannot be saved as NetCDF: {cause(error)}") from error
    return _keep(copy, scene, ".nc")


def _keep(spooled: Path, scene: Path, ending: str = ".data") -> Path:
    """What came through a pipe would be gone by the time the scene is opened."""
    with spooled.open("rb") as file:
        path = scene.with_name(f"{scene.stem}.{hashlib.file_digest(file, 'sha256').hexdigest()[:8]}{ending}")
    with replacing(path) as temporary:
        shutil.copyfile(spooled, temporary)
    return path


def _relative(file: Path, folder: Path) -> str:
    """Data under or near the scene's folder moves with it."""
    file = file.parent.resolve() / file.name
    is_near = file.is_relative_to(folder) or (len(folder.parts) > 2 and file.is_relative_to(folder.parent))
    return Path(os.path.relpath(file, folder) if is_near else file).as_posix()


def _written(layer: Layer, path: Path) -> dict[str, Any]:
    origin, given, folder = layer.origin, layer.settings.given, path.parent.resolve()
    files = origin.paths if origin.table is None else [_save_table(origin.table, path)]
    files = files if origin.grid is None else [_save_grid(origin.grid, path)]
    names = [_relative(_keep(file, path) if is_spooled(file) else file, folder) for file in files]
    data: dict[str, Any] = {"files": names} if names else {"demo": origin.demo}
    if origin.urls:
        data = {"files": names, "urls": [*map(str, origin.urls)]}
        for url in (url for url in origin.urls if url.query or url.login):
            message = "%s is saved without its query and password, which may be secret; it may not open without them"
            logging.getLogger("astralview").warning(message, url)
    if table := origin.database:
        data = {"database": names[0] if names else public_location(table), "table": table.name, "key": table.key}
    settings = {name: given[name] for name in declared() if name in given}
    settings |= {name: _relative(Path(file), folder) for name, file in paths_in(settings).items()}
    return {"data": data, "settings": settings}


def save_scene(document: Document, path: Path) -> None:
    check_writable(path, [file for layer in document.layers for file in layer.origin.paths])
    camera = document.camera and dataclasses.asdict(document.camera) | {"stretch": document.base.placement.stretch}
    layers = [_written(layer, path) for layer in document.layers]
    saved = {"format": FORMAT, "version": VERSION, "layers": layers, "active": document.active, "camera": camera}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(saved, indent=2) + "\n", encoding="utf-8")


def read_scene(path: Path) -> Saved:
    try:
        with path.open(encoding="utf-8-sig") as file:
            saved = json.loads(file.read(_MOST_BYTES))
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise SceneError(f"{path}: not a saved scene")
        if saved["version"] > VERSION:
            raise SceneError(f"{path}: saved in scene format {saved['version']}; upgrade Astralview to open it")
        return _parsed(saved, path.parent)
    except OSError as error:
        raise SceneError(f"{path}: {cause(error)}") from error
    except KeyError as error:
        raise SceneError(f"{path}: the scene has no {error}") from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError, OptionError) as error:
        raise SceneError(f"{path}: the scene is damaged: {cause(error)}") from error


def _parsed_layer(layer: dict[str, Any], folder: Path, version: int) -> SavedLayer:
    data = layer["data"]
    if "\\u0000" in json.dumps(data):
        raise ValueError("a name holds a NUL character")
    if "demo" in data:
        origin = Origin(demo=str(data["demo"]))
    elif "database" in data:
        location, name, key = data["database"], data.get("table"), data.get("key")
        location = public_location(DatabaseTable(location)) if is_postgres(location) else folder / location
        key = key if isinstance(key, str | None) else list(map(str, key))
        origin = Origin(database=DatabaseTable(location, name and str(name), key))
    elif data.get("urls"):
        origin = Origin(
            tuple(folder / file for file in data.get("files", ())), urls=tuple(map(Url.parse, data["urls"]))
        )
    elif isinstance(data["files"], list) and data["files"]:
        origin = Origin(tuple(folder / file for file in data["files"]))
    else:
        raise ValueError("it lists no files")
    settings = dict(layer.get("settings", {}))
    settings |= {name: folder / file for name, file in paths_in(settings).items()}
    return SavedLayer(origin, Settings().changed(settings), version)


def _parsed(saved: dict[str, Any], folder: Path) -> Saved:
    layers = [_parsed_layer(layer, folder, saved["version"]) for layer in saved["layers"]]
    active = saved.get("active", 0)
    if not (isinstance(active, int) and 0 <= active < len(layers)):
        raise ValueError(f"it has no layer {active!r}")
    camera, stretch = None, np.ones(3)
    if fields := dict(saved.get("camera") or {}):
        stretch = np.array(fields.pop("stretch", stretch), float).reshape(3)
        if not (np.isfinite(stretch).all() and stretch.all()):
            raise ValueError("the camera's stretch is zero or not a number")
        camera = Camera(tuple(fields.pop("target")), **fields)
    return Saved(layers, active, camera, vector(stretch))
