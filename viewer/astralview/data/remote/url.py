"""A URL that shows no secret when it is printed or saved."""

import posixpath
import re
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from astralview.errors import OptionError

_URL = re.compile(r"(https?|s3|gs|az)://", re.IGNORECASE)
_SIGNING = re.compile(r"x-amz-.*|x-goog-.*|signature|expires|awsaccesskeyid|key-pair-id|policy|sig|se|st|sk.*", re.I)
"""Parts of a query that change each time a URL is signed, and so do not say which object it is."""


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(_URL.match(text))


@dataclass(frozen=True)
class Url:
    scheme: str
    host: str
    """With any port. For a cloud, it is the bucket or container."""
    path: str
    """Not quoted, and with no slash at its start."""
    login: str = field(default="", repr=False)
    query: str = field(default="", repr=False)

    @classmethod
    def parse(cls, text: str) -> "Url":
        try:
            parts = urlsplit(text, allow_fragments=text.lower().startswith("http"))
            login, _, host = parts.netloc.rpartition("@")
            if not (is_url(text) and parts.hostname and parts.port != 0 and text.isprintable()):
                raise ValueError
        except ValueError:  # the text is left out, since a secret could be anywhere in it
            raise OptionError("a URL cannot be understood; it needs the form https://host/file") from None
        if parts.scheme.startswith("http"):
            return cls(parts.scheme, host, unquote(parts.path).lstrip("/"), login, parts.query)
        if "?" in text and "=" not in parts.query:  # the mark of a pattern
            return cls(parts.scheme, host, f"{parts.path}?{parts.query}".lstrip("/"), login)
        return cls(parts.scheme, host, parts.path.lstrip("/"), login, parts.query)

    @property
    def is_web(self) -> bool:
        return self.scheme.startswith("http")

    @property
    def site(self) -> str:
        return f"{self.scheme}://{self.host}"

    @property
    def name(self) -> str:
        return posixpath.basename(self.path.rstrip("/")) or self.host

    def __str__(self) -> str:
        path = quote(self.path, safe="/*[]=,:@+!$&'()") if self.is_web else self.path
        return f"{self.site}/{path}"

    @property
    def for_request(self) -> str:
        """With the query, so it must never be shown."""
        return f"{self}?{self.query}" if self.query else str(self)

    @property
    def identity(self) -> str:
        """Equal for URLs of one object. It may hold a secret, so only its hash is kept."""
        return repr((str(self), [pair for pair in parse_qsl(self.query, True) if not _SIGNING.fullmatch(pair[0])]))

    def at(self, path: str) -> "Url":
        return replace(self, path=path)

    def beside(self, name: str) -> "Url":
        return self.at(posixpath.join(posixpath.dirname(self.path), name))
