"""Running one component on plain arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.kernels.backends import working_kernels
from astralview.kernels.interface import NO_VALUE
from astralview.layout.encoding import Encoding, table_of
from astralview.layout.ports import Port
from astralview.layout.space import Graph, Layout, Vectors
from astralview.layout.work import Work, finished
from astralview.support.types import Array


def _layout(vectors: Vectors, positions: Any, rows: int) -> Layout:
    """Rows whose position is NaN are left out of it."""
    positions = np.asarray(positions, float)
    if positions.shape not in ((rows, 2), (rows, 3)):
        raise OptionError(f"expected positions of shape ({rows}, 2) or ({rows}, 3), not {positions.shape}")
    placed = vectors.only(np.isfinite(positions).all(axis=1)[vectors.rows])
    return Layout(placed, (positions[placed.rows] / vectors.unit).astype(np.float32))


def run_on_arrays(
    name: str, ports: Sequence[Port], run: Callable[..., Work[Vectors | Layout]], inputs: Sequence[Any], backend: str
) -> Array:
    needed = sum(not port.is_optional for port in ports)
    if not max(needed, 1) <= len(inputs) <= len(ports):
        raise OptionError(f"{name} takes {' and '.join(port.name for port in ports) or 'no arrays'}")
    table = table_of(inputs[0])
    encoding = Encoding(table, table.schema.names, "none")
    if unfit := encoding.extent.variables - ports[0].variables:
        raise OptionError(f"{name} cannot take {' or '.join(unfit)} columns")
    vectors = finished(encoding.vectors())
    with working_kernels(backend) as kernels:
        result = finished(run(kernels, vectors, *(_layout(vectors, each, len(table)) for each in inputs[1:])))
    if isinstance(result, Layout):
        return result.in_order(len(table))
    if isinstance(result, Graph):
        nearest = np.full((len(table), result.neighbours.shape[1]), -1)
        nearest[result.rows] = np.where(np.isfinite(result.gaps), result.rows[result.neighbours], -1)
        return nearest
    if result.members is not None:
        labels = np.full(len(table), -1)
        labels[result.rows] = result.members
        return labels
    if result.caps is vectors.caps:
        return np.sort(result.rows)
    return Layout(result, np.where(result.values < NO_VALUE, result.values, np.nan)).in_order(len(table))
