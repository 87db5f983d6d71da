"""Where rows come from, in a form that can be saved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from astralview.data.objects import is_xarray, table_from_object
from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.readers import expanded
from astralview.data.remote.url import Url, is_url
from astralview.data.s_shape import s_shape
from astralview.data.shaped_objects import spooled_object
from astralview.data.source import MemorySource, Source
from astralview.errors import OptionError
from astralview.index.opening import open_source
from astralview.sampling.connections import is_postgres
from astralview.sampling.database import DatabaseTable, is_database, sample_table
from astralview.sampling.request import Request
from astralview.support.resources import ASSETS
from astralview.support.text import suggestion

DEMOS = ("galaxy", "climate", "relief", "layout")


@dataclass(frozen=True)
class Origin:
    """One of files, a demo's name, a table or a grid in memory, and a table in a database."""

    files: tuple[Path, ...] = ()
    demo: str | None = None
    table: pa.RecordBatch | None = None
    database: DatabaseTable | None = None
    grid: Any = None
    """An xarray Dataset or DataArray."""
    urls: tuple[Url, ...] = ()
    """Their rows come after those of any `files`."""

    @classmethod
    def of(cls, data: Any, table: str | None = None, key: Sequence[str] | None = None) -> "Origin":
        """From whatever the Python API accepts. `table` and `key` go with the location of a database."""
        if not isinstance(data, str | os.PathLike | list | tuple | dict) and (spooled := spooled_object(data)):
            return cls((spooled,))
        items = data if isinstance(data, list | tuple) and data else [data]
        if any(map(is_url, items)) and not (table or key):
            local = [item for item in items if not is_url(item)]
            return cls(cls.of(local).paths if local else (), urls=tuple(map(Url.parse, filter(is_url, items))))
        are_paths = all(isinstance(item, str | os.PathLike) for item in items)
        if are_paths and not is_postgres(os.fspath(items[0])):
            items = [path for item in items for path in expanded(Path(item).expanduser())]
        if are_paths and len(items) == 1 and is_database(items[0]):
            return cls(database=DatabaseTable(items[0], table, key))
        if table or key:
            raise OptionError("--table and --key go with one SQLite file or PostgreSQL address")
        if are_paths:
            return cls(tuple(Path(item).expanduser() for item in items))
        if isinstance(data, DatabaseTable):
            return cls(database=data)
        if is_xarray(data):
            return cls(grid=data)
        return cls(demo=DEMOS[0]) if data is None else cls(table=table_from_object(data))

    @property
    def paths(self) -> tuple[Path, ...]:
        """What an output must not replace."""
        is_file = self.database and not is_postgres(os.fspath(self.database.location))
        return (Path(self.database.location),) if self.database and is_file else self.files

    def absolute(self) -> "Origin":
        paths = tuple(path.absolute() for path in self.paths)
        if self.database:
            return replace(self, database=replace(self.database, location=paths[0])) if paths else self
        return replace(self, files=paths)

    def open(self, options: ReadOptions = AS_DECLARED) -> Source:
        """A database's rows are all read into memory."""
        if self.urls:
            from astralview.data.remote.listing import local_paths
            from astralview.index.store import cache

            mirrors = [path for url in self.urls for path in local_paths(url)]
            cache.shrink(cache.limit())
            return open_source([*self.files, *mirrors], options)
        if self.files:
            return open_source(self.files, options)
        if self.grid is not None:
            from astralview.data.readers.xarrays import XarraySource

            return XarraySource(self.grid, options)
        if self.database:
            return MemorySource(sample_table(self.database, Request(probability=1)), self.database.name or "Table")
        if self.table is not None:
            return MemorySource(self.table, "Table")
        if self.demo not in DEMOS:
            raise OptionError(f"no demo {self.demo!r}; {suggestion(str(self.demo), DEMOS)}")
        if self.demo == "climate":
            return MemorySource(open_source([ASSETS / "climate.parquet"]).read(), "Ocean climate (COADS, NOAA PMEL)")
        if self.demo == "relief":
            return MemorySource(open_source([ASSETS / "relief.parquet"]).read(), "Relief (ETOPO, NOAA NGDC)")
        if self.demo == "layout":
            return s_shape()
        from astralview.data.galaxy import galaxy

        return galaxy()
