"""CSV and other delimited text. pyarrow splits the cells; types are settled here so that no value is dropped."""

import contextlib
import copy
import logging
import re
from collections.abc import Iterator
from functools import partial, reduce
from pathlib import Path
from typing import AnyStr

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from astralview.data import declared, limits
from astralview.data.columns import take
from astralview.data.read_options import ReadOptions
from astralview.data.readers import text_stream, text_values
from astralview.data.readers.text_layout import SPACES, TextLayout, detect_layout
from astralview.data.source import Source, StartOver, empty_batch, reading, spread
from astralview.errors import DataError
from astralview.support.threads import parallel_map, ranges, read_ahead

_HEAD_BYTES = 1 << 20
_GLIMPSED_LINES = 100
_FOOTER_LINES, _FOOTER_BYTES = 40, 4096
_COMMENT_LINE = re.compile(r"^(#[ #]|#$|//).*\n?", re.MULTILINE)

_UNHEARD = logging.Logger("glimpse", logging.CRITICAL)
"""A glimpse does not know its rows' numbers, and the full read says the same things."""


class TextSource(Source):
    def __init__(self, path: Path, options: ReadOptions, text: Path | None = None) -> None:
        """`text` has the table, if `path` is in another format."""
        self.name, self.files, self._log = path.name, [path], logging.getLogger("astralview")
        self._text, self.options = text or path, options
        with reading(path, "text"):
            stream, size = text_stream.open_bytes(self._text)
            with stream:
                start = stream.read(_HEAD_BYTES)
                is_cut = len(start) == _HEAD_BYTES
                if is_cut and b"\n" not in start and b"\r" not in start:
                    start += self._checked_line(stream.readline(limits.LINE_BYTES))
            self._use_encoding(text_stream.detect_encoding(start, path, options.encoding))
            head = start.decode(self._encoding, errors="ignore").replace("\r\n", "\n").replace("\r", "\n")
            if is_cut:
                head = head[: head.rfind("\n") + 1]
            self._layout = self._detect_layout(head)
            limits.check_columns(len(self._layout.names), path)
        self._is_plain = size == self._text.stat().st_size and self._encoding in (
            "utf-8-sig",
            text_stream.LEGACY_ENCODING,
        )
        self.rows = round(head.count("\n") * size / len(start))
        self._parsers = [self._parsers_for(at) for at in range(len(self._layout.names))]

    def _detect_layout(self, head: str) -> TextLayout:
        return detect_layout(head)

    def _parsers_for(self, at: int) -> list[text_values.Parser]:
        layout = self._layout
        return text_values.parsers(
            layout.names[at], layout.delimiter, layout.has_decimal_commas, self.options.date_order
        )

    def _use_encoding(self, encoding: str) -> None:
        self._encoding = encoding
        if encoding == text_stream.LEGACY_ENCODING and not self.options.encoding:
            text_stream.tell_of_legacy_encoding(self._log, self.name)

    def batches(self) -> Iterator[pa.RecordBatch]:
        done = 0
        with reading(self.files[0], "text"):
            for block, first_line in read_ahead(self._blocks()):
                cells = self._tidy(block) if done else None
                if len(cells := self._split(block, first_line) if cells is None else cells):
                    yield self._typed(cells, done)
                    done += len(cells)
        if not done:
            yield empty_batch(pa.schema([(name, pa.float64()) for name in self._layout.names]))

    def glimpse(self, rows: int) -> pa.RecordBatch:
        """Compressed or 16-bit text, and cells with line breaks, can be read only from the start."""
        trial = copy.copy(self)
        trial._parsers, trial._log = [list(parsers) for parsers in self._parsers], _UNHEARD
        with reading(self.files[0], "text"):
            if self.rows > 2 * rows and self._is_plain:
                with contextlib.suppress(DataError, pa.ArrowInvalid):
                    return trial._typed(trial._split(self._scattered_lines(rows), 1), 0)
            while True:
                with contextlib.suppress(StartOver):
                    first = next(trial.batches())
                    return take(first, spread(len(first), rows))

    def _scattered_lines(self, rows: int) -> str:
        size, pieces = self._text.stat().st_size, []
        length = _GLIMPSED_LINES * size // self.rows + 1
        with self._text.open("rb") as file:
            for start in spread((size - _HEAD_BYTES // 16) // length, rows // _GLIMPSED_LINES + 1) * length:
                file.seek(_HEAD_BYTES // 16 + start)
                piece = file.read(length).replace(b"\r", b"\n")
                pieces.append(piece[piece.find(b"\n") + 1 : piece.rfind(b"\n") + 1])
        if not any(pieces):
            raise DataError("the lines are too uneven to find")
        return b"".join(pieces).decode(self._encoding, errors="replace")

    def _blocks(self) -> Iterator[tuple[str, int]]:
        """Runs of whole rows, each with the number of its first line."""
        line = self._layout.skipped_lines + 1
        try:
            with text_stream.open_text(self._text, self._encoding) as file:
                for _ in range(self._layout.skipped_lines):
                    file.readline()
                ahead = ""  # a footer must arrive in one piece with the last rows
                while block := ahead + file.read(self.batch_bytes // 2):
                    block += self._checked_line(file.readline(limits.LINE_BYTES))
                    if '"' in block and block.count('"') % 2:
                        block += "".join(_rest_of_quoted_cell(iter(partial(file.readline, limits.LINE_BYTES), "")))
                    if len(ahead := file.read(_FOOTER_BYTES)) < _FOOTER_BYTES:
                        yield self._without_footer(block + ahead, line), line
                        return
                    yield block, line
                    line += block.count("\n")
        except UnicodeError:
            if self.options.encoding:
                raise DataError(f"{self.files[0]}: it is not in {self.options.encoding}, as --encoding says") from None
            if self._encoding != "utf-8-sig":
                raise DataError(f"{self.files[0]}: its text encoding is not known; give --encoding") from None
            self._use_encoding(text_stream.LEGACY_ENCODING)
            raise StartOver from None

    def _checked_line(self, line: AnyStr) -> AnyStr:
        if len(line) == limits.LINE_BYTES:
            raise DataError(f"{self.files[0]}: a line is longer than the limit of {limits.LINE_BYTES >> 20} MB")
        return line

    def _without_footer(self, block: str, first_line: int) -> str:
        """The last lines are a footer if none is a row with a value, and one cannot be a row at all."""
        layout, lines, footer = self._layout, block.rsplit("\n", _FOOTER_LINES), None
        for at in reversed(range(1, len(lines) * (not layout.is_strict))):
            if lines[at].count('"') % 2 or len(lines[at]) > _FOOTER_BYTES:
                break
            if layout.is_footer(lines[at]):
                footer = at
            elif layout.has_a_value(lines[at]) or layout.marks_missing(lines[at]):
                break
            elif footer and lines[at].strip():
                # A spreadsheet pads its notes to the table's width. Where notes are not padded, this is a row.
                if layout.is_whole(lines[at]) and not layout.is_whole(lines[footer]):
                    break
                footer = at
        if footer is None:
            return block
        kept = "\n".join(lines[:footer])
        line = first_line + kept.count("\n") + 1
        self._log.warning(
            "%s: from line %s on is a footer, and is left out: %r", self.name, f"{line:,}", lines[footer][:60]
        )
        return kept

    def _tidy(self, block: str) -> pa.RecordBatch | None:
        """The quick way, once the types are known. None if a cell or line needs more care."""
        kinds = {
            name: parsers[0].plain or pa.string()
            for name, parsers in zip(self._layout.names, self._parsers, strict=True)
        }
        if not any(parsers[0].plain for parsers in self._parsers) or "#" in block or '"' in block or "/" in block:
            return None
        has_pairs = any(parsers[0] is text_values.LETTER_PAIRS for parsers in self._parsers)
        if _has_padded_cell(contents := block.encode(), self._layout.delimiter):
            return None
        try:
            table = csv.read_csv(
                pa.BufferReader(contents),
                csv.ReadOptions(column_names=list(kinds), block_size=2 << 20),
                csv.ParseOptions(delimiter=self._layout.delimiter, quote_char=False),
                csv.ConvertOptions(
                    column_types=kinds,
                    null_values=[""] if has_pairs else ["", "NA"],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        cells = pa.record_batch([column.combine_chunks() for column in table.columns], names=list(kinds))
        return None if all(column.null_count for column in cells.columns) else cells

    def _split(self, block: str, first_line: int) -> pa.RecordBatch:
        """The block's cells as strings, without blank and comment lines."""
        delimiter, names = self._layout.delimiter, self._layout.names
        text = block.rstrip("\x1a")
        if ("#" in text or "//" in text) and '"' not in text:
            text = _COMMENT_LINE.sub("", text)
        if delimiter == SPACES and not self._layout.is_strict:
            text = re.sub(r"^ | $", "", re.sub(r"[ \t]{2,}|\t", " ", text), flags=re.MULTILINE)
        elif f'{delimiter} "' in text and not self._layout.is_strict:
            text = re.sub(rf'{re.escape(delimiter)} +"(?=[^"{re.escape(delimiter)}\n])', delimiter + '"', text)
        ragged = []

        def on_ragged_row(row: csv.InvalidRow) -> str:
            if row.text.strip(" \t,;|") and not _COMMENT_LINE.match(row.text):
                ragged.append(row)
            return "error" if ragged else "skip"

        try:
            table = csv.read_csv(
                pa.BufferReader(text.encode() + b"\n"),
                csv.ReadOptions(column_names=names, block_size=_block_bytes(text)),
                csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values='"' in text, invalid_row_handler=on_ragged_row
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid:
            if not ragged:
                raise
            row = ragged[0]
            line = first_line + block.count("\n", 0, max(0, f"\n{block}\n".find(f"\n{row.text}\n")))
            raise DataError(
                f"{self.files[0]}: line {line:,} has {row.actual_columns} cells where the others have "
                f"{row.expected_columns}: {row.text[:60]!r}"
            ) from None
        cells = pa.record_batch([column.combine_chunks() for column in table.columns], names=names)
        if all(column.null_count for column in cells.columns):
            cells = cells.filter(reduce(pc.or_, [column.is_valid() for column in cells.columns]))
        return cells

    def _typed(self, cells: pa.RecordBatch, rows_before: int) -> pa.RecordBatch:
        earlier = [parsers[0] for parsers in self._parsers]
        lots = ranges(len(earlier), 1 + len(earlier) // 64)
        parsed = parallel_map(lambda lot: [self._parse(at, cells.column(at), rows_before) for at in range(*lot)], lots)
        if rows_before and earlier != [parsers[0] for parsers in self._parsers]:
            raise StartOver
        columns, fields = [column for lot in parsed for column in lot], []
        for at, (name, column) in enumerate(zip(self._layout.names, columns, strict=True)):
            unit = self._parsers[at][0].unit or (self._layout.units[at] if self._layout.units else "")
            field = pa.field(name, column.type)
            fields.append(declared.with_unit(field, unit) if unit else field)
        return pa.record_batch(columns, schema=pa.schema(fields))

    def _parse(self, at: int, strings: pa.Array, rows_before: int) -> pa.Array:
        """Parse with the column's first remaining parser that fits, and drop those before it for good."""
        if strings.type != pa.string():
            return strings
        parsers = self._parsers[at]
        candidates = list(parsers)
        while True:
            try:
                column = parsers[0].parse(strings)
                break
            except pa.ArrowInvalid:
                del parsers[0]
                while not text_values.fits(parsers[0], strings[:100]):
                    del parsers[0]
        if parsers[0].meaning == "text" and (others := [each for each in candidates if each.meaning != "text"]):
            self._explain_text(self._layout.names[at], others, strings, rows_before)
        is_new_guess = parsers[0] is text_values.DAY_FIRST and len(parsers) < len(candidates)
        if is_new_guess and not self.options.date_order and text_values.fits(text_values.MONTH_FIRST, strings):
            self._log.warning(
                "%s: column %r is read as day first; if it is not, give --date-order mdy",
                self.name,
                self._layout.names[at],
            )
        return column

    def _explain_text(self, name: str, parsers: list[text_values.Parser], strings: pa.Array, rows_before: int) -> None:
        """Name the value that made text of a column which began as something else."""
        start = text_values.TEXT.parse(strings[:1000]).drop_null()[:1].cast(pa.string())
        begun = parsers[:1] if rows_before else [p for p in parsers if len(start) and text_values.fits(p, start)]
        if begun:
            row = max(text_values.first_misfit(parser, strings) for parser in begun)
            misfit = strings[row].as_py()
            self._log.warning(
                "%s: column %r is read as text, not %s, because row %s holds %r%s",
                self.name,
                name,
                begun[0].meaning,
                f"{rows_before + row + 1:,}",
                misfit[:60],
                text_values.advice_for(misfit),
            )
        elif len(start) and (advice := text_values.advice_for(start[0].as_py())):
            self._log.warning("%s: column %r is read as text%s", self.name, name, advice)


def _has_padded_cell(contents: bytes, delimiter: str) -> bool:
    """Whether any cell starts with a zero and another digit."""
    codes = np.frombuffer(b"\n" + contents[:2] if len(contents) < 3 else contents, np.uint8)
    for start, stop in ranges(len(codes) - 2, 1 << 17):  # pieces stay in the processor's cache
        before, zero, after = (codes[start + shift : stop + shift] for shift in range(3))
        if ((zero == ord("0")) & (after - ord("0") < 10) & ((before == ord(delimiter)) | (before <= ord(" ")))).any():
            return True
    return re.match(rb"0\d", contents) is not None


def _block_bytes(text: str) -> int:
    """pyarrow needs each line to fit in a block."""
    step = 1 << 18
    has_long_line = any(text.find("\n", start, start + step) < 0 for start in range(0, len(text) - step, step))
    return 4 * len(text) + 1 if has_long_line else 4 << 20


def _rest_of_quoted_cell(lines: Iterator[str]) -> Iterator[str]:
    """Lines up to the one that closes an open quote. A stray quote is given up on after many lines."""
    for _, line in zip(range(10_000), lines, strict=False):
        yield line
        if line.count('"') % 2 or not line.endswith("\n"):
            return
