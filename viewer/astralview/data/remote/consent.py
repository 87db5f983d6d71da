"""A scene or tour that names a URL contacts its host only if the user agrees."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar

from astralview.data.remote.url import Url
from astralview.errors import SceneError

Asker = Callable[[str], bool]
"""Puts a question to the user."""
_asker: ContextVar[Asker | None] = ContextVar("asker", default=None)


class NotAllowed(SceneError):
    def __init__(self, name: str, sites: str) -> None:
        super().__init__(f"{name}: its data is at {sites}; to contact that, add --allow-remote, or allow_remote=True")
        self.question = f"{name} has data at {sites}. Contact that?"


@contextlib.contextmanager
def asking(asker: Asker | None) -> Iterator[None]:
    token = _asker.set(asker)
    try:
        yield
    finally:
        _asker.reset(token)


def given(is_given: bool = True) -> contextlib.AbstractContextManager[None]:
    return asking(lambda _: True) if is_given else contextlib.nullcontext()


def check(name: str, urls: Iterable[Url]) -> None:
    if sites := ", ".join(sorted({url.site for url in urls})):
        refusal, asker = NotAllowed(name, sites), _asker.get()
        if not (asker and asker(refusal.question)):
            raise refusal
