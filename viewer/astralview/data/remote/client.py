"""Requests, with retries. Whatever goes wrong becomes one line that names the URL and holds no secret."""

import contextlib
import http.client
import re
import time
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from astralview.data.remote.services import headers_for, patience, store_for
from astralview.data.remote.url import Url
from astralview.errors import AstralviewError, DataError
from astralview.support.extras import required
from astralview.support.progress import progress

Result = TypeVar("Result")
_TRIES = 3
"""Of a transfer that breaks off. obstore tries again by itself until a response begins."""
_CAUSES = {
    r"redirect without LOCATION|incorrectly configured region": "the bucket is in another region; set AWS_REGION",
    r"timed? ?out": "the server did not answer in time",
    r"Connection refused|ConnectionRefused": "the connection was refused",
    r"dns error|failed to lookup|Name or service": "no host has that name",
    r"certificate": "the server's certificate is not trusted",
    r"IncompleteRead|IncompleteBody|IncompleteMessage|body|reset|closed": "the connection was cut",
}


class Missing(DataError):
    """There is no such object."""


class NoRanges(DataError):
    """The server can send only the whole object."""


class Version(NamedTuple):
    size: int
    tag: str
    """It changes when the object does. It is empty if the server gives nothing of the kind."""


def _failure(url: Url, error: Exception) -> DataError:
    """In our own words, since the library's quote the whole URL and the server's reply."""
    text = re.sub(r"https?://\S+", "", f"{type(error).__name__} {error}")
    status = re.search(r"(?:status code|HTTP Error):? (\d{3})", text)
    if isinstance(error, FileNotFoundError) or "NotFoundError" in text or (status and status[1] == "404"):
        return Missing(f"{url}: not found")
    if re.search(r"PermissionDenied|Unauthenticated", text) or (status and status[1] in ("401", "403")):
        return DataError(f"{url}: access was refused; it needs credentials, or a URL that is signed afresh")
    if status and status[1] == "416":
        return DataError(f"{url}: it is empty, or became shorter while it was being read")
    if status:
        return DataError(f"{url}: the server answered {status[1]} {http.client.responses.get(int(status[1]), '')}")
    if re.search(r"non-partial|NotPartial|Content-Length|Content-Range|RangeNotSupported|Range request not", text):
        return NoRanges(f"{url}: the server stopped sending parts of it")
    found = (words for pattern, words in _CAUSES.items() if re.search(pattern, text, re.IGNORECASE))
    return DataError(f"{url}: {next(found, f'the request failed ({type(error).__name__})')}")


def _tried(url: Url, request: Callable[[], Result]) -> Result:
    for attempt in range(1, _TRIES + 1):
        try:
            return request()
        except AstralviewError:
            raise
        except Exception as error:
            failure = _failure(url, error)
        if not str(failure).endswith("was cut"):
            break
        time.sleep(0.1 * attempt)
    raise failure  # outside the handler, so that no traceback shows the library's error


class Client:
    """Of one object."""

    def __init__(self, url: Url) -> None:
        self.url, self._obstore = url, required("obstore", "remote", f"{url}: reading a URL")
        self._store = _tried(url, lambda: store_for(url))

    def get(self, start: int, stop: int) -> tuple[Any, Version]:
        """The bytes, which end sooner if the object does, and the version that they are from."""

        def request() -> tuple[Any, Version]:
            answer = self._obstore.get(self._store, self.url.path, options={"range": (start, stop)})
            facts = answer.meta
            modified = facts["last_modified"].timestamp()
            version = Version(facts["size"], facts["e_tag"] or (str(modified) if modified > 0 else ""))
            contents = answer.bytes()
            if len(contents) != min(stop, version.size) - start:
                raise http.client.IncompleteRead(b"")
            return contents, version

        return _tried(self.url, request)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        """obstore needs a length, which a server that makes its answer as it goes does not give."""
        request = urllib.request.Request(self.url.for_request)
        for name, value in headers_for(self.url).items():
            request.add_unredirected_header(name, value)
        with urllib.request.urlopen(request, timeout=patience()) as answer:
            yield answer

    def download(self, place_for: Callable[[Version], Path | None]) -> None:
        """All at once from a web server, to the path for its version. None there means that it is not needed."""

        def request() -> None:
            with self._opened() as answer:
                size = int(answer.headers.get("Content-Length", -1))
                tag = answer.headers.get("ETag") or answer.headers.get("Last-Modified") or ""
                if path := place_for(Version(size, tag)):
                    with path.open("wb") as file, progress(f"Downloading {self.url.name}", size) as advance:
                        while piece := answer.read(1 << 18):
                            advance(file.write(piece))
                        if file.tell() < size:
                            raise http.client.IncompleteRead(b"")

        _tried(self.url, request)

    def listed(self) -> list[str]:
        """The paths of the objects under this prefix. A web server must show them as links on a page."""

        def in_bucket() -> list[str]:
            return [each["path"] for lot in self._obstore.list(self._store, self.url.path or None) for each in lot]

        def on_page() -> list[str]:
            with self._opened() as answer:
                page = answer.read(16 << 20).decode(errors="replace")
            links = map(urllib.parse.unquote, re.findall(r'href="(?:\./)?([^"/?#:]+/?)"', page, re.IGNORECASE))
            return [self.url.path + link for link in dict.fromkeys(links) if not re.search(r"^\.|/.|\\", link)]

        return _tried(self.url, on_page if self.url.is_web else in_bucket)
