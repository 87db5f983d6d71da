"""Work as a generator, so that it can be sliced between frames, watched and cancelled."""

import time
import typing
from collections.abc import Callable, Generator
from typing import Any, TypeVar

from astralview.layout.space import Layout

Result = TypeVar("Result")
Peek = Callable[[int], Layout]
"""Gives the layout so far of at most this many rows. It holds only until the work goes on."""
Work = Generator[Peek | None, None, Result]
SLICE_SECONDS = 0.008


class Slicer:
    """Does a range of work in pieces that each take a few milliseconds, however fast the machine is."""

    def __init__(self, size: int = 256, least: int = 64) -> None:
        self._size, self._least = max(size, least), least

    def __call__(
        self, count: int, work: Callable[[slice], Any], peek: Peek | None = None, start: int = 0
    ) -> Work[None]:
        """Pauses after every piece. `peek` is offered after the last."""
        while start < count:
            began, piece = time.perf_counter(), slice(start, start := min(start + self._size, count))
            work(piece)
            rate = (piece.stop - piece.start) / max(time.perf_counter() - began, 1e-6)
            if start < count or rate * SLICE_SECONDS > self._size:  # a short last piece is mostly overhead
                self._size = int(max(self._least, self._size // 2, min(rate * SLICE_SECONDS, 2 * self._size)))
            yield peek if start == count else None


def finished(work: Work[Result]) -> Result:
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return typing.cast(Result, stop.value)
