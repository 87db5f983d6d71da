"""The web server of `astralview serve`. It runs on a thread of its own, beside the frame loop."""

import asyncio
import contextlib
import ipaddress
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from aiohttp import web

from astralview.errors import OptionError
from astralview.support.text import cause
from astralview.support.types import Array
from astralview.web import markup
from astralview.web.display import BrowserDisplay
from astralview.web.visit import Visit

_LONGEST_MESSAGE, _KEPT_DOWNLOADS, _REPLACED = 16 << 10, 8, 4000
_HEADERS = {
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(name)
    return None


def _is_loopback(name: str) -> bool:
    return name == "localhost" or bool((address := _address(name)) and address.is_loopback)


class Server:
    """It has one visitor at a time. A newer one takes over the same view."""

    def __init__(self, display: BrowserDisplay, title: str, host: str, port: int, folder: Path) -> None:
        self._display, self._host, self._folder, self._token = display, host, folder, secrets.token_urlsafe(24)
        self._page = markup.page("serve.html", ["serve.js"], f"{title} – Astralview", connects="'self'")
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise OptionError(f"cannot listen on {host}, port {port}: {cause(error)}") from error
        name = socket.gethostname() if host in ("0.0.0.0", "::", "") else f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{self._socket.getsockname()[1]}/?token={self._token}"
        self.is_private = _is_loopback(host)
        self._visit: Visit | None = None
        self._picture: Array | None = None
        self._downloads: dict[str, tuple[Path, str]] = {}
        self._loop, self._stopping = asyncio.new_event_loop(), asyncio.Event()
        display.on_picture = lambda pixels: self._soon(self._take_picture, pixels)
        display.tell = lambda message: self._soon(lambda: asyncio.ensure_future(self._tell(message)))
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[self._run()], daemon=True)
        self._thread.start()

    def _soon(self, action: Callable[..., Any], *arguments: Any) -> None:
        self._loop.call_soon_threadsafe(action, *arguments)

    def _take_picture(self, pixels: Array) -> None:
        self._picture = pixels
        if self._visit:
            self._visit.news.set()

    async def _tell(self, message: dict[str, str]) -> None:
        if self._visit:
            with contextlib.suppress(ConnectionError):
                await self._visit.socket.send_json(message)

    def _is_our_name(self, host: str) -> bool:
        """With any port, as through a tunnel. Another site's name could have been pointed at this machine."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        is_public_name = bool(_address(name)) or name in (self._host.lower(), socket.gethostname().lower())
        return _is_loopback(name) or (is_public_name and not self.is_private)

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host, token = request.headers.get("Host", ""), request.query.get("token", "")
        is_own_page = request.headers.get("Origin") in (None, f"http://{host}", f"https://{host}")
        has_token = secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
        if not (has_token and is_own_page and self._is_our_name(host)):
            raise web.HTTPForbidden(text="Open the whole URL that `astralview serve` printed.")
        return await handler(request)

    async def _front_page(self, _: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html", headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        connection = web.WebSocketResponse(max_msg_size=_LONGEST_MESSAGE, compress=False, heartbeat=20, timeout=1)
        await connection.prepare(request)
        earlier, self._visit = self._visit, (visit := Visit(connection, self._display, lambda: self._picture))
        closings = [earlier.socket.close(code=_REPLACED)] if earlier else []
        try:
            await asyncio.gather(visit.run(), *closings)
        finally:
            self._visit = None if self._visit is visit else self._visit
        return connection

    async def _download(self, request: web.Request) -> web.FileResponse:
        if not (found := self._downloads.get(request.match_info["key"])):
            raise web.HTTPNotFound
        saved_as = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(found[1])}"}
        return web.FileResponse(found[0], headers=_HEADERS | saved_as | {"Content-Type": "application/octet-stream"})

    async def _offer_downloads(self) -> None:
        """An output has a hidden name until it is whole."""
        assert self._display.outbox
        for path in sorted(self._display.outbox.iterdir()):
            if self._visit and path.is_file() and not path.name.startswith("."):
                key = secrets.token_hex(8)
                self._downloads[key] = path.replace(self._folder / key), path.name
                await self._tell({"type": "download", "key": key})
        for key in list(self._downloads)[:-_KEPT_DOWNLOADS]:
            with contextlib.suppress(OSError):
                self._downloads.pop(key)[0].unlink()

    async def _run(self) -> None:
        application = web.Application(middlewares=[self._guard], client_max_size=_LONGEST_MESSAGE)
        routes = {"/": self._front_page, "/live": self._live, "/download/{key}": self._download}
        application.add_routes([web.get(path, handler) for path, handler in routes.items()])
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.2)  # a log would hold the token
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        while not self._stopping.is_set():
            await self._offer_downloads()
            await asyncio.sleep(0.2)
        await runner.cleanup()

    def close(self) -> None:
        self._soon(self._stopping.set)
        self._thread.join(5)
