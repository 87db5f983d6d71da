"""Choose how to index a source: not at all if it is a store, in memory if it is small, otherwise in the cache."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from astralview.data import columns
from astralview.data.placement import Placement
from astralview.data.read_options import AS_DECLARED, ReadOptions
from astralview.data.readers import open_files
from astralview.data.readers.series import numbered, numbered_table
from astralview.data.source import MemorySource, Source, unique_names
from astralview.errors import DataError
from astralview.index.cloud import Cloud, index_table, sample_of
from astralview.index.feed import Feed, KernelLender
from astralview.index.loading import LoadingFeed
from astralview.index.spec import IndexSpec, Prepare
from astralview.index.store.layout import is_store
from astralview.index.store.reader import Store
from astralview.index.timing import timeline_of
from astralview.kernels.cpu import CpuKernels
from astralview.support.types import Array

DEFAULT_MEMORY = 1536 << 20
_BYTES_PER_ROW, _BYTES_PER_FILE_BYTE = 128, 6
_QUICK_ROWS = 1_000_000
_GENTLE_BATCH_BYTES = 3_400_000
"""Some decoders hold Python's lock for a whole batch, which would hold up frames."""
HeightAt = Callable[[Array, Array], Array]
"""The height in metres at each x and y."""


def open_source(paths: Sequence[Path], options: ReadOptions = AS_DECLARED) -> Source:
    return Store(paths[0]) if len(paths) == 1 and is_store(paths[0]) else open_files(paths, options)


def suited(source: Source, spec: IndexSpec) -> Source:
    return numbered(source) if spec.wants_file_numbers else source


def is_small(source: Source, memory: int) -> bool:
    size = sum(file.stat().st_size for file in source.files)
    return not source.files or max(source.rows * _BYTES_PER_ROW, size * _BYTES_PER_FILE_BYTE) <= memory


def loaded(source: Source) -> MemorySource:
    table = source.read()
    return MemorySource(table, source.name, source.origins(len(table)))


def index_in_memory(
    source: MemorySource, spec: IndexSpec, lend_kernels: KernelLender, ground: HeightAt | None
) -> Cloud:
    if not source.rows:
        raise DataError(f"{source.name}: there are no rows to show")
    sample = sample_of(source.table)
    placement, prepare = spec.resolve(sample, source.name)
    table, sample = prepare(source.table), prepare(sample)
    if placement.timeline:
        placement = replace(placement, timeline=timeline_of(table, placement.timeline.column, source.name))
    if ground and len(placement.columns) == 2:
        name = unique_names([*table.schema.names, "ground (m)"])[-1]
        heights = ground(*(columns.numbers(table, axis) for axis in placement.columns))
        table = table.append_column(name, columns.from_numpy(heights))
        sample, placement = sample_of(table), replace(placement, columns=(*placement.columns, name))
    with lend_kernels() as kernels:
        cloud = index_table(source.name, table, sample, placement, kernels)
    cloud.origins = source.origins(source.rows)
    return cloud


def suits(store: Store, spec: IndexSpec) -> bool:
    """Asking for nothing, or for the axes that the store has, uses it as it is."""
    columns = store.cloud.placement.columns
    names_its_axes = tuple(filter(None, spec.columns)) == columns and spec.axes == store.spec.axes
    is_alike = spec.time in (None, store.spec.time) and spec.globe in (0, store.spec.globe) and not spec.log
    is_alike = is_alike and spec.crs in (None, store.spec.crs) and not (spec.system or spec.sky or spec.years)
    return spec in (IndexSpec(), store.spec) or (names_its_axes and not spec.derive and is_alike)


class FileFeeds:
    """Makes a feed for each choice of axes. A small source is read only once."""

    def __init__(self, source: Source, lend_kernels: KernelLender, memory: int, is_impatient: bool = False) -> None:
        """If it `is_impatient`, even a file that fits in memory is first shown by a glimpse."""
        self.source, self._lend_kernels, self.memory, self._is_impatient = source, lend_kernels, memory, is_impatient

    def _is_slow_to_load(self, spec: IndexSpec) -> bool:
        is_unread = "loaded" not in vars(self) and bool(self.source.files) and is_small(self.source, self.memory)
        return is_unread and self.source.rows > _QUICK_ROWS and not (spec.time or spec.wants_file_numbers)

    def _index_gently(self, placement: Placement, prepare: Prepare) -> Cloud:
        self.source.batch_bytes = _GENTLE_BATCH_BYTES
        assert self.loaded
        table = prepare(self.loaded.table)
        cloud = index_table(self.source.name, table, sample_of(table), placement, CpuKernels())
        cloud.origins = self.loaded.origins(len(table))
        return cloud

    @functools.cached_property
    def loaded(self) -> MemorySource | None:
        """Every row, if there is room."""
        return loaded(self.source) if is_small(self.source, self.memory) else None

    def __call__(self, spec: IndexSpec, ground: HeightAt | None = None) -> Feed:
        """Rows in memory that have no height are put on the `ground`."""
        source = self.source
        if isinstance(source, Store) and suits(source, spec):
            return Feed(source.cloud)
        if self._is_impatient and not ground and self._is_slow_to_load(spec):
            return LoadingFeed(source, spec, self._index_gently)
        if self.loaded:
            held = numbered_table(self.loaded) if spec.wants_file_numbers else self.loaded
            return Feed(index_in_memory(held, spec, self._lend_kernels, ground))
        source = suited(source, spec)
        from astralview.index.indexing import IndexingFeed
        from astralview.index.store import cache

        store = cache.find(source, spec)
        return Feed(store.cloud) if store else IndexingFeed(source, spec, self.memory)
