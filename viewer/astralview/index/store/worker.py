"""The program that builds a cached store behind a window. It talks in JSON and stops when its input closes."""

import contextlib
import json
import logging
import os
import sys
import threading
from pathlib import Path
from typing import Any

from astralview.data.read_options import ReadOptions
from astralview.data.remote.mirror import Mirror
from astralview.data.remote.url import Url
from astralview.errors import AstralviewError
from astralview.support.process import tune_process


def _tell(**news: Any) -> None:
    print(json.dumps(news), flush=True)


def main() -> None:
    tune_process()
    if hasattr(os, "nice"):
        os.nice(19)  # frames come first
    logging.basicConfig(format="astralview: %(message)s")
    order, is_unwanted = json.loads(sys.stdin.readline()), threading.Event()

    # On Windows a library that looks at standard input as it loads would hang while a thread reads from it.
    channel = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    def watch() -> None:
        os.read(channel, 1)
        is_unwanted.set()

    def report(share: float) -> None:
        if is_unwanted.is_set():
            raise KeyboardInterrupt
        _tell(share=share)

    threading.Thread(target=watch, daemon=True).start()
    from astralview.index.opening import open_source, suited
    from astralview.index.spec import IndexSpec
    from astralview.index.store import cache

    try:
        for url, root in order["urls"]:
            Mirror(Url(**url), Url(**root)).complete()
        source = open_source([Path(file) for file in order["files"]], ReadOptions(**order["options"]))
        spec = IndexSpec.from_json(order["recipe"])
        store = cache.build(
            suited(source, spec),
            spec,
            order["memory"],
            report=report,
            on_preview=lambda path: _tell(preview=str(path)),
        )
        _tell(store=str(store))
    except (AstralviewError, MemoryError) as error:
        _tell(error=str(error) or "out of memory")


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        try:
            main()
        except BrokenPipeError:
            os._exit(1)  # the window has gone, and flushing to it again would print an error
