"""ECSV, as astropy and the Gaia archive write it: a text table under a YAML header that gives types and units."""

import itertools
from typing import Any

from astralview.data import limits
from astralview.data.readers import text_stream, text_values
from astralview.data.readers.text import TextSource
from astralview.data.readers.text_layout import TextLayout
from astralview.data.source import unique_names
from astralview.support.extras import required


class EcsvSource(TextSource):
    _described: list[dict[str, Any]]

    def _detect_layout(self, head: str) -> TextLayout:
        meta = required("astropy.table.meta", "formats", f"{self.files[0]}: reading ECSV")
        with text_stream.open_text(self.files[0], self._encoding) as file:
            lines = file.read(limits.LINE_BYTES).split("\n")
        comments = list(itertools.takewhile(lambda line: line.startswith("#") or not line.strip(), lines))
        header = meta.get_header_from_yaml(line[2:] for line in comments[1:] if line.strip() and line[:2] != "##")
        self._described = header["datatype"]
        names = unique_names([str(column["name"]) for column in self._described])
        units = [str(column.get("unit") or "") for column in self._described]
        return TextLayout(
            header.get("delimiter", " "), len(comments) + 1, names, False, [False] * len(names), units, True
        )

    def _parsers_for(self, at: int) -> list[text_values.Parser]:
        """Text stays text, unless it is an angle or a time."""
        parsers = super()._parsers_for(at)
        is_text = self._described[at].get("datatype") == "string"
        return [parser for parser in parsers if parser.meaning != "numbers"] if is_text else parsers
