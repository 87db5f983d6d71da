"""Work out how a text table is laid out from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from astralview.data import limits
from astralview.data.objects import default_names
from astralview.data.readers import text_values
from astralview.data.readers.text_values import MISSING_NUMBERS, MISSING_TEXT
from astralview.data.source import unique_names
from astralview.support.types import Array

SPACES = " "
"""The delimiter that stands for any run of spaces."""

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_LINES_EXAMINED = 200
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(inf|infinity|nan)", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#|//)+\s*")
_UNIT = re.compile(r"[(\[]?(.*?)[)\]]?")

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


@dataclass(frozen=True)
class TextLayout:
    delimiter: str
    skipped_lines: int
    """Lines before the first row of data."""
    names: list[str]
    has_decimal_commas: bool
    has_values: list[bool]
    """Which columns hold numbers or dates."""

    units: Sequence[str] = ()
    """For each column, if the file has a line of them."""
    is_strict: bool = False
    """Whether one delimiter always parts two cells, even if it is a space, and there is no footer."""

    def has_a_value(self, line: str) -> bool:
        cells = _cells(line, self.delimiter)
        if any(map(_is_value, cells)):
            return True
        in_columns = (cell for cell, is_wanted in zip(cells, self.has_values, strict=False) if is_wanted)
        return len(cells) == len(self.names) and any(text_values.is_value(cell, self.delimiter) for cell in in_columns)

    def is_whole(self, line: str) -> bool:
        return len(_cells(line, self.delimiter)) == len(self.names)

    def marks_missing(self, line: str) -> bool:
        """Whether a line spells out a missing value in a column of values, as no note would."""
        pairs = zip(_cells(line, self.delimiter), self.has_values, strict=False)
        return self.is_whole(line) and any(is_wanted and cell and cell in MISSING_NUMBERS for cell, is_wanted in pairs)

    def is_footer(self, line: str) -> bool:
        """Whether a line at the end is a note or a total. A row that is merely cut short is neither."""
        cells = _cells(line, self.delimiter)
        words = [at for at, cell in enumerate(cells) if cell not in MISSING_NUMBERS and not _is_value(cell)]
        if not (words and any(self.has_values)):
            return False
        if words[0] == 0 and _TOTAL.fullmatch(cells[0]):
            return self.has_values[0] or cells[0].lower().endswith(("total", "totals", ":"))
        if len(cells) != len(self.names):
            return words[0] == 0 and (self.has_values[0] or not any(map(_is_value, cells)))
        return any(self.has_values[at] for at in words) and not self.has_a_value(line)


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == SPACES else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def _choose_delimiter(lines: list[str]) -> tuple[str, int]:
    """The delimiter that splits most lines alike, and the number of columns it gives."""
    best_score, best = 0.0, (",", 1)
    for delimiter in _DELIMITERS:
        rows = [_cells(line, delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, agreeing = widths.most_common(1)[0]
        # Counting rows with a clean value stops commas or spaces inside cells from winning.
        with_values = sum(any(map(_is_value, row)) for row in rows if len(row) == width)
        score = (agreeing + with_values) * (0.45 if delimiter == SPACES else 1)
        if agreeing * 2 >= len(lines) and score > best_score * 1.1:
            best_score, best = score, (delimiter, width)
    return best


def _numeric_sample(cells: list[str]) -> Array | None:
    present = [cell for cell in cells if cell not in MISSING_NUMBERS]
    try:
        return np.array([float(cell.replace(",", ".")) for cell in present])
    except ValueError:
        return None


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    """A header has words above columns of values, or no values at all."""
    for at, cell in enumerate(first):
        values_below = sum(_is_value(row[at]) for row in below)
        if cell not in MISSING_NUMBERS and not _is_value(cell) and values_below * 2 > len(below):
            return True
    counts_columns = first == [str(at) for at in range(len(first))] and len(first) > 2 and bool(below)
    has_decimals = any("." in cell for row in below for cell in row)
    return not any(map(_is_value, first)) or (counts_columns and has_decimals)


def _starts_with_sizes(lines: list[str], delimiter: str, width: int, is_cut: bool) -> bool:
    """Such as scikit-learn's `178,13,class_0,class_1`: the rows, the columns apart from a label, and any classes."""
    first, rows = _cells(lines[0], delimiter), len(lines) - 1
    if not (re.fullmatch(r"\d{1,15}", first[0] if first else "") and first[1:2] in ([str(width)], [str(width - 1)])):
        return False
    is_counted = int(first[0]) >= rows if is_cut else int(first[0]) == rows
    has_names = not any(cell in MISSING_NUMBERS or _is_value(cell) for cell in first[2:])
    return is_counted and has_names and width > 2 and all(map(_is_value, _cells(lines[-1], delimiter)))


def _is_units(second: list[str], below: list[list[str]]) -> bool:
    """A line under the header with no value at all, above columns that have nothing else."""
    over_values = [cell for at, cell in enumerate(second) if all(_is_value(row[at]) for row in below)]
    return sum(cell not in MISSING_TEXT for cell in over_values) >= 2 and not any(map(_is_value, second))


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether some cell can only have a decimal comma, and none can only have a decimal point."""
    cells = [cell for row in rows for cell in row if _NUMBER.fullmatch(cell)]
    commas, points = (
        any(re.search(rf"{mark}(\d\d?|\d{{4,}})$|^-?0{mark}", cell) for cell in cells) for mark in (",", r"\.")
    )
    return commas and not points


def detect_layout(text: str) -> TextLayout:
    """Raises ValueError if `text` holds no table."""
    every = text.split("\n")
    comments = next((at for at, line in enumerate(every) if line.strip() and not _COMMENT.match(line)), 0)
    lines = every[: comments + _LINES_EXAMINED]
    filled = {at: line for at, line in enumerate(lines) if line.strip(" \t,;|") and not line.startswith("sep=")}
    plain = {at: line for at, line in filled.items() if not _COMMENT.match(line)} or filled
    if not plain:
        raise ValueError("it has no rows")
    if (most := max(max(line.count(mark) for mark in _DELIMITERS[:-1]) for line in plain.values())) >= limits.COLUMNS:
        raise ValueError(f"{most + 1:,} columns is over the limit of {limits.COLUMNS:,}")
    delimiter, width = _choose_delimiter(list(plain.values()))
    if _starts_with_sizes(list(plain.values()), delimiter, width, len(lines) == comments + _LINES_EXAMINED):
        filled, plain = ({at: line for at, line in each.items() if at > min(plain)} for each in (filled, plain))
    rows = {at: cells for at, line in plain.items() if len(cells := _cells(line, delimiter)) == width}
    if not rows:
        raise ValueError("its lines do not form a table")
    # A spreadsheet pads a title with empty cells to the table's width.
    titles = [at for at, row in rows.items() if width > 2 and not any(row[1:]) and not _is_value(row[0])]
    start = next((at for at in rows if at not in titles), min(rows))
    first, *below = (row for at, row in rows.items() if at >= start)
    has_commas = _has_decimal_commas([first, *below])
    has_values = [
        2 * sum(map(_is_value, cells)) > sum(cell not in MISSING_NUMBERS for cell in cells)
        for cells in zip(*(below or [first]), strict=True)
    ]
    if _is_header(first, below):
        if len(below) > 2 and _is_units(below[0], below[1:]):
            start = next(at for at in rows if at > start)
            spans_columns = len(set(first)) < width or not all(first[1:])
            if spans_columns and len(set(filter(None, below[0]))) == width:  # headings of groups, above the names
                return TextLayout(delimiter, start + 1, unique_names(below[0]), has_commas, has_values)
            units = ["" if cell in MISSING_NUMBERS else _UNIT.sub(r"\1", cell) for cell in below[0]]
            return TextLayout(delimiter, start + 1, unique_names(first), has_commas, has_values, units)
        return TextLayout(delimiter, start + 1, unique_names(first), has_commas, has_values)
    above = max((at for at in filled if at < start), default=None)
    if above is not None:
        cells = _cells(_COMMENT.sub("", lines[above], count=1) if above not in plain else lines[above], delimiter)
        if len(cells) == width and all(cells):
            return TextLayout(delimiter, start, unique_names(cells), has_commas, has_values)
        if above in plain and len(cells) > 1 and delimiter != SPACES and all(cells):
            raise ValueError(f"the header on line {above + 1} has {len(cells)} columns and the rows have {width}")
    columns = [_numeric_sample(list(cells)) for cells in zip(first, *below, strict=True)]
    return TextLayout(delimiter, start, default_names(columns), has_commas, has_values)
