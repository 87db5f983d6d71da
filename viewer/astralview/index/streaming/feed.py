"""What the streaming feeds share. Each cloud is whole in memory, so drawing and picking never wait for the source."""

import threading
from abc import abstractmethod
from concurrent.futures import Future

import pyarrow as pa

from astralview.data.placement import Placement
from astralview.data.source import Source
from astralview.index.cloud import Cloud, index_table
from astralview.index.feed import Feed, Interest
from astralview.kernels.cpu import CpuKernels
from astralview.support.text import short_count
from astralview.support.threads import go_to_background

_LIVE_ROWS, _BYTES_PER_ROW = 6_000_000, 128


class StreamingFeed(Feed):
    _placement: Placement
    _sample: pa.RecordBatch
    """It stays the same, so that colours and framing do not jump as rows arrive."""

    def __init__(self, source: Source, memory: int) -> None:
        self._name, self._rows = source.name, source.rows
        self._room = memory // _BYTES_PER_ROW
        """In rows."""
        self._job: Future[Cloud | None] | None = None
        self._served: object = None

    def _indexed(self, table: pa.RecordBatch, is_whole: bool = False) -> Cloud:
        cloud = index_table(self._name, table, self._sample, self._placement, CpuKernels())
        cloud.caveat = "" if is_whole else f"streamed from {short_count(self._rows)}"
        return cloud

    @abstractmethod
    def _better(self, interest: Interest, room: int, is_patient: bool) -> Cloud | None:
        """A cloud of about `room` rows at most that serves better, or None if there is none.

        Unless it `is_patient`, it is only one step better, so that the picture sharpens as rows come.
        """

    def _wish(self, interest: Interest) -> object:
        """The part of an interest that this feed follows."""
        return interest.sight

    @property
    def activity(self) -> str:
        return "fetching rows" if self._job else ""

    def _work(self, interest: Interest, job: Future[Cloud | None]) -> None:
        go_to_background()
        try:
            job.set_result(self._better(interest, min(self._room, _LIVE_ROWS), False))
        except Exception as error:
            job.set_exception(error)

    def poll(self, interest: Interest) -> None:
        """After an error, it tries again when the view next moves."""
        if self._job and self._job.done():
            job, self._job = self._job, None
            if better := job.result():
                self.cloud, self._served = better, None
        if not self._job and self._served != self._wish(interest):
            self._job, self._served = Future(), self._wish(interest)
            threading.Thread(target=self._work, args=(interest, self._job), daemon=True).start()

    def settle(self, interest: Interest) -> None:
        job, self._job, self._served = self._job, None, None
        self.cloud = (job and job.result()) or self.cloud
        self.cloud = self._better(interest, self._room, True) or self.cloud
