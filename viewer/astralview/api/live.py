"""A window that stays open while the program goes on."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from astralview.data.readers.kinds import Merger
from astralview.data.source import StartOver, joined
from astralview.errors import GraphicsError
from astralview.sampling.origin import Origin
from astralview.scene.document import Document

if TYPE_CHECKING:
    from astralview.ui.window import Window

Result = TypeVar("Result")
Call = Callable[[Callable[[], Any]], Any]
"""Runs a function where the scene may be changed, and returns its result."""


def _appended(earlier: pa.RecordBatch, more: pa.RecordBatch) -> pa.RecordBatch:
    merger = Merger()
    while True:
        try:
            return joined([merger.conformed(each, "the appended table") for each in (earlier, more)])
        except StartOver:
            continue


def put_data(document: Document, data: Any, is_appended: bool, call: Call) -> None:
    """The active layer gets new rows. They are indexed on this thread, and only the swap goes through `call`."""
    layer, origin = document.layer, Origin.of(data)
    if is_appended:
        options = layer.settings.read_options
        origin = Origin(table=_appended(layer.origin.open(options).read(), origin.open(options).read()))
    successor = document.successor(layer, origin)
    call(lambda: document.swap(layer, successor))


class LiveWindow:
    """What `Scene.show(block=False)` returns. Each method returns once the window has taken its change."""

    def __init__(self, document: Document, selection: Callable[[], pa.Table]) -> None:
        self._document, self._selection = document, selection
        self._window: Window | None = None
        self._opened, self._closed = threading.Event(), threading.Event()
        self._error: BaseException | None = None
        self._lock = threading.Lock()

    def _run(self, open_window: Callable[[Callable[["Window"], None]], None]) -> None:
        """Returns once the window closes."""

        def attach(window: "Window") -> None:
            self._window = window
            self._opened.set()

        try:
            open_window(attach)
        except BaseException as error:
            self._error = error
        finally:
            self._closed.set()
            self._opened.set()

    def _await_opening(self) -> None:
        self._opened.wait()
        if self._error:
            raise self._error

    def _call(self, action: Callable[[], Result]) -> Result:
        """On the window's thread; or on this one, once the window has closed."""
        done: Future[Result] = Future()

        def act() -> None:
            try:
                done.set_result(action())
            except Exception as error:
                done.set_exception(error)

        if self._window and self.is_open:
            self._window.post(act)
        while not done.done():
            try:
                done.exception(0.05)
            except TimeoutError:
                if not self.is_open and not done.done():
                    act()
        return done.result()

    @property
    def is_open(self) -> bool:
        return not self._closed.is_set()

    def update(self, **settings: Any) -> "LiveWindow":
        """Change settings. None restores one's default."""
        self._call(lambda: self._document.update(settings))
        return self

    def replace(self, data: Any) -> "LiveWindow":
        """Show other rows in the active layer. Its settings and the camera stay as they are."""
        with self._lock:
            put_data(self._document, data, False, self._call)
        return self

    def append(self, data: Any) -> "LiveWindow":
        """Add rows to the active layer. Columns match by name."""
        with self._lock:
            put_data(self._document, data, True, self._call)
        return self

    def selection(self) -> pa.Table:
        """The rows that are selected now, with every column."""
        return self._call(self._selection)

    def wait(self, seconds: float | None = None) -> bool:
        """Until the window closes, or for this long. Returns whether it has closed."""
        has_closed = self._closed.wait(seconds)
        if isinstance(self._error, GraphicsError):
            raise self._error
        return has_closed

    def close(self) -> None:
        if self._window and self.is_open:
            self._call(self._window.session.request_close)
        self.wait()
