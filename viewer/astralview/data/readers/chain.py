"""Several sources as one table."""

import contextlib
from collections.abc import Iterator, Sequence

import pyarrow as pa

from astralview.data.readers.agreement import Adapter
from astralview.data.readers.kinds import Merger
from astralview.data.shapes import Faces, Paths, joined_faces, joined_paths
from astralview.data.source import Source, StartOver, joined, spread

_GLIMPSED_FILES = 48


def adapted(batch: pa.RecordBatch, adapters: Sequence[Adapter]) -> pa.RecordBatch:
    for adapter in adapters:
        batch = adapter(batch)
    return batch


class ChainSource(Source):
    """Columns match by name. One that a file lacks is missing in that file's rows."""

    def __init__(self, sources: Sequence[Source], adapters: Sequence[Sequence[Adapter]]) -> None:
        """`adapters` has a list for each source."""
        self.sources, self.adapters, self.options = sources, adapters, sources[0].options
        self.name = sources[0].name + f" and {len(sources) - 1} more" * (len(sources) > 1)
        self.files = [file for source in sources for file in source.files]
        self.rows = sum(source.rows for source in sources)
        self.counts: list[int] = []
        self.merger = Merger()
        self.has_faces = all(source.has_faces for source in sources)
        self.has_paths = all(source.has_paths for source in sources)

    def faces(self) -> Faces:
        return joined_faces([source.faces() for source in self.sources], [source.rows for source in self.sources])

    def paths(self) -> Paths:
        return joined_paths([source.paths() for source in self.sources])

    def header(self) -> pa.Schema | None:
        return self.sources[0].header()

    def batches(self) -> Iterator[pa.RecordBatch]:
        self.counts = []
        for source, adapters in zip(self.sources, self.adapters, strict=True):
            source.batch_bytes = self.batch_bytes
            self.counts.append(0)
            for batch in source.batches():
                self.counts[-1] += len(batch)
                yield self.merger.conformed(adapted(batch, adapters), source.name)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        some = [(self.sources[at], self.adapters[at]) for at in spread(len(self.sources), _GLIMPSED_FILES)]
        total = max(1, sum(source.rows for source, _ in some))
        glimpses = [
            (adapted(source.glimpse(1 + rows * source.rows // total), adapters), source.name)
            for source, adapters in some
        ]
        while True:
            with contextlib.suppress(StartOver):
                return joined([self.merger.conformed(*glimpse) for glimpse in glimpses])

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return [
            origin for source, count in zip(self.sources, self.counts, strict=True) for origin in source.origins(count)
        ]
