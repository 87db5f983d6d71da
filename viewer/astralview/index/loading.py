"""The feed of a file that fits in memory but takes a while to read: a glimpse at once, then every row."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from astralview.data.placement import Placement
from astralview.data.source import Source
from astralview.index.cloud import Cloud, index_table
from astralview.index.feed import Feed, Interest
from astralview.index.spec import IndexSpec, Prepare, first_look
from astralview.kernels.cpu import CpuKernels
from astralview.support.text import short_count
from astralview.support.threads import go_to_background

_GLIMPSED_ROWS = 60_000


class LoadingFeed(Feed):
    """`index` reads and indexes every row. It runs on a thread, and keeps the glimpse's placement."""

    def __init__(self, source: Source, spec: IndexSpec, index: Callable[[Placement, Prepare], Cloud]) -> None:
        glimpse, placement, prepare = first_look(source, spec, _GLIMPSED_ROWS)
        super().__init__(index_table(source.name, glimpse, glimpse, placement, CpuKernels()))
        self.cloud.caveat = f"a first look at about {short_count(source.rows)} rows"
        self._work, self._has_failed = lambda: index(placement, prepare), False
        self._job: Future[Cloud] | None = None

    @property
    def activity(self) -> str:
        return "reading" if self.cloud.caveat and not self._has_failed else ""

    def poll(self, interest: Interest) -> None:
        if self.activity and not self._job:
            thread = ThreadPoolExecutor(1, "astralview-loading", initializer=go_to_background)
            self._job = thread.submit(self._work)
            thread.shutdown(wait=False)
        if self.activity and self._job and self._job.done():
            self._has_failed = self._job.exception() is not None
            self.cloud = self._job.result()

    def settle(self, interest: Interest) -> None:
        if self.cloud.caveat:
            self.cloud = self._job.result() if self._job else self._work()
