"""Run work that releases the GIL on every core."""

import contextlib
import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = min(16, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)

_this_thread = threading.local()


def stay_on_this_thread() -> None:
    """Make the calling thread do its parallel work itself, so that no frame queues behind it."""
    _this_thread.alone = True


@contextlib.contextmanager
def prompt_switching() -> Iterator[None]:
    """While a background thread runs Python, each NumPy call in a frame waits one switch interval for the GIL."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def go_to_background() -> None:
    """Make the calling thread give way to frames. Only Linux has a priority for each thread."""
    stay_on_this_thread()
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 8)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES, "astralview", initializer=stay_on_this_thread)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[work(item) for item in items]`, spread over the cores."""
    todo = list(items)
    if len(todo) < 2 or getattr(_this_thread, "alone", False):
        return [work(item) for item in todo]
    futures = [_pool().submit(work, item) for item in todo]
    wait(futures)
    return [future.result() for future in futures]


def started(work: Callable[[], None]) -> Callable[[], None]:
    """Start `work` on another core, and return what waits for it."""
    if getattr(_this_thread, "alone", False):
        work()
        return lambda: None
    return _pool().submit(work).result


def ranges(count: int, step: int, start: int = 0) -> list[tuple[int, int]]:
    """(start, stop) pairs of at most `step` that cover `start` to `count`."""
    return [(at, min(at + step, count)) for at in range(start, count, step)]


def shares(count: int, parts: int = CORES, at_least: int = 1) -> list[tuple[int, int]]:
    """Cut `count` into at most `parts` even ranges."""
    return ranges(count, max(at_least, -(-count // parts)))


def streamed_map(work: Callable[[Item], Result], items: Iterable[Item], at_once: int) -> Generator[Result, None, None]:
    """`map(work, items)`, with at most `at_once` items being worked on or waiting to be taken."""
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(at_once, "astralview", initializer=stay_on_this_thread) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) >= at_once:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """`items`, with the next one made on another thread while this one is used. None of them may be None."""
    with ThreadPoolExecutor(1, "astralview-reading") as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
