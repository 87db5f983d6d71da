"""Arrays of three or more dimensions: NIfTI, NRRD, VTK's .vti, FITS cubes and NumPy arrays."""

import gzip
import math
import threading
import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, limits
from astralview.data.arrays import split_parts
from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.readers.grids import ArraySource
from astralview.data.readers.text_stream import open_bytes
from astralview.data.source import Dimension, reading
from astralview.support.extras import required
from astralview.support.types import Array

_VALUE = "value"
_WIDENED: dict[str, np.dtype] = {"bool": np.dtype(np.uint8), "float16": np.dtype(np.float32)}


def _dimension(name: str, values: Array, unit: str = "", role: str = "") -> Dimension:
    field = declared.with_facts(pa.field(name, pa.float64()), {columns.ROLE: role})
    return Dimension(declared.with_unit(field, unit) if unit else field, columns.from_numpy(values.astype(float)))


class CubeSource(ArraySource):
    form: str
    is_counted = is_cube = True

    def __init__(self, path: Path, options: ReadOptions = AS_DECLARED) -> None:
        self.name, self.files, self.path, self._lock = path.name, [path], path, threading.Lock()
        self._unit = ""
        with reading(path, self.form), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the libraries warn of every small departure from their standards
            self._open()
        self.names = [*(each.field.name for each in self.dimensions), *self._arrays]
        self.names += [] if self.affine is None else ["x", "y", "z"]
        self.rows = math.prod(len(each.values) for each in self.dimensions)

    @abstractmethod
    def _open(self) -> None:
        """Set `dimensions` and `_arrays`, as `_hold` does."""

    def _hold(self, arrays: Mapping[str, Any], affine: Array, unit: str = "", time_first: bool = False) -> None:
        """`arrays` can be sliced, and `affine` (3, 4) takes their three indices of space to x, y and z."""
        self._arrays, self._length_unit = arrays, unit
        shape = list(next(iter(arrays.values())).shape)
        if len(shape) not in (3, 4):
            raise ValueError(f"it has {len(shape)} dimensions, where 3 or 4 are read")
        if not (np.isfinite(affine).all() and np.linalg.det(affine[:, :3])):
            raise ValueError("its cells have no size")
        steps = (
            [] if len(shape) == 3 else [_dimension("time", np.arange(shape.pop(0 if time_first else 3)), role="time")]
        )
        along = np.abs(affine[:, :3]).argmax(axis=0)
        if np.allclose(np.abs(affine[along, range(3)]), np.linalg.norm(affine[:, :3], axis=0), 1e-9, 0):
            space = [
                _dimension("xyz"[axis], affine[axis, 3] + affine[axis, at] * np.arange(shape[at]), unit, "xyz"[axis])
                for at, axis in enumerate(along)
            ]
        else:
            self.affine, space = (
                affine,
                [_dimension(name, np.arange(side)) for name, side in zip("ijk", shape, strict=True)],
            )
        self.dimensions = steps + space if time_first else space + steps

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        if name not in self._arrays:
            assert self.affine is not None
            indices = self.block(window, ["i", "j", "k"])
            weights = self.affine["xyz".index(name)]
            places = weights[3] + sum(weights[at] * columns.to_numpy(indices.column(at)) for at in range(3))
            return _dimension(name, places, self._length_unit, name)[:2]
        with self._lock, reading(self.path, self.form):
            values = np.asarray(self._arrays[name][tuple(window)])
        kind = _WIDENED.get(values.dtype.name, values.dtype)
        if kind.kind not in "iuf":
            with reading(self.path, self.form):
                raise ValueError(f"its values are {values.dtype}, and not plain numbers")
        column = columns.from_numpy(np.ascontiguousarray(values, kind.newbyteorder("=")).ravel())
        field = pa.field(name, column.type)
        return declared.with_unit(field, self._unit) if self._unit else field, column


class _Reversed:
    """An array that is read on demand, with its dimensions in the other order, so that the first is the slowest."""

    def __init__(self, array: Any, kept: int) -> None:
        self._array, self.shape = array, array.shape[:kept][::-1]

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        rest = (0,) * (len(self._array.shape) - len(window))
        return np.asarray(self._array[window[::-1] + rest]).T


class NiftiSource(CubeSource):
    form = "NIfTI"

    def _open(self) -> None:
        nibabel = required("nibabel", "volumes", f"{self.path}: reading NIfTI")
        stream, size = open_bytes(self.path)
        with stream:
            is_second = stream.read(8)[4:7] == b"n+2"
        with self.path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        kind = nibabel.Nifti2Image if is_second else nibabel.Nifti1Image
        image = kind.from_stream(gzip.GzipFile(self.path) if is_packed else self.path.open("rb"))
        needed = image.dataobj.offset + math.prod(image.shape) * image.get_data_dtype().itemsize
        if needed > size and not (is_packed and needed > 1 << 28):
            raise ValueError(f"it is cut short: its header promises {needed:,} bytes")
        unit = {"mm": "mm", "meter": "m", "micron": "µm"}.get(image.header.get_xyzt_units()[0], "mm")
        array = _Reversed(image.dataobj, 4 if image.shape[3:4] > (1,) else 3)
        self._hold({_VALUE: array}, image.affine[:3, [2, 1, 0, 3]], unit, time_first=True)


class NrrdSource(CubeSource):
    form = "NRRD"

    def _open(self) -> None:
        nrrd = required("nrrd", "volumes", f"{self.path}: reading NRRD")
        with self.path.open("rb") as file:
            header = nrrd.read_header(file)
            folder, other = self.path.parent.resolve(), header.get("data file") or header.get("datafile")
            if other and not (folder / other).resolve().is_relative_to(folder):
                raise ValueError(f"its values are in {other!r}, which is not in its folder")
            limits.check_expansion(
                math.prod(map(int, header["sizes"])) / 4, (folder / (other or self.path.name)).stat().st_size, self.path
            )
            array = nrrd.read_data(header, file, str(self.path), index_order="C")
        spacings = np.nan_to_num(header.get("spacings", np.ones(array.ndim)), nan=1.0)
        directions = np.asarray(header.get("space directions", np.eye(array.ndim, 3) * spacings[:, None]), float)
        if array.ndim == 4 and np.isnan(directions[0]).any():  # the list of steps comes before the axes of space
            array, directions = np.moveaxis(array, -1, 0), directions[1:]
        affine = np.column_stack([*directions[:3][::-1], header.get("space origin", np.zeros(3))])
        self._hold({_VALUE: array}, affine, (header.get("space units") or [""])[0], time_first=True)


class VtiSource(CubeSource):
    form = "VTK"

    def _open(self) -> None:
        from astralview.data.readers.vtk_arrays import VtkFile

        file = VtkFile(self.path)
        (image,) = file.root.iter("ImageData")
        if len(pieces := image.findall("Piece")) != 1:
            raise ValueError("only an image in one piece is read")

        def numbers(name: str, default: str) -> Array:
            return np.array(image.get(name, default).split(), float)

        first, last = np.array(pieces[0].attrib["Extent"].split(), int).reshape(3, 2).T
        steps = numbers("Direction", "1 0 0 0 1 0 0 0 1").reshape(3, 3) * numbers("Spacing", "1 1 1")
        found, sides, start = file.arrays(pieces[0].find("PointData")), last - first + 1, first.astype(float)
        if not found:
            found, sides, start = file.arrays(pieces[0].find("CellData")), (sides - 1).clip(1), first + 0.5
        parts = {part: each for name, values in found.items() for part, each in split_parts(name, values).items()}
        if not parts:
            raise ValueError("it holds no values")
        affine = np.column_stack([steps[:, ::-1], numbers("Origin", "0 0 0") + steps @ start])
        self._hold({name: values.reshape(sides[::-1]) for name, values in parts.items()}, affine)


class NpyCubeSource(CubeSource):
    """Its indices are z, y and x, after any time."""

    form = "a NumPy array"

    def _open(self) -> None:
        array = np.load(self.path, mmap_mode="r", allow_pickle=False)
        self._hold({_VALUE: array}, np.eye(3, 4)[::-1], time_first=True)


class _Section:
    """The three dimensions of a FITS image that have more than one cell."""

    def __init__(self, image: Any, kept: Sequence[int]) -> None:
        self._image, self._kept, self.shape = image, kept, tuple(image.shape[at] for at in kept)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        index: list[Any] = [slice(None) if axis in self._kept else 0 for axis in range(len(self._image.shape))]
        planes = []
        for plane in range(self.shape[0])[window[0]]:
            index[self._kept[0]] = plane
            planes.append(self._image.section[tuple(index)][window[1:]])
        return np.array(planes)


def fits_cube(parts: Any) -> Any:
    """The first image among the parts of a FITS file that has three dimensions of more than one cell, if any has."""
    return next((each for each in parts if each.is_image and sum(side > 1 for side in each.shape) >= 3), None)


class FitsCubeSource(CubeSource):
    """Axes are linear about the reference pixel, which suits the small fields that cubes cover."""

    form = "FITS"

    def _axis(self, header: Any, number: int, side: int, role: str) -> Dimension:
        kind = str(header.get(f"CTYPE{number}", "")).partition("-")[0].strip().lower()
        step = header.get(f"CD{number}_{number}") or header.get(f"CDELT{number}", 1) * header.get(
            f"PC{number}_{number}", 1
        )
        is_angle = kind in ("ra", "dec", "glon", "glat")
        if kind in ("ra", "glon"):
            step /= max(math.cos(math.radians(header.get(f"CRVAL{number + 1}", 0))), 1e-3)
        values = header.get(f"CRVAL{number}", 0) + step * (np.arange(side) + 1 - header.get(f"CRPIX{number}", 1))
        unit = str(header.get(f"CUNIT{number}", "deg" * is_angle)).strip()
        if unit.lower() in ("m/s", "m s-1"):
            values, unit = values / 1000, "km/s"
        return _dimension(kind or role, values, unit, kind if is_angle else role * (not kind))

    def _open(self) -> None:
        fits = required("astropy.io.fits", "formats", f"{self.path}: reading FITS")
        image = fits_cube(fits.open(self.path.open("rb"), memmap=False))
        stream, size = open_bytes(self.path)
        stream.close()
        if not isinstance(image, fits.CompImageHDU) and (needed := image.fileinfo()["datLoc"] + image.size) > size:
            raise ValueError(f"it is cut short: its header promises {needed:,} bytes")
        kept = [at for at, side in enumerate(image.shape) if side > 1][-3:]
        self._arrays, self._unit = {_VALUE: _Section(image, kept)}, str(image.header.get("BUNIT", "")).strip()
        self.dimensions = [
            self._axis(image.header, len(image.shape) - at, image.shape[at], role)
            for at, role in zip(kept, "zyx", strict=True)
        ]
