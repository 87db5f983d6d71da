"""What the window's parts share: the document, its history, the tool in hand, and things waiting to be done."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from astralview.data.export import check_export_name, write_rows
from astralview.data.remote import consent
from astralview.data.remote.url import Url, is_url
from astralview.errors import AstralviewError, DeviceFault, OptionError
from astralview.index.opening import suited
from astralview.kernels.gl.faults import device_faults
from astralview.layers.controls import LayerControls
from astralview.render.overlay.legend import Swatch
from astralview.render.renderer import Renderer
from astralview.sampling.origin import Origin
from astralview.scene import exporting
from astralview.scene.cloud_state import CloudState
from astralview.scene.data import index_spec
from astralview.scene.document import Document
from astralview.scene.file import save_scene
from astralview.scene.history import History
from astralview.scene.layouts.settings import LayoutSettings
from astralview.scene.opening import as_saved, reopen
from astralview.scene.query.engine import QueryEngine
from astralview.scene.settings import Invalidates, declared
from astralview.support.files import check_writable, unused_name
from astralview.support.text import cause
from astralview.ui import preferences
from astralview.ui.preferences import Preferences
from astralview.ui.samp import SampLink

TOOLS = ("Fly", "Box", "Lasso", "Ruler", "Transect", "Path", "Area", "Note", "Clip")
_MESSAGE_SECONDS, _ERROR_SECONDS = 4.0, 9.0
log = logging.getLogger("astralview")


def _serves(engine: QueryEngine, rows: CloudState) -> bool:
    is_same_layout = rows.is_moving and engine.state.column_names == rows.column_names
    return is_same_layout or rows.rows_key == engine.state.rows_key


class Session:
    def __init__(self, document: Document, renderer: Renderer, outbox: Path | None = None) -> None:
        self.outbox = outbox
        """Set if the user is a visitor. They may open no file, and all that they save goes in this folder."""
        self.document, self.renderer, self.history = document, renderer, History(document)
        self.tool, self.mode = TOOLS[0], "scene"
        """The mode is scene, graph or views."""
        self.shows_help = self.is_plain = False
        self.shows_panels, self.is_in_headset = True, False
        self.is_marking = self.is_closing = False
        """Whether the last path or area is still being added to; whether the window should close."""
        self.pinned: dict[str, str] | None = None
        """The row that was last clicked."""
        self.question: tuple[str, Callable[[], None]] | None = None
        """What the user must agree to, and what is then done."""
        self.wanted_tab: str | None = None
        self.recolored: Swatch | None = None
        """The category whose colour is being chosen."""
        self.preferences = Preferences() if outbox else Preferences.load()
        self.on_opening: Callable[[], None] = lambda: None
        self.on_saving: Callable[[], None] = lambda: None
        self.wake: Callable[[], None] = lambda: None
        """Ends the frame loop's sleep."""
        self.samp: SampLink | None = None
        self.stereo: str | None = None
        self.is_dirty = True
        """Whether anything but the picture itself must be drawn again."""
        self.message, self._message_until = "", 0.0
        self.notice = ""
        """Shown for a frame before slow work."""
        self.scene_path: Path | None = None
        self._pending: deque[tuple[Callable[[], Any], str]] = deque()
        self._engine: QueryEngine | None = None

    def say(self, message: str, seconds: float = _MESSAGE_SECONDS) -> None:
        self.message, self._message_until, self.is_dirty = message, time.perf_counter() + seconds, True

    def request_close(self) -> None:
        self.is_closing = True

    def announce(self, message: str) -> None:
        log.info("%s", message)
        self.say(message)

    def attempt(self, action: Callable[[], Any], is_lasting: bool = False) -> bool:
        """An error goes to the window, which stays open. Returns whether there was none."""
        try:
            with device_faults():
                action()
        except DeviceFault:  # the window must be opened again
            raise
        except AstralviewError as error:
            if is_lasting:
                log.warning("%s", error)
            self.say(str(error), math.inf if is_lasting else _ERROR_SECONDS)
        except Exception as error:
            log.exception("unexpected error")
            self.say(f"unexpected error: {cause(error)}", _ERROR_SECONDS)
        else:
            return True
        return False

    def later(self, action: Callable[[], Any], notice: str = "") -> None:
        """Panels change nothing while they are being drawn."""
        self._pending.append((action, notice))

    def post(self, action: Callable[[], None]) -> None:
        """Run this between frames. Safe to call from any thread."""
        self.later(action)
        self.wake()

    def toggle_samp(self) -> None:
        link, self.samp = self.samp, None
        if link:
            link.close()
        else:
            self.samp = SampLink(self.document, self.post)
            self.say("selections are shared by SAMP")

    @property
    def has_pending(self) -> bool:
        return bool(self._pending)

    def run_pending(self) -> None:
        if self.message and time.perf_counter() > self._message_until:
            self.message, self.is_dirty = "", True
        while self._pending:
            self.is_dirty = True
            if self._pending[0][1] and not self.notice:
                self.notice = self._pending[0][1]
                return
            self.attempt(self._pending.popleft()[0])
            self.notice = ""

    def change(self, changes: Mapping[str, Any]) -> None:
        is_slow = any(declared()[name].invalidates in (Invalidates.KIND, Invalidates.SOURCE) for name in changes)
        self.later(lambda: self.document.update(changes), "Working…" if is_slow else "")

    @property
    def controls(self) -> LayerControls[Any]:
        """Of the active layer."""
        return self.document.state.kind.controls(self.document.layer)

    def add_chart(self, **spec: Any) -> None:
        self.later(lambda: self.document.update({"charts": [*self.document.settings.charts, spec]}))

    @property
    def engine(self) -> QueryEngine | None:
        """None if the active layer is not made of rows. While a layout moves, it has the rows of an earlier moment."""
        cloud, engine = self.document.layer.state.table_rows, self._engine
        if engine and not (cloud and _serves(engine, cloud)):
            engine.close()
            engine = None
        self._engine = engine = engine or (QueryEngine(cloud) if cloud else None)
        if engine and cloud and not cloud.is_moving:
            engine.state = cloud
        return engine

    def forget_wishes(self) -> None:
        if self._engine:
            self._engine.forget_wishes()

    def poll_engine(self, may_start: bool) -> bool:
        """Returns whether it is still counting."""
        if self._engine:
            self.is_dirty |= self._engine.poll(may_start)
        return bool(self._engine and self._engine.is_working)

    def open(self, paths: Sequence[str | Path], is_added: bool = False, is_allowed: bool = False) -> None:
        def act() -> None:
            try:
                with consent.asking(lambda _: is_allowed):
                    open_now()
            except consent.NotAllowed as refusal:
                self.question = refusal.question, lambda: self.open(paths, is_added, True)

        def open_now() -> None:
            if self.outbox:
                raise OptionError("a visitor cannot open files")
            origin = Origin.of(list(paths))
            if is_added:
                saved = as_saved(origin)
                for layer in saved.layers:
                    values = {name: layer.settings[name] for name in declared()}
                    self.document.add(layer.origin, {} if saved.origin is origin else values, layer.version)
                return
            reopen(self.document, origin)
            self.history, self.mode = History(self.document), "scene"
            self.scene_path = origin.files[0] if origin.files and as_saved(origin).origin is not origin else None
            if self.scene_path and self.scene_path.parent == preferences.folder():  # a copy of an unsaved scene
                self.scene_path = None
            else:
                self.preferences.remember(origin.files)
            self.pinned = None
            self.on_opening()

        self.later(act, f"Opening {Url.parse(str(paths[0])).name if is_url(paths[0]) else Path(paths[0]).name}…")

    def new_file(self, stem: str, suffix: str) -> Path:
        return self.outbox / f"{stem}{suffix}" if self.outbox else unused_name(stem, suffix)

    def place_of(self, path: Path) -> str:
        """For a message."""
        return path.name if self.outbox else str(path.absolute())

    def save(self, path: Path) -> None:
        save_scene(self.document, path)
        self.scene_path = path
        self.preferences.remember([path])
        self.on_saving()
        self.announce(f"saved {self.place_of(path)}")

    def export_selection(self, path: Path) -> None:
        """The rows that the filter, the clipping box and any selection leave."""
        layer, settings = self.document.layer, self.document.settings
        check_export_name(path)
        check_writable(path, layer.origin.paths)
        state = layer.state.row_set
        if state and not LayoutSettings(settings).is_laid_out and not layer.origin.database:
            source = layer.data.source(settings)
            if path.suffix.lower() in (".las", ".laz") and layer.origin.files:  # which knows its files
                source = suited(layer.data.files.source, index_spec(settings))
            rows = exporting.export(source, index_spec(settings), settings, path)
        else:
            self.document.settle((16, 9))
            if not self.engine:
                raise OptionError("this layer has no rows to export")
            rows = write_rows(
                path, self.engine.selected_batches(settings.highlight), self.engine.state.placement.columns
            )
        self.announce(f"wrote {rows:,} rows to {self.place_of(path)}")

    def close(self) -> None:
        if self.samp:
            self.samp.close()
        if self._engine:
            self._engine.close()
