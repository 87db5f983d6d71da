"""A Zarr store at a URL. Each chunk is fetched when it is read, and kept in the cache."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import OffsetByteRequest, RangeByteRequest, Store

from astralview.data.remote.client import Client, Missing
from astralview.data.remote.mirror import Mirror, open_input
from astralview.data.remote.url import Url


class RemoteZarr(Store):
    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, folder: Url) -> None:
        super().__init__(read_only=True)
        self._folder, self._mirrors = folder, dict[str, Mirror | None]()

    def __eq__(self, other: object) -> bool:
        return other is self

    def _mirror(self, key: str) -> Mirror | None:
        if key not in self._mirrors:
            try:
                self._mirrors[key] = Mirror(self._folder.at(self._folder.path + key), self._folder)
            except Missing:  # a chunk that holds only the fill value is not stored
                self._mirrors[key] = None
        return self._mirrors[key]

    def _read(self, key: str, part: Any) -> bytes | None:
        if not (mirror := self._mirror(key)):
            return None
        start, stop = 0, mirror.size
        if isinstance(part, RangeByteRequest):
            start, stop = part.start, part.end
        elif part:
            start = part.offset if isinstance(part, OffsetByteRequest) else max(0, stop - part.suffix)
        with open_input(mirror.path) as file:
            file.seek(start)
            return file.read(stop - start)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        contents = await asyncio.to_thread(self._read, key, byte_range)
        return None if contents is None else prototype.buffer.from_bytes(contents)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> list[Any]:
        return list(await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges)))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._mirror, key) is not None

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        inside = self._folder.at(self._folder.path + prefix.rstrip("/") + "/" * bool(prefix))
        for path in await asyncio.to_thread(Client(inside).listed):
            yield path.removeprefix(self._folder.path)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        keys = [key.removeprefix(prefix).lstrip("/") async for key in self.list_prefix(prefix)]
        for name in dict.fromkeys(key.partition("/")[0] for key in keys):
            yield name

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()
