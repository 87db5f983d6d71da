"""The rasteriser and the bin sort beside this machine's memory bandwidth.

python benchmarks/bandwidth.py
"""

import contextlib
import tempfile
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow.parquet as pq

from astralview.cli.opening import opened
from astralview.data.placement import Coordinates
from astralview.data.source import joined, row_ids
from astralview.index.octree import leaf_capacity, merge_cells
from astralview.index.zindex import z_index
from astralview.kernels.gl.context import headless
from astralview.render.cloud.visual import CloudVisual
from astralview.render.frame import frame_of
from astralview.render.renderer import Renderer
from astralview.support.process import tune_process
from astralview.support.threads import CORES, parallel_map, ranges
from measuring import Report, quickest
from scale import generate

ROWS, ROUNDS, DEPTH, COPIED = 12_000_000, 5, 7, 1 << 29
RASTER_BYTES = 20
"""A row's position, colour and z-index are read."""
SORT_BYTES = 28
"""Its position is read and its bin written; then its bin and z-index are read, and its number written."""


def copy_bandwidth() -> float:
    """Bytes read plus bytes written in a second, on every core."""
    source, target = np.ones((2, COPIED), np.uint8)
    shares = [slice(*share) for share in ranges(COPIED, COPIED // CORES)]
    _, seconds = quickest(lambda: parallel_map(lambda at: np.copyto(target[at], source[at]), shares), ROUNDS)
    return 2 * COPIED / seconds


def rates(file: Path, backend: str) -> tuple[float, float]:
    """Rows a second: rasterised, and sorted."""
    document, options = opened([str(file)], {"backend": backend})
    with headless(), contextlib.closing(Renderer(options)) as renderer:
        frame, drawn, kernels = frame_of(document, document.view((1280, 720)), 1), [], renderer.kernels
        for _ in range(ROUNDS):
            renderer.complete(frame)
            scheduler = cast(CloudVisual, renderer.visual).scheduler
            drawn.append(scheduler.raster_rows / scheduler.raster_time.lap()())

        rows = Coordinates(joined(pq.read_table(file).to_batches()), document.state.placement)
        world, z = rows.read(), z_index(row_ids(0, ROWS))
        grid = world.min(axis=1), np.ptp(world, axis=1).max() / 2**DEPTH, DEPTH
        cells, counts = kernels.bin_count(rows, *grid)
        labels, sizes = merge_cells(counts[:-1], leaf_capacity(ROWS))
        bins = labels[cells]
        _, sorting = quickest(lambda: (kernels.bin_count(rows, *grid), kernels.bin_sort(bins, z, sizes)), ROUNDS)
    return max(drawn), ROWS / sorting


def main() -> None:
    tune_process()
    report = Report()
    report.note("Copying memory, read plus written", (bandwidth := copy_bandwidth()) / 1e9, "GB/s")
    with tempfile.TemporaryDirectory() as folder:
        generate(file := Path(folder, "clusters.parquet"), ROWS)
        for backend in ("cpu", "gl"):
            kernels = zip(("Rasteriser", "Bin sort"), rates(file, backend), (RASTER_BYTES, SORT_BYTES), strict=True)
            for name, rate, size in kernels:
                report.note(f"{name}, `{backend}`", rate / 1e6, "M rows/s")
                figure = f"… at {size} bytes a row, as a share of the bandwidth", 100 * rate * size / bandwidth
                if (name, backend) == ("Rasteriser", "cpu"):
                    report.at_least(*figure, 35, "%")
                else:
                    report.note(*figure, "%")
    print(report)


if __name__ == "__main__":
    main()
