"""GeoTIFFs and the older formats of heights, through rasterio. Each band is a variable."""

import contextlib
import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, systems
from astralview.data.read_options import ReadOptions
from astralview.data.readers.grids import MOST_SIDE, ArraySource, without_sentinels
from astralview.data.remote import mirror
from astralview.data.source import Dimension, reading, unique_names
from astralview.errors import AstralviewError, DataError
from astralview.support.extras import required
from astralview.support.types import Array

_RGB = ["red", "green", "blue"]
_LARGEST_CELL_IN_DEGREES = 0.1


class GeotiffSource(ArraySource):
    """A band with a colour table gives `value`, and its colour as three more variables."""

    form, driver = "GeoTIFF", "GTiff"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        rasterio = required("rasterio", "geotiff", f"{path}: reading {self.form}")
        self.name, self.files, self._lock = path.name, [path], threading.Lock()
        self._failures: list[AstralviewError] = []
        with self._reading(), warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
            warnings.simplefilter("ignore")
            # No other driver, since some follow links to other files and hosts.
            self._file = file = rasterio.open(path.absolute(), driver=self.driver, opener=self._opener_for(path))
            self._check(path)
            self.rows = file.width * file.height
            crs = options.crs or (file.crs.to_wkt() if file.crs else self._guessed_system())
            self._palette = self._color_table()
            self._describe(crs if crs and systems.is_known(crs) else "")

    def _opener_for(self, path: Path) -> Callable[..., IO[bytes]] | None:
        """GDAL asks for the tiles that it needs, which are then fetched."""

        def opened(name: str, mode: str = "rb") -> IO[bytes]:
            if Path(name).name != path.name:
                raise FileNotFoundError(name)
            return mirror.open_input(path, 4 << 20, self._failures)

        return opened if mirror.is_partial(path) else None

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """An error cannot pass through GDAL, so one from fetching is raised here."""
        try:
            with reading(self.files[0], self.form), self._lock:
                yield
        finally:
            if self._failures:
                raise self._failures.pop()

    def _check(self, path: Path) -> None:
        file = self._file
        if file.transform.b or file.transform.d:
            raise DataError(f"{path}: its grid is rotated; make it north-up first, as `gdalwarp` does")
        if max(file.shape) > MOST_SIDE or file.count > 4096 or np.dtype(file.dtypes[0]).kind not in "iuf":
            raise DataError(f"{path}: {file.width:,} × {file.height:,} × {file.count:,} {file.dtypes[0]} is too much")

    def _guessed_system(self) -> str:
        left, bottom, right, top = self._file.bounds
        is_on_earth = -180.5 <= left < right <= 360.5 and -90.5 <= bottom < top <= 90.5 and (left, bottom) != (0, 0)
        if not (is_on_earth and self._file.transform.a <= _LARGEST_CELL_IN_DEGREES):
            return ""
        message = "%s declares no coordinate system; it is taken to be in degrees, and --crs can say otherwise"
        logging.getLogger("astralview").warning(message, self.name)
        return systems.LONGITUDE_LATITUDE

    def _color_table(self) -> Array | None:
        """(values, 4) RGBA."""
        if self._file.count != 1 or self._file.colorinterp[0].name != "palette":
            return None
        table = np.zeros((1 << 16, 4), np.uint8)
        for value, color in self._file.colormap(1).items():
            table[value] = color
        return table

    def _band_names(self) -> list[str]:
        file = self._file
        if self._palette is not None:
            return ["value", *_RGB]
        colors = [kind.name if kind.name in (*_RGB, "alpha") else "" for kind in file.colorinterp]
        return [
            color or told or ("elevation" if file.count == 1 else f"band_{at}")
            for at, (color, told) in enumerate(zip(colors, file.descriptions, strict=True), 1)
        ]

    def _describe(self, crs: str) -> None:
        file, grid = self._file, self._file.transform
        is_degrees = bool(crs) and systems.is_in_degrees(crs)
        self.names = unique_names([*(("latitude", "longitude") if is_degrees else "yx"), *self._band_names()])
        y, x, *bands = (pa.field(name, pa.float64()) for name in self.names)
        bands[: file.count] = [
            declared.with_unit(*each) for each in zip(bands, (unit or "" for unit in file.units), strict=False)
        ]
        if crs and self.names[2:] == ["elevation"]:
            x, y, bands[0] = systems.with_system([x, y, bands[0]], crs)
        elif crs:
            x, y = systems.with_system([x, y], crs)
        self._bands, self.crs = bands, None if is_degrees else crs or None
        axes = [
            (y, "y", grid.f, -1.0 if grid.is_identity else grid.e, file.height),
            (x, "x", grid.c, grid.a, file.width),
        ]
        self.dimensions = [
            Dimension(
                declared.with_facts(field, {columns.ROLE: role}),
                columns.from_numpy(start + step * (np.arange(size) + 0.5)),
            )
            for field, role, start, step, size in axes
        ]

    def _read(self, band: int, window: Sequence[slice]) -> np.ma.MaskedArray:
        file = self._file
        (top, bottom, down), (left, right, across) = map(slice.indices, window, file.shape)
        with self._reading():
            strips = [(top, bottom)] if down == 1 else [(row, row + 1) for row in range(top, bottom, down)]
            parts = [file.read(band + 1, window=(rows, (left, right)), masked=True) for rows in strips]
        values = without_sentinels((parts[0] if len(parts) == 1 else np.ma.concatenate(parts))[:, ::across])
        is_packed = (file.scales[band], file.offsets[band]) != (1, 0)
        return values * file.scales[band] + file.offsets[band] if is_packed else values

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        band = self.names.index(name) - 2
        values = self._read(band if self._palette is None else 0, window)
        plain, is_missing = values.data, np.ma.getmaskarray(values)
        if self._palette is not None and band:
            plain, is_missing = self._palette[plain, band - 1], is_missing | (self._palette[plain, 3] == 0)
        made = columns.masked(plain, is_missing)
        return self._bands[band].with_type(made.type), made


class EsriGridSource(GeotiffSource):
    form, driver = "an Esri grid", "AAIGrid"


class UsgsDemSource(GeotiffSource):
    form, driver = "a USGS DEM", "USGSDEM"


class SrtmSource(GeotiffSource):
    form, driver = "an SRTM tile, which needs its first name, such as N44W072.hgt", "SRTMHGT"
