"""Excel workbooks, through calamine. The cells go to the text reader, so both follow the same rules."""

import csv
import datetime
import itertools
import logging
import re
import zipfile
from pathlib import Path
from typing import Any

from astralview.data import limits
from astralview.data.readers.spool import spooled_name
from astralview.data.readers.text import TextSource
from astralview.data.source import reading
from astralview.errors import DataError
from astralview.support.extras import required

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)""")
_CHUNK, _EXAMINED_ROWS = 8 << 20, 200


def _check_size(path: Path) -> None:
    """calamine reserves every cell up to the farthest one."""
    with zipfile.ZipFile(path) as archive:
        expanded = sum(item.file_size for item in archive.infolist())
        limits.check_expansion(expanded, path.stat().st_size, path)
        if expanded > limits.WHOLE_BYTES:
            raise DataError(f"{path}: a workbook may unpack to at most {limits.WHOLE_BYTES >> 30} GB; save it as CSV")
        for item in archive.infolist():
            width, height, tail = 0, 0, b""
            with archive.open(item) as file:
                while item.filename.endswith(".xml") and (chunk := file.read(_CHUNK)):
                    letters, numbers = zip((b"A", b"1"), *_CELL.findall(tail + chunk), strict=True)
                    last = max(set(letters), key=lambda each: (len(each), each))
                    width = max(width, sum((letter - 64) * 26**at for at, letter in enumerate(last[::-1])))
                    height, tail = max(height, *map(int, set(numbers))), chunk[-200:]
            if width * height > limits.SHEET_CELLS:
                raise DataError(
                    f"{path}: a sheet spans {width * height:,} cells, over the limit of {limits.SHEET_CELLS:,}"
                )


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return value.isoformat() if isinstance(value, datetime.date) else str(value).strip()


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


class SheetSource(TextSource):
    """The first sheet that holds a table. Notes above it, and empty columns, are left out."""

    def __init__(self, path: Path) -> None:
        calamine = required("python_calamine", "formats", f"{path}: reading a workbook")
        with reading(path, "a workbook"):
            _check_size(path)
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            for name in book.sheet_names:
                rows = [[*map(_text, row)] for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
                if sum(_filled(row) > 1 for row in rows[:_EXAMINED_ROWS]) > 1:
                    break
            else:
                raise DataError(f"{path}: no sheet holds a table")
        if len(book.sheet_names) > 1:
            logging.getLogger("astralview").warning("%s: only the sheet %r is read", path, name)
        used = [at for at, column in enumerate(zip(*rows, strict=True)) if any(column)]
        # A header may leave its first cell empty, over the rows' names.
        least = max(2, 0.75 * max(map(_filled, rows[:_EXAMINED_ROWS])))
        full = [at for at, row in enumerate(rows[:_EXAMINED_ROWS]) if _filled(row) >= least]
        wordy = itertools.takewhile(lambda at: not any(cell[:1].isdigit() for cell in rows[at]), full)
        start = max(wordy, key=lambda at: _filled(rows[at]), default=full[0])
        with (copy := spooled_name(".csv")).open("w", encoding="utf-8", newline="") as text:
            text.write("\n" * start)  # so that a message's line is the sheet's row
            csv.writer(text, lineterminator="\n").writerows([row[at] for at in used] for row in rows[start:])
        super().__init__(path, copy)
