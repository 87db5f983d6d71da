"""Arrow IPC files and streams, of which Feather is one."""

from collections.abc import Iterator

import pyarrow as pa

from astralview.data.columns import take
from astralview.data.geometry import unpacker
from astralview.data.readers.kinds import StreamedSource
from astralview.data.source import empty_batch, joined, reading, spread

_GLIMPSED_BATCHES = 24


class ArrowSource(StreamedSource):
    form = "Arrow"

    def _reader(self) -> pa.RecordBatchFileReader | pa.RecordBatchStreamReader:
        file = pa.memory_map(str(self.path))
        return (pa.ipc.open_file if file.read_at(6, 0) == b"ARROW1" else pa.ipc.open_stream)(file)

    def _stored(self, most: int | None = None) -> Iterator[pa.RecordBatch]:
        reader = self._reader()
        if isinstance(reader, pa.RecordBatchFileReader):
            count = reader.num_record_batches
            reader = map(reader.get_batch, spread(count, most or count).tolist())
        for batch in reader:
            batch.validate(full=True)  # a damaged offset would otherwise be followed
            yield batch

    def _open(self) -> None:
        reader = self._reader()
        first = next(filter(len, self._stored()), empty_batch(reader.schema))
        self._unpack, self._is_file = unpacker(first), isinstance(reader, pa.RecordBatchFileReader)
        size = self.path.stat().st_size
        self.rows = (
            len(first) * reader.num_record_batches if self._is_file else size * len(first) // (first.nbytes or 1)
        )

    def _stream(self) -> Iterator[pa.RecordBatch]:
        for batch in self._stored():
            step = self.batch_rows(batch.nbytes / max(len(batch), 1))
            yield from (self._unpack(batch.slice(start, step)) for start in range(0, len(batch), step))

    def glimpse(self, rows: int) -> pa.RecordBatch:
        if not (self._is_file and self.rows):
            return super().glimpse(rows)
        with reading(self.path, self.form):
            share = rows / min(self.rows, self.rows * _GLIMPSED_BATCHES / self._reader().num_record_batches)
            some = self._stored(_GLIMPSED_BATCHES)
            return joined([self._unpack(take(each, spread(len(each), int(share * len(each)) + 1))) for each in some])
