"""The S-shaped sheet of the HIVE paper."""

import numpy as np

from astralview.data.objects import table_from_columns
from astralview.data.source import MemorySource


def s_shape(rows: int = 5000) -> MemorySource:
    """`along` is the distance along the sheet."""
    random = np.random.RandomState(2003)
    along, across = random.uniform(-1.5 * np.pi, 1.5 * np.pi, rows), random.uniform(0, 2, rows)
    table = {"x": np.sin(along), "y": across, "z": np.sign(along) * (np.cos(along) - 1), "along": along}
    return MemorySource(table_from_columns(table), "S-shaped sheet (synthetic)")
