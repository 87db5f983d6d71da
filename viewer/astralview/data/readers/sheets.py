"""Excel workbooks, through calamine. The cells go to the text reader, so both follow the same rules."""

import csv
import datetime
import itertools
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from astralview.data import limits
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.spool import spooled_name
from astralview.data.readers.text import TextSource
from astralview.data.source import reading
from astralview.errors import DataError, OptionError
from astralview.support.extras import required
from astralview.support.text import suggestion

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_CHUNK, _EXAMINED_ROWS = 8 << 20, 200


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        expanded = sum(item.file_size for item in archive.infolist())
    limits.check_expansion(expanded, path.stat().st_size, path)
    if expanded > limits.WHOLE_BYTES:
        raise DataError(f"{path}: a workbook may unpack to at most {limits.WHOLE_BYTES >> 30} GB; save it as CSV")


def _members_of(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """The file that holds this sheet; or every file, if the workbook is not laid out as usual."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheets = (
        each for each in ElementTree.fromstring(archive.read("xl/workbook.xml")).iter() if each.get("name") == sheet
    )
    ids = {value for each in sheets for key, value in each.items() if key.endswith("}id")}
    targets = tuple(link.get("Target", "").rpartition("/")[2] for link in links if link.get("Id") in ids)
    every = [name for name in archive.namelist() if name.endswith(".xml")]
    return [name for name in every if name.rpartition("/")[2] in targets] or every


def _check_span(path: Path, sheet: str) -> None:
    """calamine reserves every cell up to the farthest one."""
    width = height = filled = 0
    with zipfile.ZipFile(path) as archive:
        for member in _members_of(archive, sheet):
            with archive.open(member) as file:
                tail = b""
                while chunk := file.read(_CHUNK):
                    letters, numbers = zip((b"A", b"1"), *_FILLED_CELL.findall(tail + chunk), strict=True)
                    last = max(set(letters), key=lambda each: (len(each), each))
                    width = max(width, sum((letter - 64) * 26**at for at, letter in enumerate(last[::-1])))
                    height, tail, filled = max(height, *map(int, set(numbers))), chunk[-200:], filled + len(letters)
    most = min(limits.SHEET_CELLS, max(limits.SPARSE_SHEET_CELLS, limits.SPARSENESS * filled))
    if width * height > most:
        raise DataError(
            f"{path}: the sheet {sheet!r} spans {width:,} columns and {height:,} rows,"
            f" over the limit of {most:,} cells; delete any stray cells far from the table, or save it as CSV"
        )


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return value.isoformat() if isinstance(value, datetime.date) else str(value).strip()


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _candidates(book: Any, asked: str | None, path: Path) -> list[str]:
    """The sheet that is asked for by name or by number from 1, or else every sheet with the visible ones first."""
    names = list(book.sheet_names)
    if asked is None:
        hidden = {each.name for each in book.sheets_metadata if not str(each.visible).endswith(".Visible")}
        return sorted(names, key=hidden.__contains__)
    numbered = [name for at, name in enumerate(names, 1) if str(at) == asked]
    if not (found := [name for name in names if name.lower() == asked.lower()] or numbered):
        raise OptionError(f"{path}: no sheet {asked!r}; {suggestion(asked, names)}")
    return found[:1]


class SheetSource(TextSource):
    """The first visible sheet that holds a table. Notes above it, and empty columns, are left out."""

    has_sheets = True

    def __init__(self, path: Path, options: ReadOptions) -> None:
        calamine = required("python_calamine", "formats", f"{path}: reading a workbook")
        with reading(path, "a workbook"):
            _check_size(path)
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            for name in _candidates(book, options.sheet, path):
                _check_span(path, name)
                rows = [[*map(_text, row)] for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
                if sum(_filled(row) > 1 for row in rows[:_EXAMINED_ROWS]) > 1:
                    break
            else:
                raise DataError(
                    f"{path}: " + (f"the sheet {name!r} holds no table" if options.sheet else "no sheet holds a table")
                )
        others = [] if options.sheet else [other for other in book.sheet_names if other != name]
        tell_left_out(path, others, f"as only the sheet {name!r} is read, which --sheet can change")
        used = [at for at, column in enumerate(zip(*rows, strict=True)) if any(column)]
        # A header may leave its first cell empty, over the rows' names.
        least = max(2, 0.75 * max(map(_filled, rows[:_EXAMINED_ROWS])))
        full = [at for at, row in enumerate(rows[:_EXAMINED_ROWS]) if _filled(row) >= least]
        wordy = itertools.takewhile(lambda at: not any(cell[:1].isdigit() for cell in rows[at]), full)
        start = max(wordy, key=lambda at: _filled(rows[at]), default=full[0])
        with (copy := spooled_name(".csv")).open("w", encoding="utf-8", newline="") as text:
            text.write("\n" * start)  # so that a message's line is the sheet's row
            csv.writer(text, lineterminator="\n").writerows([row[at] for at in used] for row in rows[start:])
        super().__init__(path, replace(options, encoding=None), copy)
