"""Starting and tuning our own programs. A library must leave its host's settings alone."""

import contextlib
import ctypes
import gc
import io
import os
import signal
import sys

_WHILE_STARTING = 700_000
_MALLOC_OPTIONS = {
    -8: 1,  # M_ARENA_MAX
    -3: 32 << 20,  # M_MMAP_THRESHOLD: memory that goes back to the system costs a page fault to get again
    -1: 128 << 20,  # M_TRIM_THRESHOLD
}


def tune_process() -> None:
    """Call before NumPy and pyarrow are imported."""
    # The matrices here are tiny, and BLAS threads that spin after each would take cores from the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # One heap for every library and thread, so that what one frees the others can use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # not every C library has it
            for option in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(*option)
    # On Windows a pipe has a legacy encoding, which lacks most characters that a column's name may have.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A polite kill unwinds like Ctrl+C, so that temporary files go.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make many objects and no garbage; collecting as they go is a third of the start-up time.
    gc.set_threshold(_WHILE_STARTING, 20, 20)


def python_command(module: str) -> list[str]:
    """-P keeps the current folder, which may hold anyone's files, off the import path."""
    return [sys.executable, "-P", "-m", module]


def end_start_up() -> None:
    """In a tuned process, set aside what exists by now, so that later collections are too short to delay a frame."""
    if gc.get_threshold()[0] == _WHILE_STARTING:
        gc.freeze()
        gc.set_threshold(20_000, 20, 20)
