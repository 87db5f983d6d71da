"""Times a window's frames without making the host wait for the card to finish each one."""

import ctypes
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_3_3 as raw

from astralview.kernels.gl.device import is_software

_LONGEST_WAIT = 10**10
"""Nanoseconds."""


class _InFlight(NamedTuple):
    fence: Any
    queries: list[int]
    host_seconds: float
    record: Callable[[float], None] | None


def _nanoseconds(query: int) -> int:
    value = ctypes.c_uint64()
    raw.glGetQueryObjectui64v(query, GL.GL_QUERY_RESULT, ctypes.byref(value))
    return value.value


class FrameClock:
    """The host may be one frame ahead of a card and no more, so that input does not queue behind frames."""

    def __init__(self) -> None:
        self._overlaps = not is_software()
        """A software driver uses the same cores, so running ahead of it would gain nothing."""
        self._queries = [int(query) for query in GL.glGenQueries(4)]
        self._in_flight: _InFlight | None = None
        self._started = self.seconds = 0.0
        """Of the last frame that was recorded."""

    def start(self) -> None:
        self._started = time.perf_counter()
        if self._overlaps:
            GL.glQueryCounter(self._queries[0], GL.GL_TIMESTAMP)

    def stop(self) -> None:
        """Before anything goes to the window's own framebuffer, where the card may wait for the display."""
        if self._overlaps:
            GL.glQueryCounter(self._queries[1], GL.GL_TIMESTAMP)

    def submit(self, record: Callable[[float], None] | None) -> None:
        """`record` will be given the frame's time: the host's or the card's, whichever is longer."""
        fence, earlier = GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0), self._in_flight
        frame = _InFlight(fence, self._queries[:2], time.perf_counter() - self._started, record)
        if not self._overlaps:
            self._finish(frame)
            return
        self._in_flight, self._queries = frame, self._queries[2:] + self._queries[:2]
        if earlier:
            self._finish(earlier)

    def _finish(self, frame: _InFlight) -> None:
        GL.glClientWaitSync(frame.fence, GL.GL_SYNC_FLUSH_COMMANDS_BIT, _LONGEST_WAIT)
        GL.glDeleteSync(frame.fence)
        if not frame.record:
            return
        if self._overlaps:
            start, stop = map(_nanoseconds, frame.queries)
            self.seconds = max(frame.host_seconds, (stop - start) / 1e9)
        else:
            self.seconds = time.perf_counter() - self._started
        frame.record(self.seconds)

    def close(self) -> None:
        if self._in_flight:
            GL.glDeleteSync(self._in_flight.fence)
        GL.glDeleteQueries(len(self._queries), self._queries)
