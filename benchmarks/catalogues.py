"""Made-up star catalogues of any size, written as Parquet."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

_GROUP = 1_000_000
_LUMINOSITY_SIGMA = 1.8


def write_disc(path: Path, rows: int) -> None:
    """An exponential disc with two arms, in random order. Luminosity is log-normal, as wide as a real catalogue's."""
    random = np.random.default_rng(0)
    schema = pa.schema([(name, pa.float32()) for name in ("x", "y", "z", "luminosity")])
    with pq.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
        for start in range(0, rows, _GROUP):
            count = min(_GROUP, rows - start)
            radius = 3 * random.standard_exponential((2, count), np.float32).sum(axis=0)
            phase = 2 * np.pi * random.random(count, np.float32)
            angle = phase - 0.3 * np.sin(2 * phase) + 2.5 * np.log1p(radius / 2)
            height, brightness = random.standard_normal((2, count), np.float32)
            columns = [radius * np.cos(angle), radius * np.sin(angle), 0.3 * height]
            writer.write_table(pa.table([*columns, np.exp(_LUMINOSITY_SIGMA * brightness)], schema=schema))
