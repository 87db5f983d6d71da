"""Several sources as one table."""

import contextlib
from collections.abc import Iterator, Sequence

import pyarrow as pa

from astralview.data.readers.kinds import Merger
from astralview.data.source import Source, StartOver, joined, spread

_GLIMPSED_FILES = 48


class ChainSource(Source):
    """Columns match by name. One that a file lacks is missing in that file's rows."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.name = f"{sources[0].name} and {len(sources) - 1} more"
        self.files = [file for source in sources for file in source.files]
        self.rows = sum(source.rows for source in sources)
        self.counts: list[int] = []
        self.merger = Merger()

    def batches(self) -> Iterator[pa.RecordBatch]:
        self.counts = []
        for source in self.sources:
            source.batch_bytes = self.batch_bytes
            self.counts.append(0)
            for batch in source.batches():
                self.counts[-1] += len(batch)
                yield self.merger.conformed(batch, source.name)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        some = [self.sources[at] for at in spread(len(self.sources), _GLIMPSED_FILES)]
        total = max(1, sum(source.rows for source in some))
        glimpses = [(source.glimpse(1 + rows * source.rows // total), source.name) for source in some]
        while True:
            with contextlib.suppress(StartOver):
                return joined([self.merger.conformed(*glimpse) for glimpse in glimpses])

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return [
            origin for source, count in zip(self.sources, self.counts, strict=True) for origin in source.origins(count)
        ]
