"""From any source to rasters of heights, and from an image file to one that drapes them."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.data.readers import open_file
from astralview.data.readers.chain import ChainSource
from astralview.data.source import GridSource, Source, reading
from astralview.errors import DataError, OptionError
from astralview.index.grid.slabs import dimensions_for
from astralview.layers.terrain.raster import IMAGE_LEVEL, Raster, band_values
from astralview.scene.data import LayerData, grid_spec
from astralview.scene.settings import Settings
from astralview.support.types import Array

_RGB = ["red", "green", "blue"]


def _parts(source: Source) -> list[Source]:
    return list(source.sources) if isinstance(source, ChainSource) else [source]


def _fields(source: GridSource) -> list[pa.Field]:
    return list(source.block([slice(0, 1)] * len(source.dimensions), source.names[len(source.dimensions) :]).schema)


def holds_heights(source: Source) -> bool:
    """Whether every file is a grid of one variable that is named as a height."""
    return all(
        isinstance(part, GridSource)
        and (len(part.dimensions), len(part.names)) == (2, 3)
        and guess.is_elevation(_fields(part)[0])
        for part in _parts(source)
    )


def holds_image(source: Source) -> bool:
    """Whether it is one picture, in true colours or from a table of them."""
    return isinstance(source, GridSource) and len(source.dimensions) == 2 and {*_RGB} <= {*source.names}


def _color_range(source: GridSource) -> tuple[float, float]:
    """The values of black and white. Beyond 8 bits, a sensor seldom uses all of its range."""
    sample = source.glimpse(20_000)
    if sample.field(_RGB[0]).type == pa.uint8():
        return 0.0, 255.0
    values = columns.finite(np.concatenate([columns.numbers(sample, name) for name in _RGB]))
    top = float(np.quantile(values, 0.99)) if len(values) else 1.0
    return 0.0, 1.0 if 0.5 < top <= 1 else 255.0 if 128 < top <= 255 else top or 1.0


def _colors_of(source: GridSource) -> Raster:
    """With values from 0 to 255."""
    (black, white), bands = _color_range(source), [field for field in _fields(source) if field.name in _RGB]

    def scaled(batch: pa.RecordBatch, name: str) -> Array:
        values = band_values(batch, name)
        # With one value for no data, a dark pixel may have it in only some of its bands.
        if batch[name].null_count:
            is_there = np.any([columns.to_mask(batch[each].is_valid()) for each in _RGB], axis=0)
            values = np.where(is_there, np.nan_to_num(values), np.nan)
        return values if (black, white) == (0, 255) else ((values - black) * (255 / (white - black))).clip(0, 255)

    return _raster(source, sorted(bands, key=lambda field: _RGB.index(field.name)), 1, 0, _RGB, scaled)


def image_of(source: Source) -> tuple[Raster, Raster]:
    """Level ground wherever the picture has pixels, and the picture to drape on it."""
    assert isinstance(source, GridSource)

    def level(batch: pa.RecordBatch, _: str) -> Array:
        is_there = np.any([columns.to_mask(batch[each].is_valid()) for each in _RGB], axis=0)
        return np.where(is_there, np.float32(0), np.float32(np.nan))

    return _raster(source, [pa.field(IMAGE_LEVEL, pa.float32())], 1, 0, _RGB, level), _colors_of(source)


def _raster(
    source: GridSource,
    bands: list[pa.Field],
    x: int,
    y: int,
    names: list[str] | None = None,
    values_of: Callable[[pa.RecordBatch, str], Array] = band_values,
) -> Raster:
    """A band is `values_of` the columns with these `names`, or of its own column."""

    def read(band: int, start: int, stop: int) -> Array:
        window = [slice(0, 1)] * len(source.dimensions)
        window[x], window[y] = slice(None), slice(start, stop)
        values = values_of(source.block(window, names or [bands[band].name]), bands[band].name)
        return values.reshape(stop - start, -1) if y < x else values.reshape(-1, stop - start).T

    axes = [source.dimensions[x], source.dimensions[y]]
    if not all(columns.is_number(field) for field in (axes[0].field, axes[1].field, *bands)):
        raise OptionError(f"{source.name}: terrain needs numbers for its axes and heights")
    points = [columns.numbers(pa.record_batch([each.values], names=["at"]), "at") for each in axes]
    return Raster(source.name, [each.field for each in axes], points, bands, read, source.crs, source.files)


def _chosen(fields: list[pa.Field], z: str | None, where: str) -> pa.Field:
    by_name = {field.name: field for field in fields}
    if not by_name:
        raise DataError(f"{where}: there is no column of heights")
    if z:
        return by_name[columns.find_column(by_name, z, where)]
    return next(filter(guess.is_elevation, fields), fields[0])


def rasters_of(data: LayerData, settings: Settings) -> Iterator[Raster]:
    """A raster for each file that is a grid. Rows of any other kind are binned into one."""
    parts, spec, z = _parts(data.files.source), grid_spec(settings), settings.z
    grids = [(part, dimensions_for(part, spec)) for part in parts if isinstance(part, GridSource)]
    if len(grids) == len(parts) and all(places for _, places in grids) and not (spec.where or spec.derive):
        for part, places in grids:
            assert places
            yield _raster(part, [_chosen(_fields(part), z, part.name)], *places[:2])
        return
    grid = data.grid(settings)
    if grid.x.labels is not None or grid.y.labels is not None:
        raise OptionError(f"{grid.name}: terrain needs numbers for its axes")
    offered = [
        pa.field(name, pa.float64(), metadata={"unit": variable.unit})
        for name, variable in grid.variables.items()
        if variable.labels is None and name not in (grid.x.name, grid.y.name)
    ]
    field = _chosen(offered, z, grid.name)
    heights = grid.values(grid.variables[field.name], 0)
    points = [a.edges[:-1] + np.diff(a.edges) / 2 for a in (grid.x, grid.y)]
    yield Raster(grid.name, [grid.x.field, grid.y.field], points, [field], lambda _, start, stop: heights[start:stop])


def drape_of(path: Path, under: Raster) -> Raster:
    """A GeoTIFF goes where it says. Any other image is stretched over the raster `under` it, with north at the top."""
    from PIL import Image

    if path.suffix.lower() in (".tif", ".tiff"):
        source = open_file(path)
        if isinstance(source, GridSource) and (source.crs or source.names[0] == "latitude"):
            if holds_image(source):
                return _colors_of(source)
            fields = _fields(source)
            if any(field.type != pa.uint8() for field in fields):
                raise DataError(f"{path}: a draped image needs 8 bits for each colour")
            return _raster(source, fields[: 3 if len(fields) >= 3 else 1], 1, 0)
    with reading(path, "an image"), Image.open(path, formats=["PNG", "JPEG", "TIFF", "WEBP"]) as image:
        pixels = np.asarray(image.convert("RGB"))
    (west, south), (east, north) = under.bounds(False)
    points = [np.linspace(west, east, pixels.shape[1]), np.linspace(north, south, len(pixels))]
    bands = [pa.field(name, pa.uint8()) for name in _RGB]
    return Raster(
        path.name, under.axes, points, bands, lambda band, start, stop: pixels[start:stop, :, band], under.crs
    )
