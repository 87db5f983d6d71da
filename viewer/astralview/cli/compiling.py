"""Uses each common path once, so that its kernels are compiled and kept before anyone waits for them."""

import contextlib
import logging
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview.api.scene import Scene
from astralview.cli import opening
from astralview.cli.full_check import reference_scene
from astralview.index.opening import DEFAULT_MEMORY, open_source
from astralview.index.spec import IndexSpec
from astralview.index.store.writing import write_store
from astralview.scene import kinds
from astralview.support.progress import progress
from astralview.tour.bench import measure_flight

_SIZE, _ROWS = (320, 180), 300_000


def _fly_through_a_store(folder: Path) -> None:
    x, y = np.random.default_rng(0).random((2, _ROWS), np.float32)
    rows = pa.table({"x": x, "y": y, "z": np.sin(9 * x).astype(float) / 9, "value": (999 * y).astype(np.uint16)})
    pq.write_table(rows, table := folder / "rows.parquet")
    write_store(open_source([table]), IndexSpec(), DEFAULT_MEMORY, store := folder / "rows.astral")
    for kind in kinds.names("rows")[:2]:
        document, options = opening.opened([str(store)], {"layer": kind})
        with contextlib.closing(document):
            measure_flight(document, options, _SIZE, 1, False)


def compile_kernels() -> None:
    logging.getLogger("astralview").info("compiling every common kernel, which takes about a minute, once")
    with progress("Compiling", len(kinds.names()) + 3) as advance:
        for kind in kinds.names():
            reference_scene(kind, "auto").render(_SIZE)
            advance(1)
        Scene(np.eye(3)).render(_SIZE)
        advance(1)
        Scene(np.random.default_rng(0).random((12_000, 16), np.float32)).render(_SIZE)  # it is laid out
        advance(1)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            _fly_through_a_store(Path(folder))
        advance(1)
