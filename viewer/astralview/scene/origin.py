"""Where a scene's rows come from, in a form that can be saved."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from astralview.data.objects import table_from_object
from astralview.data.readers import open_files
from astralview.data.source import MemorySource, Source
from astralview.errors import OptionError
from astralview.support.text import suggestion

DEMOS = ("galaxy",)


@dataclass(frozen=True)
class Origin:
    """One of files, a demo's name and a table in memory."""

    files: tuple[Path, ...] = ()
    demo: str | None = None
    table: pa.RecordBatch | None = None

    @classmethod
    def of(cls, data: Any) -> "Origin":
        """From whatever the Python API accepts."""
        if data is None:
            return cls(demo=DEMOS[0])
        items = data if isinstance(data, list | tuple) and data else [data]
        if all(isinstance(item, str | os.PathLike) for item in items):
            return cls(tuple(Path(item).expanduser() for item in items))
        return cls(table=table_from_object(data))

    def open(self) -> Source:
        if self.files:
            return open_files(self.files)
        if self.table is not None:
            return MemorySource(self.table, "Table")
        if self.demo not in DEMOS:
            raise OptionError(f"no demo {self.demo!r}; {suggestion(str(self.demo), DEMOS)}")
        from astralview.data.galaxy import galaxy

        return galaxy()
