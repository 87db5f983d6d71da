"""Meshes, GeoDataFrames and 3D arrays from Python. Each is written in its usual format, and read as that file."""

from pathlib import Path
from typing import Any

import numpy as np

from astralview.data.readers.spool import spooled_name
from astralview.errors import DataError
from astralview.support.text import cause


def _from_trimesh(mesh: Any) -> Path:
    """Only glTF holds pictures and several parts. Only PLY holds doubles and further columns."""
    if hasattr(mesh, "graph") or mesh.visual.kind == "texture":
        (path := spooled_name("Mesh")).write_bytes(mesh.export(file_type="glb"))
        return path
    arrays = dict(zip("xyz", np.asarray(mesh.vertices).T, strict=True))
    own = getattr(mesh, "vertex_attributes", {}).items()
    arrays |= {"_".join(name.split()): np.asarray(values, float) for name, values in own if np.ndim(values) == 1}
    if mesh.visual.kind and len(colors := np.asarray(mesh.visual.vertex_colors)):
        arrays |= dict(zip(("red", "green", "blue"), colors.T, strict=False))
    triangles = getattr(mesh, "faces", np.empty((0, 3)))
    faces = np.empty(len(triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, triangles
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(mesh.vertices)}"]
    header += [f"property {values.dtype.name} {name}" for name, values in arrays.items()]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header\n"]
    with (path := spooled_name("Mesh")).open("wb") as file:
        file.write("\n".join(header).encode())
        np.rec.fromarrays(list(arrays.values())).tofile(file)
        faces.tofile(file)
    return path


def _from_pyvista(data: Any) -> Path:
    if hasattr(data, "spacing"):
        name = "Volume.vti"
    elif hasattr(data, "faces"):
        name = "Mesh.vtp"
    else:
        name, data = "Mesh.vtu", data.combine() if hasattr(data, "combine") else data.cast_to_unstructured_grid()
    data.save(path := spooled_name(name))
    return path


def _packages_of(data: Any) -> set[str]:
    return {each.__module__.partition(".")[0] for each in type(data).__mro__}


def spooled_object(data: Any) -> Path | None:
    """A temporary file for `data`; None if it is a plain table."""
    packages = _packages_of(data)
    try:
        if isinstance(data, np.ndarray) and data.ndim == 3:
            with (path := spooled_name("Volume")).open("wb") as file:
                np.save(file, np.ma.filled(data.astype(np.float32), np.nan) if np.ma.isMA(data) else data, False)
            return path
        if "geopandas" in packages:
            frame = data if hasattr(data, "columns") else data.to_frame("geometry")
            frame.rename(columns=str).to_parquet(path := spooled_name("Table"), compression=None)
            return path
        if "trimesh" in packages and not isinstance(data, np.ndarray):
            return _from_trimesh(data)
        return _from_pyvista(data) if "pyvista" in packages and hasattr(data, "save") else None
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise DataError(f"cannot use this {type(data).__name__}: {cause(error)}") from error
