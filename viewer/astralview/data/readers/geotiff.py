"""GeoTIFF rasters, through rasterio. Each band is a variable."""

import threading
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.readers.grids import MOST_SIDE, ArraySource
from astralview.data.source import Dimension, reading, unique_names
from astralview.errors import DataError
from astralview.support.extras import required

_UNITS = {"metre": "m", "meter": "m", "foot": "ft", "us survey foot": "ft"}


class GeotiffSource(ArraySource):
    def __init__(self, path: Path) -> None:
        rasterio = required("rasterio", "geotiff", f"{path}: reading GeoTIFF")
        self.name, self.files, self._lock = path.name, [path], threading.Lock()
        with reading(path, "GeoTIFF"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # No other driver, since some follow links to other files and hosts.
            self._file = file = rasterio.open(path.absolute(), driver="GTiff")
            grid, crs = file.transform, file.crs
            if grid.b or grid.d:
                raise DataError(f"{path}: its grid is rotated; make it north-up first, as `gdalwarp` does")
            if max(file.shape) > MOST_SIDE or file.count > 4096 or np.dtype(file.dtypes[0]).kind not in "iuf":
                raise DataError(
                    f"{path}: {file.width:,} × {file.height:,} × {file.count:,} {file.dtypes[0]} is too much"
                )
            is_degrees = bool(crs and crs.is_geographic)
            self.crs = crs.to_wkt() if crs and crs.is_projected else None
            unit = _UNITS.get(crs.linear_units.lower(), "") if self.crs else ""
            down = -1.0 if grid.is_identity else grid.e
        axes = [
            ("latitude" if is_degrees else "y", "°N" if is_degrees else unit, "y", grid.f, down, file.height),
            ("longitude" if is_degrees else "x", "°E" if is_degrees else unit, "x", grid.c, grid.a, file.width),
        ]
        self.dimensions = [
            Dimension(
                pa.field(name, pa.float64(), metadata={"unit": unit, columns.ROLE: role}),
                columns.from_numpy(start + step * (np.arange(size) + 0.5)),
            )
            for name, unit, role, start, step, size in axes
        ]
        colors = [kind.name if kind.name in ("red", "green", "blue", "alpha") else "" for kind in file.colorinterp]
        bands = [
            color or told or ("elevation" if file.count == 1 else f"band_{at}")
            for at, (color, told) in enumerate(zip(colors, file.descriptions, strict=True), 1)
        ]
        self.names, self.rows = unique_names([axes[0][0], axes[1][0], *bands]), file.width * file.height

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        band, file = self.names.index(name) - 2, self._file
        (top, bottom, down), (left, right, across) = map(slice.indices, window, file.shape)
        with reading(self.files[0], "GeoTIFF"), self._lock:
            strips = [(top, bottom)] if down == 1 else [(row, row + 1) for row in range(top, bottom, down)]
            values = np.ma.concatenate(
                [file.read(band + 1, window=(rows, (left, right)), masked=True) for rows in strips]
            )
        if (file.scales[band], file.offsets[band]) != (1, 0):
            values = values * file.scales[band] + file.offsets[band]
        made = columns.masked(values.data[:, ::across], np.ma.getmaskarray(values)[:, ::across])
        unit = (file.units[band] or "").lower()
        return pa.field(name, made.type, metadata={"unit": _UNITS.get(unit, unit)}), made
