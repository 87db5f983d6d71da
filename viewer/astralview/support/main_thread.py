"""Work that must be on a main thread, done for another thread by a process of its own."""

import functools
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from astralview.errors import GraphicsError
from astralview.support.process import python_command

Result = TypeVar("Result")
NEEDS_MAIN_THREAD = sys.platform != "linux"


@functools.cache
def _helper() -> "subprocess.Popen[bytes]":
    """It ends when this process does, since its input then closes."""
    return subprocess.Popen(python_command(__name__), stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def on_a_main_thread(work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(*arguments)`, for one caller at a time. One process does it all, so what it keeps serves later calls."""
    helper = _helper()
    assert helper.stdin and helper.stdout
    try:
        pickle.dump((work, arguments), helper.stdin)
        helper.stdin.flush()
        result, error = pickle.load(helper.stdout)
    except (EOFError, OSError) as broken:
        _helper.cache_clear()
        raise GraphicsError(f"the process that draws has died, with status {helper.wait()}") from broken
    if error:
        raise error
    return result


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed is taken for an answer
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        work, arguments = pickle.load(sys.stdin.buffer)
        answer: tuple[Any, Exception | None]
        try:
            answer = work(*arguments), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
