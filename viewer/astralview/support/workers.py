"""Jobs on Dask Distributed. The workers share the caller's file system."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from astralview.errors import OptionError
from astralview.support.extras import required
from astralview.support.text import cause

Result = TypeVar("Result")
_PATIENCE = 20
_turn = threading.Lock()


class Workers:
    def __init__(self, client: Any) -> None:
        self._client = client

    def each(self, work: Callable[..., Result], jobs: Sequence[tuple[Any, ...]]) -> Iterator[Result]:
        """The results in order. A job whose worker dies runs again, so it must be safe to repeat."""
        from distributed import KilledWorker

        futures = [
            self._client.submit(_alone, work, _Sealed(job), pure=False, priority=-at) for at, job in enumerate(jobs)
        ]
        try:
            for future in futures:
                yield future.result()
        except KilledWorker as error:
            raise OptionError("workers keep dying at the same job; give them more memory") from error
        finally:
            self._client.cancel(futures)


class _Sealed:
    """Dask would look inside tuples and dataclasses for tasks."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _alone(work: Callable[..., Result], job: _Sealed) -> Result:
    """A job uses every core and one GL context, so a process does one at a time."""
    with _turn:
        return work(*job.arguments)


@contextlib.contextmanager
def workers_at(scheduler: str | None, count: int | None) -> Iterator[Workers | None]:
    """Those of a running scheduler, or `count` new processes on this machine. With neither, None."""
    if not (scheduler or count):
        yield None
        return
    if scheduler and count:
        raise OptionError("give --scheduler or --workers, not both")
    dask = required("distributed", "dask", "sharing work", OptionError)
    with contextlib.ExitStack() as stack:
        local = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": logging.CRITICAL}
        place = scheduler or stack.enter_context(dask.LocalCluster(n_workers=count, threads_per_worker=1, **local))
        try:
            client = stack.enter_context(dask.Client(place, timeout=_PATIENCE, set_as_default=False))
            client.wait_for_workers(1, _PATIENCE)
        except (OSError, ValueError) as error:
            raise OptionError(f"{scheduler}: no scheduler with workers there: {cause(error)}") from error
        yield Workers(client)
