"""GPX tracks, routes and waypoints, with each point's time and its sensors' readings."""

import contextlib
from datetime import UTC, datetime
from typing import Any
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from astralview.data import systems
from astralview.data.omissions import tell_left_out
from astralview.data.readers.text_stream import open_bytes
from astralview.data.readers.whole import VectorSource
from astralview.data.shapes import LINE, Paths
from astralview.support.types import Array

_POINTS, _PATHS, _FEATURES = ("trkpt", "rtept", "wpt"), ("trkseg", "rte"), ("trk", "rte")


class _Parser:
    def __init__(self) -> None:
        self.points: list[dict[str, Any]] = []
        self.waypoints: list[dict[str, Any]] = []
        self.starts: list[int] = []
        self.features = 0
        self._tags, self._text, self._name = list[str](), "", ""
        self._point: dict[str, Any] | None = None

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        self._tags.append(tag := tag.rpartition(":")[2])
        self._text = ""
        if tag in _FEATURES:
            self.features += 1
            self._name = str(self.features)
        if tag in _PATHS:
            self.starts.append(len(self.points))
        if tag in _POINTS:
            self._point = {"lon": float(attributes["lon"]), "lat": float(attributes["lat"])}
            self._point |= {} if tag == "wpt" else {"track": self._name}
            (self.waypoints if tag == "wpt" else self.points).append(self._point)

    def add_text(self, text: str) -> None:
        self._text += text

    def leave(self, _: str) -> None:
        tag, text, self._text = self._tags.pop(), self._text.strip(), ""
        if tag in _POINTS:
            self._point = None
        elif self._point is not None and text:
            self._point[tag] = text
        elif tag == "name" and text and self._tags[-1] in _FEATURES:
            self._name = text


def _column(name: str, texts: list[str | None]) -> pa.Array:
    if name == "time":
        times = [datetime.fromisoformat(text) if text else None for text in texts]
        return pa.array([each and each.replace(tzinfo=each.tzinfo or UTC) for each in times], pa.timestamp("ms", "UTC"))
    column = pa.array(texts, pa.large_string())
    with contextlib.suppress(pa.ArrowInvalid):
        return column if name in ("track", "name") else column.cast(pa.float64())
    return column


def _filled(heights: Array) -> Array:
    """A receiver drops some, and the track did not fall to the sea there."""
    known = np.flatnonzero(np.isfinite(heights))
    return np.interp(np.arange(len(heights)), known, heights[known]) if len(known) else heights


class GpxSource(VectorSource):
    form = "GPX"

    def _open(self) -> None:
        def refuse_entities(*_: Any) -> None:
            raise ValueError("XML entities are not read")

        found, parser = _Parser(), expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = found.enter, found.leave
        parser.CharacterDataHandler, parser.EntityDeclHandler = found.add_text, refuse_entities
        with open_bytes(self.path)[0] as stream:
            parser.ParseFile(stream)
        rows, starts = found.points, np.unique([0, *found.starts, len(found.points)])
        if not rows:
            rows, starts = found.waypoints, np.arange(len(found.waypoints) + 1)
        elif found.waypoints:
            tell_left_out(self.path, [f"{len(found.waypoints):,} waypoints"], "as it has tracks")
        points = np.array([[row.pop("lon"), row.pop("lat"), row.pop("ele", np.nan)] for row in rows], float)
        points = points.reshape(-1, 3).T.copy()
        points[2] = _filled(points[2])
        names = list(dict.fromkeys(name for row in rows for name in row))
        table = pa.record_batch([_column(name, [row.get(name) for row in rows]) for name in names], names=names)
        paths = Paths(starts, np.full(len(starts) - 1, LINE, np.uint8), found.features)
        self._hold(points, np.arange(len(rows)), table, paths, systems.LONGITUDE_LATITUDE)
