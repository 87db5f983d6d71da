"""What a file may ask of us. Each is far above real use; docs/formats.md lists them."""

from pathlib import Path

from astralview.errors import DataError

COLUMNS = 20_000
LINE_BYTES = 16 << 20
NESTING = 64
SHEET_CELLS = 50_000_000
SPARSE_SHEET_CELLS, SPARSENESS = 4_000_000, 50
"""A sheet may span the first, or the second times as many cells as it fills."""
WHOLE_BYTES = 2 << 30
"""For formats whose libraries cannot stream."""
_FREE_BYTES, _MOST_RATIO = 64 << 20, 250


def check_columns(count: int, path: Path) -> None:
    if count > COLUMNS:
        raise DataError(f"{path}: {count:,} columns is over the limit of {COLUMNS:,}")


def check_expansion(expanded: float, stored: int, path: Path) -> None:
    if expanded > max(_FREE_BYTES, _MOST_RATIO * stored):
        raise DataError(f"{path}: it unpacks to over {_MOST_RATIO} times its size, which is the limit; unpack it first")


def check_length(needed: int, path: Path, copy: Path | None = None) -> None:
    """`copy` is measured if the contents have been converted."""
    if needed > (size := (copy or path).stat().st_size):
        raise DataError(f"{path}: the file is cut short: its header promises {needed:,} bytes, and it has {size:,}")
