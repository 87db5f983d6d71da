"""What the window remembers between runs, and the copies that it keeps of unsaved scenes."""

import contextlib
import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import platformdirs

from astralview.errors import AstralviewError
from astralview.support.files import replacing

VERSION = 1
_MOST_RECENT = 12


def folder() -> Path:
    """Whoever moves the cache, as tests do, does not want the user's own preferences either."""
    cache = os.environ.get("ASTRALVIEW_CACHE")
    return Path(cache, "window") if cache else Path(platformdirs.user_state_dir("astralview", False))


def unsaved_path(files: Sequence[Path]) -> Path:
    """Where the last unsaved scene of these files is kept."""
    return folder() / f"unsaved-{hashlib.sha256(repr([*map(str, files)]).encode()).hexdigest()[:16]}.json"


def is_number_in(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and low <= value <= high


@dataclass
class Preferences:
    size: list[int] = field(default_factory=list)
    """Of the window, in layout pixels. Empty until one has been open."""
    zoom: float = 1.0
    """Of text and panels, on top of the screen's own scale."""
    budget: float | None = None
    recent: list[str] = field(default_factory=list)

    @classmethod
    def load(cls) -> "Preferences":
        """Whatever is missing or damaged has its default."""
        found = cls()
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            saved = json.loads((folder() / "preferences.json").read_text("utf-8"))
            if len(size := saved.get("size", [])) == 2 and all(is_number_in(side, 200, 8192) for side in size):
                found.size = [int(side) for side in size]
            found.zoom = saved["zoom"] if is_number_in(saved.get("zoom"), 0.5, 3) else 1.0
            found.budget = saved["budget"] if is_number_in(saved.get("budget"), 0.01, 1) else None
            found.recent = [each for each in saved.get("recent", []) if isinstance(each, str)]
        return found

    def remember(self, files: Sequence[Path]) -> None:
        opened = [str(file.absolute()) for file in files[:1]]
        self.recent = list(dict.fromkeys(opened + self.recent))[:_MOST_RECENT]

    def save(self) -> None:
        """Failing to is no reason to stop."""
        with contextlib.suppress(OSError, AstralviewError):
            folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            with replacing(folder() / "preferences.json") as temporary:
                temporary.write_text(json.dumps({"version": VERSION} | asdict(self)), "utf-8")
