"""Writes a scene as one HTML file that needs no server and no network."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from astralview.errors import OptionError
from astralview.kernels.interface import OCCLUSION_PAIRS, OCCLUSION_REACH
from astralview.render.frame import FrameState, LayerFrame, frame_of
from astralview.render.options import DEFAULT_SIZE
from astralview.render.overlay import axes
from astralview.render.overlay.legend import legend_entries, ramp_marks
from astralview.render.page_parts import PagePart
from astralview.scene import viewpoints
from astralview.scene.camera import Camera
from astralview.scene.coloring import Coloring, RampColoring, RgbColoring
from astralview.scene.document import Document
from astralview.scene.state import LayerState
from astralview.support.files import replacing
from astralview.support.text import short_bytes, short_count
from astralview.support.types import Array
from astralview.tour.keys import Key
from astralview.web import markup
from astralview.web.packing import packed, packed_column, packed_image

USUAL_BYTES = 25_000_000
_SCRIPTS = ("page-data.js", "page-shaders.js", "page-drawing.js", "page.js")
_LEAST_ROW_BYTES, _TRIES, _TOUR_RATE, _MOST_MOMENTS = 14, 8, 15, 9000
log = logging.getLogger("astralview")


def _css(color: int) -> str:
    return "#" + (int(color) & 0xFFFFFF).to_bytes(3, "little").hex()


def _legend(coloring: Coloring) -> dict[str, Any] | None:
    legend: dict[str, Any] = {"title": coloring.title, "marks": [], "ramp": []}
    if isinstance(coloring, RampColoring):
        legend |= {"marks": ramp_marks(coloring), "ramp": [*map(_css, coloring.ramp[::15])]}
    entries = [(label, None if color is None else _css(color)) for label, color in legend_entries(coloring, 16)]
    return legend | {"entries": entries} if entries or legend["marks"] else None


class _Page:
    """Its coordinates are from the first camera's target, in lengths of that camera's distance."""

    def __init__(self, document: Document, is_plain: bool) -> None:
        document.settle(DEFAULT_SIZE)
        self._document, view = document, document.view(DEFAULT_SIZE)
        self._frame = frame = frame_of(document, view, 1.0, is_plain)
        self._origin, self._unit = np.array(view.camera.target), view.camera.distance
        shown = [part for part in frame.parts or [LayerFrame(document.layer, frame)] if part.opacity]
        self.layers = [part for part in shown if part.frame.state.kind.page_parts]
        self.left_out = [
            f"{part.frame.state.name} ({part.frame.state.kind.name})"
            for part in shown
            if not (part.frame.state.kind.page_parts or part.is_highlight)
        ]
        if not any(not part.is_highlight for part in self.layers):
            raise OptionError(
                f"{document.state.name}: a page cannot hold {document.state.kind.name}; try another --layer"
            )
        self.left_out += [f"the context ({', '.join(sorted(frame.context))})"] * bool(frame.context)

    def _local(self, world: Array) -> Array:
        return np.asarray((world - self._origin) / self._unit)

    def camera(self, camera: Camera) -> dict[str, Any]:
        camera = self._document.base.view(camera, DEFAULT_SIZE).camera
        facts = {"target": self._local(np.array(camera.target)).tolist(), "distance": camera.distance / self._unit}
        return facts | {"axes": camera.axes.round(7).tolist(), "fov": camera.fov}

    def _packed(self, layer: LayerFrame, part: PagePart) -> dict[str, Any]:
        arrays, state = dict(part.arrays), layer.frame.state
        arrays["points"] = self._local(part.points * layer.ratios)
        if "lengths" in arrays:
            arrays["lengths"] = arrays["lengths"] * abs(layer.ratios[1]) / self._unit
        coloring, table = getattr(state, "coloring", None), None if layer.is_highlight else part.table
        unnamed = coloring.columns if isinstance(coloring, RgbColoring) else []
        return part.numbers | {
            "form": part.form,
            "count": len(part.points),
            "opacity": layer.opacity * part.numbers.get("opacity", 1),
            "isOnTop": layer.is_on_top,
            "arrays": {
                name: packed(each.astype("f4") if each.dtype.kind == "f" else each) for name, each in arrays.items()
            },
            "columns": [packed_column(table, name) for name in table.schema.names if name not in unnamed]
            if table
            else [],
            "image": None if part.image is None else packed_image(part.image),
        }

    def _axes(self, state: LayerState) -> dict[str, Any] | None:
        if not (state.has_axes and self._frame.has_labels):
            return None
        lines = []
        for axis in range(2 if state.is_flat else len(state.placement.columns)):
            ticks = [
                ((at - self._origin[axis]) / self._unit, label)
                for at, label in axes.ticks_on(state, axis, state.box, 5)
            ]
            lines.append({"title": axes.axis_title(state, axis), "ticks": ticks})
        return {"box": self._local(state.box).tolist(), "lines": lines}

    def setting(self, keys: Sequence[Key]) -> dict[str, Any]:
        """All but the layers."""
        document, frame, base = self._document, self._frame, self._document.base
        saved = {name: viewpoints.saved_camera(base, each) for name, each in document.settings.viewpoints.items()}
        states: list[Any] = [part.frame.state for part in self.layers if not part.is_highlight]
        return {
            "title": states[0].name,
            "camera": self.camera(frame.view.camera),
            "viewpoints": [(name, self.camera(camera)) for name, camera in saved.items()],
            "tour": self._tour(keys) if keys else None,
            "up": Camera((0, 0, 0), 1, up_axis=base.up_axis).axes[1].tolist(),
            "occlusion": (OCCLUSION_PAIRS, OCCLUSION_REACH),
            "squash": frame.view.squash,
            "isFlat": base.is_flat,
            "isPlain": frame.is_plain,
            "isLight": frame.is_light,
            "background": frame.background[:3],
            "axes": self._axes(base),
            "legends": list(filter(None, (_legend(state.coloring) for state in states))),
        }

    def _tour(self, keys: Sequence[Key]) -> dict[str, Any]:
        from astralview.tour.timeline import Timeline

        timeline = Timeline(self._document, keys, DEFAULT_SIZE)
        times = np.linspace(0, timeline.seconds, min(2 + math.ceil(timeline.seconds * _TOUR_RATE), _MOST_MOMENTS))
        moments = [timeline.at(seconds) for seconds in times.tolist()]
        if any(moment.values != moments[0].values for moment in moments):
            self.left_out.append("the tour's changes of settings")
        cameras = [self.camera(moment.camera) | {"words": moment.words} for moment in moments]
        return {"seconds": timeline.seconds, "moments": cameras}

    def contents(self, rows: float) -> tuple[list[dict[str, Any]], list[str]]:
        """The parts, with about this many rows in all, and what share of each layer they are."""
        parts, notes, most_each = [], list[str](), rows / len(self.layers)
        for layer in self.layers:
            frame: FrameState[Any] = layer.frame
            share = min(1.0, most_each / frame.state.rows_at_once)
            labels = layer.layer.settings.labels if layer.layer else None
            made = frame.state.kind.page_parts(frame, labels, share)
            parts += [self._packed(layer, part) for part in made if len(part.points)]
            if not layer.is_highlight:
                held, caveat = made[-1].share, frame.state.cloud.caveat
                amount = "all" if held == 1 else f"{100 * held:.2g}% of"
                note = f"{amount} {short_count(frame.state.rows)} rows" + f", {caveat}" * bool(caveat)
                note += f", where {frame.state.settings.where}" * bool(frame.state.settings.where)
                notes.append(f"{frame.state.name}: {note}" if notes else note)
        return parts, notes


def write_page(
    document: Document, path: Path, keys: Sequence[Key] = (), most_bytes: int = USUAL_BYTES, is_plain: bool = False
) -> None:
    page = _Page(document, is_plain)
    setting = page.setting(keys)
    largest = max(part.frame.state.rows_at_once for part in page.layers) * len(page.layers)
    rows = min(most_bytes / _LEAST_ROW_BYTES, largest)
    for _ in range(_TRIES):
        parts, notes = page.contents(rows)
        notes += [f"left out: {', '.join(page.left_out)}"] * bool(page.left_out)
        contents = markup.page(
            "page.html", _SCRIPTS, setting["title"], setting | {"parts": parts, "notes": notes}
        ).encode()
        if len(contents) <= most_bytes:
            break
        rows *= 0.96 * most_bytes / len(contents)
    else:
        raise OptionError(f"{path}: this scene does not fit in {short_bytes(most_bytes)}; raise --max-size")
    with replacing(path) as temporary:
        temporary.write_bytes(contents)
    log.info("wrote %s (%s): %s", path, short_bytes(len(contents)), "; ".join(notes))
