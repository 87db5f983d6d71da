"""One browser's connection: its input comes in, and the newest picture goes out whenever the link has room."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from astralview.support.types import Array
from astralview.web import encoding
from astralview.web.display import BrowserDisplay

_IN_FLIGHT = 2
"""Pictures that have been sent and not yet shown. On a slow link it is 1, and those made meanwhile are dropped."""
_SLOW_SECONDS, _REST_SECONDS = 0.25, 0.2
_MESSAGES_A_SECOND, _BURST = 400, 800


class Visit:
    def __init__(
        self, socket: web.WebSocketResponse, display: BrowserDisplay, newest: Callable[[], Array | None]
    ) -> None:
        self.socket, self._display, self._newest = socket, display, newest
        self.news = asyncio.Event()
        """Set when there is a new picture, or room for one."""
        self._video: encoding.VideoEncoder | None = None
        self._sent_at: dict[int, float] = {}
        self._number, self._is_slow, self._is_ready = 0, False, False

    def _take(self, message: Any) -> None:
        if message["type"] == "shown":
            self._is_slow = time.monotonic() - self._sent_at.pop(message["number"]) > _SLOW_SECONDS
        elif message["type"] == "hello":
            self._video = encoding.VideoEncoder() if message["video"] and encoding.has_video() else None
            self._is_ready = True
        else:
            self._display.receive(message)
        self.news.set()

    async def _listen(self) -> None:
        allowance, then = float(_BURST), time.monotonic()
        async for message in self.socket:
            now = time.monotonic()
            allowance, then = min(_BURST, allowance + (now - then) * _MESSAGES_A_SECOND) - 1, now
            try:
                if allowance < 0 or message.type != WSMsgType.TEXT:
                    raise ValueError
                self._take(json.loads(message.data))
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                await self.socket.close(code=WSCloseCode.POLICY_VIOLATION)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.news.clear()
            await self.news.wait()

    def _has_room(self) -> bool:
        return self._is_ready and len(self._sent_at) < (1 if self._is_slow else _IN_FLIGHT)

    async def _send(self, message: bytes) -> None:
        self._sent_at[self._number] = time.monotonic()
        self._number += 1
        await self.socket.send_bytes(message)

    async def _lossless(self, pixels: Array) -> None:
        await asyncio.sleep(_REST_SECONDS)
        await self._until(lambda: not self._sent_at)
        message = await asyncio.to_thread(encoding.still, pixels, self._number, True)
        await asyncio.shield(self._send(message))

    async def _stream(self) -> None:
        shown: Array | None = None
        while True:
            # A new picture does not wait for the lossless copy of the last.
            resting = asyncio.create_task(self._lossless(shown)) if shown is not None else None
            try:
                await self._until(lambda shown=shown: self._newest() is not shown)  # type: ignore[misc]
            finally:
                if resting:
                    resting.cancel()
            await self._until(self._has_room)
            shown = self._newest()
            assert shown is not None
            if self._video:
                await self._send(await asyncio.to_thread(self._video, shown, self._number))
            else:
                await self._send(await asyncio.to_thread(encoding.still, shown, self._number, False))

    async def run(self) -> None:
        streaming = asyncio.create_task(self._stream())
        try:
            await self._listen()
        finally:
            streaming.cancel()
            self._display.receive({"type": "blur"})
            with contextlib.suppress(asyncio.CancelledError, ConnectionError):
                await streaming
