"""OBJ, STL, OFF and glTF models, through trimesh."""

import io
import json
import logging
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from astralview.data.readers.whole import MeshSource
from astralview.data.shapes import Faces, Material, check_indices, joined_faces
from astralview.support.extras import required
from astralview.support.types import Array

_FORMS = {"obj": "OBJ", "stl": "STL", "off": "OFF", "gltf": "glTF", "glb": "glTF"}
_PACKINGS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_UNPAINTED = (200, 200, 200)
_LARGEST_PICTURE = 8192


def _file_type(path: Path, start: bytes) -> str:
    if start.startswith(b"glTF"):
        return "glb"
    suffix = path.suffix.lower().lstrip(".")
    return suffix if suffix in _FORMS else "stl"


def _beside(model: Path, name: str) -> bytes:
    """A file that the model names. It must be in the model's folder or below, whatever links lead to."""
    folder = model.parent.resolve()
    name = name.strip().strip('"').replace("\\", "/")
    # Exporters often write the path that a picture had on the artist's machine, and OBJ puts options first.
    for spelling in (name, unquote(name), name.rpartition(" ")[2], name.rpartition("/")[2]):
        file = (folder / spelling.replace("\0", "")).resolve()
        if file.is_relative_to(folder) and file.is_file():
            return file.read_bytes()
    raise FileNotFoundError(name)


def _check_obj(contents: bytes) -> None:
    """trimesh lets a face that names no vertex wrap round, or drops it."""
    vertices = len(re.findall(rb"(?m)^[ \t]*v[ \t]", contents))
    listed = b" ".join(re.findall(rb"(?m)^[ \t]*f[ \t]([^#\n\\]*)", contents))
    corners = np.array(re.sub(rb"/\S*", b"", listed).split(), np.int64)
    if len(wrong := corners[(corners == 0) | (np.abs(corners) > vertices)]):
        raise ValueError(f"a face names vertex {wrong[0]:,}, and there are {vertices:,}")


def _check_gltf(contents: bytes) -> None:
    is_binary = contents.startswith(b"glTF")
    described = json.loads(contents[20 : 20 + struct.unpack_from("<I", contents, 12)[0]] if is_binary else contents)
    for name in set(described.get("extensionsRequired", ())).intersection(_PACKINGS):
        raise ValueError(f"it is packed with {name}, which is not read; export it without")


def _check_stl(contents: bytes) -> None:
    is_text = re.match(rb"(?i)\s*solid", contents) and b"\0" not in contents[:1000]
    promised = 84 + 50 * int.from_bytes(contents[80:84], "little")
    if b"endsolid" not in contents[-1000:].lower() if is_text else len(contents) < promised:
        raise ValueError("it is cut short")


def _linear_to_bytes(light: Array) -> Array:
    """glTF's colours, unlike its pictures, are in linear light."""
    return np.asarray(255 * (light / 255) ** (1 / 2.2) + 0.5).astype(np.uint8)


def _picture(material: Any) -> Array | None:
    image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    if image is None or max(image.size) <= 2:  # trimesh makes a tiny one where there is none
        return None
    image = image.convert("RGBA")
    image.thumbnail((_LARGEST_PICTURE, _LARGEST_PICTURE))
    pixels = np.array(image)
    if getattr(material, "alphaMode", None) not in ("MASK", "BLEND"):
        pixels[..., 3] = 255
    if (tint := getattr(material, "baseColorFactor", None)) is not None and (tint[:3] < 255).any():
        pixels[..., :3] = pixels[..., :3] * (_linear_to_bytes(tint[:3]) / 255)
    return pixels


def _paint(mesh: Any, is_linear: bool, pictures: dict[int, Array | None]) -> tuple[Array | None, Array | None]:
    """(vertices, 3) colours and a picture, either of which it may lack. `pictures` has those made so far."""
    visual, count = mesh.visual, len(mesh.vertices)
    colors = getattr(visual, "vertex_attributes", {}).get("color")
    if visual.kind in ("vertex", "face"):
        colors = visual.vertex_colors
    elif visual.kind == "texture":
        material = visual.material
        if id(material) not in pictures:
            pictures[id(material)] = _picture(material)
        if (picture := pictures[id(material)]) is not None and visual.uv is not None:
            across, up = (np.nan_to_num(visual.uv) % 1 * (np.array(picture.shape[1::-1]) - 1)).astype(int).T
            return picture[-1 - up, across, :3], picture
        plain = getattr(material, "baseColorFactor", None) if is_linear else getattr(material, "kwargs", {}).get("kd")
        if colors is None and plain is not None:
            colors = np.tile(material.main_color[:3], (count, 1))
    if colors is None or not len(colors):
        return None, None
    colors = np.asarray(colors)[:, :3]
    colors = colors * (255 / (np.iinfo(colors.dtype).max if colors.dtype.kind == "u" else 1))
    return (_linear_to_bytes(colors) if is_linear else colors.round().astype(np.uint8)), None


class ModelSource(MeshSource):
    form = "a 3D model"

    def _load(self, trimesh: Any, contents: bytes, file_type: str) -> Any:
        model, missing = self.path, list[str]()

        class Confined(trimesh.resolvers.FilePathResolver):
            def get(self, name: str) -> bytes:
                try:
                    return _beside(model, name)
                except FileNotFoundError:
                    missing.append(name)
                    raise

        logging.getLogger("trimesh").setLevel(logging.CRITICAL)
        try:
            scene = trimesh.load_scene(io.BytesIO(contents), file_type, Confined(str(model)), process=False)
        except FileNotFoundError as error:
            raise ValueError(f"it needs {error.args[0]!r}, which is not in its folder") from error
        if missing:
            listed = ", ".join(map(repr, dict.fromkeys(missing)))
            logging.getLogger("astralview").warning("%s: drawn without %s, not found in its folder", model, listed)
        return scene

    def _open(self) -> None:
        trimesh = required("trimesh", "meshes", f"{self.path}: reading a 3D model")
        contents = self.path.read_bytes()
        file_type = _file_type(self.path, contents)
        if file_type == "obj" and b"\n" not in contents:  # the line ends of classic Mac OS
            contents = contents.replace(b"\r", b"\n")
        if check := {"OBJ": _check_obj, "glTF": _check_gltf, "STL": _check_stl}.get(_FORMS[file_type]):
            check(contents)
        scene, is_gltf = self._load(trimesh, contents, file_type), _FORMS[file_type] == "glTF"
        points, colors, parts, pictures = [], [], [], dict[int, Array | None]()
        for node in scene.graph.nodes_geometry:
            matrix, name = scene.graph[node]
            if not isinstance(mesh := scene.geometry[name], trimesh.Trimesh | trimesh.PointCloud):
                continue
            triangles = np.asarray(getattr(mesh, "faces", np.empty((0, 3), int)))
            check_indices(triangles, len(mesh.vertices))
            own, picture = _paint(mesh, is_gltf, pictures)
            materials = [] if picture is None else [Material(0, len(triangles), picture)]
            uv = np.asarray(mesh.visual.uv, np.float32) if materials else None
            parts.append(Faces(triangles.astype(np.uint32), uv=uv, materials=materials))
            points.append(trimesh.transform_points(mesh.vertices, matrix))
            colors.append(own)
        if not parts:
            raise ValueError("it holds no vertices")
        counts, arrays = [len(each) for each in points], {}
        if any(each is not None for each in colors):
            filled = zip(colors, counts, strict=True)
            rgb = [
                np.tile(np.array(_UNPAINTED, np.uint8), (count, 1)) if each is None else each for each, count in filled
            ]
            arrays["rgb"] = np.concatenate(rgb)
        # Scans of the ground are exported as OBJ in map coordinates, with z up.
        is_mapped = np.abs(points[0][:1, :2]).min(initial=np.inf) > 1e4
        up = "y" if is_gltf or (file_type == "obj" and not is_mapped) else "z"
        self._hold(np.concatenate(points), arrays, joined_faces(parts, counts), up, "m" * is_gltf)
