"""Progress of long work on standard error: a bar on a terminal, an occasional line in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from datetime import timedelta
from typing import Any, TypeVar

Batch = TypeVar("Batch", bound=Sized)
Advance = Callable[[int], None]

_BAR_AFTER_SECONDS = 0.4
_LINE_EVERY_SECONDS = 10.0


class _Task:
    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, max(total, 1), 0
        self._last_shown = self._started = time.monotonic()
        self._bar: Any = None

    def advance(self, amount: int) -> None:
        self._done = min(self._done + amount, self._total)
        waited = time.monotonic() - self._last_shown
        if not sys.stderr.isatty():
            if waited > _LINE_EVERY_SECONDS:
                left = round((time.monotonic() - self._started) * (self._total / max(self._done, 1) - 1))
                print(
                    f"{self._label}: {self._done / self._total:.0%}, {timedelta(seconds=left)} left",
                    file=sys.stderr,
                    flush=True,
                )
                self._last_shown += waited
        elif waited > _BAR_AFTER_SECONDS:
            self._bar = self._bar or self._start_bar()
            self._bar.update(self._bar.task_ids[0], completed=self._done, refresh=True)

    def _start_bar(self) -> Any:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
        )
        bar.add_task(self._label, total=self._total, completed=self._done)
        bar.start()
        return bar

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Advance]:
    """Yield a function to call with each amount done. Quick work shows nothing."""
    with contextlib.closing(_Task(label, total)) as task:
        yield task.advance


def counted(batches: Iterable[Batch], advance: Advance) -> Iterator[Batch]:
    """`batches`, advancing by the length of each once it has been used."""
    for batch in batches:
        yield batch
        advance(len(batch))
