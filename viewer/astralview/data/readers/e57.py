"""E57 scans, through libE57Format. Each scan's pose is applied, so that they all lie in one space."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.arrays import batch_of
from astralview.data.readers.kinds import StreamedSource
from astralview.data.source import SCAN
from astralview.support.extras import required
from astralview.support.types import Array

_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_INVALID = ("cartesianInvalidState", "sphericalInvalidState")
_KEPT = {"intensity": "intensity", "colorRed": "red", "colorGreen": "green", "colorBlue": "blue", "timeStamp": "time"}


def _positions(fields: dict[str, Array]) -> Array:
    if _CARTESIAN[0] in fields:
        return np.array([fields[name] for name in _CARTESIAN])
    reach, turn, rise = (fields[name] for name in _SPHERICAL)
    return np.asarray(reach * [np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)])


class E57Source(StreamedSource):
    form, is_counted = "E57", True

    @contextlib.contextmanager
    def _scans(self) -> Iterator[tuple[Any, list[Any]]]:
        library = required("pye57", "formats", f"{self.path}: reading E57")
        with contextlib.closing(library.E57(str(self.path))) as file:
            yield file, [file.get_header(at) for at in range(file.scan_count)]

    def _open(self) -> None:
        with self._scans() as (_, scans):
            self.rows = sum(scan.point_count for scan in scans)
            self._names = [name for name in _KEPT if any(name in scan.point_fields for scan in scans)]
        limits.check_expansion(self.rows, self.path.stat().st_size, self.path)

    def _stream(self) -> Iterator[pa.RecordBatch]:
        with self._scans() as (file, scans):
            for at, scan in enumerate(scans):
                for fields in self._fields(file, scan) if scan.point_count else ():
                    places = _positions(fields)
                    if scan.has_pose():
                        places = scan.rotation_matrix @ places + np.reshape(scan.translation, (3, 1))
                    places[:, sum(fields.get(name, 0 * places[0]) for name in _INVALID) > 0] = np.nan
                    arrays = dict(zip("xyz", places, strict=True))
                    arrays |= {_KEPT[name]: fields.get(name, places[0] * np.nan) for name in self._names}
                    arrays |= {"scan": np.full(places.shape[1], at, np.int32)} if len(scans) > 1 else {}
                    yield batch_of(arrays, dict.fromkeys("xyz", "m")).replace_schema_metadata({SCAN: b""})

    def _fields(self, file: Any, scan: Any) -> Iterator[dict[str, Array]]:
        from pye57 import libe57

        step, buffers = min(scan.point_count, self.batch_rows(80)), libe57.VectorSourceDestBuffer()
        arrays = {
            name: np.empty(step) for name in (*_CARTESIAN, *_SPHERICAL, *_INVALID, *_KEPT) if name in scan.point_fields
        }
        for name, array in arrays.items():
            buffers.append(libe57.SourceDestBuffer(file.image_file, name, array, step, True, True))
        with contextlib.closing(scan.points.reader(buffers)) as reader:
            while count := reader.read():
                yield {name: array[:count] for name, array in arrays.items()}
