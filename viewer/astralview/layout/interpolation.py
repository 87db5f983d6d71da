"""Radial interpolation: place rows round their nearest laid-out sample."""

import numpy as np

from astralview.errors import OptionError
from astralview.kernels.interface import Kernels
from astralview.layout import loops
from astralview.layout.component import Component
from astralview.layout.ports import Port
from astralview.layout.space import Layout, Vectors
from astralview.layout.work import Slicer, Work
from astralview.support.threads import parallel_map, shares


class Interpolate(Component):
    """The parent is sought only among the samples that lie about as far from one of the `pivots` as the row does."""

    inputs = (Port("data"), Port("layout", structure="layout"))
    pivots: int = 3
    seed: int = 0

    def run(self, kernels: Kernels, data: Vectors, layout: Layout) -> Work[Layout]:
        samples, dimensions = layout.vectors, layout.positions.shape[1]
        if not (len(samples) and np.array_equal(samples.caps, data.caps)):
            raise OptionError("interpolation needs a layout of some rows, made from the same columns as its data")
        ranked, radii, nearest_pivot = [], [], np.full(len(samples), np.inf)
        for _ in range(min(self.pivots, len(samples))):  # each as far as can be from the others
            pivot = int(nearest_pivot.argmax())
            gaps = np.nan_to_num(samples.distances(slice(None), slice(pivot, pivot + 1)))
            nearest_pivot, gaps[pivot] = np.minimum(nearest_pivot, gaps), -1
            ranked.append(gaps.argsort(kind="stable"))
            radii.append(gaps[ranked[-1]])
            yield None
        placed = np.pad(layout.positions, [(0, 0), (0, 3 - dimensions)]).astype(np.float64)
        given = data.values, data.caps, samples.values, placed, np.array(ranked), np.array(radii), dimensions, self.seed
        positions, done = np.empty((len(data), 3), np.float32), 0

        def place(rows: slice) -> None:
            nonlocal done
            parts = [
                (rows.start + start, rows.start + stop) for start, stop in shares(rows.stop - rows.start, at_least=300)
            ]
            parallel_map(lambda part: loops.interpolate(*given, part[0], positions[slice(*part)]), parts)
            done = rows.stop

        def peek(most: int) -> Layout:
            count = min(most, done)
            return (
                layout
                if count < len(layout.vectors.rows[:most])
                else Layout(data.only(slice(count)), positions[:count, :dimensions])
            )

        for _ in Slicer()(len(data), place):
            yield peek
        if samples.members is None and data.members is None:  # the samples themselves stay where they are
            places = np.full(max(data.rows.max(), samples.rows.max()) + 1, -1, np.int32)
            places[samples.rows] = np.arange(len(samples))
            known = np.flatnonzero((places >= 0)[data.rows])
            positions[known] = placed[places[data.rows[known]]]
        return Layout(data, positions[:, :dimensions])
