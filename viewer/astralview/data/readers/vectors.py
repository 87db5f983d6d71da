"""Lines and polygons: GeoJSON, GeoParquet, and through pyogrio GeoPackage, shapefile and FlatGeobuf."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import limits, systems
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.json_rows import JsonSource
from astralview.data.readers.whole import VectorSource
from astralview.data.shapes import LINE
from astralview.data.source import empty_batch, joined
from astralview.data.wkb import PathGatherer
from astralview.errors import OptionError
from astralview.support.extras import required
from astralview.support.text import suggestion

_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")


def _attributes(table: pa.Table, geometry: str) -> pa.RecordBatch:
    """The columns that can be shown."""
    kept = [field.name for field in table.schema if field.name != geometry and not pa.types.is_nested(field.type)]
    table = table.select(kept).replace_schema_metadata()
    return joined(table.to_batches() or [empty_batch(table.schema)])


class _Features(JsonSource):
    """A row of properties for each feature. Their geometries go to `gatherer`."""

    def _rows(self) -> Iterator[tuple[dict[str, Any], int]]:
        self.gatherer, self._seen = PathGatherer(), 0
        return super()._rows()

    def _gather(self, geometry: dict[str, Any], depth: int = 0) -> None:
        kind, coordinates = geometry.get("type", ""), geometry.get("coordinates") or []
        if geometry and kind not in _GEOMETRIES:
            raise ValueError(f"feature {self._seen + 1:,} has the geometry {str(kind)[:40]!r}, which GeoJSON lacks")
        for inner in geometry.get("geometries", ()) if depth < limits.NESTING else ():
            self._gather(inner, depth + 1)
        if kind.endswith("Point"):
            for point in coordinates if kind == "MultiPoint" else [coordinates]:
                self.gatherer.add(np.array([point[:3]] if point else [], float), LINE, self._seen)
        else:
            self.gatherer.add_nested(coordinates, kind.endswith("Polygon"), self._seen)

    def _feature(self, feature: dict[str, Any]) -> dict[str, Any]:
        self._gather(feature.get("geometry") or {})
        self._seen += 1
        return super()._feature(feature | {"geometry": None})

    def _as_row(self, value: dict[str, Any]) -> dict[str, Any]:
        return self._feature(value if "geometry" in value or value.get("type") == "Feature" else {"geometry": value})


class GeojsonSource(VectorSource):
    form = "GeoJSON"

    def _open(self) -> None:
        features = _Features(self.path, self.options)
        table = features.read().drop_columns(features.axes[:2])
        points, owners, paths = features.gatherer.result()
        self._hold(points, owners, table, paths, features.crs or systems.LONGITUDE_LATITUDE * (features.axes[0] != "x"))


def main_geometry(schema: pa.Schema) -> tuple[str, dict[str, Any]]:
    """The column that GeoParquet calls primary, and its description. Both are empty if there is none."""
    try:
        described = json.loads(schema.metadata[b"geo"])
        return described["primary_column"], dict(described["columns"][described["primary_column"]])
    except (TypeError, KeyError, ValueError, RecursionError):
        return "", {}


def _as_lists(value: Any) -> Any:
    """GeoArrow's points are structs."""
    return (
        list(value.values())
        if isinstance(value, dict)
        else [*map(_as_lists, value)]
        if isinstance(value, list)
        else value
    )


class GeoparquetSource(VectorSource):
    form = "GeoParquet"

    def _open(self) -> None:
        import pyarrow.parquet as pq

        with pa.OSFile(str(self.path)) as file:
            table = pq.ParquetFile(file).read()
        (name, described), gatherer = main_geometry(table.schema), PathGatherer()
        encoding = described.get("encoding", "WKB").lower()
        if encoding == "wkb":
            gatherer.add_column(table[name])
        else:
            for feature, nested in enumerate(table[name].to_pylist()):
                gatherer.add_nested(_as_lists(nested or []), encoding.endswith("polygon"), feature)
        crs = described.get("crs", "OGC:CRS84")
        points, owners, paths = gatherer.result()
        self._hold(
            points, owners, _attributes(table, name), paths, json.dumps(crs) if isinstance(crs, dict) else crs or ""
        )


class OgrSource(VectorSource):
    """The layer that `--sheet` names, or else the first with a geometry."""

    form, has_sheets = "vector data", True

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._pyogrio = required("pyogrio", "geo", f"{path}: reading GeoPackage, shapefile or FlatGeobuf")
        super().__init__(path, options)

    def _layer(self) -> str:
        names = [name for name, geometry in self._pyogrio.list_layers(self.path.absolute()) if geometry]
        if not names:
            raise ValueError("it has no layer of points, lines or polygons")
        if not (asked := self.options.sheet):
            tell_left_out(self.path, names[1:], "as one layer is read; choose it with --sheet")
            return str(names[0])
        if asked not in names and not (asked.isdigit() and 0 < int(asked) <= len(names)):
            raise OptionError(f"{self.path}: no layer {asked!r}; {suggestion(asked, names)}")
        return asked if asked in names else str(names[int(asked) - 1])

    def _open(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            described, table = self._pyogrio.read_arrow(self.path.absolute(), self._layer(), self.options.encoding)
        name, gatherer = described["geometry_name"] or "wkb_geometry", PathGatherer()
        gatherer.add_column(table[name])
        points, owners, paths = gatherer.result()
        self._hold(points, owners, _attributes(table, name), paths, described["crs"] or "")
