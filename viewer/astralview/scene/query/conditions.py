"""Which rows meet a list of clauses."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.placement import Coordinates, Placement
from astralview.data.sql import Expressions
from astralview.errors import OptionError
from astralview.scene.marks import Clause, plain
from astralview.scene.query.pieces import Piece
from astralview.scene.view import CameraView
from astralview.support import rowsets
from astralview.support.jit import jit
from astralview.support.types import Array

Test = Callable[[Piece], Array]
_BANDS = 256


@jit
def _inside(
    world: Array, matrix: Array, origin: Array, edges: Array, starts: Array, top: float, per_band: float, out: Array
) -> None:
    """By the even-odd rule. `edges` lists those that reach each level band of the outline."""
    for row in range(len(out)):
        x, y, z = world[0, row] - origin[0], world[1, row] - origin[1], world[2, row] - origin[2]
        depth = matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3]
        v = (matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3]) / depth
        band, is_inside = (v - top) * per_band, False
        if depth > 0 and 0 <= band < _BANDS:
            u = (matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3]) / depth
            for at in range(starts[int(band)], starts[int(band) + 1]):
                u0, v0, u1, v1 = edges[at, 0], edges[at, 1], edges[at, 2], edges[at, 3]
                if (v0 > v) != (v1 > v) and u < u0 + (v - v0) * (u1 - u0) / (v1 - v0):
                    is_inside = not is_inside
        out[row] = is_inside


def outline_clause(view: CameraView, placement: Placement, pixels: Sequence[Sequence[float]]) -> Clause:
    """The rows whose positions project inside this polygon. It holds whatever the axes and camera later are."""
    matrix, space = np.column_stack([view.matrix, view.centre]), asdict(replace(placement, timeline=None))
    return dict(plain({"outline": pixels, "matrix": matrix, "origin": view.camera.target, "placement": space}))


def _outline_test(clause: Clause, named: Callable[[str], str]) -> Test:
    try:
        placement, origin = Placement.from_json(clause["placement"]), np.array(clause["origin"], float).reshape(3)
    except (TypeError, KeyError, ValueError, AttributeError) as error:
        raise OptionError("the outline of a selection is damaged") from error
    placement = replace(placement, columns=tuple(map(named, placement.columns)))
    matrix, corners = np.array(clause["matrix"], float), np.array(clause["outline"], float)
    edges, top = np.hstack([corners, np.roll(corners, -1, axis=0)]), corners[:, 1].min()
    per_band = _BANDS / (np.ptp(corners[:, 1]) or 1)
    first, last = np.floor((np.sort(edges[:, 1::2], axis=1) - top) * per_band).T
    bands, which = np.nonzero((first <= np.arange(_BANDS)[:, None]) & (np.arange(_BANDS)[:, None] <= last))
    listed, starts = edges[which], np.searchsorted(bands, np.arange(_BANDS + 1))

    def test(piece: Piece) -> Array:
        out, world = np.empty(piece.rows, bool), Coordinates(piece.table(placement.columns), placement).read()
        _inside(world, matrix, origin, listed, starts, top, per_band, out)
        return out

    return test


def listed_rows(clause: Clause) -> int:
    """How many rows it names by id."""
    return (
        len(rowsets.unpacked(clause["rows"], 1 << 56))
        if "rows" in clause
        else sum(map(listed_rows, clause.get("any", ())))
    )


class Condition:
    """Rows that meet every clause, and none of those `barred`. Raises `OptionError` if one does not suit the data."""

    def __init__(self, clauses: Sequence[Clause], barred: Sequence[Clause], sample: pa.RecordBatch, where: str) -> None:
        self._sample, self._where = sample, where
        self.key = json.dumps([clauses, barred], sort_keys=True)
        self.columns: list[str] = []
        self._tests = [(self._remembered(each), True) for each in clauses] + [
            (self._remembered(each), False) for each in barred
        ]

    def __bool__(self) -> bool:
        return bool(self._tests)

    def _remembered(self, clause: Clause) -> Test:
        """A drag changes one clause at a time, so the others' answers are kept, a bit for each row."""
        test, key = self._test(clause), json.dumps(clause, sort_keys=True)
        return lambda piece: np.unpackbits(piece.kept(key, lambda: np.packbits(test(piece))), count=piece.rows).view(
            bool
        )

    def _named(self, wanted: str, is_measured: bool = True) -> str:
        name = columns.find_column(self._sample.schema.names, wanted, self._where)
        field = self._sample.field(name)
        if not (columns.is_number(field) or columns.is_time(field) or (columns.is_label(field) and not is_measured)):
            raise OptionError(
                f"{self._where}: column {name!r} holds {field.type}, so it cannot be chosen from that way"
            )
        if name not in self.columns:
            self.columns.append(name)
        return name

    def _test(self, clause: Clause) -> Test:
        if "sql" in clause:
            expressions = Expressions(self._sample.schema.names, {}, self._where)
            names = expressions.reads(clause["sql"]) or self._sample.schema.names[:1]
            expressions.mask(self._sample[:100], clause["sql"])
            self.columns += [name for name in names if name not in self.columns]
            return lambda piece: expressions.mask(piece.table(names), clause["sql"])
        if "rows" in clause:
            try:
                ids = rowsets.unpacked(clause["rows"], 1 << 56)
            except ValueError as error:
                raise OptionError(f"{self._where}: the selected rows cannot be read: {error}") from error
            return lambda piece: np.isin(piece.ids(), ids)
        if "outline" in clause:
            return _outline_test(clause, self._named)
        if "sum" in clause:
            weights = {self._named(name): weight for name, weight in clause["sum"].items()}

            def is_between(piece: Piece) -> Array:
                total = sum((piece.numbers(name) * weight for name, weight in weights.items()), np.zeros(piece.rows))
                return np.asarray((total >= clause["low"]) & (total <= clause["high"]))

            return is_between
        if "column" not in clause:
            ((way, parts),) = clause.items()
            tests, joined = [self._test(part) for part in parts], np.logical_or if way == "any" else np.logical_and
            return lambda piece: np.asarray(
                joined.reduce([np.full(piece.rows, way == "all"), *(test(piece) for test in tests)])
            )
        name = self._named(clause["column"], "among" not in clause)
        low, high = clause.get("low"), clause.get("high")

        def among(piece: Piece) -> Array:
            (codes, texts), wanted = piece.labels(name), set(clause["among"])
            return np.array([text in wanted for text in texts], bool).take(codes)

        def between(piece: Piece) -> Array:
            values = piece.numbers(name)
            return (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))

        return among if "among" in clause else between

    def mask(self, piece: Piece) -> Array:
        found = np.ones(piece.rows, bool)
        for test, is_wanted in self._tests:
            found &= test(piece) if is_wanted else ~test(piece)
        return found

    def keeps(self, table: Callable[[Sequence[str]], pa.RecordBatch], ids: Callable[[], Array], rows: int) -> Array:
        return self.mask(Piece(rows, table, ids))
