"""Both passes of a build on workers. Each attempt at a job has its own folder, so a lost one leaves no trace."""

import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from astralview.data.read_options import ReadOptions
from astralview.data.readers import open_file
from astralview.data.readers.agreement import Adapter
from astralview.data.readers.chain import ChainSource
from astralview.data.readers.kinds import cast_to
from astralview.data.source import Source, StartOver, empty_batch, row_ids
from astralview.index.store.buckets import Spilled
from astralview.index.store.parts import PartMaker, Sorted
from astralview.index.store.spilling import Spiller
from astralview.support.types import Array
from astralview.support.workers import Workers


class Address(NamedTuple):
    """What a worker needs to read one file of a chain."""

    path: Path
    options: ReadOptions
    adapters: Sequence[Adapter]
    batch_bytes: int


def _opened(address: Address) -> Source:
    source = open_file(address.path, address.options)
    chain = ChainSource([source], [address.adapters])
    chain.batch_bytes, chain.is_counted = address.batch_bytes, source.is_counted
    return chain


def _survey(address: Address) -> tuple[int, pa.Schema]:
    """Ids run on from file to file, so each must be counted first."""
    if (source := _opened(address)).is_counted:
        return source.rows, source.glimpse(1).schema
    while True:
        with contextlib.suppress(StartOver):
            counts, schemas = zip(*((len(batch), batch.schema) for batch in source.batches()), strict=True)
            return sum(counts), schemas[-1]


def _spill(address: Address, first_id: int, schema: pa.Schema, spiller: Spiller, folder: Path) -> list[Spilled]:
    source, own = _opened(address), Path(tempfile.mkdtemp(dir=folder))

    def batches() -> Iterator[tuple[pa.RecordBatch, Array]]:
        start = first_id
        for batch in source.batches():
            yield cast_to(batch, schema), row_ids(start, start := start + len(batch))

    while True:
        with contextlib.suppress(StartOver):
            return spiller(batches(), own, lambda _: None)


def survey_files(workers: Workers, chain: ChainSource) -> list[Address]:
    """Settle the chain's counts and schema."""
    addresses = [
        Address(each.files[0].absolute(), chain.options, adapters, chain.batch_bytes)
        for each, adapters in zip(chain.sources, chain.adapters, strict=True)
    ]
    found = list(workers.each(_survey, [(address,) for address in addresses]))
    chain.counts = [rows for rows, _ in found]
    for source, (_, schema) in zip(chain.sources, found, strict=True):
        with contextlib.suppress(StartOver):
            chain.merger.conformed(empty_batch(schema), source.name)
    return addresses


def spill_files(
    workers: Workers,
    chain: ChainSource,
    addresses: list[Address],
    spiller: Spiller,
    folder: Path,
    advance: Callable[[int], None],
) -> list[Spilled]:
    starts = itertools.accumulate(chain.counts, initial=0)
    jobs = [
        (address, start, chain.merger.schema, spiller, folder.absolute())
        for address, start in zip(addresses, starts, strict=False)
    ]
    spilled = []
    for buckets, rows in zip(workers.each(_spill, jobs), chain.counts, strict=True):
        spilled.append(buckets)
        advance(rows)
    return [Spilled.joined(pieces) for pieces in zip(*spilled, strict=True)]


def _sort(maker: PartMaker, bucket: Spilled, folder: Path, all_rows: int) -> tuple[Path, list[Sorted]]:
    """The parts' contents stay on disk."""
    own, parts = Path(tempfile.mkdtemp(dir=folder)), list[Sorted]()
    for piece in maker.fitting(bucket, own):
        part = maker.part_of(piece, own, all_rows)
        (own / f"part-{len(parts)}").write_bytes(part.contents)
        parts.append(part._replace(contents=None))
    return own, parts


def sorted_parts(
    workers: Workers, maker: PartMaker, buckets: list[Spilled], folder: Path, rows: int
) -> Iterator[Sorted]:
    for own, parts in workers.each(_sort, [(maker, bucket, folder.absolute(), rows) for bucket in buckets]):
        for at, part in enumerate(parts):
            yield part._replace(contents=pa.py_buffer((own / f"part-{at}").read_bytes()))
        shutil.rmtree(own, ignore_errors=True)
