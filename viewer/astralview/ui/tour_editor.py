"""The tour being made in the window: its keys, recording, the playhead and export."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astralview.errors import OptionError
from astralview.scene.settings import Blend, Settings
from astralview.support.process import python_command
from astralview.support.types import Size
from astralview.ui.session import Session

if TYPE_CHECKING:
    from astralview.tour.timeline import Timeline

_KEY_SECONDS, _RECORDING_SECONDS = 3.0, 0.5


class TourEditor:
    """The tour's modules are slow to import, so they wait until there is a key."""

    def __init__(self, session: Session, size: Callable[[], Size]) -> None:
        self._session, self._size = session, size
        self.keys: list[dict[str, Any]] = []
        self.now, self.is_playing, self.words = 0.0, False, list[tuple[str, str, float]]()
        self._recorded: float | None = None
        self._timeline: tuple[tuple[object, ...], Timeline] | None = None
        self._last_settings: list[Settings] = []
        self._export: tuple[subprocess.Popen[bytes], Path, Path] | None = None

    @property
    def is_recording(self) -> bool:
        return self._recorded is not None

    @property
    def is_exporting(self) -> bool:
        return self._export is not None

    @property
    def timeline(self) -> "Timeline":
        from astralview.tour.timeline import Timeline

        document = self._session.document
        basis = self.keys, document.layers, document.active
        if not self._timeline or self._timeline[0] != basis:
            self._timeline = basis, Timeline(document, self.keys, self._size())
        return self._timeline[1]

    @property
    def times(self) -> tuple[list[float], float] | None:
        """When each key is reached and when the tour ends, if that has been worked out."""
        if not self._timeline:
            return None
        (keys, *_), timeline = self._timeline
        return (timeline.arrivals, timeline.seconds) if keys == self.keys else None

    def set_keys(self, keys: list[dict[str, Any]]) -> None:
        """If they have a mistake, nothing changes."""
        from astralview.tour.keys import checked_key

        before, self.keys = self.keys, [checked_key(key, place) for place, key in enumerate(keys)]
        try:
            self.now = min(self.now, self.timeline.seconds)
        except OptionError:
            self.keys = before
            raise

    def edit(self, place: int, **fields: Any) -> None:
        self.set_keys([key | fields if at == place else key for at, key in enumerate(self.keys)])

    def remove(self, place: int) -> None:
        self.set_keys(self.keys[:place] + self.keys[place + 1 :])

    def aim(self, place: int) -> None:
        """Give a key the present view."""
        from astralview.tour.keys import MOVES

        self.edit(place, **dict.fromkeys(MOVES) | self._view_key())

    def _view_key(self) -> dict[str, Any]:
        from astralview.tour.paths import key_for

        document = self._session.document
        return key_for(document, document.view(self._size()).camera)

    def _append(self, fields: dict[str, Any]) -> None:
        """With the settings that have changed since the last key. The first key keeps what they were."""
        from astralview.tour.keys import checked_key

        keys, now = list(self.keys), [layer.settings for layer in self._session.document.layers]
        key = self._view_key() | (fields if keys else {})
        for at, (before, after) in enumerate(zip(self._last_settings if keys else (), now, strict=False)):
            names = [each.name for each in after.differences(before) if each.blend is not Blend.UNRECORDED]
            if names:
                key.setdefault("layers", {})[str(at)] = {name: after[name] for name in names}
                at_first = dict(keys[0].get("layers", {}))
                at_first[str(at)] = {name: before[name] for name in names} | at_first.get(str(at), {})
                keys[0] = keys[0] | {"layers": at_first}
        self.keys = [checked_key(each, at) for at, each in enumerate([*keys, key])]
        self._last_settings = now

    def drop_key(self) -> None:
        self._append({"seconds": _KEY_SECONDS})
        self._session.say(f"key {len(self.keys)}")

    def toggle_recording(self) -> None:
        self._append({"seconds": max(self._recorded or _KEY_SECONDS, 0.05)})
        self._recorded, self.is_playing = None if self.is_recording else 0.0, False
        self._session.say("recording" if self.is_recording else f"{len(self.keys)} keys")

    def toggle_playing(self) -> None:
        self.is_playing, self._recorded = not self.is_playing and bool(self.keys), None
        if self.now >= self.timeline.seconds:
            self.now = 0.0

    def seek(self, seconds: float) -> None:
        moment, self.now = self.timeline.at(seconds), seconds
        earlier, remains = moment.fading or (moment.values, 0.0)
        self.timeline.apply(earlier if remains > 0.5 else moment.values, moment.camera)
        self.words, self._session.is_dirty = moment.words, True

    def advance(self, seconds: float) -> None:
        if self._recorded is not None:
            self._recorded += seconds
            if self._recorded >= _RECORDING_SECONDS:
                self._append({"seconds": round(self._recorded, 3)})
                self._recorded, self._session.is_dirty = 0.0, True
        elif self.is_playing:
            self.is_playing = False  # and it stays so if this fails
            self.seek(min(self.now + seconds, self.timeline.seconds))
            self.is_playing = self.now < self.timeline.seconds
            if not self.is_playing:
                self.words = []
        self._poll_export()

    def plan(self) -> None:
        from astralview.tour.planner import automatic

        self.set_keys(automatic(self._session.document, self._size()))

    def save(self, path: Path) -> None:
        from astralview.tour.file import save_tour

        save_tour(self._session.document, self.keys, path)
        self._session.announce(f"saved {self._session.place_of(path)}")

    def open(self, path: Path) -> None:
        from astralview.scene.opening import reopen
        from astralview.tour.file import read_tour

        written = read_tour(path)
        reopen(self._session.document, written.origin, written.settings, written.layers)
        with written.placing_mistakes():
            self.set_keys(written.keys)
        self._last_settings = []
        self.seek(0.0)

    def export(self, path: Path, size: str) -> None:
        """In a process of its own, so that the window stays live."""
        from astralview.tour.file import save_tour

        folder = Path(tempfile.mkdtemp(prefix="astralview-"))
        save_tour(self._session.document, self.keys, folder / "tour.toml")
        command = [*python_command("astralview"), "tour", str(folder / "tour.toml"), "--size", size, "--allow-remote"]
        with (folder / "log").open("wb") as log:
            self._export = subprocess.Popen([*command, "-o", str(path.absolute())], stderr=log), folder, path
        self._session.say(f"rendering {path.name}")

    def _poll_export(self) -> None:
        if self._export:
            process, folder, path = self._export
            status = process.poll()
            last = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2].removeprefix("astralview: ")
            if status is not None:
                self._session.announce(last if status else f"wrote {self._session.place_of(path)}")
                self.stop_export()
            elif last and last != self._session.message:
                self._session.say(last, 12)

    def stop_export(self) -> None:
        if self._export:
            (process, folder, _), self._export = self._export, None
            with contextlib.suppress(OSError):
                process.terminate()
            process.wait()
            shutil.rmtree(folder, ignore_errors=True)
