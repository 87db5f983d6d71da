"""Follows the files of layers whose setting `watch` is on."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.support.files import files_under
from astralview.support.threads import go_to_background

_SECONDS = 0.25


def _stamp(layer: Layer) -> object:
    """None while a file is missing, as it is in the middle of being replaced."""
    try:
        statuses = [(file, file.stat()) for path in layer.origin.paths for file in files_under(path)]
    except OSError:
        return None
    return [(file, status.st_size, status.st_mtime_ns) for file, status in statuses]


class Watcher:
    """A file is read again once it has stopped changing, or once a second if it never stops."""

    def __init__(self, document: Document) -> None:
        self._document, self._looked_at = document, 0.0
        self._read = {layer: _stamp(layer) for layer in self.layers}
        self._seen: dict[Layer, tuple[object, float]] = {}
        self._thread = ThreadPoolExecutor(1, "astralview-watching", initializer=go_to_background)
        self._job: tuple[Layer, Future[Layer]] | None = None

    @property
    def layers(self) -> list[Layer]:
        return [layer for layer in self._document.layers if layer.settings.watch]

    def poll(self) -> None:
        """Raises what reading raised. The layer then keeps its rows until its file changes again."""
        if self._job and self._job[1].done():
            (layer, job), self._job = self._job, None
            if layer in self._document.layers:
                self._document.swap(layer, job.result())
                self._read[job.result()] = self._read.pop(layer)
                self._seen.pop(layer, None)
        if self._job or (now := time.monotonic()) < self._looked_at + _SECONDS:
            return
        self._looked_at = now
        for layer in self.layers:
            stamp = _stamp(layer)
            if stamp is None or stamp == self._read.setdefault(layer, stamp):
                continue
            before, since = self._seen.get(layer, (None, now))
            self._seen[layer] = stamp, since
            if stamp == before or now > since + 1:
                self._read[layer] = stamp
                self._job = layer, self._thread.submit(self._document.successor, layer, layer.origin)
                return

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
