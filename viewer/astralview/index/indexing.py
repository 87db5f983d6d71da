"""The feed of a large file that has no store yet: a glimpse, then a fair sample, then every row."""

import contextlib
import dataclasses
import json
import queue
import subprocess
import threading
from pathlib import Path
from typing import IO, Any

from astralview.data.remote.mirror import mirror_of
from astralview.data.source import Source
from astralview.errors import DataError
from astralview.index.cloud import index_table
from astralview.index.feed import Feed, Interest
from astralview.index.spec import IndexSpec, first_look
from astralview.index.store import cache
from astralview.index.store.reader import Store
from astralview.kernels.cpu import CpuKernels
from astralview.support.process import python_command
from astralview.support.text import short_count


class IndexingFeed(Feed):
    """The index is built in another process, at low priority, so that it never holds up a frame."""

    def __init__(self, source: Source, spec: IndexSpec, memory: int) -> None:
        glimpse, placement, _ = first_look(source, spec)
        super().__init__(index_table(source.name, glimpse, glimpse, placement, CpuKernels()))
        self.cloud.caveat = f"a first look at about {short_count(source.rows)} rows"
        self._source, self._spec, self._memory = source, spec, memory
        self._worker: subprocess.Popen[str] | None = None
        self._news: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._share, self._has_failed = 0.0, False

    @property
    def activity(self) -> str:
        return f"indexing {self._share:.0%}" if self.cloud.caveat and not self._has_failed else ""

    def _start(self) -> None:
        command = python_command("astralview.index.store.worker")
        lowly = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)  # for Windows; elsewhere it lowers its own priority
        self._worker = worker = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, creationflags=lowly
        )
        files = [str(file.absolute()) for file in self._source.files]
        order = {"files": files, "recipe": dataclasses.asdict(self._spec), "memory": self._memory}
        remote = [each for each in map(mirror_of, self._source.files) if each and not each.is_whole]
        order["urls"] = [[dataclasses.asdict(each.url), dataclasses.asdict(each.root)] for each in remote]
        order["options"] = dataclasses.asdict(self._source.options)
        with contextlib.suppress(OSError):  # the listener reports a worker that has died
            print(json.dumps(order), file=worker.stdin, flush=True)
        self._news = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(worker, self._news), daemon=True).start()

    def poll(self, interest: Interest) -> None:
        if self.activity and not self._worker:
            self._start()
        while self.activity and not self._news.empty():
            news = self._news.get()
            self._share = news.get("share", self._share)
            if "preview" in news:
                with contextlib.suppress(DataError):  # it goes when the store is done
                    self.cloud = Store(Path(news["preview"])).cloud
                    self.cloud.caveat = f"a fair sample of about {short_count(self._source.rows)} rows"
            elif "store" in news:
                self._has_failed = True
                self.cloud, self._has_failed = Store(Path(news["store"])).cloud, False
            elif "error" in news:
                self._has_failed = True
                raise DataError(news["error"])

    def settle(self, interest: Interest) -> None:
        if self.cloud.caveat:
            self.close()
            self.cloud = Store(cache.build(self._source, self._spec, self._memory)).cloud

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker and worker.stdin:
            with contextlib.suppress(OSError):
                worker.stdin.close()
            try:
                worker.wait(3)
            except subprocess.TimeoutExpired:
                worker.kill()


def _listen(worker: "subprocess.Popen[str]", news: "queue.SimpleQueue[dict[str, Any]]") -> None:
    lines: IO[str] | None = worker.stdout
    assert lines
    with lines:
        for line in lines:
            with contextlib.suppress(ValueError):
                news.put(dict(json.loads(line)))
    news.put({"error": f"indexing stopped with status {worker.wait()}"})
