"""The two ends of a pipeline: the table, and views of results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.kernels.interface import Kernels
from astralview.layout.component import VECTORS_OUT, Component
from astralview.layout.encoding import METRICS, SCALES, Encoding, table_of
from astralview.layout.ports import Port
from astralview.layout.space import Layout, Vectors, as_layout
from astralview.layout.work import Work, finished
from astralview.support.threads import ranges
from astralview.support.types import Array


class Table(Component):
    """The pipeline's data as vectors. `scale` is standard, for columns of equal weight, or none."""

    inputs, output = (), VECTORS_OUT
    columns: Sequence[str] | None = None
    scale: str = "standard"
    seed: int = 0
    metric: str = "euclidean"

    def __post_init__(self) -> None:
        super().__post_init__()
        if (
            self.scale not in SCALES
            or isinstance(self.columns, str)
            or not all(isinstance(c, str) for c in self.columns or ())
        ):
            raise OptionError(f"a table takes a list of column names, and a scale of {' or '.join(SCALES)}")
        if self.metric not in METRICS:
            raise OptionError(f"no metric {self.metric!r}; choose from {' and '.join(METRICS)}")
        object.__setattr__(self, "columns", tuple(self.columns) if self.columns else None)

    def run(self, kernels: Kernels, encoding: Encoding) -> Work[Vectors]:
        return encoding.vectors(self.seed)


class View(Component):
    """Any result as a scatter plot. Views whose select ports are linked share one selection."""

    inputs, output, other_ports = (Port("data", structure="any"),), None, (Port("select", "select"),)

    def run(self, kernels: Kernels, data: Vectors | Layout) -> Work[Layout]:
        yield None
        return as_layout(data)


def sampled_stress(vectors: Vectors, which: Array, positions: Array, pairs: int) -> float:
    """`positions` are those of the vectors `which`, in the data's lengths. Every pair is used if there are no more."""
    if len(which) * (len(which) - 1) // 2 <= pairs:
        first, second = np.triu_indices(len(which), 1)
    else:
        first, second = np.random.default_rng(0).integers(0, len(which), (2, pairs))
    wrong = total = 0.0
    for piece in (slice(*bounds) for bounds in ranges(len(first), 1 + 200_000 // len(vectors.caps))):
        wanted = vectors.distances(which[first[piece]], which[second[piece]])
        shown = np.linalg.norm((positions[first[piece]] - positions[second[piece]]) / vectors.unit, axis=1)
        wrong, total = wrong + np.nansum((shown - wanted) ** 2), total + np.nansum(wanted**2)
    return float(np.sqrt(wrong / total)) if total else 0.0


def stress(
    data: Any, positions: Any, *, columns: Sequence[str] | None = None, scale: str = "standard", pairs: int = 2_000_000
) -> float:
    """The root of the summed squared errors in distance over the summed squared distances, from at most `pairs`."""
    table, positions = table_of(data), np.asarray(positions, float)
    if positions.ndim != 2 or len(positions) != len(table):
        raise OptionError(f"expected a position for each of {len(table):,} rows, not shape {positions.shape}")
    vectors = finished(Encoding(table, columns, scale).vectors())
    which = np.flatnonzero(np.isfinite(positions).all(axis=1)[vectors.rows])
    return sampled_stress(vectors, which, positions[vectors.rows[which]], pairs)
