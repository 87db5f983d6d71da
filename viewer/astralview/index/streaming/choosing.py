"""Which sources are streamed rather than indexed."""

from dataclasses import replace

from astralview.data.remote.mirror import mirror_of
from astralview.data.source import Source
from astralview.index.feed import Feed
from astralview.index.opening import is_small, suits
from astralview.index.spec import IndexSpec
from astralview.index.store.reader import Store


def streaming_feed(source: Source, spec: IndexSpec, memory: int) -> Feed | None:
    """Each feed is imported only if it is used, since a reader's library may be slow to import."""
    is_remote = len(source.files) == 1 and mirror_of(source.files[0]) is not None
    if isinstance(source, Store):
        if is_remote and source.is_streamed and suits(source, spec):
            from astralview.index.streaming.store import StoreFeed

            return StoreFeed(source, memory)
    elif source.has_octree and replace(spec, crs=None, system=None) == IndexSpec():
        if is_remote or not is_small(source, memory):
            from astralview.index.streaming.nodes import NodeFeed

            return NodeFeed(source, spec, memory)  # type: ignore[arg-type]
    elif is_remote and source.has_loose_columns and is_small(source, memory) and not spec.wants_file_numbers:
        from astralview.index.streaming.parquet import ColumnFeed

        return ColumnFeed(source, spec, memory)  # type: ignore[arg-type]
    return None
