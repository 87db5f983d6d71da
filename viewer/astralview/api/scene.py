"""A scene, as Python programs see it."""

import atexit
import contextlib
import dataclasses
import io
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astralview.data.remote import consent
from astralview.errors import GraphicsError, OptionError
from astralview.kernels.backends import working_kernels
from astralview.render import offscreen
from astralview.render.options import DEFAULT_SIZE, Lens, RenderOptions, checked_size
from astralview.sampling.origin import Origin
from astralview.scene.file import read_scene, save_scene
from astralview.scene.opening import open_document
from astralview.support.extras import required
from astralview.support.types import Array, PathLike, Size

if TYPE_CHECKING:
    import pyarrow as pa

_NOTEBOOK_SIZE = (880, 520)


class Scene:
    """Data, how it is drawn, and a camera.

    `data` is a path or a list of paths, a NumPy array, a dict of columns, a pandas, Polars or Arrow table, or a
    `sampling.DatabaseTable`. With none it is the demo galaxy. docs/settings.md lists the `settings`.
    """

    def __init__(self, data: Any = None, *, backend: str = "auto", **settings: Any) -> None:
        self._options = RenderOptions(backend)
        self._document = open_document(Origin.of(data), settings, partial(working_kernels, backend))

    @classmethod
    def load(cls, path: PathLike, *, backend: str = "auto", allow_remote: bool = False) -> "Scene":
        """Open a file written by `save`. It may contact the hosts of its URLs only with `allow_remote`."""
        read_scene(Path(path).expanduser())
        with consent.given(allow_remote):
            return cls(path, backend=backend)

    def save(self, path: PathLike) -> None:
        """Write the settings and camera as JSON. Data that came from memory goes to a Parquet file beside it."""
        save_scene(self._document, Path(path).expanduser())

    def update(self, **settings: Any) -> "Scene":
        """Change settings. None restores one's default."""
        self._document.update(settings)
        return self

    def add(self, data: Any, **settings: Any) -> "Scene":
        """Add a layer in the same space, such as terrain. `update` then changes that layer."""
        self._document.add(Origin.of(data), settings)
        return self

    def use_layer(self, place: int) -> "Scene":
        """Choose the layer, counted from 0, that `update` changes and the title describes."""
        if not (isinstance(place, int) and 0 <= place < len(self._document.layers)):
            raise OptionError(f"there is no layer {place!r}; they run from 0 to {len(self._document.layers) - 1}")
        self._document.active = place
        return self

    def look(self, *, eye: Sequence[float] | None = None, target: Sequence[float] | None = None) -> "Scene":
        """Place the camera, in data coordinates with z up. With neither point, frame the bulk of the data."""
        self._document.look(eye, target)
        return self

    def render(
        self,
        size: Size = DEFAULT_SIZE,
        *,
        plain: bool = False,
        transparent: bool = False,
        supersample: int = 1,
        stereo: str | None = None,
        separation: float = Lens.separation,
        projection: str | None = None,
    ) -> Array:
        """The complete image as (height, width, 3) uint8, or 4 if `transparent`. `plain` draws the data alone."""
        lens = Lens(stereo, separation, projection, supersample, transparent)
        return offscreen.render(self._document, checked_size(size), plain, self._options, lens=lens)

    def buffers(self, size: Size = DEFAULT_SIZE, *, plain: bool = False) -> offscreen.Buffers:
        """The `image`, with each pixel's `depth` (NaN where there is none) and row number in `rows` (or -1)."""
        return offscreen.buffers(self._document, checked_size(size), plain, self._options)

    def _repr_png_(self) -> bytes:
        from PIL import Image

        contents = io.BytesIO()
        Image.fromarray(self.render(_NOTEBOOK_SIZE)).save(contents, "png")
        return contents.getvalue()

    def widget(self, size: Size = _NOTEBOOK_SIZE, *, budget: float = 0.1) -> Any:
        """A live view for Jupyter. What you change and select there stays in the scene."""
        required("jupyter_rfb", "notebook", "a live view", GraphicsError)
        from astralview.ui.notebook import LiveView

        options = dataclasses.replace(self._options, budget=budget)
        from astralview.api.live import put_data

        put = partial(put_data, self._document, call=lambda action: action())
        return LiveView(self._document, options, checked_size(size), self.selection, put)

    def selection(self) -> "pa.Table":
        """The rows that `highlight` selects, with every column. With no selection it has no rows."""
        import pyarrow as pa

        from astralview.scene.query.engine import QueryEngine

        with contextlib.closing(QueryEngine(self._document.layer.every_row())) as engine:
            return pa.Table.from_batches(
                list(engine.selected_batches(self._document.settings.highlight or [{"any": []}]))
            )

    def chart(self, kind: str, size: Size = DEFAULT_SIZE, **columns: Any) -> Array:
        """A chart of the rows as (height, width, 3) uint8. docs/workstation.md lists the kinds and their columns."""
        from astralview.render.charts.image import chart_image

        (spec,) = self._document.settings.changed({"charts": [{"kind": kind, **columns}]}).charts
        return chart_image(self._document.layer, spec, checked_size(size))

    def measurements(self) -> list[dict[str, Any]]:
        """The results of each of the setting `measures`, in the data's unit."""
        self._document.settle(DEFAULT_SIZE)
        return [dict(self._document.state.measured(each)) for each in self._document.settings.measures]

    def show(
        self,
        *,
        budget: float = 0.1,
        block: bool = True,
        alongside: Callable[[Any], Any] | None = None,
        vr: bool = False,
    ) -> Any:
        """Open the window, and return the scene once it closes. What you changed there stays in the scene.

        With `block=False` it returns a `LiveWindow` at once. macOS allows windows only on the main thread, so there
        pass a function as `alongside`. It is called with the `LiveWindow`, on another thread.
        With `vr`, it is shown in a headset too.
        """
        from astralview.api.live import LiveWindow
        from astralview.ui.running import run_window

        if vr:
            from astralview.ui.headset.finding import prepare

            prepare()

        options, live = dataclasses.replace(self._options, budget=budget), LiveWindow(self._document, self.selection)

        def open_window(attach: Any = None) -> None:
            run_window(self._document, options, attach=attach, in_headset=vr)

        def script() -> None:
            live._await_opening()
            assert alongside
            alongside(live)

        if alongside:
            threading.Thread(target=script, name="astralview-script", daemon=True).start()
            live._run(open_window)
            live._await_opening()
        elif block:
            open_window()
        elif sys.platform == "darwin":
            raise GraphicsError("macOS allows windows only on the main thread; use show(alongside=your_function)")
        else:
            threading.Thread(target=live._run, args=[open_window], name="astralview-window", daemon=True).start()
            live._await_opening()
            atexit.register(live.close)
            return live
        return self


def show(data: Any = None, *, backend: str = "auto", budget: float = 0.1, **settings: Any) -> Scene:
    """Open `data` in the window. Returns the scene as it was when the window closed."""
    scene = Scene(data, backend=backend, **settings)
    scene.show(budget=budget)
    return scene
