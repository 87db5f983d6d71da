"""Keeps a copy of a scene that has unsaved changes, so that a crash or a stray Esc loses nothing."""

import contextlib
import time
from pathlib import Path

from astralview.data.readers.spool import is_spooled
from astralview.errors import AstralviewError
from astralview.scene.document import Document
from astralview.scene.file import save_scene
from astralview.ui import preferences

_SECONDS = 2.0


class Autosave:
    """Data that came from memory or a pipe is not copied. The program that made it can make it again."""

    def __init__(self, document: Document, is_on: bool = True) -> None:
        self._document, self._kept_at, self._is_on = document, 0.0, is_on
        self.restart()

    def _now(self) -> object:
        return [(layer.origin.paths, layer.settings.replaced(step=0.0, play=False)) for layer in self._document.layers]

    def restart(self) -> None:
        """From a scene that has just been opened."""
        first = self._document.layers[0].origin
        self._path = preferences.unsaved_path(first.paths or [Path(str(first.urls or first.demo))])
        self._kept = self._now()
        self.earlier = self._path if self._is_on and self._path.exists() else None
        """A copy that an earlier window left of a scene of the same data."""
        self._has_changes = False

    def note_saved(self) -> None:
        self._kept, self._has_changes, self.earlier = self._now(), False, None
        if self._is_on:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def keep(self, is_closing: bool = False) -> None:
        if not self._is_on or (not is_closing and time.monotonic() < self._kept_at + _SECONDS):
            return
        origins = [layer.origin for layer in self._document.layers]
        if any(each.table is not None or each.grid is not None or any(map(is_spooled, each.files)) for each in origins):
            return
        if any(url.query or url.login for each in origins for url in each.urls):  # a copy could not be opened
            return
        if self._now() != self._kept or (is_closing and self._has_changes):
            self._kept, self._kept_at, self._has_changes = self._now(), time.monotonic(), True
            with contextlib.suppress(OSError, AstralviewError):
                self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                if (
                    self.earlier == self._path
                ):  # it must stay until it has been offered for as long as this window is open
                    self.earlier = self._path.replace(self._path.with_suffix(".earlier.json"))
                save_scene(self._document, self._path)
