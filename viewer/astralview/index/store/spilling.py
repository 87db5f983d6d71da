"""The first pass of a build: rows to buckets by region."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data.source import StartOver
from astralview.index.spec import Prepare
from astralview.index.store import layout
from astralview.index.store.buckets import Regions, Spilled, open_buckets, spill
from astralview.index.store.parts import lowest
from astralview.support.threads import CORES, streamed_map
from astralview.support.types import Array


@dataclass(frozen=True)
class Spiller:
    regions: Regions
    prepare: Prepare
    limit: int
    """The z-index below which rows also go to a last bucket. On the heap, each piece would pin a large hole."""
    id_type: type[np.unsignedinteger]

    def __call__(
        self,
        batches: Iterable[tuple[pa.RecordBatch, Array]],
        folder: Path,
        advance: Callable[[int], None],
        stem: str = "rows",
    ) -> list[Spilled]:
        with open_buckets(folder / stem, self.regions.count + 1) as buckets:

            def work(item: tuple[pa.RecordBatch, Array]) -> int:
                if len(item[1]) and item[1].max() > np.iinfo(self.id_type).max:
                    raise StartOver
                batch = layout.with_ids(self.prepare(item[0]), item[1].astype(self.id_type, copy=False))
                spill(batch, self.regions, buckets[:-1])
                buckets[-1].add(lowest(batch, self.limit))
                return len(batch)

            counts = streamed_map(work, batches, min(CORES + 1, 6))
            try:
                for count in counts:
                    advance(count)
            finally:
                counts.close()  # its threads must stop before the files close
        return [bucket.spilled() for bucket in buckets]
